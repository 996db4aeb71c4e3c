"""A fleet's schedule that is feasible at every step, and is quick to change however large it is.

No charger is ever overbooked. A depot simply has as many buses as its peak load, so a swap is always
possible. That peak is a poor guide for one block at a time, because it seldom changes. A block therefore pays
a price for the time in which it keeps a bus busy, which is highest where the load is nearest the peak.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats, Ints, floats
from ...service_day import NO_SITE
from ..problem import SchedulingProblem, Task
from ..time_points import Spans, TimePoints
from ..tuning import GreedyTuning
from .shortest_path import ShortestPath

# The shortest path needs positive costs, so no option costs less than this.
_MIN_OPTION_COST = 1e-6


class FeasibleSchedule:
    """Tasks are given by their positions in the problem. `patterns` has those that are run.

    `chargers` has the capacity of each site, and 0 for each depot.
    """

    def __init__(self, problem: SchedulingProblem, tuning: GreedyTuning) -> None:
        self.problem = problem
        self.patterns: dict[int, list[int]] = {}
        self.is_pool = problem.is_pool
        self.chargers = problem.min_capacities.astype(np.int64)
        self._tuning = tuning
        self._points = points = TimePoints(problem.tasks, problem.resources)
        self._load = np.zeros(len(points), dtype=np.int64)
        resources = points.resource_spans()
        self._points_of = [slice(*ends) for ends in zip(resources.first.tolist(), resources.stop.tolist())]
        self._paths = {
            number: ShortestPath(task.need, tuning.max_labels)
            for number, task in enumerate(problem.tasks)
            if task.need
        }

        # The arrays by option hold all the tasks' options in one sequence.
        options = [option for task in problem.tasks for option in task.options]
        ends = np.cumsum([len(task.options) for task in problem.tasks]).tolist()
        self._options_of = [slice(*own) for own in zip([0, *ends], ends)]
        self._money = floats([option.cost for option in options])
        self._site = np.array([option.site for option in options], dtype=np.int64)
        spans = Spans.joined(points.option_spans)
        is_charge = self._site != NO_SITE
        self._swaps = np.flatnonzero(~is_charge)
        self._swap_spans = Spans._make(field[self._swaps] for field in spans)
        self._costs = self._money.copy()
        self._task_money = floats([task.cost for task in problem.tasks])
        self._task_costs = self._task_money
        booked_s = floats(
            [o.reservation.end_s - o.reservation.start_s if o.reservation else 0 for o in options]
        )
        hourly_price = np.append(problem.capacity_costs + 1, 0)[self._site] / tuning.booking_price_hours
        self._usual_booking_prices = hourly_price * booked_s / 3600
        self._booking_prices = self._usual_booking_prices

        # Each site has a running count of its full time points, which starts with an entry of its own. An
        # option is blocked if the count rises between its two entries.
        self._full_counts = np.zeros(len(points) + len(self.is_pool), dtype=np.int64)
        self._first_entry = np.where(is_charge, spans.first + self._site, 0)
        self._stop_entry = np.where(is_charge, spans.stop + self._site, 0)
        self.set_chargers(self.chargers)
        self._bus_prices = np.zeros(len(points))

    def set_chargers(self, capacities: Ints) -> None:
        self.chargers = np.where(self.is_pool, 0, capacities)
        for site in np.flatnonzero(~self.is_pool).tolist():
            self._count_full_points(site)

    def change_chargers(self, site: int, change: int) -> None:
        self.chargers[site] += change
        self._count_full_points(site)

    def use_duals(self, dual_costs: Mapping[Task, Floats]) -> None:
        """Makes blocks prefer the charging times that are cheap at these duals, if there are any."""
        self._booking_prices = self._usual_booking_prices
        if dual_costs:
            duals = np.concatenate([dual_costs[task] for task in self.problem.tasks])
            self._booking_prices = np.where(self._site != NO_SITE, duals, 0)
            self._booking_prices += self._tuning.usual_price_share * self._usual_booking_prices

    def book(self, task: int, pattern: list[int] | None) -> None:
        """Runs the task with this pattern in place of the one that it has, or with None not at all."""
        old_pattern = self.patterns.get(task)
        if (old_pattern is None) != (pattern is None):
            self._points.add_load(self._load, self._points.task_spans, [task], -1 if pattern is None else 1)
        spans = self._points.option_spans[task]
        self._points.add_load(self._load, spans, old_pattern or (), -1)
        self._points.add_load(self._load, spans, pattern or (), 1)
        for site in {*self._sites(task, old_pattern or ()), *self._sites(task, pattern or ())}:
            self._count_full_points(site)
        if pattern is None:
            self.patterns.pop(task, None)
        else:
            self.patterns[task] = pattern

    def restore(self, patterns: Mapping[int, list[int]]) -> None:
        """Runs these tasks with these patterns, and no others."""
        for task in [*self.patterns, *patterns]:
            if self.patterns.get(task) != patterns.get(task):
                self.book(task, patterns.get(task))

    def best_pattern(self, task: int, may_add_chargers: bool = False) -> list[int] | None:
        """Returns the cheapest pattern on the free chargers, or None. The task must have none booked."""
        need = self.problem.tasks[task].need
        if need is None:
            return []
        own = self._options_of[task]
        costs = self._costs[own] + self._booking_prices[own]
        is_blocked = self._full_counts[self._stop_entry[own]] > self._full_counts[self._first_entry[own]]
        costs[is_blocked] += (
            self.next_charger_costs()[self._site[own][is_blocked]] if may_add_chargers else np.inf
        )
        _, pattern = self._paths[task].solve(np.maximum(costs, _MIN_OPTION_COST).tolist(), math.inf)
        # The shortest path knows no negative costs, so the swaps that earn money by freeing a bus are added.
        for swap in np.flatnonzero(costs < 0).tolist():
            if pattern is not None:
                pattern = need.with_option(pattern, swap)
        return pattern

    def pattern_cost(self, task: int, pattern: Sequence[int]) -> float:
        """Returns the cost of the pattern's deadhead and of its buses' time."""
        first = self._options_of[task].start
        return float(sum(self._costs[first + position] for position in pattern))

    def task_cost(self, task: int) -> float:
        """Returns the cost of the task's own deadhead and of its bus's time."""
        return float(self._task_costs[task])

    def avoidable_costs(self) -> Floats:
        """For each task, by how much its pattern is dearer than if every charge were free and at hand."""
        avoidable = np.zeros(len(self.problem.tasks))
        refunds = np.append(0, np.minimum(self._costs, 0).cumsum())
        for task, pattern in self.patterns.items():
            if pattern:
                own = self._options_of[task]
                avoidable[task] = self.pattern_cost(task, pattern) - (refunds[own.stop] - refunds[own.start])
        return avoidable

    def next_charger_costs(self) -> Floats:
        """For each site, what one more charger costs, which is infinite if it may not have one."""
        problem = self.problem
        costs = problem.capacity_costs + np.where(self.chargers == 0, problem.opening_costs, 0)
        return np.where(~self.is_pool & (self.chargers < problem.max_capacities), costs, np.inf)

    def update_bus_prices(self, step: float) -> None:
        """Moves the prices of the buses' time this part of the way to those that the present load gives."""
        problem = self.problem
        tuning = self._tuning
        limits = floats([total.limit for total in problem.totals])
        is_over_limit = (problem.total_weights @ self.capacities() > limits) @ problem.total_weights > 0
        bus_costs = problem.marginal_costs * np.where(is_over_limit, tuning.over_limit_factor, 1)
        for pool in np.flatnonzero(self.is_pool).tolist():
            load = self._load[self._points_of[pool]]
            if len(load):
                spread = max(tuning.min_peak_spread, tuning.peak_spread_share * load.max())
                weights = np.exp((load - load.max()) / spread)
                prices = self._bus_prices[self._points_of[pool]]
                prices += step * (bus_costs[pool] * weights / weights.sum() - prices)
        self._costs[self._swaps] = self._money[self._swaps] + self._swap_spans.sums(self._bus_prices)
        self._task_costs = self._task_money + self._points.task_spans.sums(self._bus_prices)

    def overbooking_tasks(self, site: int, tasks: Sequence[int]) -> Iterator[int]:
        """Yields each of these tasks that, when its turn comes, still overbooks the site."""
        for task in tasks:
            spans = self._points.option_spans[task]
            options = self.problem.tasks[task].options
            if any(
                self._load[spans.first[position] : spans.stop[position]].max() > self.chargers[site]
                for position in self.patterns.get(task, ())
                if options[position].site == site
            ):
                yield task

    def capacities(self) -> Ints:
        """Returns the chargers and buses that the schedule really uses."""
        return np.maximum(self._points.peaks(self._load), self.problem.min_capacities.astype(np.int64))

    def cost(self) -> float:
        """Returns the plan's true objective, with a penalty for each depot that has too many buses."""
        problem = self.problem
        tasks = problem.tasks
        deadhead = sum(
            tasks[task].cost + sum(tasks[task].options[position].cost for position in pattern)
            for task, pattern in self.patterns.items()
        )
        return problem.constant_cost + problem.capacity_cost(self.capacities()) + deadhead

    def keys(self) -> frozenset[Any]:
        """Returns the keys of the tasks and their options, for a `Decision`."""
        chosen = [(self.problem.tasks[task], pattern) for task, pattern in self.patterns.items()]
        option_keys = (task.options[position].key for task, pattern in chosen for position in pattern)
        return frozenset([*(task.key for task, _ in chosen), *option_keys])

    def _sites(self, task: int, pattern: Sequence[int]) -> list[int]:
        options = self.problem.tasks[task].options
        return [options[position].site for position in pattern if options[position].site != NO_SITE]

    def _count_full_points(self, site: int) -> None:
        own = self._points_of[site]
        counts = self._full_counts[own.start + site + 1 : own.stop + site + 1]
        (self._load[own] >= self.chargers[site]).cumsum(out=counts)
