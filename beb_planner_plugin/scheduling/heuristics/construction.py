"""Constructs a fleet's plans greedily, with no solver.

The blocks are taken in order of their cost for each km, until the goal is met. Each goes to its cheapest
depot that has room, and is carried by swaps, or by chargers of its own if it may not swap. That is a first
plan. `add_drop.py` then builds the chargers that pay.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...arrays import Floats, Ints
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
        self._tuning = tuning
        self._schedule = FeasibleSchedule(problem, tuning)
        self._search = AddDrop(self._schedule, tuning)
        self._tasks_of_unit = problem.tasks_of_unit

    def first_plans(
        self, goal: Goal, side_constraints: SideConstraints, should_continue: ShouldContinue
    ) -> Iterator[Decision]:
        """Yields a plan whatever the time, and then a better one. The check may still refuse either."""
        is_choice = len(side_constraints.forced) < len(self._tasks_of_unit)
        self._book_units(list(self._tasks_of_unit))
        if is_choice:
            self._choose_units(goal, side_constraints, should_continue, must_choose=True)
        yield self._decision()
        # A plan with too many buses at a depot is no plan yet, so the time does not count until it fits.
        self._search.improve(
            lambda: should_continue() or self._problem.excess(self._schedule.capacities()) > 0
        )
        if is_choice and should_continue():
            # Other blocks may be the cheapest now that there are stations, and a budget may buy more.
            self._choose_units(goal, side_constraints, should_continue, must_choose=False)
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

    def _clear(self, capacities: Floats | Ints) -> None:
        self._schedule.restore({})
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
        for task in tasks:
            if self._search.book_anew(task):
                return

    def _excess_and_cost(self, task: int) -> tuple[float, float]:
        schedule = self._schedule
        pattern = schedule.best_pattern(task)
        schedule.book(task, pattern or [])
        excess = self._problem.excess(schedule.capacities())
        schedule.book(task, None)
        return excess, self._cost_with(task, pattern)

    def _cost_with(self, task: int, pattern: list[int] | None) -> float:
        """A task that has no pattern on the free chargers is taken to need one more."""
        schedule = self._schedule
        if pattern is None:
            return schedule.task_cost(task) + float(schedule.next_charger_costs().min())
        return schedule.task_cost(task) + schedule.pattern_cost(task, pattern)

    def _choose_units(
        self,
        goal: Goal,
        side_constraints: SideConstraints,
        should_continue: ShouldContinue,
        must_choose: bool,
    ) -> None:
        """Leaves the best of several greedy selections, or unless it `must_choose`, the present one.

        A selection moves the peaks, so the prices of the buses' time are averaged over the selections.
        """
        schedule = self._schedule
        chargers = schedule.chargers.copy()
        best = (math.inf, math.inf) if must_choose else self._rank(goal)
        best_patterns = dict(schedule.patterns)
        for attempt in range(self._tuning.selections):
            self._clear(chargers)
            self._select(goal, side_constraints)
            if self._rank(goal) < best:
                best = self._rank(goal)
                best_patterns = dict(schedule.patterns)
            if not should_continue():
                break
            schedule.update_bus_prices(step=1 / (attempt + 2))
        schedule.restore(best_patterns)
        schedule.set_chargers(schedule.capacities())

    def _rank(self, goal: Goal) -> tuple[float, float]:
        """Lower is better. A selection that is empty, or over the budget, comes last."""
        schedule = self._schedule
        cost = schedule.cost()
        if not schedule.patterns or cost > goal.budget:
            return math.inf, cost
        units = [self._problem.tasks[task].unit for task in schedule.patterns]
        return -float(self._problem.km[units].sum()) if goal.maximises_km else 0, cost

    def _select(self, goal: Goal, side_constraints: SideConstraints) -> None:
        """Books the cheapest units that meet the goal, or the most that the budget buys."""
        schedule = self._schedule
        costs_per_km = np.full(len(self._problem.km), math.inf)
        for number, task in enumerate(self._problem.tasks):
            cost = self._cost_with(number, schedule.best_pattern(number))
            cost_per_km = cost / max(self._problem.km[task.unit], _MIN_KM)
            costs_per_km[task.unit] = min(costs_per_km[task.unit], cost_per_km)
        valid_count = 0
        for unit, meets_goal in side_constraints.greedy_selection(costs_per_km):
            self._book_unit(unit)
            if goal.maximises_km and schedule.cost() > goal.budget:
                break
            if meets_goal:
                valid_count = len(schedule.patterns)
                if not goal.maximises_km:
                    break
        schedule.restore(dict(list(schedule.patterns.items())[:valid_count]))

    def _decision(self) -> Decision:
        schedule = self._schedule
        electric = frozenset(self._problem.tasks[task].unit for task in schedule.patterns)
        stations = np.flatnonzero(schedule.capacities()[: len(self._sites.table)]).tolist()
        return Decision(
            electric, schedule.keys(), {site: self._sites.nearest_node(site) for site in stations}
        )
