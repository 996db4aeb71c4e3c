"""Gives each depot a grid node, and a charging schedule that both the node and the depot can bear.

The method is greedy. The stations are already on the grid. The depots follow one by one, from the one that
needs the most energy, and each joins the nearest node at which it has a feasible schedule.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...arrays import Floats
from ...errors import NoPlanError, SolverError
from ...progress import Progress
from ...settings import TimetableSettings
from ..checking import depot_demand
from ..depot_limits import DepotLimits
from ..rotation import ScheduledDuty
from ..study import FleetStudy
from ..tuning import TUNING
from .grid_loads import StationLoad, connection_points
from .optimal_charging import cheapest_schedule, flattest_schedule
from .schedules import ChargingRequest, ChargingSchedule, DepotPowerPlan, PowerLimit, charge_on_arrival

# The check of the depots' power counts in whole numbers, and so may be this far out.
RELATIVE_TOLERANCE = 1e-6


class WeakGridError(NoPlanError):
    """No node of the grid can bear a depot's charging. A plan in which it draws only `max_kw` may fit."""

    def __init__(self, message: str, depot: int, max_kw: float) -> None:
        super().__init__(message)
        self.depot = depot
        self.max_kw = max_kw


def plan_depot_power(
    study: FleetStudy,
    limits: DepotLimits,
    scheduled_duties: Sequence[ScheduledDuty],
    stations: StationLoad,
    prices: Floats,
    progress: Progress,
) -> dict[int, DepotPowerPlan]:
    """Returns the plan of each depot that has duties, or raises `WeakGridError`."""
    of_depot = _by_depot_largest_first(scheduled_duties)
    planner = _PowerPlanner(study, limits, stations, prices, progress)
    try:
        return planner.plan_all(of_depot, keep_peaks_low=False)
    except WeakGridError:
        if study.inputs.grid is None or len(of_depot) < 2:
            raise
    # By crowding its charging into the cheap hours, an earlier depot may have taken a later one's capacity.
    progress.info("To share the grid, each depot keeps its peak as low as it can.")
    return planner.plan_all(of_depot, keep_peaks_low=True)


def _by_depot_largest_first(scheduled_duties: Sequence[ScheduledDuty]) -> dict[int, list[ScheduledDuty]]:
    of_depot: dict[int, list[ScheduledDuty]] = {}
    for scheduled in scheduled_duties:
        of_depot.setdefault(scheduled.duty.assignment.pool.depot, []).append(scheduled)

    def needed_kwh(depot: int) -> float:
        return sum(scheduled.duty.missing_kwh for scheduled in of_depot[depot])

    return {depot: of_depot[depot] for depot in sorted(sorted(of_depot), key=needed_kwh, reverse=True)}


@dataclass(frozen=True, eq=False)
class _PowerPlanner:
    study: FleetStudy
    limits: DepotLimits
    stations: StationLoad
    prices: Floats
    progress: Progress

    def plan_all(
        self, of_depot: Mapping[int, Sequence[ScheduledDuty]], keep_peaks_low: bool
    ) -> dict[int, DepotPowerPlan]:
        """Connects the depots in the given order, and returns their plans in order of depot number."""
        plans: dict[int, DepotPowerPlan] = {}
        for depot, scheduled_duties in of_depot.items():
            plans[depot] = self._plan(depot, scheduled_duties, list(plans.values()), keep_peaks_low)
        return dict(sorted(plans.items()))

    def _plan(
        self,
        depot: int,
        scheduled_duties: Sequence[ScheduledDuty],
        connected: Iterable[DepotPowerPlan],
        keep_peaks_low: bool,
    ) -> DepotPowerPlan:
        settings = self.study.settings
        requests = [_charging_request(scheduled, settings.day) for scheduled in scheduled_duties]
        on_arrival = charge_on_arrival(requests)
        max_kw = self.limits.max_kw.get(depot, math.inf)
        # The fallback has the lowest possible peak, unless nothing limits the peak and any schedule will do.
        is_limited = max_kw < math.inf or self.study.inputs.grid is not None
        fallback = self._flattest_schedule(requests, max_kw) if is_limited else on_arrival
        needed_kw = fallback.peak_kw()
        max_kw = max(max_kw, needed_kw)
        if keep_peaks_low:
            max_kw = min(max_kw, TUNING.flat_peak_allowance * needed_kw)

        spare_kw = 0.0
        spare_at_night_kw = 0.0
        for point in connection_points(self.study, depot, self.stations, connected):
            spare_kw = max(spare_kw, min(point.day_capacity_kw, point.night_capacity_kw))
            spare_at_night_kw = max(spare_at_night_kw, point.night_capacity_kw)
            if point.night_capacity_kw < needed_kw:
                continue
            limits = [
                PowerLimit(max_kw),
                PowerLimit(point.day_capacity_kw, self.stations.period),
                PowerLimit(point.night_capacity_kw),
            ]
            schedule = cheapest_schedule(requests, self.prices, limits, settings, self.progress)
            if schedule is None and fallback.is_within(limits):
                # Quarter hours overstate a large depot's load.
                exact = cheapest_schedule(
                    requests, self.prices, limits, settings, self.progress, exact_periods=True
                )
                schedule = exact or fallback
            if schedule is not None:
                return DepotPowerPlan(scheduled_duties, schedule, on_arrival, point.node, point.line_km)
        message = (
            f"No grid node in reach of depot {self.study.inputs.depot_names[depot]} can spare more than "
            f"{spare_kw:,.0f} kW beside the stations, and no plan was found that keeps within that; "
            "strengthen the grid there, raise MAX_CONNECTION_KM, or electrify less."
        )
        # If only the stations' hours are short, the depot's power is lowered halfway to what they leave.
        next_kw = spare_at_night_kw if spare_at_night_kw < needed_kw else (needed_kw + spare_kw) / 2
        raise WeakGridError(message, depot, min(next_kw, TUNING.max_power_share * needed_kw))

    def _flattest_schedule(self, requests: Sequence[ChargingRequest], max_kw: float) -> ChargingSchedule:
        """The check has shown that one within `max_kw` exists, though perhaps not in quarter hours."""
        allowed_kw = max_kw * (1 + RELATIVE_TOLERANCE)
        schedule = flattest_schedule(requests, self.progress, allowed_kw)
        if schedule.peak_kw() <= allowed_kw:
            return schedule
        raise SolverError(
            "The plan was rejected, because a depot's charging does not fit its power after all. "
            "This is a fault in BEB Planner and not in your data; please report it with your inputs."
        )


def _charging_request(scheduled: ScheduledDuty, settings: TimetableSettings) -> ChargingRequest:
    duty = scheduled.duty
    kwh, max_kw = depot_demand(duty.missing_kwh, duty.assignment.block.bus, settings)
    return ChargingRequest(duty.end_s, scheduled.next_start_s, kwh, max_kw)
