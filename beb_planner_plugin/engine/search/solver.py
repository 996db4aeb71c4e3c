"""The entry point of the search: it returns a problem's best valid plan, or explains why none exists.

A goal with a budget is lexicographic, and takes two searches. The first maximises the electric km that the
budget buys, and the second minimises the cost of that many km.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

from ...progress import Progress, Step
from ...settings import SolverSettings
from ..problem import Problem
from .infeasibility import InfeasibilityDiagnosis
from .outer_approximation import PlanSearch, SearchResult
from .tuning import TUNING
from .warm_start import WarmStart

# The second search may fall short of the first one's km by this fraction, which allows for rounding.
KM_TOLERANCE = 1e-10


class Solver:
    """All the searches of one solver share one time limit, which runs from its creation."""

    def __init__(
        self, settings: SolverSettings, progress: Progress, warm_start: WarmStart | None = None
    ) -> None:
        self.settings = settings
        self.progress = progress
        self.warm_start = warm_start or WarmStart()
        self.started = time.perf_counter()
        self.deadline = self.started + settings.time_limit

    @property
    def seconds(self) -> float:
        """The time that has been used so far."""
        return time.perf_counter() - self.started

    def solve(self, problem: Problem, known_bound: float = -math.inf, warns: bool = True) -> SearchResult:
        """Return the best plan, or raise a `NoPlanError` that says why there is none.

        With `warns`, the user is told if time ran out before the gap was closed.
        """
        found = self.search(problem, known_bound)
        if found is None:
            diagnosis = InfeasibilityDiagnosis(self.settings, self.progress, self.warm_start, self.deadline)
            raise diagnosis.explain(problem)
        if warns and not found.is_proved:
            self.progress.warn(
                f"Time ran out. This plan is valid, and within {100 * found.gap:.3g} percent of the best."
            )
        return found

    def search(self, problem: Problem, known_bound: float = -math.inf) -> SearchResult | None:
        """Return the best plan, or None if none exists. `known_bound` is used only if cost is minimised."""
        if problem.goal.maximises_km:
            return self._search_km_then_cost(problem)
        return self._run(problem, self.progress, self.deadline, known_bound)

    def _search_km_then_cost(self, problem: Problem) -> SearchResult | None:
        km_deadline = self.deadline - TUNING.cost_stage_time_share * self.settings.time_limit
        longest = self._run(problem, Step(self.progress, 0, TUNING.km_stage_progress), km_deadline)
        if longest is None:
            return None
        # The warm start makes that plan the first incumbent, so the result is within the budget without a
        # constraint for it.
        min_km = longest.verdict.km * (1 - KM_TOLERANCE)
        same_km = problem.with_goal(maximises_km=False, min_km=min_km, budget=math.inf)
        cheapest = self._run(same_km, Step(self.progress, TUNING.km_stage_progress, 1), self.deadline)
        if cheapest is None:
            return replace(longest, is_proved=False)
        return replace(
            cheapest, gap=max(longest.gap, cheapest.gap), is_proved=longest.is_proved and cheapest.is_proved
        )

    def _run(
        self, problem: Problem, progress: Progress, deadline: float, known_bound: float = -math.inf
    ) -> SearchResult | None:
        return PlanSearch(problem, self.settings, progress, self.warm_start, deadline, known_bound).run()
