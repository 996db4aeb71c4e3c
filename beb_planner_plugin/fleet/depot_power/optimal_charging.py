"""Schedules the charging at one depot with a linear program.

The day is cut into periods at every hour, change of price, arrival and departure. There is a variable for
each bus's power in each period that it spends at the depot, and one for the depot's peak. Each bus must get
its energy before it leaves. The objective is the bill for energy and for the peak, and among equal bills the
lowest peak.

To keep the program small, a large depot's day is cut into quarter hours instead. A bus that is present for
part of one then counts toward the load of all of it, which overstates the load. If that leaves no schedule
within a limit, the caller can ask for the exact periods after all.

A very large depot's buses are dealt into parts that are alike, each with its share of the limits. The parts
are scheduled in parallel, which can leave the bill and the peak a little higher than they need be.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import SolverError
from ...fleet_settings import FleetSettings
from ...modelling import Model, Request, Status, each
from ...progress import Progress, stop_if_cancelled
from ...settings import SolverChoice
from ...solvers import choose_backend
from ...units import DAY_S
from ..tuning import TUNING
from .schedules import ChargingInterval, ChargingRequest, ChargingSchedule, PowerLimit, charge_on_arrival
from .tariff import price_at, price_changes

# A lower power than this is the solver's rounding error.
ZERO_TOLERANCE_KW = 1e-6
# Two powers that differ by less than this count as equal.
EQUAL_TOLERANCE_KW = 1e-7


def cheapest_schedule(
    requests: Sequence[ChargingRequest],
    prices: Floats,
    limits: Sequence[PowerLimit],
    settings: FleetSettings,
    progress: Progress,
    exact_periods: bool = False,
) -> ChargingSchedule | None:
    """Returns the schedule with the lowest bill, or None if the limits allow no schedule."""
    daily_price_per_kw = 12 * settings.day.costs.demand_charge / max(settings.prices.days_a_year, 1)
    # Prices are divided by their mean, so that the tie-breaks have the same weight in any currency.
    scale = float(np.abs(prices).mean()) or daily_price_per_kw or 1.0
    peak_cost = max(daily_price_per_kw / scale, TUNING.peak_tie_break)
    in_parts = (
        None if exact_periods else _solve_in_parts(requests, prices / scale, peak_cost, limits, progress)
    )
    return in_parts or _ChargingProgram(requests, prices / scale, peak_cost, limits, exact_periods).solve(
        progress
    )


def flattest_schedule(
    requests: Sequence[ChargingRequest], progress: Progress, max_kw: float = math.inf
) -> ChargingSchedule:
    """Returns the schedule with the lowest peak, whatever its energy costs.

    It takes a slower and more exact program only while the peak is above `max_kw`.
    """
    prices = np.zeros(24)
    schedule = _solve_in_parts(requests, prices, peak_cost=1, limits=(), progress=progress)
    for exact_periods in (False, True):
        if schedule is None or schedule.peak_kw() > max_kw:
            schedule = _ChargingProgram(requests, prices, 1, (), exact_periods).solve(progress)
    return schedule or charge_on_arrival(requests)


def _solve_in_parts(
    requests: Sequence[ChargingRequest],
    prices: Floats,
    peak_cost: float,
    limits: Sequence[PowerLimit],
    progress: Progress,
) -> ChargingSchedule | None:
    """Returns None if the depot is small enough for one program, or if a part cannot keep its limits."""
    part_count = math.ceil(len(requests) / TUNING.max_charging_part)
    total_kwh = sum(request.kwh for request in requests)
    if part_count < 2 or total_kwh <= 0:
        return None
    by_arrival = sorted(range(len(requests)), key=lambda number: requests[number])
    parts = [by_arrival[first::part_count] for first in range(part_count)]

    def solve(part: Sequence[int]) -> ChargingSchedule | None:
        own = [requests[number] for number in part]
        share = sum(request.kwh for request in own) / total_kwh
        own_limits = [limit._replace(kw=share * limit.kw) for limit in limits if limit.kw < math.inf]
        return _ChargingProgram(own, prices, peak_cost, own_limits, exact_periods=False).solve(progress)

    intervals = []
    with ThreadPoolExecutor(TUNING.threads) as pool:
        for part, schedule in zip(parts, pool.map(solve, parts)):
            if schedule is None:
                return None
            intervals += [
                interval._replace(request=part[interval.request]) for interval in schedule.intervals
            ]
    return ChargingSchedule(sorted(intervals))


class _PowerVariable(NamedTuple):
    """The variable for one request's power in the part of a period that its bus spends at the depot."""

    request: int
    start_s: int
    end_s: int
    variable: int


class _ChargingProgram:
    """The linear program. `prices` are for a kWh in each interval, and `peak_cost` is for a kW of peak."""

    def __init__(
        self,
        requests: Sequence[ChargingRequest],
        prices: Floats,
        peak_cost: float,
        limits: Sequence[PowerLimit],
        exact_periods: bool,
    ) -> None:
        self._requests = requests
        self._prices = prices
        self._period_starts = _period_starts(requests, prices, exact_periods)
        self._period_ends = [*self._period_starts[1:], DAY_S]
        self._model = Model()
        self._powers: list[_PowerVariable] = []
        self._variables_in_period: dict[int, list[int]] = defaultdict(list)
        peak = self._model.add_variable(cost=peak_cost)
        for number, request in enumerate(requests):
            self._add_request(number, request)
        for period in self._variables_in_period:
            self._limit_load(period, peak, limits)

    def solve(self, progress: Progress) -> ChargingSchedule | None:
        """Returns the optimal schedule, or None if the program is infeasible."""
        arrays = self._model.arrays()
        backend = choose_backend(SolverChoice.HIGHS, arrays)
        outcome = backend.solve(arrays, Request(TUNING.charging_time_limit_s, cancelled=progress.cancelled))
        stop_if_cancelled(progress)
        if outcome.status is Status.INFEASIBLE:
            return None
        if outcome.status is not Status.SOLVED or outcome.values is None:
            raise SolverError(
                "The depots' charging could not be scheduled in time; split a very large depot in two."
            )
        return self._schedule(outcome.values)

    def _add_request(self, number: int, request: ChargingRequest) -> None:
        """Adds the bus's power in each period, and the constraint that it gets its energy."""
        energy_terms = []
        for period, start_s, end_s in self._periods_of(request):
            hours = (end_s - start_s) / 3600
            price = price_at(self._prices, self._period_starts[period])
            # At equal prices a bus charges early, and the one with the shortest stay goes first. As a result,
            # few charges are interrupted.
            waited_s = start_s - request.arrival_s
            delay_cost = TUNING.delay_tie_break * waited_s / (request.departure_s - request.arrival_s)
            variable = self._model.add_variable(upper=request.max_kw, cost=hours * (price + delay_cost))
            self._powers.append(_PowerVariable(number, start_s, end_s, variable))
            self._variables_in_period[period].append(variable)
            energy_terms.append((variable, hours))
        # Times are whole seconds, so a stay may be a fraction of a second too short for the whole request.
        deliverable_kwh = sum(request.max_kw * hours for _, hours in energy_terms)
        self._model.add_equality(energy_terms, min(request.kwh, deliverable_kwh))

    def _periods_of(self, request: ChargingRequest) -> Iterator[tuple[int, int, int]]:
        """Yields each period in which the bus could charge, with the start and the end of its time in it."""
        if request.kwh <= 0:
            return
        start_s = request.arrival_s
        while start_s < request.departure_s:
            second_of_day = start_s % DAY_S
            period = bisect_right(self._period_starts, second_of_day) - 1
            midnight_s = start_s - second_of_day
            end_s = min(midnight_s + self._period_ends[period], request.departure_s)
            yield period, start_s, end_s
            start_s = end_s

    def _limit_load(self, period: int, peak: int, limits: Sequence[PowerLimit]) -> None:
        """The depot's load in a period is at most its peak, and within every limit that applies then."""
        load = each(self._variables_in_period[period])
        self._model.add_constraint([*load, (peak, -1)], upper=0)
        start_s = self._period_starts[period]
        end_s = self._period_ends[period]
        max_kw = min((limit.kw for limit in limits if limit.period.overlaps(start_s, end_s)), default=np.inf)
        if max_kw < np.inf:
            self._model.add_constraint(load, upper=max_kw)

    def _schedule(self, values: Floats) -> ChargingSchedule:
        """Reads the solution, and merges the consecutive periods in which a bus has the same power."""
        intervals: list[ChargingInterval] = []
        for power in self._powers:
            kw = min(float(values[power.variable]), self._requests[power.request].max_kw)
            interval = ChargingInterval(power.request, power.start_s, power.end_s, kw)
            if intervals and _continues(intervals[-1], interval):
                intervals[-1] = intervals[-1]._replace(end_s=interval.end_s)
            elif kw > ZERO_TOLERANCE_KW:
                intervals.append(interval)
        return ChargingSchedule(intervals)


def _period_starts(requests: Sequence[ChargingRequest], prices: Floats, exact_periods: bool) -> list[int]:
    """Returns the seconds of the day at which the periods start. No period has more than one price."""
    starts = {*range(0, DAY_S, 3600), *price_changes(prices)}
    if exact_periods or len(requests) <= TUNING.max_exact_duties:
        for request in requests:
            starts.update((request.arrival_s % DAY_S, request.departure_s % DAY_S))
    else:
        starts.update(range(0, DAY_S, TUNING.coarse_period_s))
    return sorted(starts)


def _continues(earlier: ChargingInterval, later: ChargingInterval) -> bool:
    return (
        earlier.request == later.request
        and earlier.end_s == later.start_s
        and abs(earlier.kw - later.kw) < EQUAL_TOLERANCE_KW
    )
