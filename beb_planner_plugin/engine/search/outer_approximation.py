"""One search for the best valid plan, by outer approximation.

A solver is given a relaxation of the problem, so its optimum is a lower bound on all valid plans. Every
solution that it finds goes through the independent check, and the best valid one is the incumbent. While the
gap between the two is open, the relaxation is tightened where its optimum was wrong, and solved again.
`compact_solver.py` runs these iterations, and `approximation.py` does the tightening.

A `ScheduledService` has so many possible charges that this alone would be slow. So its much smaller covering
relaxation is solved first, and then it may run its own branch and price. Outer approximation gets the time
that those leave, if the gap is still open.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import TimeLimitError
from ...modelling import Model
from ...progress import Progress, stop_if_cancelled
from ...settings import SolverSettings
from ..problem import Problem
from ..service import ScheduledService
from ..verdict import Verdict
from .backend_runner import BackendRunner
from .compact_solver import CompactSolver
from .context import EngineSearchContext
from .incumbent import Incumbent
from .tuning import TUNING
from .warm_start import WarmStart

# A scheduled service with at most this many binaries skips branch and price, because the compact model is
# solved sooner. This is a tuning constant, but other packages read it too.
MAX_COMPACT_SIZE = 300


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The best plan, its optimality gap as a fraction, and the lower bound on the objective."""

    verdict: Verdict
    gap: float
    bound: float
    is_proved: bool
    solver: str


class PlanSearch:
    """`deadline` is a time on `time.perf_counter`, and `known_bound` a lower bound from an earlier search."""

    def __init__(
        self,
        problem: Problem,
        settings: SolverSettings,
        progress: Progress,
        warm_start: WarmStart,
        deadline: float,
        known_bound: float = -math.inf,
    ) -> None:
        self._problem = problem
        self._time_limit = settings.time_limit
        self._progress = progress
        self._warm_start = warm_start
        self._incumbent = Incumbent(problem, settings, progress, known_bound)
        self._runner = BackendRunner(settings.solver, self._incumbent, progress, deadline)
        self._compact = CompactSolver(self._incumbent, self._runner, warm_start)

    def run(self) -> SearchResult | None:
        """Return the best plan, or None if none exists. Raises `TimeLimitError` if neither is found."""
        service = self._problem.service
        for decision in self._warm_start.decisions:
            if decision.electric <= service.possible:
                self._incumbent.consider(decision)
        has_time = self._incumbent.best is None or self._runner.seconds_left() > 0
        if isinstance(service, ScheduledService) and has_time and not self._incumbent.is_proved:
            self._search_schedules(service)
        size = service.size if isinstance(service, ScheduledService) else 0
        min_seconds = 0 if self._incumbent.best is None else size * TUNING.compact_seconds_per_option
        should_go_on = self._is_gap_open() and self._runner.seconds_left() > min_seconds
        # A result names its solver, so one is chosen even if nothing is left to solve.
        if should_go_on or not (self._runner.solver_name or size):
            self._compact.prepare()
            self._compact.solve()
        elif not self._runner.solver_name:
            self._runner.backend_for(Model().arrays())
        stop_if_cancelled(self._progress)
        return self._result()

    def _is_gap_open(self) -> bool:
        return not self._incumbent.is_proved and self._incumbent.bound < math.inf

    def _search_schedules(self, service: ScheduledService) -> None:
        """Solve the covering relaxation, and go on to branch and price if the service is large."""
        context = EngineSearchContext(service, self._incumbent, self._runner, self._compact)
        self._compact.improve = context.improve
        context.start_from_covering(self._warm_start)
        if self._incumbent.best is None:
            context.reserve_time_for_compact_model()
        # Branch and price always enforces the limits of sites, so it cannot help to find which are to blame.
        enforces_all_limits = self._problem.enforced is None
        has_time = self._runner.seconds_left() > 0
        if service.size > MAX_COMPACT_SIZE and enforces_all_limits and has_time and self._is_gap_open():
            service.branch_and_price(context)

    def _result(self) -> SearchResult | None:
        incumbent = self._incumbent
        incumbent.simplify()
        if incumbent.best is None:
            if incumbent.bound == math.inf:
                return None
            raise TimeLimitError(
                f"No valid plan was found within TIME_LIMIT ({self._time_limit:g} s); allow more time."
            )
        self._warm_start.decisions.append(incumbent.best.decision)
        return SearchResult(
            verdict=incumbent.best,
            gap=incumbent.gap,
            bound=min(incumbent.bound, incumbent.objective),
            is_proved=incumbent.is_proved,
            solver=self._runner.solver_name,
        )
