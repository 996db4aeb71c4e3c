"""A bus's day: its driving, the energy that it takes, and where the bus stands still."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..settings import Bus
from .chains import Chain
from .legs import Leg


class Checkpoint(NamedTuple):
    """How far a bus has come by a second of its day. `kwh` includes the energy margin."""

    second: int
    km: float
    kwh: float


@dataclass(frozen=True)
class ChargingWindow:
    """A time at a site after the block's leg number `layover`, which is of trip `after`.

    `km` and `kwh` are what the bus has done by `start_s`. Around an empty run it can wait at either end, so
    one gap may have two stands, and more off its way; it charges at one at most. The detour's figures are
    what going there adds to the day. A stand at the depot has NO_SITE.
    """

    site: int
    stop: int
    after: int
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
        return self.kwh + self.wait_kw * (second - self.start_s) / 3600


@dataclass(frozen=True)
class Block:
    """`checkpoints` marks the start from the depot, both ends of each leg, and the return.

    `leg_kwh` is each leg's energy without the margin, and `deadhead_s` the time of the empty run after it.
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
        return self.checkpoints[-1].km

    @property
    def kwh(self) -> float:
        return self.checkpoints[-1].kwh
