"""Presents the fleet to the engine as a `Service`, by joining its model to its independent check.

The engine's units are blocks. The keys in `Decision.charges` are the chosen assignments, their swaps, and
their bookings of on-route chargers.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ..engine import Decision, Goal, IsFair, NamedValues, Replay, ScheduledService, SearchContext, Siting
from ..scheduling import Rebooking, ScheduleSearch
from ..service_day import Booking
from .agreement import disputed_prices_and_rates, disputed_returns
from .assignments import Swap
from .checking import Duty, Shortage, replay_duties, share_depot_power
from .depot_limits import POWER_LIMIT, DepotLimits
from .depot_relief import DepotRelief
from .model import FleetModel, bus_prices
from .study import FleetStudy
from .tuning import TUNING

# Two costs that differ by this fraction differ only by rounding.
ROUNDING = 1e-12


class FleetService(ScheduledService):
    """The fleet in one search, under that search's limits on the depots' work."""

    noun = "block"
    other_cure = "allow another STRATEGY, "
    improvable_limits = (POWER_LIMIT,)

    def __init__(self, study: FleetStudy, limits: DepotLimits) -> None:
        self.study = study
        self.limits = limits
        self.settings = study.settings
        needs = study.runnable_needs()
        self.model = FleetModel(
            needs, study.service_km, study.inputs.types, limits, self.settings, study.inputs.is_exact
        )
        # Branch and price knows only the cautious rule for recharging, so an exact day counts as small.
        self.size = 0 if study.inputs.is_exact else self.model.option_count
        self._rebooking: Rebooking | None = None
        self._random = np.random.default_rng(0)
        # A search asks about the same decision several times in a row.
        self._with_shared_power = lru_cache(maxsize=1)(self._share_power)
        super().__init__(study.service_km, self.model.units)

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return self.model.add_compact_model(siting, electric)

    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return self.model.add_covering_relaxation(siting, electric)

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        # Where swaps can carry every block, the relaxation has no stations, and cannot better the
        # construction.
        says_nothing = not nodes and len(context.side_constraints.forced) == len(self.possible)
        if self.limits.max_kw or not says_nothing or context.cutoff() == math.inf:
            self._search(context).find_first_plans(point, nodes)

    def branch_and_price(self, context: SearchContext) -> None:
        self._search(context).branch_and_price()

    def _search(self, context: SearchContext) -> ScheduleSearch:
        return ScheduleSearch(
            self.model.scheduling_problem(self.model.plain_tasks, context.station_prices, self.sunk_cost),
            context,
        )

    def improve(self, decision: Decision, context: SearchContext) -> float | None:
        """Relieves the depots that are short of power in this plan."""
        if not self.shortages(decision):
            return None
        if self._rebooking is None:
            tasks = list(self.model.tasks.values())
            self._rebooking = Rebooking(
                self.model.scheduling_problem(tasks, context.station_prices, sunk_cost=0)
            )
        types = self.study.inputs.types
        # A further bus lets a depot put off about one battery of energy, which sets the scale of the prices.
        prices = zip(bus_prices(types, self.settings), types)
        bus_price_per_kwh = min(price / bus_type.battery_kwh for price, bus_type in prices)
        first_price = TUNING.relief_first_price_share * max(bus_price_per_kwh, 1)
        return DepotRelief(self._rebooking, self.shortages, first_price, decision, context).run(self._random)

    def duties(self, decision: Decision) -> list[Duty]:
        """Returns the duties, each with the time by which its depot's power has refilled its bus."""
        duties, _ = self._with_shared_power(self._duties_at_full_power(decision))
        return duties

    def shortages(self, decision: Decision) -> list[Shortage]:
        _, shortages = self._with_shared_power(self._duties_at_full_power(decision))
        return shortages

    def _duties_at_full_power(self, decision: Decision) -> tuple[Duty, ...]:
        duties = self.study.duty_builder.of_decision(
            self.study.assignments,
            units=decision.electric,
            keys=decision.charges,
            stations=decision.nodes,
            strategy=self.settings.strategy,
        )
        return tuple(duties)

    def _share_power(self, duties: tuple[Duty, ...]) -> tuple[list[Duty], list[Shortage]]:
        return share_depot_power(duties, self.limits, self.study.inputs.types, self.settings)

    def replay(self, decision: Decision) -> Replay:
        study = self.study
        duties, shortages = self._with_shared_power(self._duties_at_full_power(decision))
        return replay_duties(
            duties, shortages, study.inputs.types, study.inputs.depot_names, self.limits, self.settings
        )

    def disagreements(self, decision: Decision, replay: Replay) -> list[str]:
        return self._disputed_prices_and_rates + disputed_returns(self.model, self.duties(decision))

    @cached_property
    def _disputed_prices_and_rates(self) -> list[str]:
        return disputed_prices_and_rates(self.study)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Removes the swaps and bookings that save nothing, which a solver leaves in if they are free."""
        for swap in sorted(self._free_swaps(decision)):
            decision = self._without_if_no_worse(decision, {swap})
        # A depot's top-ups stay or go together, since it would take too long to try each with its power.
        needless: dict[int, set[Hashable]] = {}
        for duty in self._duties_at_full_power(decision):
            needless.setdefault(duty.assignment.pool.depot, set()).update(self._needless_bookings(duty))
        for bookings in filter(None, needless.values()):
            decision = self._without_if_no_worse(decision, bookings)
        return decision

    def _free_swaps(self, decision: Decision) -> Iterator[Swap]:
        """Yields the swaps that add no cost, in the blocks whose options go beyond what their day needs."""
        for task in self.model.tasks.values():
            if task.need and (task.need.tops_up or not task.needs_energy):
                swaps = (option for option in task.options if option.pull_in and option.cost == 0)
                yield from (swap.key for swap in swaps if swap.key in decision.charges)

    def _without_if_no_worse(self, decision: Decision, keys: set[Hashable]) -> Decision:
        reduced = replace(decision, charges=decision.charges - keys)
        before = self.replay(decision)
        after = self.replay(reduced)
        is_no_worse = (
            not after.breaches
            and not any(trace.shortfall for trace in after.traces.values())
            and sum(after.costs.values()) <= sum(before.costs.values()) * (1 + ROUNDING)
            and all(chargers <= before.chargers.get(site, 0) for site, chargers in after.chargers.items())
        )
        return reduced if is_no_worse else decision

    def _needless_bookings(self, duty: Duty) -> list[Booking]:
        """Drops bookings greedily while the battery lasts: longest detour first, then shortest booking."""
        windows = duty.assignment.block.windows

        def priority(booking: Booking) -> tuple[float, int]:
            return -windows[booking.window].detour_km, booking.end_s - booking.start_s

        needless = []
        for booking in sorted(duty.bookings, key=priority):
            reduced = self.study.duty_builder.without_booking(duty, booking)
            # A bus that must go out again may need a booking in order to be full in time.
            if not reduced.runs_low and not (duty.keeps_bus and reduced.ready_s > duty.ready_s):
                duty = reduced
                needless.append(booking)
        return needless
