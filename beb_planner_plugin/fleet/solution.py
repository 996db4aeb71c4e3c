"""Everything that has been decided about a fleet, from which the tables of results are made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..arrays import Floats
from ..engine import Problem, Proof, SearchResult, Verdict
from ..fleet_settings import FleetSettings
from .assignments import Pool
from .checking import Duty, Shortage, buses_to_buy, daily_buses, share_depot_power
from .depot_limits import DepotLimits
from .depot_power import DepotPowerPlan, StationLoad
from .diesel import DieselFleet
from .rotation import ScheduledDuty
from .study import FleetStudy


@dataclass(frozen=True, eq=False)
class FleetSolution:
    """The limits, problem, verdict and proof are those of the last search.

    `chaining_count` is the number of chainings of the trips that were planned. With IGNORE_BLOCKS,
    `own_blocks` is the plan on the agency's own blocks.

    `power_plans` has an entry for each depot that is used. Phases are numbered from 1, and the verdict or a
    count for a phase is of all that runs once the phase is complete.
    """

    study: FleetStudy
    limits: DepotLimits
    problem: Problem
    verdict: Verdict
    proof: Proof
    total_gap_pct: float
    chaining_count: int
    own_blocks: SearchResult | None
    scheduled_duties: Sequence[ScheduledDuty]
    power_plans: Mapping[int, DepotPowerPlan]
    station_load: StationLoad
    phases: Sequence[Verdict]
    hourly_prices: Floats
    shortages: Sequence[Shortage]
    diesel: DieselFleet

    @property
    def settings(self) -> FleetSettings:
        return self.study.settings

    @property
    def final_phase(self) -> int:
        return len(self.phases)

    @cached_property
    def duties(self) -> list[Duty]:
        return [scheduled.duty for scheduled in self.scheduled_duties]

    @cached_property
    def phase_of_unit(self) -> dict[int, int]:
        """The phase in which each electric block goes electric."""
        first_phase: dict[int, int] = {}
        for number, phase in enumerate(self.phases, 1):
            for unit in phase.decision.electric:
                first_phase.setdefault(unit, number)
        return first_phase

    @cached_property
    def duty_ids(self) -> dict[ScheduledDuty, str]:
        """The duties' names in the tables, numbered by bus and then by time."""
        in_order = sorted(
            self.scheduled_duties, key=lambda scheduled: (scheduled.bus, scheduled.duty.start_s)
        )
        return {scheduled: f"duty-{number}" for number, scheduled in enumerate(in_order, 1)}

    def daily_buses(self, phase: int) -> dict[Pool, int]:
        """Returns the electric buses in daily use in each pool."""
        return self._daily_buses_by_phase[phase - 1]

    @cached_property
    def _daily_buses_by_phase(self) -> list[dict[Pool, int]]:
        """A phase has its depots' power to itself, and never needs more buses than the phase after it."""
        backwards = [daily_buses(self.duties)]
        for phase in reversed(self.phases[:-1]):
            own = [duty for duty in self.duties if duty.assignment.unit in phase.decision.electric]
            duties, shortages = share_depot_power(own, self.limits, self.study.inputs.types, self.settings)
            unsolved = {shortage.depot for shortage in shortages if shortage.extra_buses is None}
            later = backwards[-1]
            counts = daily_buses(duties).items()
            backwards.append(
                {
                    pool: later[pool] if pool.depot in unsolved else min(buses, later[pool])
                    for pool, buses in counts
                }
            )
        return backwards[::-1]

    def buses_bought(self, phase: int) -> dict[int, int]:
        """Returns the electric buses of each type, with their spares."""
        return buses_to_buy(self.daily_buses(phase), self.settings.prices.spare_ratio)

    def diesel_buses(self, phase: int) -> dict[int, int]:
        """Returns the diesel buses for the same trips, with spares, by the type that they stand for."""
        return self.diesel.buses(self.phases[phase - 1].decision.electric)

    def depot_line_cost(self, depot: int) -> float:
        """Returns the cost of the line from a depot to its grid node."""
        return self.power_plans[depot].line_km * self.study.inputs.costs.line_cost_per_km
