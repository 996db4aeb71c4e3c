"""The best valid plan and the best bound of one search.

In go decisions from any source, and bounds from the solver. Each decision is checked, and kept only if it is
valid and better, so a search can stop at any time with a plan that holds. The board also shows progress, and
tells the solver when the gap is closed.
"""

from __future__ import annotations

import math
import time

from ...progress import Progress
from ...settings import SolverSettings
from ..problem import Problem
from ..service import Decision
from ..verdict import Verdict, check
from .agreement import require_agreement
from .rewiring import rewire

# Below this, a gap is the solvers' own tolerances.
LEAST_GAP = 1e-7
# The solver closes this part of the wanted gap. The rest allows for the planes' understating the loss.
SOLVER_SHARE_OF_GAP = 0.7
REPORT_EVERY_S = 5


class Scoreboard:
    """Gaps are fractions. A score is a cost less what every plan costs, or the electric km negated."""

    def __init__(self, problem: Problem, settings: SolverSettings, progress: Progress, bound: float) -> None:
        self.problem, self.settings, self.progress = problem, settings, progress
        self.wanted_gap = max(settings.gap / 100, LEAST_GAP)
        self.best: Verdict | None = None
        # No cost is negative, and no plan has more km than all the possible units.
        most_km = float(problem.service.km[sorted(problem.service.possible)].sum())
        self.bound = max(bound, -most_km if problem.goal.most_km else 0.0)
        self._started = self._reported = time.monotonic()
        self._done = 0.0

    def score(self, verdict: Verdict | None) -> float:
        return self._if_valid(verdict) if verdict and verdict.is_valid else math.inf

    def would_be_best(self, verdict: Verdict) -> bool:
        """Whether it would, if it were valid."""
        return self._if_valid(verdict) < self.score(self.best)

    def _if_valid(self, verdict: Verdict) -> float:
        return (
            -verdict.km if self.problem.goal.most_km else verdict.cost.total - self.problem.service.sunk_cost
        )

    @property
    def gap(self) -> float:
        score = self.score(self.best)
        return (
            max(score - self.bound, 0.0) / max(abs(score), 1e-9 + 1e-3 * self.problem.service.sunk_cost)
            if self.best
            else math.inf
        )

    @property
    def is_proved(self) -> bool:
        return self.gap <= self.wanted_gap

    def consider(self, decision: Decision) -> Verdict:
        verdict = check(self.problem, decision)
        needs_repair = verdict.breaches and self.problem.grid and self.best is None
        repaired = rewire(self.problem, verdict) if needs_repair else None
        candidate = check(self.problem, repaired) if repaired else verdict
        if self.score(candidate) < self.score(self.best):
            require_agreement(self.problem, candidate)
            if self.best is None:
                self.progress.info(f"First valid plan: {candidate.cost.total:,.0f}.")
            self.best = candidate
        return verdict

    def simplify(self) -> None:
        if self.best is None:
            return
        problem, score = self.problem, self.score(self.best)
        tidied = check(problem, problem.service.simplify(self.best.decision, problem.goal, problem.is_fair))
        if self.score(tidied) <= score + 1e-12 * abs(score):
            self.best = tidied

    def should_stop(self, bound: float) -> bool:
        """Takes a solver's bound, and shows progress: by time or by gap, whichever is further."""
        self.bound = max(self.bound, bound)
        now, gap = time.monotonic(), self.gap
        closed = math.log(max(min(gap, 1), self.wanted_gap)) / math.log(min(self.wanted_gap, 0.5))
        done = min(max((now - self._started) / self.settings.time_limit, closed), 1.0)
        if done > self._done + 0.01:
            self._done = done
            self.progress.advance(done)
        if now > self._reported + REPORT_EVERY_S and self.best:
            self._reported = now
            self.progress.info(f"Best plan so far: {self.best.cost.total:,.0f}, gap {100 * gap:.3g} percent.")
        return self.progress.cancelled() or gap <= self.wanted_gap
