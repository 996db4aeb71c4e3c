"""Explains to the user why a problem has no plan.

The side constraints are dropped one after another until a plan appears: first fairness, then the budget. If
there is still none, the limits of the grid and the sites are to blame, and an irreducible infeasible set of
them is found by the additive method followed by a deletion filter. So every cause that is named has been
shown by a solve.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from ...errors import NoPlanError, TimeLimitError
from ...grid import Breach, Limit
from ...progress import Progress, Step
from ...settings import SolverSettings
from ..problem import Problem
from ..verdict import Verdict, check
from .outer_approximation import PlanSearch, SearchResult
from .warm_start import WarmStart

# The highest reachable fairness level is reported as a multiple of this, so that the user can type it in.
FAIRNESS_STEP = 1e-4
# A level within this many steps of a multiple counts as that multiple.
STEP_TOLERANCE = 1e-6
# With this gap, in percent, a search ends at its first valid plan.
ANY_PLAN_GAP = 100
# A message names at most this many limits.
MAX_LIMITS_NAMED = 5


@dataclass(frozen=True, eq=False)
class InfeasibilityDiagnosis:
    settings: SolverSettings
    progress: Progress
    warm_start: WarmStart
    deadline: float

    def explain(self, problem: Problem) -> NoPlanError:
        """Return the error to raise for a problem that has been proved to have no plan."""
        try:
            return self._find_cause(problem)
        except TimeLimitError:
            return NoPlanError("No plan exists, and time ran out while finding out why; raise TIME_LIMIT.")

    def _find_cause(self, problem: Problem) -> NoPlanError:
        goal = problem.goal
        if goal.min_fairness:
            unfair = self._any_plan(problem.with_goal(min_fairness=0))
            if unfair:
                return self._fairness_error(problem, unfair)
        relaxed = problem.with_goal(min_fairness=0, budget=math.inf, maximises_km=False)
        if goal.budget < math.inf:
            cheapest = self._cheapest_plan(relaxed)
            if cheapest:
                cost = math.ceil(cheapest.verdict.cost.total)
                return NoPlanError(
                    f"BUDGET ({goal.budget:,.0f}) buys no plan: "
                    f"the cheapest costs {cost:,}, the grid's loss included; raise BUDGET."
                )
        return self._limit_error(relaxed)

    def _cheapest_plan(self, problem: Problem) -> SearchResult | None:
        return PlanSearch(problem, self.settings, self.progress, self.warm_start, self.deadline).run()

    def _any_plan(self, problem: Problem) -> Verdict | None:
        settings = replace(self.settings, gap=ANY_PLAN_GAP)
        quiet = Step(self.progress, 1, 1, quiet=True)
        problem = problem.with_goal(maximises_km=False)
        found = PlanSearch(problem, settings, quiet, self.warm_start, self.deadline).run()
        return found.verdict if found else None

    def _any_plan_within(self, problem: Problem, limits: Collection[Limit]) -> Verdict | None:
        """Return a plan that keeps these limits of the grid and the sites, and may break the others."""
        return self._any_plan(replace(problem, enforced=frozenset(limits)))

    def _fairness_error(self, problem: Problem, unfair: Verdict) -> NoPlanError:
        """Find the highest reachable fairness level by bisection, starting from a plan that is not fair."""
        self.progress.info("That fairness level cannot be reached. Looking for the highest that can.")
        wanted = problem.goal.min_fairness
        reached = _fairness_in_steps(unfair)
        unreachable = math.ceil(wanted / FAIRNESS_STEP - STEP_TOLERANCE)
        highest = "the highest reachable is"
        try:
            while unreachable > reached + 1:
                trial = (reached + unreachable) // 2
                plan = self._any_plan(problem.with_goal(min_fairness=trial * FAIRNESS_STEP))
                if plan:
                    reached = max(_fairness_in_steps(plan), trial)
                else:
                    unreachable = trial
        except TimeLimitError:
            highest = "the highest found within TIME_LIMIT is"
        return NoPlanError(
            f"No plan reaches MIN_FAIRNESS {wanted:g}: {highest} {reached * FAIRNESS_STEP:.4f}; "
            f"lower it, or change how many {problem.service.noun}s go electric."
        )

    def _limit_error(self, problem: Problem) -> NoPlanError:
        service = problem.service
        breaches = self._irreducible_infeasible_set(problem) or self._voltage_collapse(problem)
        if not breaches:
            return NoPlanError(f"No plan meets all that is asked; electrify fewer {service.noun}s.")
        causes = "; or ".join(breach.message for breach in breaches[:MAX_LIMITS_NAMED])
        if len(breaches) > MAX_LIMITS_NAMED:
            causes += f" (or one of {len(breaches) - MAX_LIMITS_NAMED} more limits breaks)"
        return NoPlanError(
            f"Every plan breaks a limit: in the plans tried, {causes}; "
            f"relax that, {service.other_cure}allow other sites or connections, "
            f"or electrify fewer {service.noun}s."
        )

    def _irreducible_infeasible_set(self, problem: Problem) -> list[Breach]:
        """Return limits that no plan keeps all at once, each as the breach of it by a plan that was tried."""
        # The additive method: enforce one more limit that the last plan broke, until no plan is left.
        enforced: dict[Limit, Breach] = {}
        plan = self._any_plan_within(problem, enforced)
        while plan:
            breaches = check(problem, plan.decision).breaches
            new = [breach for breach in breaches if breach.limit not in enforced]
            if not new:
                break
            enforced[new[0].limit] = new[0]
            plan = self._any_plan_within(problem, enforced)
        # The deletion filter: drop each limit without which there is still no plan.
        if len(enforced) > 1:
            for limit in list(enforced):
                if not self._any_plan_within(problem, set(enforced) - {limit}):
                    del enforced[limit]
        return list(enforced.values())

    def _voltage_collapse(self, problem: Problem) -> list[Breach]:
        """If no plan exists even without limits, the grid has no power flow under the stations' load.

        To show that, this plans without the grid, connects each station to its nearest node, and returns the
        first breach of that plan.
        """
        if problem.grid is None:
            return []
        # The warm start belongs to the grid, so the search without a grid gets a new one.
        afresh = replace(self, warm_start=WarmStart())
        plan = afresh._any_plan_within(replace(problem, grid=None), limits=())
        if plan is None:
            return []
        nearest = {site: problem.sites.nearest_node(site) for site in plan.decision.nodes}
        return list(check(problem, replace(plan.decision, nodes=nearest)).breaches[:1])


def _fairness_in_steps(verdict: Verdict) -> int:
    """Return the plan's lowest Jain's index over the zone schemes, rounded down to whole steps."""
    return math.floor(min(verdict.jain) / FAIRNESS_STEP + STEP_TOLERANCE)
