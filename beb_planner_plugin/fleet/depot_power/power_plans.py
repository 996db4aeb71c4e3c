"""Gives each depot a grid node, and a charging schedule that both the node and the depot can bear.

The method is greedy. The stations are already on the grid. The depots follow one by one, from the one that
needs the most energy, and each joins the nearest node at which it has a feasible schedule.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...arrays import Floats
from ...errors import NoPlanError
from ...progress import Progress
from ...settings import TimetableSettings
from ..checking import depot_charger_kw, refill_s
from ..rotation import ScheduledDuty
from ..study import FleetStudy
from ..tuning import TUNING
from .grid_loads import StationLoad, connection_points
from .optimal_charging import cheapest_schedule, flattest_schedule
from .schedules import ChargingRequest, DepotPowerPlan, PowerLimit, charge_on_arrival

TOLERANCE_KW = 1e-6
# Stands in for a peak of zero as a divisor.
TINY_KW = 1e-9


class UnderpoweredError(NoPlanError):
    """A depot cannot charge its buses. It could deliver about `deliverable_share` of what they need."""

    def __init__(self, message: str, depot: int, deliverable_share: float) -> None:
        super().__init__(message)
        self.depot = depot
        self.deliverable_share = deliverable_share


def plan_depot_power(
    study: FleetStudy,
    scheduled_duties: Sequence[ScheduledDuty],
    stations: StationLoad,
    prices: Floats,
    progress: Progress,
) -> dict[int, DepotPowerPlan]:
    """Returns the plan of each depot that has duties, or raises `UnderpoweredError`."""
    of_depot = _by_depot_largest_first(scheduled_duties)
    planner = _PowerPlanner(study, stations, prices, progress)
    try:
        return planner.plan_all(of_depot, keep_peaks_low=False)
    except UnderpoweredError:
        if study.grid is None or len(of_depot) < 2:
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
        max_kw = float(self.study.depots["max_kw"][depot])
        # The fallback has the lowest possible peak, unless nothing limits the peak and any schedule will do.
        is_limited = max_kw < math.inf or self.study.grid is not None
        fallback = flattest_schedule(requests, self.progress) if is_limited else on_arrival
        needed_kw = fallback.peak_kw()
        if needed_kw > max_kw + TOLERANCE_KW:
            cause = f"its max_kw is {max_kw:,.0f}; raise that, add a depot, or electrify less"
            raise self._shortage(depot, needed_kw, max_kw, cause)
        if keep_peaks_low:
            max_kw = min(max_kw, TUNING.flat_peak_allowance * needed_kw)

        best_capacity_kw = 0.0
        for point in connection_points(self.study, depot, self.stations, connected):
            best_capacity_kw = max(best_capacity_kw, min(point.day_capacity_kw, point.night_capacity_kw))
            if point.night_capacity_kw < needed_kw:
                continue
            limits = [
                PowerLimit(max_kw),
                PowerLimit(point.day_capacity_kw, self.stations.period),
                PowerLimit(point.night_capacity_kw),
            ]
            # Quarter hours overstate a large depot's load, so the fallback may fit where the program fails.
            schedule = cheapest_schedule(requests, self.prices, limits, settings, self.progress) or fallback
            if schedule.is_within(limits):
                return DepotPowerPlan(scheduled_duties, schedule, on_arrival, point.node, point.line_km)
        cause = (
            f"no grid node in reach can spare more than {best_capacity_kw:,.0f} kW beside the stations; "
            "strengthen the grid there, raise MAX_CONNECTION_KM, or electrify less"
        )
        raise self._shortage(depot, needed_kw, best_capacity_kw, cause)

    def _shortage(self, depot: int, needed_kw: float, available_kw: float, cause: str) -> UnderpoweredError:
        name = self.study.depot_names[depot]
        whole_kw = math.ceil(needed_kw - TOLERANCE_KW)
        message = f"Depot {name} needs {whole_kw:,} kW to have its buses ready, but {cause}."
        return UnderpoweredError(message, depot, deliverable_share=available_kw / max(needed_kw, TINY_KW))


def _charging_request(scheduled: ScheduledDuty, settings: TimetableSettings) -> ChargingRequest:
    """Returns what the bus needs after a duty. If its charging tapers, it is limited to its mean power."""
    duty = scheduled.duty
    bus = duty.assignment.block.bus
    kwh = duty.missing_kwh / (settings.conditions.efficiency / 100)
    max_kw = depot_charger_kw(bus, settings)
    if bus.taper_soc < settings.levels.initial_soc and kwh > 0:
        # The time to refill is rounded up. A second is taken off so that the mean power is not understated.
        charging_s = max(refill_s(duty.missing_kwh, bus, settings) - 1, 1)
        max_kw = min(3600 * kwh / charging_s, max_kw)
    return ChargingRequest(duty.end_s, scheduled.next_start_s, kwh, max_kw)
