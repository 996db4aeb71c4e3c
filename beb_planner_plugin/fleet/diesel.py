"""The diesel fleet that would run the electric blocks, from the same depots.

A diesel bus needs no time to refuel. Like an electric one, it may pull in during a break and take other work
meanwhile. A small mixed-integer program chooses the breaks in which that saves more in buses than it costs in
deadhead.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..fleet_settings import FleetCosts
from ..modelling import Model, Request
from ..progress import Progress, stop_if_cancelled
from ..scheduling import Reservation
from ..settings import SolverChoice
from ..solvers import choose_backend
from .assignments import Assignment
from .bus_types import BusType
from .checking import annuity_factor, buses_to_buy, max_overlap
from .model import add_pools
from .study import FleetStudy
from .tuning import TUNING

# Every visit to the depot costs at least this share of the dearest bus, so that none is made for nothing.
MIN_VISIT_COST_SHARE = 1e-4


class _DepotVisit(NamedTuple):
    """The time for which a block could leave its bus at the depot, and the deadhead that this adds."""

    assignment: Assignment
    arrival_s: int
    departure_s: int
    added_km: float


@dataclass(frozen=True, eq=False)
class DieselFleet:
    assignments: Sequence[Assignment]
    visits: Sequence[_DepotVisit]
    spare_ratio: float

    @property
    def km(self) -> float:
        """One day's distance, with all deadhead."""
        blocks_km = sum(assignment.block.km for assignment in self.assignments)
        return blocks_km + sum(visit.added_km for visit in self.visits)

    def buses(self, units: Collection[int]) -> dict[int, int]:
        """Returns the buses for these blocks, with spares, by the electric type that they stand for."""
        busy_intervals = defaultdict(list)
        for assignment in self.assignments:
            if assignment.unit in units:
                checkpoints = assignment.block.checkpoints
                busy_intervals[assignment.pool].append((checkpoints[0].second, checkpoints[-1].second))
        for visit in self.visits:
            if visit.assignment.unit in units:
                # An interval that ends before it starts counts against the block's own.
                busy_intervals[visit.assignment.pool].append((visit.departure_s, visit.arrival_s))
        daily = {pool: max_overlap(intervals) for pool, intervals in busy_intervals.items()}
        return buses_to_buy(daily, self.spare_ratio)


def diesel_bus_price(bus_type: BusType, prices: FleetCosts) -> float:
    """Returns the price of the diesel bus that a type replaces, in proportion to the type's own price."""
    ratio = bus_type.purchase_price / prices.bus_cost if prices.bus_cost else 1
    return prices.diesel_bus_cost * ratio


def plan_diesel_fleet(
    study: FleetStudy, assignments: Sequence[Assignment], progress: Progress
) -> DieselFleet:
    possible = [visit for assignment in assignments for visit in _possible_visits(study, assignment)]
    visits = _cheapest_visits(study, assignments, possible, progress) if possible else []
    return DieselFleet(assignments, visits, study.settings.prices.spare_ratio)


def _possible_visits(study: FleetStudy, assignment: Assignment) -> Iterator[_DepotVisit]:
    """Yields a visit for each layover with time to reach the depot and come back, even if the bus is late."""
    block = assignment.block
    depot_km = study.inputs.depot_km[assignment.pool.depot]
    late_s = round(60 * study.settings.day.margins.late_minutes)
    for layover in assignment.layovers_between_trips:
        leg = block.legs[layover]
        next_leg = block.legs[layover + 1]
        pull_in_km = float(depot_km[leg.destination])
        pull_out_km = float(depot_km[next_leg.origin])
        arrival_s = leg.end_s + late_s + study.inputs.builder.deadhead_s(pull_in_km)
        departure_s = next_leg.start_s - study.inputs.builder.deadhead_s(pull_out_km)
        if arrival_s < departure_s:
            direct_km = block.departure(layover + 1).km - block.arrival(layover).km
            yield _DepotVisit(
                assignment, arrival_s, departure_s, max(pull_in_km + pull_out_km - direct_km, 0)
            )


def _cheapest_visits(
    study: FleetStudy, assignments: Sequence[Assignment], possible: Sequence[_DepotVisit], progress: Progress
) -> list[_DepotVisit]:
    prices = study.settings.prices
    types = [BusType(own.name, diesel_bus_price(own, prices), battery_kwh=0) for own in study.inputs.types]
    daily_cost_per_km = (
        prices.empty_cost_per_km + prices.diesel_upkeep_per_km + prices.diesel_price * prices.diesel_use / 100
    )
    cost_per_km = daily_cost_per_km * prices.days_a_year * annuity_factor(study.settings)
    min_cost = MIN_VISIT_COST_SHARE * max(1, *(bus_type.purchase_price for bus_type in types))

    model = Model()
    always = model.add_binary(forced=True)
    reservations = []
    for assignment in assignments:
        checkpoints = assignment.block.checkpoints
        reservations.append(
            (Reservation(assignment.pool, checkpoints[0].second, checkpoints[-1].second), always)
        )
    is_made = [model.add_binary(max(cost_per_km * visit.added_km, min_cost)) for visit in possible]
    for visit, binary in zip(possible, is_made):
        reservations.append((Reservation(visit.assignment.pool, visit.departure_s, visit.arrival_s), binary))
    without_chargers = replace(study.settings, prices=replace(prices, depot_charger_cost=0))
    add_pools(model, reservations, types, max_buses={}, settings=without_chargers)

    arrays = model.arrays()
    request = Request(TUNING.diesel_time_limit_s, gap=0, cancelled=progress.cancelled)
    values = choose_backend(SolverChoice.HIGHS, arrays).solve(arrays, request).values
    stop_if_cancelled(progress)
    return (
        [] if values is None else [visit for visit, binary in zip(possible, is_made) if values[binary] > 0.5]
    )
