"""The facts that the model and the check both read: pools, assignments, and the keys of a decision.

A unit, which goes electric as a whole, is here a block. A decision names its electric units, and for each of
them the assignment that runs it, its swaps and its bookings of on-route chargers. This module holds no energy
balance, time to recharge or cost, since the model and the check must each work those out by themselves.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..fleet_settings import Strategy
from ..service_day import Block


class Pool(NamedTuple):
    """The buses of one type at one depot, any of which can take any of the pool's duties."""

    depot: int
    bus_type: int


@dataclass(frozen=True, eq=False)
class Assignment:
    """A block assigned to a pool. A block that several depots may run has one assignment for each.

    `number` is the assignment's position in the study, and `unit` is its block's number. `block` includes the
    pull-out from this pool's depot and the pull-in to it. Layover n is the one that follows leg n.
    """

    number: int
    unit: int
    pool: Pool
    block: Block

    @property
    def last_leg(self) -> int:
        return len(self.block.legs) - 1

    @property
    def layovers_between_trips(self) -> list[int]:
        """The layovers in which a bus may pull in. In the others, it waits with riders on board."""
        leg_pairs = zip(self.block.legs, self.block.legs[1:])
        return [layover for layover, (leg, next_leg) in enumerate(leg_pairs) if leg.trip != next_leg.trip]

    def is_handover(self, layover: int) -> bool:
        """Whether this layover lies between two of the feed's own blocks, which were joined into one."""
        trip = self.block.legs[layover].trip
        return layover < self.last_leg and any(
            part.trips[-1] == trip for part in self.block.chain.feed_blocks()
        )

    def must_keep_bus(self, layover: int, strategy: Strategy) -> bool:
        """Whether a bus that pulls in during this layover must itself come back to continue the block.

        That is so if the strategy forbids swaps, except at a handover, where a change of bus is no swap.
        """
        return strategy is Strategy.NO_SWAPS and not self.is_handover(layover)


class ChosenAssignment(NamedTuple):
    """The key in a decision which says that a block is run as the assignment with this number."""

    assignment: int


class Swap(NamedTuple):
    """The key in a decision which says that the assignment's bus pulls in during this layover.

    A full bus then pulls out to continue the block. It is another bus, unless `must_keep_bus` holds.
    """

    assignment: int
    layover: int
