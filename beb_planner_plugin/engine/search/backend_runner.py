"""Runs the solver for one search: it chooses the back end for each model, and passes on Cancel."""

from __future__ import annotations

import time

from ...modelling import Arrays, Backend, Outcome, Request
from ...progress import Progress, stop_if_cancelled
from ...settings import SolverChoice
from ...solvers import choose_backend
from .incumbent import Incumbent
from .tuning import TUNING


class BackendRunner:
    """`solver_name` names the back end that was chosen last, and is empty until one has been."""

    def __init__(
        self, choice: SolverChoice, incumbent: Incumbent, progress: Progress, deadline: float
    ) -> None:
        self.deadline = deadline
        self.solver_name = ""
        self._choice = choice
        self._incumbent = incumbent
        self._progress = progress

    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def backend_for(self, arrays: Arrays) -> Backend:
        """Choose anew for each model, because a model that grows may outgrow Gurobi's evaluation licence."""
        backend = choose_backend(self._choice, arrays)
        self.solver_name = backend.name
        return backend

    def request(self, seconds: float, *, is_relaxation: bool) -> Request:
        """Return the request for a solve of at most this many seconds.

        If the model is a relaxation of the whole problem, the solver's bound is passed to the incumbent while
        it runs, and it is stopped as soon as the gap is closed. The bound of any other model is kept out.
        """
        return Request(
            seconds=max(seconds, TUNING.min_solver_seconds),
            gap=self._incumbent.wanted_gap * TUNING.solver_share_of_gap,
            should_stop=self._incumbent.should_stop if is_relaxation else _never_stop,
            cancelled=self._progress.cancelled,
        )

    def solve(self, arrays: Arrays, request: Request) -> Outcome:
        stop_if_cancelled(self._progress)
        outcome = self.backend_for(arrays).solve(arrays, request)
        stop_if_cancelled(self._progress)
        return outcome

    def solve_relaxation(self, arrays: Arrays) -> Outcome:
        """Solve a relaxation of the whole problem, in as much of the remaining time as that takes."""
        return self.solve(arrays, self.request(self.seconds_left(), is_relaxation=True))


def _never_stop(bound: float) -> bool:
    return False
