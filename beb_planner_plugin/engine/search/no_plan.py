"""Says why a problem has no plan.

In goes a problem that the search has proved to have none; out comes an error that names the demand or the
limits to blame. One demand after another is dropped (fairness, the budget, the limits of grid and sites)
until a plan appears, so every cause that is named has been shown by a solve.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...errors import NoPlanError, TimeLimitError
from ...grid import Breach, Limit
from ...progress import Progress, Step
from ...settings import SolverSettings
from ..problem import Problem
from ..verdict import Verdict, check
from .approximation import WarmStart
from .outer_approximation import Search, SearchResult

FAIRNESS_STEP = 1e-4
ANY_PLAN_GAP = 100


@dataclass(frozen=True, eq=False)
class NoPlan:
    settings: SolverSettings
    progress: Progress
    memory: WarmStart
    deadline: float

    def explain(self, problem: Problem) -> NoPlanError:
        """Drop one demand after another, to name the one that leaves no plan."""
        goal = problem.goal
        try:
            if goal.min_fairness:
                unfair = self._any_plan(problem.with_goal(min_fairness=0))
                if unfair:
                    return self._fairness_error(problem, unfair)
            problem = problem.with_goal(min_fairness=0, budget=math.inf, most_km=False)
            if goal.budget < math.inf and (cheapest := self._cheapest(problem)):
                return NoPlanError(
                    f"BUDGET ({goal.budget:,.0f}) buys no plan: the cheapest costs "
                    f"{math.ceil(cheapest.verdict.cost.total):,}, the grid's loss included; raise BUDGET."
                )
            return self._limit_error(problem)
        except TimeLimitError:
            return NoPlanError("No plan exists, and time ran out while finding out why; raise TIME_LIMIT.")

    def _cheapest(self, problem: Problem) -> SearchResult | None:
        return Search(problem, self.settings, self.progress, self.memory, self.deadline).run()

    def _any_plan(self, problem: Problem) -> Verdict | None:
        settings, quiet = replace(self.settings, gap=ANY_PLAN_GAP), Step(self.progress, 1, 1, quiet=True)
        found = Search(problem.with_goal(most_km=False), settings, quiet, self.memory, self.deadline).run()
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
                plan = self._any_plan(problem.with_goal(min_fairness=trial * FAIRNESS_STEP))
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
        # What earlier searches remember belongs to the grid, so this one starts afresh.
        plan = replace(self, memory=WarmStart())._any_plan(replace(problem, grid=None, enforced=frozenset()))
        if plan is None:
            return []
        nearest = {site: problem.sites.nearest_node(site) for site in plan.decision.nodes}
        return list(check(problem, replace(plan.decision, nodes=nearest)).breaches[:1])
