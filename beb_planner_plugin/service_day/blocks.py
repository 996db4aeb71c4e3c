"""A block, which is one bus's day: its legs, the energy that it uses, and the windows in which it can charge.

A layover is the time between two consecutive legs. Layover n follows leg n, and includes any deadhead from
the end of that leg to the start of the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..settings import Bus
from .chains import Chain
from .legs import Leg


class Checkpoint(NamedTuple):
    """The distance and the energy that a bus has used by one second of its day, with the energy margin."""

    second: int
    km: float
    kwh: float


class ChargingWindow(NamedTuple):
    """A part of a layover that a bus can spend at one site, and so could charge in.

    A layover may have several windows: one at each end of its deadhead, and one for each detour. The bus
    charges in at most one of them.

    Attributes:
        site: The site's number, or NO_SITE for a window at the depot.
        stop: The position in the day's stops at which the bus waits, or -1 at the depot.
        after_trip: The position in the day's trips of the trip that the bus drove last.
        layover: The layover's number in the block.
        start_s: The time at which the bus arrives, if it is as late as the margin allows.
        end_s: The time at which it must leave for its next leg.
        km: The distance that it has driven by `start_s`, if it made no earlier detour.
        kwh: The energy that it has used by then.
        wait_kw: The power that it uses while it waits.
        detour_km: The distance that going to this window adds to the block.
        detour_kwh: The energy that this adds.
        detour_s: The driving time that this adds.
    """

    site: int
    stop: int
    after_trip: int
    layover: int
    start_s: int
    end_s: int
    km: float
    kwh: float
    wait_kw: float
    detour_km: float = 0
    detour_kwh: float = 0
    detour_s: int = 0

    def kwh_by(self, second: int) -> float:
        """Returns the energy that the bus has used by this second of the window."""
        return self.kwh + self.wait_kw * (second - self.start_s) / 3600


@dataclass(frozen=True)
class Block:
    """One bus's day, from its pull-out to its pull-in.

    Attributes:
        chain: Its id and its trips.
        bus: Its bus, with the day's weather and the battery's age applied.
        legs: The legs of its trips, in order.
        leg_kwh: Each leg's energy, without the energy margin.
        deadhead_s: The time of the deadhead in each layover.
        windows: Its charging windows, in the order of their layovers.
        service_km: Its distance without deadheads, pull-out and pull-in.
        checkpoints: The start of the pull-out, the start and end of each leg, and the end of the pull-in.
    """

    chain: Chain
    bus: Bus
    legs: tuple[Leg, ...]
    leg_kwh: tuple[float, ...]
    deadhead_s: tuple[int, ...]
    windows: tuple[ChargingWindow, ...]
    service_km: float
    checkpoints: tuple[Checkpoint, ...]

    @property
    def km(self) -> float:
        """The whole day's distance."""
        return self.checkpoints[-1].km

    @property
    def kwh(self) -> float:
        """The whole day's energy, with the energy margin."""
        return self.checkpoints[-1].kwh

    def departure(self, leg: int) -> Checkpoint:
        """Returns the checkpoint at the start of the leg with this number."""
        return self.checkpoints[checkpoint_at_end_of(leg) - 1]

    def arrival(self, leg: int) -> Checkpoint:
        """Returns the checkpoint at the end of the leg with this number."""
        return self.checkpoints[checkpoint_at_end_of(leg)]


def checkpoint_at_end_of(leg: int) -> int:
    """Returns the position in a block's checkpoints of the end of its leg with this number."""
    return 2 * leg + 2


def leg_at_checkpoint(checkpoint: int) -> int:
    """Returns the number of the leg that starts or ends at this position in a block's checkpoints.

    The pull-out belongs to the first leg, and the pull-in counts as a leg after the last.
    """
    return max(checkpoint - 1, 0) // 2
