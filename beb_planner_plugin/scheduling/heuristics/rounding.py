"""The rounding heuristic, which turns a fractional solution into plans and offers them to the engine.

It first selects whole tasks that meet the side constraints. It then books each with its heaviest pattern, and
hands that schedule and the rounded capacities to the local search, or for a large fleet to `construction.py`.
Under a budget, a plan that comes out too dear is tried again with fewer km.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, floats
from ...engine import Decision, SearchContext
from ..covering import OpenVariable, TaskVariable, charging_powers_kw
from ..problem import SchedulingProblem, Task
from ..tuning import Tuning
from .conflict_repair import ConflictRepair, ConflictRepairWithExchanges
from .construction import Construction
from .local_search import LocalSearch
from .schedule import ChargerSchedule

# If every task's value is this close to 0 or 1, the tasks need no selecting.
_INTEGER_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class RoundingStart:
    """A relaxation's solution: how far each task is run, and each resource's capacity, already rounded.

    A node of the tree also has a pattern for each task, and the duals of each task's options in money. The
    covering relaxation has the grid node of each station instead.
    """

    tasks: Floats
    capacities: Floats
    patterns: Mapping[Task, list[int]] = field(default_factory=dict)
    dual_costs: Mapping[Task, Floats] = field(default_factory=dict)
    grid_nodes: Mapping[int, int] = field(default_factory=dict)


class Effort(NamedTuple):
    """Conflict repair's iteration limit, and the shares of the time left to find a plan and to improve it."""

    iteration_limit: float
    find_time_share: float
    improve_time_share: float


class RoundingHeuristic:
    def __init__(self, problem: SchedulingProblem, context: SearchContext, tuning: Tuning) -> None:
        self._problem = problem
        self._context = context
        self._tuning = tuning
        self._seed = tuning.seed
        option_count = sum(len(task.options) for task in problem.tasks)
        self._is_large_fleet = problem.is_pool.any() and option_count > tuning.rounding.max_repair_options

    def run(self, solution: RoundingStart, effort: Effort) -> float:
        """Offers the plans that it finds, and returns the fewest conflicts of the repairs that failed.

        The restart queue ranks the start by that number. It is 0 where options have costs, because a swap can
        then always free a charger, and conflicts do not tell how near the start came to a better plan.
        """
        context = self._context
        goal = context.goal
        task_km = self._problem.km[[task.unit for task in self._problem.tasks]]
        min_km = float(task_km @ solution.tasks) if goal.maximises_km else 0.0
        is_integer = np.abs(solution.tasks - np.rint(solution.tasks)).max() < _INTEGER_TOLERANCE
        conflicts = math.inf
        tasks: list[Task] | None
        for attempt in range(self._tuning.rounding.budget_attempts):
            if is_integer and attempt == 0:
                tasks = [task for task, value in zip(self._problem.tasks, solution.tasks) if value > 0.5]
            else:
                tasks = self._select_tasks(solution, min_km)
            cost = math.inf
            if tasks is not None and self._is_large_fleet:
                cost, conflicts = self._construct(tasks, solution, effort), 0
            elif tasks is not None:
                cost, conflicts = self._schedule_tasks(tasks, solution, effort)
            should_continue = context.time_budget(1)
            if not goal.maximises_km or cost <= goal.budget or not should_continue():
                break
            min_km = self._fewer_km(min_km, cost)
        return conflicts

    def _fewer_km(self, km: float, cost: float) -> float:
        """The km to aim for after a plan of these km cost too much. They stay above the incumbent's."""
        tuning = self._tuning.rounding
        if cost < math.inf:
            fewer_km = km * float(np.clip(self._context.goal.budget / cost, *tuning.km_shrink_range))
        else:
            fewer_km = km * tuning.km_shrink_without_plan
        km_to_beat = -self._context.cutoff()
        return fewer_km if fewer_km > km_to_beat else (km + km_to_beat) / 2

    def _next_seed(self) -> int:
        self._seed += 1
        return self._seed

    def _select_tasks(self, solution: RoundingStart, min_km: float) -> list[Task] | None:
        """Selects tasks by solving the covering relaxation with its stations fixed. None if that fails.

        Its objective prefers the tasks that the solution runs most, and those that need least charging. Some
        noise makes each restart select differently.
        """
        tasks = self._problem.tasks
        tuning = self._tuning.rounding
        noise = np.random.default_rng(self._next_seed()).uniform(*tuning.selection_noise, len(tasks))
        needs_kwh = floats([task.need.total_kwh if task.need else 0 for task in tasks])
        bus_weights = [
            tuning.weight_with_bus if task.reservation else tuning.weight_without_bus for task in tasks
        ]
        weights = needs_kwh / max(needs_kwh.mean(), 1) + bus_weights
        costs = noise * (tuning.selection_offset - solution.tasks) * weights
        stations: dict[Hashable, float] = {
            OpenVariable(site): 1.0 if solution.capacities[site] > 0 else 0.0
            for site in charging_powers_kw(tasks)
        }
        objective: dict[Hashable, float] = {
            TaskVariable(task): cost for task, cost in enumerate(costs.tolist())
        }
        values = self._context.solve_covering(stations, objective, min_km)
        if values is None:
            return None
        return [task for number, task in enumerate(tasks) if values[TaskVariable(number)] > 0.5]

    @cached_property
    def _construction(self) -> Construction:
        return Construction(self._problem, self._context.station_prices.sites, self._tuning.greedy)

    def _construct(self, tasks: Sequence[Task], solution: RoundingStart, effort: Effort) -> float:
        """Offers the plan that adding and dropping chargers gives, and returns its cost, or infinity."""
        context = self._context
        should_continue = context.time_budget(effort.find_time_share)
        construction = self._construction
        decision = construction.rounded_plan(tasks, solution.capacities, solution.dual_costs, should_continue)
        if decision is None:
            return math.inf
        cost = context.offer(decision)
        return context.improve(decision) or cost

    def _conflict_repair(self, tasks: Sequence[Task], solution: RoundingStart) -> ConflictRepair:
        """A repair for a schedule in which these tasks have the solution's patterns."""
        problem = self._problem
        units = frozenset(task.unit for task in tasks)
        has_diesel_tasks = len(tasks) < len(problem.tasks)
        reserves_buses = any(task.reservation for task in tasks)
        repair: ConflictRepair
        if has_diesel_tasks and not reserves_buses and not self._context.goal.maximises_km:
            schedule = ChargerSchedule(problem.tasks, problem.resources)
            repair = ConflictRepairWithExchanges(
                schedule, self._tuning.repair, self._next_seed(), self._context.side_constraints, units
            )
        else:
            schedule = ChargerSchedule(tasks, problem.resources)
            repair = ConflictRepair(schedule, self._tuning.repair, self._next_seed())
        for block, task in enumerate(schedule.tasks):
            if task.unit in units:
                schedule.book(block, solution.patterns.get(task))
        return repair

    def _schedule_tasks(
        self, tasks: Sequence[Task], solution: RoundingStart, effort: Effort
    ) -> tuple[float, float]:
        """Returns the cost of the last plan that it offered, or infinity, and the fewest conflicts."""
        context = self._context
        goal = context.goal
        repair = self._conflict_repair(tasks, solution)
        should_continue = context.time_budget(effort.find_time_share, until_plan=True)
        search = LocalSearch(self._problem, repair, should_continue, self._tuning)
        iteration_limit = effort.iteration_limit
        has_duals = any(costs.any() for costs in solution.dual_costs.values())
        if has_duals and self._tuning.repair.uses_duals:
            iteration_limit *= self._tuning.repair.dual_iteration_factor
            repair.use_duals(solution.dual_costs, iteration_limit)

        fixed_cost = self._problem.constant_cost + sum(task.cost for task in tasks)
        cutoff = math.inf if goal.maximises_km else context.cutoff() - fixed_cost
        cost = math.inf
        decision = None
        for _ in search.improvements(solution.capacities, iteration_limit, cutoff):
            if decision is None:
                search.should_continue = context.time_budget(effort.improve_time_share)
            decision = self._decision(tasks, repair, solution.grid_nodes)
            cost = context.offer(decision)
            if goal.budget < math.inf and cost <= goal.budget:
                break
        improved_cost = None if decision is None else context.improve(decision)
        if improved_cost is not None:
            cost = improved_cost
        return cost, 0 if repair.schedule.has_option_costs else search.fewest_conflicts

    def _decision(
        self, tasks: Sequence[Task], repair: ConflictRepair, grid_nodes: Mapping[int, int]
    ) -> Decision:
        """The plan that the schedule holds. A station joins its given grid node, or else the nearest."""
        schedule = repair.schedule
        sites = self._context.station_prices.sites
        stations = np.flatnonzero(schedule.capacities[: len(sites.table)]).tolist()
        if isinstance(repair, ConflictRepairWithExchanges):
            electric = frozenset(np.flatnonzero(repair.electric()).tolist())
        else:
            electric = frozenset(task.unit for task in tasks)
        keys = schedule.option_keys() | {task.key for task in tasks if task.key is not None}
        nodes = {site: grid_nodes.get(site, sites.nearest_node(site)) for site in stations}
        return Decision(electric, keys, nodes)
