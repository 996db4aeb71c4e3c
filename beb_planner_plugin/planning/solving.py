"""Solves a problem within its time limit, and says why when no plan exists."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from ..errors import NoPlanError, TimeLimitError
from ..grid.limits import Breach, Limit
from ..progress import Progress, Step
from ..settings import SolverSettings
from .approximation import Memory
from .check import Verdict, check
from .problem import Problem
from .search import Found, Search

FAIRNESS_STEP = 1e-4
ANY_PLAN_GAP = 100


class Solver:
    """All its searches share one time limit."""

    def __init__(self, settings: SolverSettings, progress: Progress, memory: Memory | None = None) -> None:
        self.settings, self.progress, self.memory = settings, progress, memory or Memory()
        self.started = time.monotonic()
        self.deadline = self.started + settings.time_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def solve(self, problem: Problem, known_bound: float = -math.inf) -> Found:
        found = self.search(problem, known_bound)
        if found is None:
            raise self.explain(problem)
        if not found.is_proved:
            self.progress.warn(
                f"Time ran out. This plan is valid, and within {100 * found.gap:.3g} percent of the best."
            )
        return found

    def search(self, problem: Problem, known_bound: float = -math.inf) -> Found | None:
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
        same_km = _with_goal(problem, most_km=False, min_km=widest.verdict.km * (1 - 1e-10), budget=math.inf)
        cheapest = Search(
            same_km, self.settings, Step(self.progress, 0.7, 1), self.memory, self.deadline
        ).run()
        assert cheapest is not None
        return replace(
            cheapest, gap=max(widest.gap, cheapest.gap), is_proved=widest.is_proved and cheapest.is_proved
        )

    def explain(self, problem: Problem) -> NoPlanError:
        """Drop one demand after another, to name the one that leaves no plan."""
        goal = problem.goal
        try:
            if goal.min_fairness:
                unfair = self._any_plan(_with_goal(problem, min_fairness=0))
                if unfair:
                    return self._fairness_error(problem, unfair)
            problem = _with_goal(problem, min_fairness=0, budget=math.inf, most_km=False)
            if goal.budget < math.inf and (cheapest := self.search(problem)):
                return NoPlanError(
                    f"BUDGET ({goal.budget:,.0f}) buys no plan: the cheapest costs "
                    f"{math.ceil(cheapest.verdict.cost.total):,}, the grid's loss included; raise BUDGET."
                )
            return self._limit_error(problem)
        except TimeLimitError:
            return NoPlanError("No plan exists, and time ran out while finding out why; raise TIME_LIMIT.")

    def _any_plan(self, problem: Problem) -> Verdict | None:
        settings, quiet = replace(self.settings, gap=ANY_PLAN_GAP), Step(self.progress, 1, 1, quiet=True)
        found = Search(_with_goal(problem, most_km=False), settings, quiet, self.memory, self.deadline).run()
        return found.verdict if found else None

    def _fairness_error(self, problem: Problem, unfair: Verdict) -> NoPlanError:
        """Bisect for the highest level, in whole steps, so that the level it names can be asked for."""
        self.progress.info("That fairness level cannot be reached. Looking for the highest that can.")

        def steps(verdict: Verdict) -> int:
            return math.floor(min(verdict.jain) / FAIRNESS_STEP + 1e-6)

        reached, beyond = steps(unfair), math.ceil(problem.goal.min_fairness / FAIRNESS_STEP - 1e-6)
        highest = "the highest reachable is"
        try:
            while beyond > reached + 1:
                trial = (reached + beyond) // 2
                plan = self._any_plan(_with_goal(problem, min_fairness=trial * FAIRNESS_STEP))
                reached, beyond = (max(steps(plan), trial), beyond) if plan else (reached, trial)
        except TimeLimitError:
            highest = "the highest found within TIME_LIMIT is"
        return NoPlanError(
            f"No plan reaches MIN_FAIRNESS {problem.goal.min_fairness:g}: {highest} "
            f"{reached * FAIRNESS_STEP:.4f}; lower it, or change how many {problem.service.noun}s "
            "go electric."
        )

    def _limit_error(self, problem: Problem) -> NoPlanError:
        """Enforce the limits that plans break, a few at a time, until no plan is left."""
        conflict: dict[Limit, Breach] = {}
        while plan := self._any_plan(replace(problem, enforced=frozenset(conflict))):
            broken = [b for b in check(problem, plan.decision).breaches if b.limit not in conflict]
            if not broken:
                break
            conflict[broken[0].limit] = broken[0]
        for limit in list(conflict) if len(conflict) > 1 else []:
            if not self._any_plan(replace(problem, enforced=frozenset(conflict) - {limit})):
                del conflict[limit]
        cure = (
            f"relax that, {problem.service.other_cure}allow other sites or connections, or electrify "
            f"fewer {problem.service.noun}s"
        )
        broken = list(conflict.values()) or self._collapse(problem)
        if not broken:
            return NoPlanError(f"No plan meets all that is asked; electrify fewer {problem.service.noun}s.")
        causes = "; or ".join(breach.message for breach in broken[:5])
        more = f" (or one of {len(broken) - 5} more limits breaks)" if len(broken) > 5 else ""
        return NoPlanError(f"Every plan breaks a limit: in the plans tried, {causes}{more}; {cure}.")

    def _collapse(self, problem: Problem) -> list[Breach]:
        """No plan exists even without limits, so the grid has no power flow. Show it on the nearest nodes."""
        if problem.grid is None:
            return []
        gridless = Solver(self.settings, self.progress)
        gridless.deadline = self.deadline
        plan = gridless._any_plan(replace(problem, grid=None, enforced=frozenset()))
        if plan is None:
            return []
        nearest = {site: int(problem.sites.reach_km[site].argmin()) for site in plan.decision.nodes}
        return list(check(problem, replace(plan.decision, nodes=nearest)).breaches[:1])


def _with_goal(problem: Problem, **changes: Any) -> Problem:
    return replace(problem, goal=replace(problem.goal, **changes))
