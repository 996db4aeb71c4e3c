"""The diesel fleet that would run the electric trips, from the same depots.

It keeps the feed's blocks. Where blocks are estimated, it also tries a chaining of its own, since a diesel
bus needs no time to refuel. Like an electric bus, it may pull in during a break and take other work
meanwhile. A small mixed-integer program chooses the breaks in which that saves more in buses than it costs in
deadhead.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..fleet_settings import FleetCosts, FleetSettings
from ..modelling import Model, Request
from ..progress import Progress, stop_if_cancelled
from ..scheduling import Reservation
from ..service_day import Chain, ChainingCosts, chain_pieces
from ..settings import SolverChoice
from ..solvers import choose_backend
from .assignments import Assignment, Pool
from .bus_types import BusType
from .chaining import bus_in_km
from .checking import annuity_factor, buses_to_buy, max_overlap
from .model import add_pools
from .study import FleetStudy
from .time_budget import TimeBudget
from .tuning import TUNING

# Every visit to the depot costs at least this share of the dearest bus, so that none is made for nothing.
MIN_VISIT_COST_SHARE = 1e-4
# A block of the diesel fleet's own chaining is no assignment or unit of the study.
_NO_NUMBER = -1


class _DepotVisit(NamedTuple):
    """The time for which a block could leave its bus at the depot, and the deadhead that this adds."""

    assignment: Assignment
    arrival_s: int
    departure_s: int
    added_km: float


@dataclass(frozen=True, eq=False)
class _Operation:
    """Some blocks, with the visits to their depots."""

    assignments: Sequence[Assignment]
    visits: Sequence[_DepotVisit]

    @property
    def km(self) -> float:
        blocks_km = sum(assignment.block.km for assignment in self.assignments)
        return blocks_km + sum(visit.added_km for visit in self.visits)

    def buses(self, spare_ratio: float, units: Collection[int] | None = None) -> dict[int, int]:
        busy_intervals = defaultdict(list)
        for assignment in self.assignments:
            if units is None or assignment.unit in units:
                checkpoints = assignment.block.checkpoints
                busy_intervals[assignment.pool].append((checkpoints[0].second, checkpoints[-1].second))
        for visit in self.visits:
            if units is None or visit.assignment.unit in units:
                # An interval that ends before it starts counts against the block's own.
                busy_intervals[visit.assignment.pool].append((visit.departure_s, visit.arrival_s))
        daily = {pool: max_overlap(intervals) for pool, intervals in busy_intervals.items()}
        return buses_to_buy(daily, spare_ratio)


@dataclass(frozen=True, eq=False)
class DieselFleet:
    on_electric_blocks: _Operation
    cheapest: _Operation
    spare_ratio: float

    @property
    def km(self) -> float:
        """One day's distance, with all deadhead."""
        return self.cheapest.km

    def buses(self, units: Collection[int]) -> dict[int, int]:
        """Returns the buses for these electric blocks, with spares, by the electric type that they stand for.

        For a part of the plan, those are the buses that run these very blocks, up to the whole fleet.
        """
        whole_fleet = self.cheapest.buses(self.spare_ratio)
        if len(units) == len(self.on_electric_blocks.assignments):
            return whole_fleet
        part = self.on_electric_blocks.buses(self.spare_ratio, units)
        return {bus_type: min(buses, whole_fleet[bus_type]) for bus_type, buses in part.items()}


def diesel_bus_price(bus_type: BusType, prices: FleetCosts) -> float:
    """Returns the price of the diesel bus that a type replaces, in proportion to the type's own price."""
    ratio = bus_type.purchase_price / prices.bus_cost if prices.bus_cost else 1
    return prices.diesel_bus_cost * ratio


def plan_diesel_fleet(
    study: FleetStudy, assignments: Sequence[Assignment], clock: TimeBudget, progress: Progress
) -> DieselFleet:
    """`assignments` are those of the electric plan."""
    prices = study.settings.prices
    alternatives = [assignments]
    if any(assignment.block.chain.is_estimated for assignment in assignments):
        alternatives.append(_rechained(study, assignments, clock, progress))
    operations = [_Operation(own, _cheapest_visits(study, own, clock, progress)) for own in alternatives]

    def cost(operation: _Operation) -> float:
        buses = operation.buses(prices.spare_ratio).items()
        purchases = sum(diesel_bus_price(study.inputs.types[own], prices) * number for own, number in buses)
        return purchases + operation.km * _deadhead_cost_per_km(study.settings)

    return DieselFleet(operations[0], min(operations, key=cost), prices.spare_ratio)


def _deadhead_cost_per_km(settings: FleetSettings) -> float:
    prices = settings.prices
    fuel = prices.diesel_price * prices.diesel_use / 100
    daily_cost = prices.empty_cost_per_km + prices.diesel_upkeep_per_km + fuel
    return daily_cost * prices.days_a_year * annuity_factor(settings)


def _rechained(
    study: FleetStudy, assignments: Sequence[Assignment], clock: TimeBudget, progress: Progress
) -> list[Assignment]:
    """Chains the estimated blocks' trips anew. A block gets the nearest of the electric plan's depots."""
    inputs = study.inputs
    prices = study.settings.prices
    rechained = [assignment for assignment in assignments if not assignment.block.chain.is_estimated]
    electric = [
        assignment.block.chain.trips for assignment in assignments if assignment.block.chain.is_estimated
    ]
    trips = {trip for own in electric for trip in own}
    depots = sorted({assignment.pool.depot for assignment in assignments})
    depot_km = inputs.depot_km[depots]
    deadline = clock.deadline_of_results(TUNING.diesel_time_share)
    for (bus_type, _), all_pieces in inputs.blocking.pieces.items():
        pieces = [piece for piece in all_pieces if piece[0] in trips]
        if not pieces:
            continue
        bus_cost = diesel_bus_price(inputs.types[bus_type], prices) * (1 + prices.spare_ratio / 100)
        costs = ChainingCosts(depot_km, bus_in_km(bus_cost, _deadhead_cost_per_km(study.settings)))
        operations = study.settings.day.operations
        for block_trips in chain_pieces(inputs.day, pieces, operations, costs, progress, deadline=deadline):
            ends = [inputs.day.origin[block_trips[0]], inputs.day.destination[block_trips[-1]]]
            depot = depots[depot_km[:, ends].sum(axis=1).argmin()]
            chain = Chain("", is_estimated=True, trips=block_trips)
            block = inputs.builder.block(chain, inputs.depot_km[depot], detours_after=())
            rechained.append(Assignment(_NO_NUMBER, _NO_NUMBER, Pool(depot, bus_type), block))
    return rechained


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
    study: FleetStudy, assignments: Sequence[Assignment], clock: TimeBudget, progress: Progress
) -> list[_DepotVisit]:
    possible = [visit for assignment in assignments for visit in _possible_visits(study, assignment)]
    if not possible:
        return []
    prices = study.settings.prices
    types = [BusType(own.name, diesel_bus_price(own, prices), battery_kwh=0) for own in study.inputs.types]
    cost_per_km = _deadhead_cost_per_km(study.settings)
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
    seconds = clock.deadline_of_results(TUNING.diesel_time_share) - time.perf_counter()
    request = Request(max(seconds, TUNING.min_diesel_program_s), gap=0, cancelled=progress.cancelled)
    values = choose_backend(SolverChoice.HIGHS, arrays).solve(arrays, request).values
    stop_if_cancelled(progress)
    if values is None:
        progress.warn(
            "There was no time to plan the diesel buses' breaks, so they may be too many; raise TIME_LIMIT."
        )
        return []
    return [visit for visit, binary in zip(possible, is_made) if values[binary] > 0.5]
