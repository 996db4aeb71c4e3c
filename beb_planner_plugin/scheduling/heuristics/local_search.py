"""Local search over the capacities, with conflict repair as the test of whether the blocks fit.

The construction phase starts from rounded capacities, and adds capacity greedily until the blocks fit. The
improvement phase is a first-improvement descent. Each of its moves removes a charger or a bus, and may add
one elsewhere instead.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats
from ...engine import ShouldContinue
from ..problem import SchedulingProblem
from ..tuning import Tuning
from .conflict_repair import ConflictRepair


class LocalSearch:
    """Searches from the schedule that `repair` works on. Its costs leave out the tasks' own and the constant.

    `fewest_conflicts` tells how near the construction phase came to success in the repairs that failed.
    """

    def __init__(
        self,
        problem: SchedulingProblem,
        repair: ConflictRepair,
        should_continue: ShouldContinue,
        tuning: Tuning,
    ) -> None:
        self.should_continue = should_continue
        self.fewest_conflicts = math.inf
        self._problem = problem
        self._repair = repair
        self._schedule = repair.schedule
        self._tuning = tuning.local_search
        self._min_capacities = problem.min_capacities.astype(np.int64)

    def improvements(self, capacities: Floats, iteration_limit: float, cutoff: float) -> Iterator[None]:
        """Starts from these capacities, and yields each time that the schedule holds a cheaper plan.

        It gives up if the blocks do not fit on capacities that cost less than about `cutoff`.
        """
        schedule = self._schedule
        schedule.capacities = np.maximum(capacities, self._min_capacities).astype(np.int64)
        # If only chargers cost money, a plan is unlikely to be cheaper than the relaxation's rounded
        # capacities, so the descent stops at their cost.
        has_only_chargers = not schedule.has_option_costs and not schedule.is_cyclic.any()
        target_cost = self.cost() if has_only_chargers else -math.inf
        enough_buses = np.maximum(schedule.capacities, schedule.peaks_without_reserving_options())
        schedule.capacities[schedule.is_cyclic] = enough_buses[schedule.is_cyclic]
        if target_cost >= cutoff or not self._construct(iteration_limit, cutoff):
            return
        self._trim()
        yield
        for limit in self._tuning.iteration_limits:
            yield from self._descend(limit, target_cost)

    def cost(self) -> float:
        schedule = self._schedule
        if not schedule.has_option_costs:
            return self._capacity_cost()
        return self._capacity_cost() + sum(map(schedule.pattern_cost, range(len(schedule.tasks))))

    def _capacity_cost(self) -> float:
        return self._problem.capacity_cost(self._schedule.capacities)

    def _opening_costs_due(self) -> Floats:
        """For each resource, the opening cost that adding one to its capacity would bring with it."""
        return np.where(self._schedule.capacities == 0, self._problem.opening_costs, 0)

    def _fits(self, iteration_limit: float) -> bool:
        return self._repair.repair(self.should_continue, iteration_limit)

    def _construct(self, iteration_limit: float, cutoff: float) -> bool:
        """Adds capacity until the blocks fit, and returns whether they do."""
        schedule = self._schedule
        tuning = self._tuning
        dearest = self._problem.capacity_costs.max()
        if schedule.has_option_costs:
            # The improvement phase may win back the price of a charger, through the swaps that it saves.
            cutoff += dearest
        else:
            cutoff -= tuning.min_saving_share * dearest
        while not self._fits(iteration_limit):
            self.fewest_conflicts = min(self.fewest_conflicts, self._repair.fewest_conflicts)
            if not self.should_continue() or not self._grow(self._can_grow_below(cutoff)):
                return False
            # A depot may lack dozens of buses, so it goes halfway to its peak load in each step.
            halfway = np.maximum(schedule.capacities, (schedule.capacities + schedule.peaks()) // 2)
            if tuning.grows_depots_halfway:
                schedule.capacities[schedule.is_cyclic] = halfway[schedule.is_cyclic]
        return True

    def _can_grow_below(self, cutoff: float) -> Bools:
        """For each resource, whether one more is within its limit and keeps the cost below the cutoff."""
        problem = self._problem
        costs = self._capacity_cost() + problem.capacity_costs + self._opening_costs_due()
        return (costs < cutoff) & (self._schedule.capacities < problem.max_capacities)

    def _grow(self, may_grow: Bools) -> bool:
        """Adds one to the resource with the most penalties for its price. Returns False if none can grow."""
        problem = self._problem
        schedule = self._schedule
        resources = np.arange(len(schedule.capacities))
        is_overbooked = np.isin(resources, schedule.resource_of[schedule.overbooked()])
        weights = np.where(is_overbooked, 1, 0) + self._tuning.quiet_resource_weight
        congestion = self._repair.congestion() * weights
        # The 1 keeps a free resource from dividing by zero.
        scores = congestion / (1 + problem.marginal_costs + self._opening_costs_due())
        scores[(schedule.capacities >= problem.max_capacities) | ~may_grow] = 0
        if not scores.any():
            return False
        schedule.capacities[scores.argmax()] += 1
        return True

    def _descend(self, iteration_limit: float, target_cost: float) -> Iterator[None]:
        """Makes improving moves, and yields after each, until none is left or the cost is at the target."""
        has_improved = True
        while has_improved:
            has_improved = False
            for resource in self._removal_order():
                while self.cost() > target_cost and self.should_continue():
                    if not self._remove_if_cheaper(resource, iteration_limit):
                        break
                    has_improved = True
                    yield

    def _removal_order(self) -> list[int]:
        """The resources that may lose capacity: first the depots, and then the sites from the least used."""
        schedule = self._schedule
        capacities = schedule.capacities
        loads = np.bincount(schedule.resource_of, schedule.load, len(capacities))
        # Dividing twice favours large stations, where one charger fewer is a small change.
        use = loads / np.maximum(capacities, 1) ** 2
        least_used_first = np.argsort(np.where(schedule.is_cyclic, -1, use), kind="stable").tolist()
        return [r for r in least_used_first if capacities[r] > self._min_capacities[r]]

    def _remove_if_cheaper(self, resource: int, iteration_limit: float) -> bool:
        """Makes the move, and undoes it unless the blocks fit and the plan costs less."""
        schedule = self._schedule
        cost_before = self.cost()
        capacities_before = schedule.capacities.copy()
        patterns_before = list(schedule.patterns)
        if self._remove(resource, iteration_limit):
            self._trim()
            if self.cost() < cost_before * (1 - 1e-9):
                return True
        schedule.capacities = capacities_before
        for block, pattern in enumerate(patterns_before):
            if schedule.patterns[block] != pattern:
                schedule.book(block, pattern)
        return False

    def _remove(self, resource: int, iteration_limit: float) -> bool:
        """Takes one from the resource. If the blocks then do not fit, another may get one instead."""
        if self._schedule.capacities[resource] <= self._min_capacities[resource]:
            return False
        self._schedule.capacities[resource] -= 1
        if self._fits(iteration_limit):
            return True
        is_other = np.arange(len(self._min_capacities)) != resource
        return self._grow(is_other) and self._fits(iteration_limit)

    def _trim(self) -> None:
        """Blocks give up the swaps and detours that spare capacity can replace. Unused capacity then goes."""
        schedule = self._schedule
        if schedule.has_option_costs:
            for block in sorted(range(len(schedule.tasks)), key=schedule.pattern_cost, reverse=True):
                pattern_before = schedule.patterns[block]
                cost_before = schedule.pattern_cost(block)
                if cost_before > 0:
                    self._repair.rebook_within_capacity(block)
                    if schedule.pattern_cost(block) > cost_before or len(schedule.overbooked()) > 0:
                        schedule.book(block, pattern_before)
        schedule.capacities = np.maximum(schedule.peaks(), self._min_capacities)
