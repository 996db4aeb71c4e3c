"""Presents the fleet to the engine as a `Service`, by joining its model to its independent check.

The engine's units are blocks. The keys in `Decision.charges` are the chosen assignments, their swaps, and
their bookings of on-route chargers.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property

from ..engine import Decision, Goal, IsFair, NamedValues, Replay, ScheduledService, SearchContext, Siting
from ..service_day import Booking
from .agreement import disputed_prices_and_rates, disputed_returns
from .checking import Duty, replay_duties
from .depot_limits import DepotLimits
from .model import FleetModel
from .study import FleetStudy


class FleetService(ScheduledService):
    """The fleet in one search, under that search's limits on the depots' work."""

    noun = "block"
    other_cure = "allow another STRATEGY, "

    def __init__(self, study: FleetStudy, limits: DepotLimits) -> None:
        self.study = study
        self.limits = limits
        self.settings = study.settings
        self.model = FleetModel(study.runnable_needs(), study.service_km, study.types, limits, self.settings)
        self.size = self.model.option_count
        super().__init__(study.service_km, self.model.units)

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return self.model.add_compact_model(siting, electric)

    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return self.model.add_covering_relaxation(siting, electric)

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        self.model.schedule_search(context, self.sunk_cost).find_first_plans(point, nodes)

    def branch_and_price(self, context: SearchContext) -> None:
        self.model.schedule_search(context, self.sunk_cost).branch_and_price()

    def duties(self, decision: Decision) -> list[Duty]:
        return self.study.duty_builder.of_decision(
            self.study.assignments,
            units=decision.electric,
            keys=decision.charges,
            stations=decision.nodes,
            strategy=self.settings.strategy,
        )

    def replay(self, decision: Decision) -> Replay:
        study = self.study
        return replay_duties(
            self.duties(decision), study.types, study.depot_names, self.limits, self.settings
        )

    def disagreements(self, decision: Decision, replay: Replay) -> list[str]:
        return self._disputed_prices_and_rates + disputed_returns(self.model, self.duties(decision))

    @cached_property
    def _disputed_prices_and_rates(self) -> list[str]:
        return disputed_prices_and_rates(self.study)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Removes the bookings that the duties can do without, which a solver leaves in if they are free."""
        needless = set()
        for duty in self.duties(decision):
            needless.update(self._needless_bookings(duty))
        return replace(decision, charges=decision.charges - needless)

    def _needless_bookings(self, duty: Duty) -> list[Booking]:
        """Drops bookings greedily while the battery lasts: longest detour first, then shortest booking."""
        windows = duty.assignment.block.windows

        def priority(booking: Booking) -> tuple[float, int]:
            return -windows[booking.window].detour_km, booking.end_s - booking.start_s

        needless = []
        for booking in sorted(duty.bookings, key=priority):
            reduced = self.study.duty_builder.without_booking(duty, booking)
            if not reduced.runs_low:
                duty = reduced
                needless.append(booking)
        return needless
