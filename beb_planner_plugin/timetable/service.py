"""The blocks as the engine's service. A unit is a block, and a charge is a `Booking` of a charger."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from ..arrays import floats
from ..engine import (
    BatteryTrace,
    Decision,
    Goal,
    IsFair,
    NamedValues,
    Replay,
    ScheduledService,
    SearchContext,
    Sites,
    Siting,
)
from ..scheduling import (
    ChargingNeed,
    ScheduleSearch,
    Task,
    add_blocks,
    add_covering,
    charging_need,
    needed_kwh,
)
from ..service_day import Block, Booking, bookings_by_block, replay_block, replay_blocks
from ..settings import TimetableSettings


class BlockService(ScheduledService):
    noun = "block"
    other_cure = "shorten SLOT_MINUTES, "

    def __init__(self, blocks: Sequence[Block], sites: Sites, settings: TimetableSettings) -> None:
        self.blocks, self.sites, self.settings = blocks, sites, settings
        self.needs: dict[int, ChargingNeed] = {}
        # The best that charging can do for each block that it cannot carry.
        self.out_of_reach: dict[int, BatteryTrace] = {}
        for number, block in enumerate(blocks):
            if needed_kwh(block, settings) > 0:
                need = charging_need(number, block, settings)
                if (run := replay_block(block, need.best_case_keys(), settings)).shortfall:
                    self.out_of_reach[number] = run
                else:
                    self.needs[number] = need
        possible = frozenset(range(len(blocks))) - set(self.out_of_reach)
        super().__init__(floats([block.service_km for block in blocks]), possible)
        self.tasks = [Task(number, self.needs.get(number)) for number in sorted(possible)]
        self.size = sum(len(task.options) for task in self.tasks)

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_blocks(self.needs, siting, electric)

    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_covering(siting, self.tasks, [electric[task.unit] for task in self.tasks])

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        ScheduleSearch(self.tasks, self.km, context).find_first_plans(point, nodes)

    def branch_and_price(self, context: SearchContext) -> None:
        ScheduleSearch(self.tasks, self.km, context).branch_and_price()

    def replay(self, decision: Decision) -> Replay:
        return replay_blocks(self.blocks, bookings_by_block(self.blocks, decision), self.settings)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Take out what a solver leaves in because it is free: blocks beyond the share, and spare charges."""
        blocks, bookings = self.blocks, bookings_by_block(self.blocks, decision)
        km = sum(blocks[number].service_km for number in bookings)
        for number in sorted(
            bookings, key=lambda number: (-len(bookings[number]), blocks[number].service_km)
        ):
            is_spare = len(bookings) > goal.fewest and km - blocks[number].service_km >= goal.min_km
            if is_spare and not goal.most_km and is_fair(set(bookings) - {number}):
                km -= blocks[number].service_km
                del bookings[number]
        kept = [
            b for n, booked in bookings.items() for b in needed_bookings(blocks[n], booked, self.settings)
        ]
        return Decision(frozenset(bookings), frozenset(kept), decision.nodes)


class MostService(BlockService):
    """For chargers that are given: blocks are left out where they do not all fit."""

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        ScheduleSearch(self.tasks, self.km, context).fill_given_chargers(nodes)


def needed_bookings(block: Block, bookings: Sequence[Booking], settings: TimetableSettings) -> list[Booking]:
    """Without those that the block can do without: long detours first, then short charges."""
    kept = list(bookings)
    for booking in sorted(kept, key=lambda b: (-block.windows[b.window].detour_km, b.end_s - b.start_s)):
        if not replay_block(block, set(kept) - {booking}, settings).shortfall:
            kept.remove(booking)
    return kept
