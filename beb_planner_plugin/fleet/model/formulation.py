"""States the fleet problem for each of the methods that work on it.

An electric block takes exactly one of its assignments, and enough charges and swaps to finish. Assignments
and swaps reserve the buses of a pool. This is stated as a compact mixed-integer model, as a covering
relaxation without the single charges and swaps, as tasks for branch and price, and as a small program for
the cost that no plan can avoid.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

from ...arrays import Floats
from ...engine import Goal, Siting, StationPrices
from ...fleet_settings import FleetSettings
from ...modelling import Model, each
from ...scheduling import (
    CapacityVariable,
    ChargingNeed,
    GainVariable,
    Reservation,
    SchedulingProblem,
    Task,
    add_blocks,
    add_covering,
    least_depot_kwh,
    scheduling_problem,
)
from ..assignments import ChosenAssignment, Pool
from ..bus_types import BusType
from ..depot_limits import BUS_LIMIT, POWER_LIMIT, DepotLimits
from .candidates import Candidate
from .pools import add_pools, pool_resources, pool_totals
from .power_limits import add_backlog, add_daily_energy
from .pull_ins import PossiblePullIn, add_earlier_readiness, add_pull_in, possible_pull_ins


class FleetModel:
    """The model of all the candidates that can be run, each with its need, or None if it has no options.

    `candidates` and `tasks` are keyed by assignment number. In `tasks`, a block tops up if its depot's power
    is limited. `plain_tasks` have the needs as they are given, and are for the search that knows no power.

    With `is_exact`, a bus is ready as soon as it is really full, and so all the given needs top up. Only the
    compact model knows that rule.
    """

    def __init__(
        self,
        needs: Mapping[Candidate, ChargingNeed | None],
        service_km: Floats,
        types: Sequence[BusType],
        limits: DepotLimits,
        settings: FleetSettings,
        is_exact: bool,
    ) -> None:
        self._service_km = service_km
        self._types = types
        self._limits = limits
        self._settings = settings
        self._is_exact = is_exact
        self.candidates = {candidate.assignment.number: candidate for candidate in needs}
        self.plain_tasks = [self._task(candidate, need) for candidate, need in needs.items()]
        self.tasks = dict(zip(self.candidates, self.plain_tasks))
        for number, candidate in self.candidates.items():
            if candidate.assignment.pool.depot in limits.max_kw and not is_exact:
                self.tasks[number] = self._task(
                    candidate, candidate.need(settings.strategy, settings, tops_up=True)
                )
        self.units = frozenset(candidate.assignment.unit for candidate in needs)
        self.option_count = sum(len(task.options) for task in self.plain_tasks)

    @cached_property
    def least_depot_kwh(self) -> dict[int, float]:
        """For each assignment to a depot with limited power, the least that its buses can need there."""
        return {
            number: least_depot_kwh(self.tasks[number])
            for depot in self._limits.max_kw
            for number in self._at(depot)
        }

    def add_compact_model(self, siting: Siting, electric: Mapping[int, int]) -> dict[Hashable, int]:
        """Adds a binary for every assignment, booking and swap, and returns them by their decision keys."""
        model = siting.model
        day = self._settings.day
        chosen = self._add_assignments(model, electric)
        needs = {number: task.need for number, task in self.tasks.items() if task.need}
        variables = add_blocks(needs, siting, chosen)
        reservations = self._block_reservations(chosen)
        for need in needs.values():
            swaps = (option for option in need.options if option.pull_in)
            reservations += [(swap.reservation, variables[swap.key]) for swap in swaps if swap.reservation]
        pull_ins = {
            number: [
                add_pull_in(model, pull_in, chosen[number], variables) for pull_in in self._pull_ins(number)
            ]
            for number, candidate in self.candidates.items()
            if self._is_exact or candidate.assignment.pool.depot in self._limits.max_kw
        }
        if self._is_exact:
            every_pull_in = [pull_in for own in pull_ins.values() for pull_in in own]
            reservations += add_earlier_readiness(model, every_pull_in, reservations, day)
        daily_buses = self._add_pools(siting, reservations)
        for depot, max_kw in self._enforced_kw(siting).items():
            at_depot = [pull_in for number in self._at(depot) for pull_in in pull_ins[number]]
            add_backlog(model, at_depot, daily_buses, max_kw, day)
        binaries = {key: variable for key, variable in variables.items() if not isinstance(key, GainVariable)}
        return {**binaries, **{ChosenAssignment(number): binary for number, binary in chosen.items()}}

    def add_covering_relaxation(self, siting: Siting, electric: Mapping[int, int]) -> dict[Hashable, int]:
        """Adds the relaxation, and returns its variables by the names that the schedule search reads."""
        chosen = self._add_assignments(siting.model, electric)
        variables = add_covering(siting, list(self.tasks.values()), [chosen[number] for number in self.tasks])
        for depot, max_kw in self._enforced_kw(siting).items():
            at_depot = [(self.tasks[n], chosen[n], self.least_depot_kwh[n]) for n in self._at(depot)]
            add_daily_energy(siting, at_depot, max_kw, self._settings.day)
        daily_buses = self._add_pools(siting, self._optimistic_reservations(chosen))
        return {**variables, **{CapacityVariable(pool): buses for pool, buses in daily_buses.items()}}

    def scheduling_problem(
        self, tasks: Sequence[Task], prices: StationPrices, sunk_cost: float
    ) -> SchedulingProblem:
        """Returns the problem for the heuristics and branch and price, which has no limits on power."""
        pools = sorted({candidate.assignment.pool for candidate in self.candidates.values()})
        resources = pool_resources(pools, self._settings)
        totals = pool_totals(pools, self._types, self._limits.max_buses, self._settings)
        return scheduling_problem(tasks, self._service_km, prices, resources, totals, -sunk_cost)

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

    def _task(self, candidate: Candidate, need: ChargingNeed | None) -> Task:
        assignment = candidate.assignment
        cost = candidate.deadhead_cost(self._settings)
        key = ChosenAssignment(assignment.number)
        return Task(assignment.unit, need, candidate.reservation, cost, key, candidate.last_return.pull_in)

    def _at(self, depot: int) -> list[int]:
        """Returns the numbers of the assignments to this depot."""
        return [
            number
            for number, candidate in self.candidates.items()
            if candidate.assignment.pool.depot == depot
        ]

    def _pull_ins(self, number: int) -> list[PossiblePullIn]:
        return list(possible_pull_ins(self.candidates[number], self.tasks[number].need))

    def _enforced_kw(self, siting: Siting) -> dict[int, float]:
        return {depot: kw for depot, kw in self._limits.max_kw.items() if siting.enforces(POWER_LIMIT, depot)}

    def _add_pools(self, siting: Siting, reservations: Sequence[tuple[Reservation, int]]) -> dict[Pool, int]:
        # More buses can make up for a lack of power, so a limit on power counts together with that on buses.
        enforced = {
            depot: limit
            for depot, limit in self._limits.max_buses.items()
            if siting.enforces(BUS_LIMIT, depot) or depot in self._enforced_kw(siting)
        }
        return add_pools(siting.model, reservations, self._types, enforced, self._settings)

    def _block_reservations(self, chosen: Mapping[int, int]) -> list[tuple[Reservation, int]]:
        return [(candidate.reservation, chosen[number]) for number, candidate in self.candidates.items()]

    def _optimistic_reservations(self, chosen: Mapping[int, int]) -> list[tuple[Reservation, int]]:
        """Returns reservations that need no more buses than any plan does, as a relaxation requires.

        In a long layover, the relieved bus is full before the relief bus pulls out. Such a swap's reservation
        ends before it starts, and frees a bus in between. Here every such swap is made, and no other. Under
        the exact rule, each bus also lacks as little as it can.
        """
        reservations = []
        for number, candidate in self.candidates.items():
            for pull_in in self._pull_ins(number):
                ready_s = pull_in.returned.ready_s
                if self._is_exact:
                    ready_s = min(ready_s, pull_in.earliest_ready_s(self._settings.day))
                start_s = candidate.pull_out_s(pull_in.swap)
                if pull_in.swap is None or (ready_s < start_s and not pull_in.keeps_bus):
                    reservations.append(
                        (Reservation(candidate.assignment.pool, start_s, ready_s), chosen[number])
                    )
        return reservations
