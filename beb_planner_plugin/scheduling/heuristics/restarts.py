"""The restart queue, which decides the node of the tree that the rounding heuristic starts from next.

Nodes whose capacities round to the same integers are one start. Half of the time goes to new starts, those
nearest to integer first. The other half goes to restarts of those that failed with the fewest conflicts, each
time with twice the iteration limit.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Callable, Generic, TypeVar

import numpy as np

from ...arrays import Floats, floats
from ..tuning import RoundingTuning

NodeT = TypeVar("NodeT")


@dataclass(eq=False)
class _Start(Generic[NodeT]):
    """`distance` is how far the node's capacities were rounded. `conflicts` are those of the latest run."""

    node: NodeT
    bound: float
    capacities: Floats
    distance: float
    failures: int = 0
    conflicts: float = 0


class RestartQueue(Generic[NodeT]):
    """`run` takes a node, rounded capacities and an iteration limit, and returns its fewest conflicts.

    A run has failed if it did not lower the `cutoff`.
    """

    def __init__(
        self,
        run: Callable[[NodeT, Floats, float], float],
        cutoff: Callable[[], float],
        tuning: RoundingTuning,
    ) -> None:
        self._run = run
        self._cutoff = cutoff
        self._tuning = tuning
        self._starts: dict[bytes, _Start[NodeT]] = {}
        self._seconds_on_new = 0.0
        self._seconds_on_failed = 0.0

    @property
    def seconds(self) -> float:
        """The time that all runs have taken."""
        return self._seconds_on_new + self._seconds_on_failed

    def add(self, node: NodeT, bound: float, capacities: Floats) -> None:
        rounded = floats(np.floor(capacities + self._tuning.round_up_offset))
        distance = float(np.abs(capacities - rounded).sum())
        start = self._starts.setdefault(rounded.tobytes(), _Start(node, bound, rounded, distance))
        if distance <= start.distance + self._tuning.newer_node_margin:
            start.node = node
            start.bound = bound
            start.distance = distance

    def run_next(self) -> bool:
        """Runs the most promising start, and returns False if none is left that may give a better plan."""
        cutoff = self._cutoff()
        start = self._most_promising(cutoff)
        if start is None:
            return False
        started = time.perf_counter()
        iteration_limit = self._tuning.restart_iteration_limit * 2**start.failures
        start.conflicts = self._run(start.node, start.capacities, iteration_limit)
        if start.failures == 0:
            self._seconds_on_new += time.perf_counter() - started
        else:
            self._seconds_on_failed += time.perf_counter() - started
        has_improved = self._cutoff() < cutoff
        if not has_improved:
            start.failures += 1
        return True

    def _most_promising(self, cutoff: float) -> _Start[NodeT] | None:
        tuning = self._tuning
        starts = [s for s in self._starts.values() if s.bound < cutoff and s.failures < tuning.max_failures]
        new = [start for start in starts if start.failures == 0]
        failed = [start for start in starts if start.failures > 0]
        if new and (not failed or self._seconds_on_new <= self._seconds_on_failed):
            return min(
                new, key=lambda start: (min(start.distance, tuning.max_rounding_distance), start.bound)
            )
        return min(failed, key=lambda start: (self._expected_work(start), start.bound), default=None)

    def _expected_work(self, start: _Start[NodeT]) -> float:
        """A guess at the work until a failed start succeeds, in no particular unit."""
        fewest, most = self._tuning.ranked_conflicts
        return float(2**start.failures * min(max(start.conflicts, fewest), most) ** 2)
