"""Constructs a fleet's plans greedily, with no solver.

The blocks are taken in order of their cost for each km, until the goal is met. Each goes to its cheapest
depot that has room, and is carried by swaps, or by chargers of its own if it may not swap. That is a first
plan. `add_drop.py` then builds the chargers that pay.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...engine import Decision, Goal, ShouldContinue, SideConstraints, Sites
from ..problem import SchedulingProblem, Task
from ..tuning import TUNING, GreedyTuning
from .add_drop import AddDrop
from .feasible_schedule import FeasibleSchedule

# A block may have no km in service, and this keeps it from dividing by zero.
_MIN_KM = 1e-3


class Construction:
    def __init__(
        self, problem: SchedulingProblem, sites: Sites, tuning: GreedyTuning = TUNING.greedy
    ) -> None:
        self._problem = problem
        self._sites = sites
        self._schedule = FeasibleSchedule(problem, tuning)
        self._search = AddDrop(self._schedule, tuning)
        self._tasks_of_unit: dict[int, list[int]] = defaultdict(list)
        for number, task in enumerate(problem.tasks):
            self._tasks_of_unit[task.unit].append(number)

    def first_plans(
        self, goal: Goal, side_constraints: SideConstraints, should_continue: ShouldContinue
    ) -> Iterator[Decision]:
        """Yields a plan whatever the time, and then a better one. The check may still refuse either."""
        units = list(self._tasks_of_unit)
        self._book_units(units)
        if len(side_constraints.forced) < len(units):
            self._keep_fewest_units(goal, side_constraints)
        yield self._decision()
        if should_continue():
            self._search.improve(should_continue)
            yield self._decision()

    def rounded_plan(
        self,
        tasks: Sequence[Task],
        capacities: Floats,
        dual_costs: Mapping[Task, Floats],
        should_continue: ShouldContinue,
    ) -> Decision | None:
        """Books these tasks on a relaxation's chargers, by its duals, and then adds and drops chargers."""
        schedule = self._schedule
        self._clear(capacities)
        schedule.use_duals(dual_costs)
        chosen = set(tasks)
        numbers = [number for number, task in enumerate(self._problem.tasks) if task in chosen]
        if not all(map(self._search.book_anew, numbers)):
            return None
        self._search.rebook_all(should_continue)
        self._search.improve(should_continue)
        return self._decision()

    def _clear(self, capacities: Floats) -> None:
        for task in list(self._schedule.patterns):
            self._schedule.book(task, None)
        self._schedule.set_chargers(np.maximum(capacities, self._problem.min_capacities).astype(np.int64))

    def _book_units(self, units: Sequence[int]) -> None:
        for unit in units:
            self._book_unit(unit)
        self._schedule.update_bus_prices(step=1)

    def _book_unit(self, unit: int) -> None:
        """Books the unit's cheapest task that keeps its depot's limit, or else exceeds it least."""
        tasks = self._tasks_of_unit[unit]
        if len(tasks) > 1:
            tasks = sorted(tasks, key=self._excess_and_cost)
        any(map(self._search.book_anew, tasks))

    def _excess_and_cost(self, task: int) -> tuple[float, float]:
        schedule = self._schedule
        pattern = schedule.best_pattern(task)
        schedule.book(task, pattern or [])
        excess = self._problem.excess(schedule.capacities())
        schedule.book(task, None)
        return excess, schedule.task_cost(task) + schedule.pattern_cost(task, pattern or [])

    def _keep_fewest_units(self, goal: Goal, side_constraints: SideConstraints) -> None:
        """Goes from all the units to the cheapest that meet the goal, or to the most that the budget buys."""
        schedule = self._schedule
        problem = self._problem
        costs_per_km = np.full(len(problem.km), math.inf)
        for task, pattern in schedule.patterns.items():
            unit = problem.tasks[task].unit
            cost = schedule.task_cost(task) + schedule.pattern_cost(task, pattern)
            costs_per_km[unit] = cost / max(problem.km[unit], _MIN_KM)
        self._clear(problem.min_capacities)
        units = []
        valid_count = 0
        for unit, meets_goal in side_constraints.greedy_selection(costs_per_km):
            units.append(unit)
            if goal.maximises_km:
                self._book_unit(unit)
                if schedule.cost() > goal.budget:
                    break
            if meets_goal:
                valid_count = len(units)
                if not goal.maximises_km:
                    break
        self._clear(problem.min_capacities)
        self._book_units(units[:valid_count])

    def _decision(self) -> Decision:
        schedule = self._schedule
        electric = frozenset(self._problem.tasks[task].unit for task in schedule.patterns)
        stations = np.flatnonzero(schedule.capacities()[: len(self._sites.table)]).tolist()
        return Decision(
            electric, schedule.keys(), {site: self._sites.nearest_node(site) for site in stations}
        )
