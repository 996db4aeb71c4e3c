"""States the fleet problem for each of the methods that work on it.

An electric block takes exactly one of its assignments, and enough charges and swaps to finish. Assignments
and swaps reserve the buses of a pool. This is stated as a compact mixed-integer model, as a covering
relaxation without the single charges and swaps, as tasks for branch and price, and as a small program for
the cost that no plan can avoid.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from ...arrays import Floats
from ...engine import Goal, SearchContext, Siting
from ...fleet_settings import FleetSettings
from ...modelling import Model, each
from ...scheduling import (
    CapacityVariable,
    ChargingNeed,
    Option,
    Reservation,
    ScheduleSearch,
    Task,
    add_blocks,
    add_covering,
)
from ..assignments import ChosenAssignment, Pool, Swap
from ..bus_types import BusType
from ..depot_limits import BUS_LIMIT, ENERGY_LIMIT, DepotLimits
from .candidates import Candidate
from .pools import add_pools, pool_resources, pool_totals


class FleetModel:
    """The model of all the candidates that can be run, each with its need, or None if one battery is enough.

    `candidates` and `needs` are keyed by assignment number.
    """

    def __init__(
        self,
        needs: Mapping[Candidate, ChargingNeed | None],
        service_km: Floats,
        types: Sequence[BusType],
        limits: DepotLimits,
        settings: FleetSettings,
    ) -> None:
        self._service_km = service_km
        self._types = types
        self._limits = limits
        self._settings = settings
        self.candidates: dict[int, Candidate] = {}
        self.needs: dict[int, ChargingNeed] = {}
        self._tasks: list[Task] = []
        for candidate, need in needs.items():
            number = candidate.assignment.number
            self.candidates[number] = candidate
            if need is not None:
                self.needs[number] = need
            cost = candidate.deadhead_cost(settings)
            key = ChosenAssignment(number)
            self._tasks.append(Task(candidate.assignment.unit, need, candidate.reservation, cost, key))
        self.units = frozenset(candidate.assignment.unit for candidate in needs)
        self.option_count = sum(len(need.options) for need in self.needs.values())

    def add_compact_model(self, siting: Siting, electric: Mapping[int, int]) -> dict[Hashable, int]:
        """Adds a binary for every assignment, booking and swap, and returns them by their decision keys."""
        chosen = self._add_assignments(siting.model, electric)
        binaries = add_blocks(self.needs, siting, chosen)
        swaps = [(swap, binaries[swap.key]) for swap in self._swaps()]
        reservations = self._block_reservations(chosen)
        reservations += [(swap.reservation, binary) for swap, binary in swaps if swap.reservation]
        self._add_energy_limits(siting, chosen, swaps)
        self._add_pools(siting, reservations)
        return {**binaries, **{ChosenAssignment(number): binary for number, binary in chosen.items()}}

    def add_covering_relaxation(self, siting: Siting, electric: Mapping[int, int]) -> dict[Hashable, int]:
        """Adds the relaxation, and returns its variables by the names that the schedule search reads."""
        chosen = self._add_assignments(siting.model, electric)
        variables = add_covering(siting, self._tasks, [chosen[number] for number in self.candidates])
        self._add_energy_limits(siting, chosen, swaps=[])
        daily_buses = self._add_pools(siting, self._optimistic_reservations(chosen))
        return {**variables, **{CapacityVariable(pool): buses for pool, buses in daily_buses.items()}}

    def schedule_search(self, context: SearchContext, sunk_cost: float) -> ScheduleSearch:
        """Returns the heuristics and branch and price for this fleet. They ignore the limits on energy."""
        pools = sorted({candidate.assignment.pool for candidate in self.candidates.values()})
        resources = pool_resources(pools, self._settings)
        totals = pool_totals(pools, self._types, self._limits.max_buses, self._settings)
        return ScheduleSearch(self._tasks, self._service_km, context, resources, totals, -sunk_cost)

    def sunk_cost_program(self, goal: Goal) -> Model:
        """Returns a program that minimises the cost of buses and deadhead if no battery ever ran low."""
        model = Model()
        min_electric = 1.0 if goal.min_units >= len(self.units) else 0.0
        electric = {unit: model.add_variable(min_electric, 1) for unit in self.units}
        chosen = self._add_assignments(model, electric)
        # The assignments may be fractional here. The numbers of buses, which are added below, stay whole.
        model.integer = [False] * len(model.integer)
        model.add_constraint(each(electric.values()), lower=goal.min_units)
        electric_km = [(variable, float(self._service_km[unit])) for unit, variable in electric.items()]
        model.add_constraint(electric_km, lower=goal.min_km)
        add_pools(model, self._optimistic_reservations(chosen), self._types, {}, self._settings)
        return model

    def _add_assignments(self, model: Model, electric: Mapping[int, int]) -> dict[int, int]:
        """An electric block takes one of its assignments, and pays for its deadhead. Returns the binaries."""
        of_unit = defaultdict(list)
        for number, candidate in self.candidates.items():
            of_unit[candidate.assignment.unit].append(number)
        chosen = {}
        for unit, numbers in of_unit.items():
            if len(numbers) == 1:
                chosen[numbers[0]] = electric[unit]
            else:
                binaries = [model.add_binary() for _ in numbers]
                model.add_equality([*each(binaries), (electric[unit], -1)])
                chosen.update(zip(numbers, binaries))
        for number, binary in chosen.items():
            model.cost[binary] += self.candidates[number].deadhead_cost(self._settings)
        return chosen

    def _add_energy_limits(
        self, siting: Siting, chosen: Mapping[int, int], swaps: Sequence[tuple[Option, int]]
    ) -> None:
        """The energy that the buses are reckoned to lack at all their pull-ins is within a depot's limit."""
        for depot, max_kwh in self._limits.max_kwh.items():
            terms = []
            for number, candidate in self.candidates.items():
                if candidate.assignment.pool.depot == depot:
                    terms.append((chosen[number], candidate.last_return.kwh))
            for swap, binary in swaps:
                candidate = self.candidates[swap.key.assignment]
                if candidate.assignment.pool.depot == depot:
                    terms.append((binary, candidate.returns[swap.layover].kwh))
            upper = max_kwh if siting.enforces(ENERGY_LIMIT, depot) else math.inf
            siting.model.add_constraint(terms, upper=upper)

    def _add_pools(self, siting: Siting, reservations: Sequence[tuple[Reservation, int]]) -> dict[Pool, int]:
        enforced = {
            depot: limit
            for depot, limit in self._limits.max_buses.items()
            if siting.enforces(BUS_LIMIT, depot)
        }
        return add_pools(siting.model, reservations, self._types, enforced, self._settings)

    def _swaps(self) -> list[Option]:
        options = (option for need in self.needs.values() for option in need.options)
        return [option for option in options if isinstance(option.key, Swap)]

    def _block_reservations(self, chosen: Mapping[int, int]) -> list[tuple[Reservation, int]]:
        return [(candidate.reservation, chosen[number]) for number, candidate in self.candidates.items()]

    def _optimistic_reservations(self, chosen: Mapping[int, int]) -> list[tuple[Reservation, int]]:
        """Returns reservations that need no more buses than any plan does, as a relaxation requires.

        In a long layover, the relieved bus is full before the relief bus pulls out. Such a swap's reservation
        ends before it starts, and frees a bus in between. Here every such swap is made, and no other.
        """
        reservations = self._block_reservations(chosen)
        for swap in self._swaps():
            if swap.reservation and swap.reservation.end_s < swap.reservation.start_s:
                reservations.append((swap.reservation, chosen[swap.key.assignment]))
        return reservations
