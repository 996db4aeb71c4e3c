"""Presents a day's blocks to the engine as a `ScheduledService`.

The engine's units are the blocks, and its charges are `Booking`s of a charger. The model and the search come
from `scheduling`, and the independent check from `service_day`.
"""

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
    Service,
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
    scheduling_problem,
)
from ..service_day import Block, Booking, bookings_by_block, replay_block, replay_blocks
from ..settings import TimetableSettings


class BlockService(ScheduledService):
    """The blocks of a timetable plan, each under its position in `blocks`.

    Attributes:
        needs: The charging options of each block that needs on-route charging and can be carried by it.
        impossible: For each block that no charging can carry, its battery's trace with the best charging.
        tasks: A scheduling task for each possible block, including those that need no charge.
    """

    noun = "block"
    other_cure = "shorten SLOT_MINUTES, "

    def __init__(self, blocks: Sequence[Block], sites: Sites, settings: TimetableSettings) -> None:
        self.blocks = blocks
        self.sites = sites
        self.settings = settings
        self.needs: dict[int, ChargingNeed] = {}
        self.impossible: dict[int, BatteryTrace] = {}
        for number, block in enumerate(blocks):
            if needed_kwh(block, settings) <= 0:
                continue
            need = charging_need(number, block, settings)
            best_case = replay_block(block, need.best_case_keys(), settings)
            if best_case.shortfall:
                self.impossible[number] = best_case
            else:
                self.needs[number] = need
        possible = frozenset(range(len(blocks))) - set(self.impossible)
        super().__init__(floats([block.service_km for block in blocks]), possible)
        self.tasks = [Task(number, self.needs.get(number)) for number in sorted(possible)]
        self.size = sum(len(task.options) for task in self.tasks)

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_blocks(self.needs, siting, electric)

    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_covering(siting, self.tasks, [electric[task.unit] for task in self.tasks])

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        self._search(context).find_first_plans(point, nodes)

    def branch_and_price(self, context: SearchContext) -> None:
        self._search(context).branch_and_price()

    def _search(self, context: SearchContext) -> ScheduleSearch:
        return ScheduleSearch(scheduling_problem(self.tasks, self.km, context.station_prices), context)

    def replay(self, decision: Decision) -> Replay:
        return replay_blocks(self.blocks, bookings_by_block(self.blocks, decision), self.settings)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Removes what a solver leaves in because it is free: blocks beyond the share, and spare bookings."""
        bookings = bookings_by_block(self.blocks, decision)
        if not goal.maximises_km:
            bookings = self._without_spare_blocks(bookings, goal, is_fair)
        charges = [
            booking
            for number, block_bookings in bookings.items()
            for booking in _without_spare_bookings(self.blocks[number], block_bookings, self.settings)
        ]
        return Decision(frozenset(bookings), frozenset(charges), decision.nodes)

    def _without_spare_blocks(
        self, bookings: Mapping[int, list[Booking]], goal: Goal, is_fair: IsFair
    ) -> dict[int, list[Booking]]:
        """Greedily drops the blocks that the goal and fairness can do without."""

        def most_bookings_then_shortest(number: int) -> tuple[int, float]:
            return -len(bookings[number]), self.blocks[number].service_km

        kept = dict(bookings)
        km = sum(self.blocks[number].service_km for number in kept)
        for number in sorted(bookings, key=most_bookings_then_shortest):
            km_without = km - self.blocks[number].service_km
            goal_is_still_met = len(kept) > goal.min_units and km_without >= goal.min_km
            if goal_is_still_met and is_fair(set(kept) - {number}):
                km = km_without
                del kept[number]
        return kept


class GivenChargersService(BlockService):
    """The blocks on chargers that are given. The first plans leave out the blocks that do not fit on them."""

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        self._search(context).fill_given_chargers(nodes)


def possible_km(service: Service) -> float:
    """Returns the km in service of the blocks that some charging can carry. A share is a share of these."""
    km: float = service.km[sorted(service.possible)].sum()
    return km


def _without_spare_bookings(
    block: Block, bookings: Sequence[Booking], settings: TimetableSettings
) -> list[Booking]:
    """Greedily drops the bookings that the block can finish its day without."""

    def longest_detour_then_shortest(booking: Booking) -> tuple[float, int]:
        return -block.windows[booking.window].detour_km, booking.end_s - booking.start_s

    kept = list(bookings)
    for booking in sorted(bookings, key=longest_detour_then_shortest):
        if not replay_block(block, set(kept) - {booking}, settings).shortfall:
            kept.remove(booking)
    return kept
