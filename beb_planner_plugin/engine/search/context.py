"""The engine's side of the search for a scheduled service's plan.

The search begins with the covering relaxation. That is the model with its stations, grid, fairness and goal,
in which a few covering constraints stand in for the schedule of charges. It gives a lower bound, and stations
from which the service makes its first plans. On many days those already close the gap.

If they do not, the service goes on with branch and price. Through `SearchContext` it has its plans checked,
reports its bounds, gets shares of the time, and has two kinds of subproblem solved.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...modelling import Arrays
from ..prices import StationPrices
from ..service import Decision, NamedValues, ScheduledService, ShouldContinue
from ..side_constraints import SideConstraints
from .approximation import Approximation
from .backend_runner import BackendRunner
from .compact_solver import CompactSolver
from .incumbent import Incumbent
from .tuning import TUNING
from .warm_start import WarmStart


class EngineSearchContext:
    """Implements `SearchContext`, which documents the methods that a service calls."""

    def __init__(
        self, service: ScheduledService, incumbent: Incumbent, runner: BackendRunner, compact: CompactSolver
    ) -> None:
        problem = incumbent.problem
        self.goal = problem.goal
        self.station_prices = StationPrices(problem.sites, problem.grid, problem.costs)
        self.side_constraints = SideConstraints(service.km, service.possible, problem.goal, problem.schemes)
        self._problem = problem
        self._service = service
        self._incumbent = incumbent
        self._runner = runner
        self._compact = compact
        self._deadline = runner.deadline
        self._has_reserved_time = False

    def start_from_covering(self, warm_start: WarmStart) -> None:
        """Solve the covering relaxation, take its bound, and let the service make plans from its solution."""
        covering = Approximation(self._problem, warm_start, covering=True)
        covering.seed(self._runner.solve_relaxation, self._incumbent.wanted_gap)
        # The covering relaxation may understate a station's load. That understates the cost too, as a bound
        # must, only if more load never lowers the grid's loss.
        is_relaxation = self.station_prices.gives_lower_bound
        arrays = covering.arrays()
        request = self._runner.request(self._seconds(TUNING.covering_time_share), is_relaxation=is_relaxation)
        outcome = self._runner.solve(arrays, request)
        if is_relaxation:
            self._incumbent.record_bound(outcome)
        if outcome.values is not None and not self._incumbent.is_proved:
            point = covering.formulation.service_values(outcome.values)
            nodes = covering.formulation.decision_of(outcome.values).nodes
            self._service.find_first_plans(point, nodes, self)

    def reserve_time_for_compact_model(self) -> None:
        """Keep part of the remaining time from the service's search. A second call changes nothing.

        Only the compact model sees every limit of the grid, and only it can prove that no plan exists.
        """
        if not self._has_reserved_time:
            self._has_reserved_time = True
            now = time.perf_counter()
            self._deadline -= TUNING.reserved_time_share * (self._deadline - now)

    def cutoff(self) -> float:
        return self._incumbent.cutoff

    def offer(self, decision: Decision) -> float:
        verdict = self._incumbent.consider(decision)
        kinds = {kind for kind, _ in (breach.limit for breach in verdict.breaches)}
        if kinds.difference(self._service.improvable_limits) and self._incumbent.would_improve(verdict):
            self.reserve_time_for_compact_model()
        return verdict.cost.total

    def improve(self, decision: Decision) -> float | None:
        return self._service.improve(decision, self)

    def report_bound(self, bound: float) -> None:
        # The service has pruned at the cutoff, so it has proved nothing beyond that.
        proved = min(bound, self.cutoff())
        if self.station_prices.gives_lower_bound and proved < math.inf:
            self._incumbent.raise_bound(proved)

    def time_budget(self, share: float, until_plan: bool = False) -> ShouldContinue:
        now = time.perf_counter()
        end_of_share = now + share * (self._deadline - now)

        def should_continue() -> bool:
            awaits_plan = until_plan and self._incumbent.best is None
            end = self._deadline if awaits_plan else min(end_of_share, self._deadline)
            return time.perf_counter() < end and not self._incumbent.should_stop()

        return should_continue

    def solve_on_sites(self, sites: Collection[int]) -> float:
        return self._compact.solve_on_sites(sites, self._seconds(TUNING.restricted_time_share))

    def solve_covering(self, fixed: NamedValues, weights: NamedValues, min_km: float) -> NamedValues | None:
        formulation = self._selection.formulation
        for _ in range(TUNING.max_selection_solves):
            arrays = self._selection_arrays(fixed, weights, min_km)
            request = self._runner.request(self._seconds(TUNING.selection_time_share), is_relaxation=False)
            values = self._runner.solve(arrays, replace(request, gap=TUNING.selection_gap)).values
            if values is None:
                return None
            point = formulation.service_values(values)
            if self._problem.is_fair(formulation.decision_of(values).electric):
                break
            # The tangents of the fairness cones let through a selection that is only nearly fair.
            self._selection.add_tangents_at(values)
        return point

    @cached_property
    def _selection(self) -> Approximation:
        """The covering relaxation without the grid and the budget, which `solve_covering` solves."""
        problem = replace(self._problem, grid=None).with_goal(maximises_km=False, budget=math.inf)
        selection = Approximation(problem, WarmStart(), covering=True)
        selection.seed_fairness()
        return selection

    def _selection_arrays(self, fixed: NamedValues, weights: NamedValues, min_km: float) -> Arrays:
        """Return the selection model with some variables fixed, and the weights as its only objective."""
        formulation = self._selection.formulation
        km_terms = [
            (variable, float(self._service.km[unit])) for unit, variable in formulation.electric.items()
        ]
        arrays = self._selection.arrays([(km_terms, min_km)])
        arrays = replace(arrays, cost=np.zeros_like(arrays.cost), offset=0)
        for key, value in fixed.items():
            variable = formulation.service_variables[key]
            arrays.lower[variable] = value
            arrays.upper[variable] = value
        for key, weight in weights.items():
            arrays.cost[formulation.service_variables[key]] = weight
        return arrays

    def _seconds(self, share: float) -> float:
        """Return a share of the time that is left, but not so little that a solver could do nothing in it."""
        seconds_left = self._deadline - time.perf_counter()
        return max(share * seconds_left, min(seconds_left, TUNING.min_shared_seconds))
