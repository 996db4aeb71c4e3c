"""The back end for HiGHS through highspy, which is the default solver. It does not support cones."""

from __future__ import annotations

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

from ..arrays import floats
from ..errors import SolverError
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_scale
from .branching import branch_and_bound
from .callbacks import CallbackGuard
from .empty_model import is_empty, solve_empty
from .highs_calls import new_highs
from .relaxation import UnstableError

# A matrix with more nonzeros than this gets the interior point method, because the simplex method can spend
# the whole time limit on the root relaxation.
MAX_SIMPLEX_NONZEROS = 80_000
# How long HiGHS is waited for after its time limit. Its callbacks have passed on its solutions and bounds.
GRACE_S = 1
# How often the waiting thread asks whether the user has cancelled.
POLL_S = 0.1


def solve(arrays: Arrays, request: Request) -> Outcome:
    if is_empty(arrays):
        return solve_empty(arrays)
    if request.branch_first:
        # If the simplex method runs into numerical trouble there, HiGHS's own MIP solver takes over.
        with suppress(UnstableError):
            return branch_and_bound(arrays, request)
    return _solve_on_thread(arrays, request)


def _solve_on_thread(arrays: Arrays, request: Request) -> Outcome:
    """HiGHS can run for seconds without asking whether to stop. On its own thread, it can be abandoned."""
    abandoned = threading.Event()
    guard = CallbackGuard()
    pool = ThreadPoolExecutor(max_workers=1)
    running = pool.submit(_solve, arrays, request, abandoned, guard)
    pool.shutdown(wait=False)
    deadline = time.perf_counter() + request.seconds + GRACE_S
    try:
        while wait([running], timeout=POLL_S).not_done:
            guard.raise_if_failed()
            if request.cancelled() or time.perf_counter() > deadline:
                return Outcome(Status.STOPPED)
    finally:
        abandoned.set()
    guard.raise_if_failed()
    return running.result()


def _solve(arrays: Arrays, request: Request, abandoned: threading.Event, guard: CallbackGuard) -> Outcome:
    scale = cost_scale(arrays)
    is_mip = bool(arrays.integer.any())
    options: dict[str, object] = {"time_limit": float(request.seconds), "mip_rel_gap": float(request.gap)}
    if arrays.matrix.nnz > MAX_SIMPLEX_NONZEROS:
        options["mip_lp_solver" if is_mip else "solver"] = "ipm"
    highs = new_highs(arrays, scale, options)
    if request.start:
        variables = np.array(list(request.start), dtype=np.int32)
        # Older versions refuse a start that is outside the variables' bounds. A start is only a hint, so the
        # status is ignored on purpose, and the solve goes on without one.
        highs.setSolution(len(variables), variables, floats(list(request.start.values())))

    def is_wanted() -> bool:
        return not abandoned.is_set() and not guard.has_failed

    def on_interrupt_check(event: Any) -> None:
        should_continue = False
        with guard.catching():
            should_continue = is_wanted() and not request.should_stop(event.data_out.mip_dual_bound * scale)
        if not should_continue:
            event.data_in.user_interrupt = True

    def on_improving_solution(event: Any) -> None:
        if is_wanted():
            with guard.catching():
                request.on_solution(np.array(event.data_out.mip_solution, dtype=float))

    if is_mip:
        highs.cbMipInterrupt.subscribe(on_interrupt_check)
        highs.cbMipImprovingSolution.subscribe(on_improving_solution)
    # A failed run also shows in the model's status, which says more than the status that is returned here.
    highs.run()
    # On Windows, a thread can hang if it ends while HiGHS's worker threads are still running.
    highs.resetGlobalScheduler(False)
    return _read_outcome(highs, scale, is_mip=is_mip)


def _read_outcome(highs: Any, scale: float, *, is_mip: bool) -> Outcome:
    statuses = highspy.HighsModelStatus
    status = highs.getModelStatus()
    if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
        return Outcome(Status.INFEASIBLE)
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
        raise SolverError(
            f"HiGHS failed ({highs.modelStatusToString(status)}); "
            "check the layers for extreme values, and their units."
        )
    info = highs.getInfo()
    is_solved = status == statuses.kOptimal
    is_feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    if is_mip:
        bound = info.mip_dual_bound
    elif is_solved:
        bound = info.objective_function_value
    else:
        bound = -math.inf
    values = floats(highs.getSolution().col_value) if is_solved or is_feasible else None
    return Outcome(Status.SOLVED if is_solved else Status.STOPPED, values, bound * scale)


BACKEND = Backend("HiGHS", has_cones=False, solve=solve)
