"""One search: finds the best valid plan, and proves how near the optimum it is.

Each round gives a solver a relaxation of the problem, whose optimum no valid plan can beat: that is the
bound. The independent check prices every solution that the solver finds, and the cheapest valid one is the
plan. While the two are apart, the relaxation is tightened where its optimum was wrong, and solved again.

A scheduled service is first settled by a search of its own (`settling.py`). The rounds get what time is left.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from ...arrays import Floats
from ...errors import TimeLimitError
from ...modelling import Arrays, Outcome, Request, Status
from ...progress import Progress, stop_if_cancelled
from ...settings import SolverSettings
from ...solvers import choose_backend
from ..problem import Problem
from ..service import ScheduledService
from ..verdict import Verdict
from .approximation import Approximation, WarmStart
from .context import Settling
from .incumbent import SOLVER_SHARE_OF_GAP, Scoreboard

# A schedule with no more binaries than this is solved sooner whole.
MAX_COMPACT_SIZE = 300


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`gap` is a fraction of the cost."""

    verdict: Verdict
    gap: float
    bound: float
    is_proved: bool
    solver: str


class Search:
    def __init__(
        self,
        problem: Problem,
        settings: SolverSettings,
        progress: Progress,
        memory: WarmStart,
        deadline: float,
        known_bound: float = -math.inf,
    ) -> None:
        self.problem, self.settings, self.progress = problem, settings, progress
        self.memory, self.deadline = memory, deadline
        self.board = Scoreboard(problem, settings, progress, known_bound)
        self.solver_name = ""

    def run(self) -> SearchResult | None:
        """The best plan, or None if none exists."""
        board, service = self.board, self.problem.service
        for decision in self.memory.decisions:
            if decision.electric <= service.possible:
                board.consider(decision)
        if isinstance(service, ScheduledService) and not board.is_proved:
            self._settle(service)
        is_open = not board.is_proved and board.bound < math.inf and self._seconds_left() > 0
        if is_open or not self.solver_name:
            approximation = Approximation(self.problem, self.memory)
            backend = choose_backend(self.settings.solver, approximation.arrays())
            self.solver_name = backend.name
            if not backend.has_cones and not board.is_proved:
                approximation.seed(self._solve, board.wanted_gap * (1 - SOLVER_SHARE_OF_GAP))
            while not board.is_proved and self._seconds_left() > 0 and self._round(approximation):
                pass
        stop_if_cancelled(self.progress)
        if board.best is None and board.bound == math.inf:
            return None
        if board.best is None:
            raise TimeLimitError(
                f"No valid plan was found within TIME_LIMIT ({self.settings.time_limit:g} s); "
                "allow more time."
            )
        board.simplify()
        self.memory.decisions.append(board.best.decision)
        return SearchResult(
            board.best,
            board.gap,
            min(board.bound, board.score(board.best)),
            board.is_proved,
            self.solver_name,
        )

    def _round(self, approximation: Approximation) -> bool:
        """Whether another round can help."""
        board, formulation = self.board, approximation.formulation
        is_tight = self.problem.service.is_tight and not approximation.limits_bind

        def on_solution(values: Floats) -> None:
            board.consider(formulation.read(values))

        request = replace(
            self._request(self._seconds_left()),
            start=formulation.write(board.best.decision) if board.best else {},
            branch_first=list(formulation.electric.values()) if is_tight else (),
            on_solution=on_solution,
        )
        outcome = self._solve(approximation.arrays(), request)
        board.bound = math.inf if outcome.status is Status.INFEASIBLE else max(board.bound, outcome.bound)
        if outcome.values is not None:
            verdict = board.consider(formulation.read(outcome.values))
            if outcome.status is Status.SOLVED and not board.is_proved:
                approximation.tighten(outcome.values, verdict)
        return outcome.status is Status.SOLVED

    def _settle(self, service: ScheduledService) -> None:
        def solve(arrays: Arrays, seconds: float, gap: float, is_bound: bool) -> Outcome:
            request = replace(self._request(seconds), gap=gap)
            return self._solve(
                arrays, request if is_bound else replace(request, should_stop=lambda bound: False)
            )

        settling, sketch = (
            Settling(service, self.board, solve, self.memory, self.deadline),
            Approximation(self.problem, self.memory, True),
        )
        sketch.seed(self._solve, self.board.wanted_gap * (1 - SOLVER_SHARE_OF_GAP))
        settling.start(sketch, 0.04)
        if self.board.best is None:
            settling.share_time()
        if (
            service.size > MAX_COMPACT_SIZE
            and self.problem.enforced is None
            and self.board.bound < math.inf
            and not self.board.is_proved
        ):
            service.branch_and_price(settling)

    def _request(self, seconds: float) -> Request:
        gap = self.board.wanted_gap * SOLVER_SHARE_OF_GAP
        return Request(
            max(seconds, 0.01), gap, should_stop=self.board.should_stop, cancelled=self.progress.cancelled
        )

    def _solve(self, arrays: Arrays, request: Request | None = None) -> Outcome:
        stop_if_cancelled(self.progress)
        # The model grows, and may outgrow Gurobi's evaluation licence.
        backend = choose_backend(self.settings.solver, arrays)
        self.solver_name, outcome = (
            backend.name,
            backend.solve(arrays, request or self._request(self._seconds_left())),
        )
        stop_if_cancelled(self.progress)
        return outcome

    def _seconds_left(self) -> float:
        return self.deadline - time.monotonic()
