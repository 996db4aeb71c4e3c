"""The incumbent, which is the best valid plan found so far, and the lower bound of one search.

Every plan that a solver or a heuristic proposes goes through the independent check here, and is kept only if
it is valid and better. So the search can be stopped at any time with a plan that holds, and with a proved
gap.
"""

from __future__ import annotations

import math
import time

from ...modelling import Outcome, Status
from ...progress import Progress
from ...settings import SolverSettings
from ..problem import Problem
from ..service import Decision
from ..verdict import Verdict, check
from .agreement import require_agreement
from .rewiring import rewire
from .tuning import TUNING

# A smaller gap than this cannot be told from the solvers' own tolerances.
MIN_GAP = 1e-7
# The gap is relative to the objective, which may be zero. So its denominator is at least a tiny number plus
# a small share of the cost that every plan has.
MIN_DENOMINATOR = 1e-9
MIN_DENOMINATOR_SHARE_OF_SUNK_COST = 1e-3
# Two objectives that differ by this fraction differ only by rounding.
ROUNDING = 1e-12


class Incumbent:
    """`best` is the check's verdict on the incumbent, and `bound` is the lower bound on the objective.

    The bound is over the plans that the model can state. The check may count fewer chargers than the model,
    so the incumbent can be below the bound, and the gap is then zero.

    The objective is a plan's cost less `Service.sunk_cost`. If the goal is to maximise the electric km, it is
    those km negated. An infinite bound means that no plan exists, other than those that have been checked.
    """

    def __init__(self, problem: Problem, settings: SolverSettings, progress: Progress, bound: float) -> None:
        self.problem = problem
        self._given_gap = max(settings.gap / 100, MIN_GAP)
        self.best: Verdict | None = None
        self.bound = max(bound, _trivial_bound(problem))
        # A plan that was cut off without an exact check may have this objective, so no bound is above it.
        self._max_bound = math.inf
        self._progress = progress
        self._time_limit = settings.time_limit
        self._started_at = time.perf_counter()
        self._reported_at = self._started_at
        self._shown_fraction = 0.0

    @property
    def objective(self) -> float:
        """The incumbent's objective, which is infinite until there is an incumbent."""
        return self._objective_of(self.best) if self.best else math.inf

    @property
    def gap(self) -> float:
        """The relative optimality gap, as a fraction."""
        return self._gap_to(self.bound)

    @property
    def wanted_gap(self) -> float:
        """The gap at which the search ends: the settings' own, or the problem's `total_gap` if wider."""
        total_gap = self.problem.total_gap
        if self.best is not None and not self.problem.goal.maximises_km:
            total_gap *= self.best.cost.total / self._denominator()
        return max(self._given_gap, total_gap)

    @property
    def is_proved(self) -> bool:
        return self.gap <= self.wanted_gap

    @property
    def cutoff(self) -> float:
        """The objective from which a plan is not worth finding, because it is within the wanted gap."""
        if self.best is None:
            return math.inf
        objective = self.objective
        return objective - TUNING.cutoff_share_of_gap * self.wanted_gap * abs(objective)

    def is_proved_by(self, bound: float) -> bool:
        """Return whether the gap would be closed if this bound were known as well."""
        return self._gap_to(max(self.bound, min(bound, self._max_bound))) <= self.wanted_gap

    def is_cut_off(self, bound: float) -> bool:
        """Return whether plans with this bound can be pruned."""
        return bound >= self.cutoff

    def would_improve(self, verdict: Verdict) -> bool:
        """Return whether the plan has a lower objective than the incumbent, be it valid or not."""
        return self._objective_of(verdict) < self.objective

    def consider(self, decision: Decision) -> Verdict:
        """Check a plan, keep it if it is valid and better, and return the verdict on it.

        Until there is an incumbent, a plan that breaks a limit is also tried on other grid nodes.
        """
        verdict = check(self.problem, decision)
        candidate = verdict
        if verdict.breaches and self.best is None:
            repaired = rewire(self.problem, verdict)
            if repaired:
                candidate = check(self.problem, repaired)
        if candidate.is_valid and self.would_improve(candidate):
            require_agreement(self.problem, candidate)
            if self.best is None:
                self._progress.info(f"First valid plan: {candidate.cost.total:,.0f}.")
            self.best = candidate
        return verdict

    def simplify(self) -> None:
        """Replace the incumbent by the service's tidier version of it, if that is valid and no worse."""
        if self.best is None:
            return
        problem = self.problem
        simplified = check(
            problem, problem.service.simplify(self.best.decision, problem.goal, problem.is_fair)
        )
        max_objective = self.objective + ROUNDING * abs(self.objective)
        if simplified.is_valid and self._objective_of(simplified) <= max_objective:
            self.best = simplified

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self._max_bound))

    def limit_bound(self, max_bound: float) -> None:
        self._max_bound = min(self._max_bound, max_bound)

    def record_bound(self, outcome: Outcome) -> None:
        """Take the bound from the solve of a relaxation of the whole problem."""
        self.raise_bound(math.inf if outcome.status is Status.INFEASIBLE else outcome.bound)

    def should_stop(self, bound: float = -math.inf) -> bool:
        """Take a new bound, show the progress, and return whether the gap is closed or the user cancelled."""
        self.raise_bound(bound)
        gap = self.gap
        self._show_progress(gap)
        return self._progress.cancelled() or gap <= self.wanted_gap

    def _objective_of(self, verdict: Verdict) -> float:
        if self.problem.goal.maximises_km:
            return -verdict.km
        return verdict.cost.total - self.problem.service.sunk_cost

    def _gap_to(self, bound: float) -> float:
        if self.best is None:
            return math.inf
        return max(self.objective - bound, 0.0) / self._denominator()

    def _denominator(self) -> float:
        sunk_cost = self.problem.service.sunk_cost
        return max(abs(self.objective), MIN_DENOMINATOR + MIN_DENOMINATOR_SHARE_OF_SUNK_COST * sunk_cost)

    def _show_progress(self, gap: float) -> None:
        """Show the share of the time that is used or of the gap that is closed, whichever is more."""
        now = time.perf_counter()
        time_fraction = (now - self._started_at) / self._time_limit
        clipped_gap = max(min(gap, 1), self.wanted_gap)
        gap_fraction = math.log(clipped_gap) / math.log(min(self.wanted_gap, TUNING.max_progress_gap))
        fraction = min(max(time_fraction, gap_fraction), 1.0)
        if fraction > self._shown_fraction + TUNING.min_progress_step:
            self._shown_fraction = fraction
            self._progress.advance(fraction)
        if self.best and now > self._reported_at + TUNING.report_interval_s:
            self._reported_at = now
            measure = f"gap {100 * gap:.3g} percent"
            if self.problem.service.sunk_cost:
                measure = f"which a better one could lower by at most {gap * self._denominator():,.0f}"
            self._progress.info(f"Best plan so far: {self.best.cost.total:,.0f}, {measure}.")


def _trivial_bound(problem: Problem) -> float:
    """No cost is negative, and no plan has more electric km than all the possible units together."""
    if not problem.goal.maximises_km:
        return 0.0
    service = problem.service
    return -float(service.km[sorted(service.possible)].sum())
