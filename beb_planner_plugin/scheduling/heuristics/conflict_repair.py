"""Conflict repair: a min-conflicts search with growing penalties, also known as negotiated congestion.

It rebooks blocks until the schedule fits the capacities. Each iteration picks an overbooked time point,
raises its penalty, and gives one of the blocks there its cheapest pattern under the current penalties. A time
point that stays overbooked becomes ever dearer, so blocks that have another way take it, and leave the time
point to those that have none. Likewise, a block frees its bus in a long break once the penalties of the
overbooked time points there outweigh the deadhead.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Mapping

import numpy as np

from ...arrays import Floats, floats
from ...engine import ShouldContinue, SideConstraints
from ..problem import Task
from ..tuning import RepairTuning
from .schedule import ChargerSchedule
from .shortest_path import ShortestPath

# The shortest path needs positive costs, so no option costs less than this.
_MIN_OPTION_COST = 1e-6
# When a block is rebooked within the capacities: the costs of a full time point, and of a charger's free one.
_FULL_COST = 1e6
_FREE_COST = 1e-4


class ConflictRepair:
    """Repairs one schedule, as often as its capacities change. All its costs are in penalty steps.

    `fewest_conflicts` tells how near the latest repair came to success.
    """

    def __init__(self, schedule: ChargerSchedule, tuning: RepairTuning, seed: int = 0) -> None:
        time_points = schedule.time_points
        self.schedule = schedule
        self.penalties = np.ones(len(time_points))
        self.fewest_conflicts = math.inf
        self._tuning = tuning
        # The choices only need to vary, and to be the same on every run.
        self._random = random.Random(seed)  # nosec B311
        self._paths = [ShortestPath(need, tuning.max_labels) for need in schedule.needs]
        # For each block, the time points that it could ever book, and its options' spans among those.
        self._reach = [
            time_points.covered_by(spans) for spans in time_points.option_spans[: len(self._paths)]
        ]
        # Using a spare bus is free until its time point has been overbooked, so its first step does not
        # count.
        self._free_steps = np.where(schedule.is_cyclic, 1.0, 0.0)[schedule.resource_of]

        self._base_penalty = 1.0
        self._closed_site_factor = tuning.closed_site_factor
        self._money_per_step = 1.0
        if schedule.has_option_costs:
            costs = np.concatenate(schedule.option_costs)
            self._money_per_step = float(np.median(costs[costs > 0])) / tuning.steps_per_option_cost
        self._option_costs = [costs / self._money_per_step for costs in schedule.option_costs]

    def use_duals(self, dual_costs: Mapping[Task, Floats], iteration_limit: float) -> None:
        """Adds the master's duals, in money and by option, to the options' costs.

        They already say which block should charge where. The penalties then only have to break near ties, so
        their steps are made finer.
        """
        schedule = self.schedule
        tuning = self._tuning
        if schedule.has_option_costs:
            refinement = tuning.step_refinement * iteration_limit
            self._money_per_step /= refinement
            self._closed_site_factor *= refinement
        else:
            resources = schedule.resources.values()
            dearest = max(resource.capacity_cost or resource.opening_cost for resource in resources)
            self._money_per_step = max(dearest, 1) / tuning.steps_per_charger
            self._base_penalty = tuning.base_penalty_with_duals
        self._option_costs = [
            (costs + dual_costs[task]) / self._money_per_step
            for task, costs in zip(schedule.tasks, schedule.option_costs)
        ]

    def repair(self, should_continue: ShouldContinue, iteration_limit: float) -> bool:
        """Books every block and removes every conflict if it can, and returns whether it did.

        It gives up after about `iteration_limit` iterations for each block without reaching fewer conflicts.
        """
        schedule = self.schedule
        memory = self._tuning.penalty_memory
        self.penalties = (1 - memory) * self._base_penalty + memory * self.penalties
        for block, pattern in enumerate(schedule.patterns):
            if pattern is None and should_continue():
                self._rebook(block)

        booked_blocks = len([pattern for pattern in schedule.patterns if pattern])
        self.fewest_conflicts = math.inf
        iteration = 0
        last_iteration = math.inf
        overbooked = schedule.overbooked()
        while len(overbooked) > 0 and should_continue():
            iteration += 1
            conflicts = 1 + np.count_nonzero(overbooked[1:] - overbooked[:-1] > 1)
            if conflicts < self.fewest_conflicts:
                self.fewest_conflicts = conflicts
                last_iteration = self._last_iteration(iteration, iteration_limit * booked_blocks)
            if iteration > last_iteration:
                break
            time_point = overbooked[self._random.randrange(len(overbooked))]
            self.penalties[time_point] += 1
            users = schedule.blocks_that_can_relieve(time_point)
            if len(users) > 0:
                self._move_away(int(users[self._random.randrange(len(users))]))
            overbooked = schedule.overbooked()

        if len(overbooked) > 0:
            return False
        self.fewest_conflicts = 0
        return None not in schedule.patterns

    def congestion(self) -> Floats:
        """For each resource, the penalties that its time points have gathered by being overbooked."""
        untouched = min(self.penalties.min(), self._base_penalty)
        schedule = self.schedule
        return floats(np.bincount(schedule.resource_of, self.penalties - untouched, len(schedule.capacities)))

    def _last_iteration(self, iteration: int, allowance: float) -> float:
        """When to give up, now that this iteration has the fewest conflicts. The fewer, the later."""
        tuning = self._tuning
        closeness = max(tuning.few_conflicts / self.fewest_conflicts, tuning.min_limit_factor)
        return (1 + tuning.overtime_share) * iteration + allowance * closeness

    def _move_away(self, block: int) -> None:
        """Tries to get the block out of the conflict that it is in."""
        self._rebook(block)

    def _rebook(self, block: int) -> float:
        """Gives the block its cheapest pattern under the penalties, and returns that pattern's cost."""
        cost, pattern = self._cheapest_pattern(block)
        if pattern is not None:
            pattern = self._with_freeing_swaps(block, pattern, self.penalties, self._option_costs[block])
            if pattern != self.schedule.patterns[block]:
                self.schedule.book(block, pattern)
        return cost

    def _cheapest_pattern(self, block: int, ceiling: float = math.inf) -> tuple[float, list[int] | None]:
        """A time point costs its penalty if other blocks have filled it, and a small part of that if not."""
        schedule = self.schedule
        points, _ = self._reach[block]
        capacities = schedule.capacities[schedule.resource_of[points]]
        is_full = schedule.load[points] - schedule.block_loads[block][points] >= capacities
        penalties = self.penalties[points]
        if_full = np.where(capacities > 0, penalties, penalties * self._closed_site_factor)
        if_spare = self._tuning.spare_penalty_share * (penalties - self._free_steps[points])
        point_costs = np.where(is_full, if_full, if_spare)
        return self._shortest_path(block, point_costs, self._option_costs[block], ceiling)

    def rebook_within_capacity(self, block: int) -> None:
        """Gives the block the pattern that costs least money, among those that use only spare capacity."""
        schedule = self.schedule
        points, _ = self._reach[block]
        capacities = schedule.capacities[schedule.resource_of[points]]
        is_full = schedule.load[points] - schedule.block_loads[block][points] >= capacities
        point_costs = np.where(is_full, _FULL_COST, _FREE_COST * (1 - self._free_steps[points]))
        option_costs = schedule.option_costs[block] / self._money_per_step
        _, pattern = self._shortest_path(block, point_costs, option_costs, math.inf)
        if pattern is not None:
            schedule.book(block, self._with_freeing_swaps(block, pattern, _FULL_COST, option_costs))

    def _with_freeing_swaps(
        self, block: int, pattern: list[int], rewards: Floats | float, option_costs: Floats
    ) -> list[int]:
        """Adds each swap that frees a bus at overbooked time points whose `rewards` outweigh its cost.

        The shortest path cannot take such swaps for that reason, because it knows no negative costs.
        """
        schedule = self.schedule
        if block not in schedule.freeing_swaps:
            return pattern
        is_overbooked = (
            schedule.load - schedule.block_loads[block] > schedule.capacities[schedule.resource_of]
        )
        earned = -schedule.time_points.option_spans[block].sums(is_overbooked * floats(rewards))
        need = schedule.needs[block]
        for swap in schedule.freeing_swaps[block]:
            if earned[swap] > max(option_costs[swap], 0):
                pattern = need.with_option(pattern, swap)
        return pattern

    def _shortest_path(
        self, block: int, point_costs: Floats, option_costs: Floats, ceiling: float
    ) -> tuple[float, list[int] | None]:
        """If the block has a pattern, that pattern's cost takes the place of `ceiling`."""
        _, spans = self._reach[block]
        costs = np.maximum(spans.sums(point_costs) + option_costs, _MIN_OPTION_COST).tolist()
        current = self.schedule.patterns[block]
        if current:
            ceiling = sum(costs[position] for position in current) + 1e-9
        return self._paths[block].solve(costs, ceiling)


class ConflictRepairWithExchanges(ConflictRepair):
    """For a plan that leaves some blocks diesel. A block that does not fit may be exchanged for one.

    An exchange must keep the side constraints, which are the share of km and the fairness level. The schedule
    has one task for each possible unit, and no task may have a reservation of its own.
    """

    def __init__(
        self,
        schedule: ChargerSchedule,
        tuning: RepairTuning,
        seed: int,
        side_constraints: SideConstraints,
        electric_units: Collection[int],
    ) -> None:
        super().__init__(schedule, tuning, seed)
        self._side_constraints = side_constraints
        self._unit_of_block = np.array([task.unit for task in schedule.tasks], dtype=np.int64)
        unit_count = len(side_constraints.coefficients[0])
        self._was_electric = floats(np.isin(np.arange(unit_count), list(electric_units)))
        # A block that was tried and was no better is the less likely to be tried again, the higher this is.
        self._handicaps = np.zeros(len(schedule.tasks))
        for block, task in enumerate(schedule.tasks):
            if task.unit not in electric_units:
                schedule.book(block, [])

    def electric(self) -> Floats:
        """For each unit, 1 if it is electric now, and otherwise 0."""
        electric = self._was_electric.copy()
        electric[self._unit_of_block] = ~self.schedule.is_left_diesel
        return electric

    def _move_away(self, block: int) -> None:
        schedule = self.schedule
        cost = self._rebook(block)
        if _seems_to_fit(cost) or self._random.random() > self._tuning.exchange_probability:
            return
        unit = int(self._unit_of_block[block])
        is_dispensable, can_replace = self._side_constraints.replacements(self.electric(), unit)
        candidates = np.flatnonzero(can_replace[self._unit_of_block] & schedule.is_left_diesel).tolist()
        candidates.sort(key=lambda other: self._handicaps[other] + self._random.random())

        own_pattern = schedule.patterns[block]
        schedule.book(block, [])
        replacement = None
        for other in candidates[: self._tuning.exchange_candidates]:
            cost, pattern = self._cheapest_pattern(other, ceiling=cost)
            if pattern:
                replacement = (other, pattern)
                self._handicaps[other] = 0
            else:
                self._handicaps[other] += self._tuning.exchange_failure_weight

        # If the plan can do without the block, another takes its place only if that one fits.
        if replacement and (_seems_to_fit(cost) or not is_dispensable):
            schedule.book(*replacement)
        elif not is_dispensable:
            schedule.book(block, own_pattern)


def _seems_to_fit(pattern_cost: float) -> bool:
    """A full time point costs at least one step, so a pattern that costs less books none."""
    return pattern_cost < 1
