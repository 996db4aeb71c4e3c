"""The charger schedule that the heuristics work on: each block's pattern, and each resource's capacity.

The schedule may be infeasible. A time point is overbooked if its load is above its resource's capacity, and
a run of overbooked time points is one conflict.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Ints, floats
from ..problem import Resource, Task
from ..time_points import TimePoints


class ChargerSchedule:
    """A schedule for the given tasks. Those that have options are its `tasks`, and are called blocks here.

    Each block has an entry in `patterns`, which is None until it is booked. It is empty if the block needs no
    option, or else if it is left diesel. `block_loads` has a row for each block, with its options' load at
    each time point. `load` is their sum, together with the tasks' own reservations.
    """

    def __init__(self, tasks: Sequence[Task], resources: Mapping[Hashable, Resource]) -> None:
        self.resources = resources
        self.tasks = [task for task in tasks if task.need]
        self.needs = [task.need for task in tasks if task.need]
        self.option_costs = [floats([option.cost for option in need.options]) for need in self.needs]
        self.has_option_costs = any(costs.any() for costs in self.option_costs)
        self.is_cyclic = np.array([resource.is_cyclic for resource in resources.values()], dtype=bool)
        # The blocks come first, so that their numbers are also their positions in `option_spans`.
        self.time_points = TimePoints([*self.tasks, *(task for task in tasks if not task.need)], resources)
        self.resource_of = self.time_points.resource_of

        self.capacities = np.array([resource.min_capacity for resource in resources.values()], dtype=np.int64)
        self.patterns: list[list[int] | None] = [None] * len(self.tasks)
        self.is_left_diesel = np.zeros(len(self.tasks), dtype=bool)
        self.block_loads = np.zeros((len(self.tasks), len(self.time_points)), dtype=np.int8)
        self.load = self.time_points.load(self.time_points.task_spans, range(len(tasks)))

        # For each block that has any, the positions of the swaps that free a bus in a long break.
        freeing = ([p for p, option in enumerate(need.options) if option.frees_bus] for need in self.needs)
        self.freeing_swaps = {block: positions for block, positions in enumerate(freeing) if positions}
        self._can_free = np.zeros((len(self.freeing_swaps), len(self.time_points)), dtype=bool)
        for row, (block, positions) in enumerate(self.freeing_swaps.items()):
            self._can_free[row] = self.time_points.load(self.time_points.option_spans[block], positions) < 0

    def book(self, block: int, pattern: list[int] | None) -> None:
        """Gives the block this pattern in place of the one that it has."""
        block_load = self.time_points.load(self.time_points.option_spans[block], pattern or ())
        self.load += block_load - self.block_loads[block]
        self.block_loads[block] = block_load
        self.patterns[block] = pattern
        self.is_left_diesel[block] = pattern == [] and self.tasks[block].needs_energy

    def blocks_that_can_relieve(self, time_point: int) -> Ints:
        """The blocks whose options reserve this time point, and those that could yet free a bus at it."""
        loads = self.block_loads[:, time_point]
        can_relieve = loads > 0
        if self.freeing_swaps:
            blocks = list(self.freeing_swaps)
            can_relieve[blocks] |= self._can_free[:, time_point] & (loads[blocks] == 0)
        return np.flatnonzero(can_relieve)

    def overbooked(self) -> Ints:
        """The numbers of the time points whose load is above the capacity."""
        return np.flatnonzero(self.load > self.capacities[self.resource_of])

    def peaks(self) -> Ints:
        """The highest load of each resource."""
        return self.time_points.peaks(self.load)

    def peaks_without_reserving_options(self) -> Ints:
        """The highest load of each resource from the tasks themselves, less the buses that are freed."""
        return self.time_points.peaks(self.load - np.maximum(self.block_loads, 0).sum(axis=0))

    def pattern_cost(self, block: int) -> float:
        """What the block's swaps and detours cost."""
        return float(self.option_costs[block][self.patterns[block] or []].sum())

    def option_keys(self) -> frozenset[Any]:
        """The keys of all booked options, for a `Decision`."""
        return frozenset(
            need.options[position].key
            for need, pattern in zip(self.needs, self.patterns)
            for position in pattern or ()
        )
