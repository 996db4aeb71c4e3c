"""The add and drop heuristics of facility location, for a fleet's chargers.

A move adds one charger and rebooks the blocks that pass it, or drops one and rebooks the blocks that used it.
It is kept if it saves money. Adding is lazy and greedy: the sites wait in a queue by the saving that they
last promised for their cost, and only the first is tried again. Another move takes a block to another depot.
The schedule is feasible after every move, so the search may stop at any time.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...engine import ShouldContinue
from ..tuning import GreedyTuning
from .feasible_schedule import FeasibleSchedule

# A smaller saving than this is a rounding error.
_MIN_SAVING = 1e-3


class _Visitors(NamedTuple):
    """The tasks that could charge at one site, with the energy that each needs and could get there."""

    tasks: Ints
    needed_kwh: Floats
    available_kwh: Floats
    detour_cost: Floats
    charger_kw: Floats


class AddDrop:
    def __init__(self, schedule: FeasibleSchedule, tuning: GreedyTuning) -> None:
        self.schedule = schedule
        self._tuning = tuning
        rows = defaultdict(list)
        for number, task in enumerate(schedule.problem.tasks):
            if task.need and task.needs_energy:
                detour_costs: dict[int, float] = {}
                for option in task.options:
                    detour_costs[option.site] = min(option.cost, detour_costs.get(option.site, math.inf))
                for site, kwh in task.kwh_by_site.items():
                    kw = task.need.block.bus.charger_kw
                    rows[site].append((number, task.need.total_kwh, kwh, detour_costs[site], kw))
        self._visitors = {site: _Visitors(*map(np.array, zip(*own))) for site, own in sorted(rows.items())}
        # The patterns that the move which is being tried has replaced.
        self._replaced: dict[int, list[int]] = {}

    def book_anew(self, task: int) -> bool:
        """Books a task, with further chargers only if it needs them. Returns False if nothing helps."""
        schedule = self.schedule
        schedule.book(task, [])
        pattern = schedule.best_pattern(task)
        needs_chargers = pattern is None
        if needs_chargers:
            pattern = schedule.best_pattern(task, may_add_chargers=True)
        schedule.book(task, pattern)
        if needs_chargers:
            schedule.set_chargers(np.maximum(schedule.chargers, schedule.capacities()))
        return pattern is not None

    def improve(self, should_continue: ShouldContinue) -> None:
        """Runs rounds of all the moves while they help, and leaves the cheapest schedule that it has seen."""
        schedule = self.schedule
        best_cost = schedule.cost()
        best_patterns = dict(schedule.patterns)
        steps = self._add_chargers, self.rebook_all, self._change_depots, self._drop_chargers, self.rebook_all
        for _ in range(self._tuning.max_rounds):
            cost_before = best_cost
            for step in steps:
                step(should_continue)
                cost = schedule.cost()
                if cost < best_cost:
                    best_cost = cost
                    best_patterns = dict(schedule.patterns)
            saving = cost_before - best_cost
            if saving <= self._tuning.min_round_saving * abs(best_cost) or not should_continue():
                break
        schedule.restore(best_patterns)
        schedule.set_chargers(schedule.capacities())

    def rebook_all(self, should_continue: ShouldContinue) -> None:
        """Gives each block its best pattern in turn, while the prices of the buses follow the load."""
        schedule = self.schedule
        tasks = [task for task in schedule.patterns if schedule.problem.tasks[task].need]
        batches = min(self._tuning.price_updates, len(tasks))
        for batch in range(batches):
            if not should_continue():
                return
            schedule.update_bus_prices(self._tuning.price_step)
            for task in tasks[batch::batches]:
                self._rebook(task, accepts_equal=True)

    def _change_depots(self, should_continue: ShouldContinue) -> None:
        """Moves blocks to other depots where that is cheaper and breaks no limit further."""
        schedule = self.schedule
        problem = schedule.problem
        moves = []
        for task, booked in schedule.patterns.items():
            cost = schedule.task_cost(task) + schedule.pattern_cost(task, booked)
            others = (other for other in problem.tasks_of_unit[problem.tasks[task].unit] if other != task)
            moves += [(schedule.task_cost(other) - cost, task, other) for other in others]
        excess = problem.excess(schedule.capacities())
        for _, task, other in sorted(move for move in moves if move[0] < 0):
            old_pattern = schedule.patterns.get(task)
            if old_pattern is None or not should_continue():
                continue
            old_cost = schedule.task_cost(task) + schedule.pattern_cost(task, old_pattern)
            schedule.book(task, None)
            pattern = schedule.best_pattern(other)
            if (
                pattern is not None
                and schedule.task_cost(other) + schedule.pattern_cost(other, pattern) < old_cost
            ):
                schedule.book(other, pattern)
                if problem.excess(schedule.capacities()) <= excess:
                    excess = problem.excess(schedule.capacities())
                    schedule.update_bus_prices(self._tuning.price_step)
                    continue
                schedule.book(other, None)
            schedule.book(task, old_pattern)

    def _add_chargers(self, should_continue: ShouldContinue) -> None:
        schedule = self.schedule
        avoidable = schedule.avoidable_costs()
        # The 1 keeps a free charger from dividing by zero.
        costs = schedule.next_charger_costs() + 1
        queue = [(-self._promise(site, avoidable)[0] / costs[site], site) for site in self._visitors]
        heapq.heapify(queue)
        while queue and -queue[0][0] > 1 and should_continue():
            _, site = heapq.heappop(queue)
            cost = schedule.next_charger_costs()[site] + 1
            needed_saving = cost * max(-self._tuning.greedy_tolerance * queue[0][0] if queue else 1, 1)
            saving, tasks = self._promise(site, avoidable)
            if saving > needed_saving:
                saving = self._try_charger(site, tasks, needed_saving)
            if saving > needed_saving:
                schedule.update_bus_prices(self._tuning.price_step)
                avoidable = schedule.avoidable_costs()
            heapq.heappush(queue, (-saving / (schedule.next_charger_costs()[site] + 1), site))

    def _promise(self, site: int, avoidable: Floats) -> tuple[float, list[int]]:
        """Returns a hopeful estimate of one more charger's saving, and the tasks to try there, best first."""
        visitors = self._visitors[site]
        kwh = np.minimum(visitors.needed_kwh, visitors.available_kwh)
        savings = avoidable[visitors.tasks] * kwh / visitors.needed_kwh - visitors.detour_cost
        hours = kwh / visitors.charger_kw + self._tuning.visit_overhead_hours
        order = np.argsort(-savings / hours, kind="stable")
        order = order[savings[order] > 0]
        fits = hours[order].cumsum() - hours[order] < self._tuning.max_charger_hours
        return float(savings[order][fits].sum()), visitors.tasks[order].tolist()

    def _try_charger(self, site: int, tasks: Iterable[int], needed_saving: float) -> float:
        """Adds a charger, and returns what it saves. It stays only if that is more than is needed."""
        self._replaced = {}
        self.schedule.change_chargers(site, 1)
        saving = 0.0
        failures = 0
        for task in tasks:
            own_saving = self._rebook(task)
            saving += own_saving
            failures = 0 if own_saving else failures + 1
            if failures >= self._tuning.max_failures:
                break
        if saving <= needed_saving:
            self._restore(self._replaced.items())
            self.schedule.change_chargers(site, -1)
        return saving

    def _drop_chargers(self, should_continue: ShouldContinue) -> None:
        schedule = self.schedule
        schedule.set_chargers(schedule.capacities())
        for site in self._visitors:
            while schedule.chargers[site] > schedule.problem.min_capacities[site] and should_continue():
                if not self._try_without_charger(site):
                    break
                schedule.update_bus_prices(self._tuning.price_step)

    def _try_without_charger(self, site: int) -> bool:
        """Drops a charger if its blocks can be rebooked for less than its cost. Returns whether it did."""
        schedule = self.schedule
        self._replaced = {}
        schedule.change_chargers(site, -1)
        saving = schedule.next_charger_costs()[site]
        for task in schedule.overbooking_tasks(site, self._visitors[site].tasks.tolist()):
            saving += self._rebook(task, is_forced=True)
            if saving <= 0:
                self._restore(self._replaced.items())
                schedule.change_chargers(site, 1)
                return False
        return True

    def _rebook(self, task: int, accepts_equal: bool = False, is_forced: bool = False) -> float:
        """Gives the task its best pattern if that is cheaper, and returns the saving."""
        schedule = self.schedule
        old_pattern = schedule.patterns[task]
        schedule.book(task, [])
        pattern = schedule.best_pattern(task)
        saving = -math.inf
        if pattern is not None:
            saving = schedule.pattern_cost(task, old_pattern) - schedule.pattern_cost(task, pattern)
        if pattern is not None and (is_forced or saving > _MIN_SAVING or (accepts_equal and saving >= 0)):
            self._replaced.setdefault(task, old_pattern)
            schedule.book(task, pattern)
            return saving
        schedule.book(task, old_pattern)
        return saving if is_forced else 0

    def _restore(self, patterns: Iterable[tuple[int, list[int]]]) -> None:
        for task, pattern in patterns:
            if self.schedule.patterns[task] != pattern:
                self.schedule.book(task, pattern)
