"""The way into the search.

In goes a problem. Out comes its best valid plan with a proved gap, or an error that says why none exists. A
budget takes two searches: the most km that it buys, then the least cost of those km.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

from ...progress import Progress, Step
from ...settings import SolverSettings
from ..problem import Problem
from .approximation import WarmStart
from .no_plan import NoPlan
from .outer_approximation import Search, SearchResult


class Solver:
    """All its searches share one time limit."""

    def __init__(self, settings: SolverSettings, progress: Progress, memory: WarmStart | None = None) -> None:
        self.settings, self.progress, self.memory = settings, progress, memory or WarmStart()
        self.started = time.monotonic()
        self.deadline = self.started + settings.time_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def solve(self, problem: Problem, known_bound: float = -math.inf, warns: bool = True) -> SearchResult:
        found = self.search(problem, known_bound)
        if found is None:
            raise NoPlan(self.settings, self.progress, self.memory, self.deadline).explain(problem)
        if warns and not found.is_proved:
            self.progress.warn(
                f"Time ran out. This plan is valid, and within {100 * found.gap:.3g} percent of the best."
            )
        return found

    def search(self, problem: Problem, known_bound: float = -math.inf) -> SearchResult | None:
        """None if no plan exists. Under a budget: first the most km, then the least cost for those km."""
        if not problem.goal.most_km:
            return Search(
                problem, self.settings, self.progress, self.memory, self.deadline, known_bound
            ).run()
        first_deadline = self.deadline - 0.25 * self.settings.time_limit
        widest = Search(
            problem, self.settings, Step(self.progress, 0, 0.7), self.memory, first_deadline
        ).run()
        if widest is None:
            return None
        # The widest plan is in memory, so the cheapest is within the budget without a row for it.
        same_km = problem.with_goal(most_km=False, min_km=widest.verdict.km * (1 - 1e-10), budget=math.inf)
        cheapest = Search(
            same_km, self.settings, Step(self.progress, 0.7, 1), self.memory, self.deadline
        ).run()
        if cheapest is None:
            return replace(widest, is_proved=False)
        return replace(
            cheapest, gap=max(widest.gap, cheapest.gap), is_proved=widest.is_proved and cheapest.is_proved
        )
