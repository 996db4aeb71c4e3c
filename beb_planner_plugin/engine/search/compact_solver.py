"""Solves the compact model by outer approximation.

The compact model is the mixed-integer program that has a variable for every possible charge. One iteration
solves its current approximation, has the solution checked, and tightens the approximation where it was wrong.

The model is solved in two ways: unrestricted, which gives a bound on all plans, and restricted to a few
sites, for the leaves of a service's branch-and-price tree. Both tighten the same approximation. That is sound
because a restriction is applied only to the arrays of one solve, and because no cut depends on it: a tangent
holds for every plan, and a no-good cut removes only plans that are unfair, or that the check has rejected or
priced.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Callable

from ...arrays import Floats
from ...modelling import Arrays, Outcome, Request, Status
from ..service import Decision
from .approximation import Approximation
from .backend_runner import BackendRunner
from .incumbent import Incumbent
from .warm_start import WarmStart


class CompactSolver:
    def __init__(self, incumbent: Incumbent, runner: BackendRunner, warm_start: WarmStart) -> None:
        self._incumbent = incumbent
        self._runner = runner
        self._warm_start = warm_start
        # Gets each solution that leaves the gap open, and may offer the incumbent a better version of it.
        self.improve: Callable[[Decision], object] = lambda decision: None

    @cached_property
    def _approximation(self) -> Approximation:
        """It is built on first use, because it can be large and many searches end without it."""
        return Approximation(self._incumbent.problem, self._warm_start)

    def prepare(self) -> None:
        """Choose the back end, and place the first tangents if it does not support cones."""
        backend = self._runner.backend_for(self._approximation.arrays())
        if not backend.has_cones and not self._incumbent.is_proved:
            self._approximation.seed(self._runner.solve_relaxation, self._incumbent.wanted_gap)

    def solve(self) -> None:
        """Iterate without restrictions until the gap is closed, no plan is left, or time runs out."""
        incumbent = self._incumbent
        while not incumbent.is_proved and self._runner.seconds_left() > 0:
            request = self._unrestricted_request()
            arrays = self._approximation.arrays()
            outcome = self._iterate(arrays, request, incumbent.bound, is_enough=incumbent.is_proved_by)
            incumbent.record_bound(outcome)
            if outcome.status is not Status.SOLVED or incumbent.is_cut_off(outcome.bound):
                return

    def solve_on_sites(self, sites: Collection[int], seconds: float) -> float:
        """Search the plans that have no stations but at these sites, and return a bound on those plans."""
        incumbent = self._incumbent
        approximation = self._approximation
        deadline = time.perf_counter() + seconds
        bound = -math.inf
        while not incumbent.is_cut_off(bound):
            seconds_left = deadline - time.perf_counter()
            if seconds_left <= 0:
                break
            cutoff = incumbent.cutoff
            arrays = _restricted_arrays(approximation, sites, cutoff)
            request = self._runner.request(seconds_left, is_relaxation=False)
            outcome = self._iterate(arrays, request, bound, is_enough=incumbent.is_cut_off)
            if outcome.status is Status.INFEASIBLE:
                return cutoff
            bound = max(bound, outcome.bound)
            if outcome.values is None:
                break
        return bound

    def _iterate(
        self, arrays: Arrays, request: Request, known_bound: float, is_enough: Callable[[float], bool]
    ) -> Outcome:
        """Run one iteration of outer approximation: solve, check the solution, and tighten.

        Tightening is skipped if the solver did not finish, or if the bound `is_enough` for the caller.
        """
        outcome = self._runner.solve(arrays, request)
        if outcome.values is not None:
            verdict = self._incumbent.consider(self._approximation.formulation.decision_of(outcome.values))
            if outcome.status is Status.SOLVED and not is_enough(max(known_bound, outcome.bound)):
                if not verdict.replay.is_exact:
                    self._incumbent.limit_bound(max(known_bound, outcome.bound))
                self._approximation.tighten(outcome.values, verdict)
                self.improve(verdict.decision)
        return outcome

    def _unrestricted_request(self) -> Request:
        """Return a request that starts from the incumbent, and has each improving solution checked."""
        incumbent = self._incumbent
        formulation = self._approximation.formulation
        is_tight = incumbent.problem.service.is_tight and not self._approximation.limits_bind

        def on_solution(values: Floats) -> None:
            incumbent.consider(formulation.decision_of(values))

        return replace(
            self._runner.request(self._runner.seconds_left(), is_relaxation=True),
            start=formulation.values_of(incumbent.best.decision) if incumbent.best else {},
            branch_first=list(formulation.electric.values()) if is_tight else (),
            on_solution=on_solution,
        )


def _restricted_arrays(approximation: Approximation, sites: Collection[int], cutoff: float) -> Arrays:
    """Return the model with an objective of at most the cutoff, and every other optional station closed."""
    formulation = approximation.formulation
    model = formulation.model
    # The cutoff is written as a constraint, because not every back end takes one as an option.
    scale = max(map(abs, model.cost), default=0) or 1
    negated_objective = [(variable, -cost / scale) for variable, cost in enumerate(model.cost) if cost]
    arrays = approximation.arrays([(negated_objective, (model.offset - cutoff) / scale)])
    closed = [variable for site, variable in formulation.stations.items() if site not in sites]
    arrays.upper[closed] = arrays.lower[closed]
    return arrays
