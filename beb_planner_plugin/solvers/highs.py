"""HiGHS through highspy."""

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
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_unit
from .branching import branch_and_bound
from .highs_loading import load
from .relaxation import UnstableError

# Entries of the matrix. Past this, the simplex method can take the whole time limit for the first bound.
INTERIOR_POINT_FROM = 80_000
# How long past its time limit HiGHS is waited for. Its solutions and bounds have been passed on by then.
GRACE_S = 1


def solve(arrays: Arrays, request: Request) -> Outcome:
    if request.branch_first:
        with suppress(UnstableError):
            return branch_and_bound(arrays, request)
    # HiGHS can go seconds without asking whether to stop. On a thread of its own, it need not be waited for.
    abandoned, pool = threading.Event(), ThreadPoolExecutor(1)
    running = pool.submit(_solve, arrays, request, abandoned)
    pool.shutdown(wait=False)
    deadline = time.monotonic() + request.seconds + GRACE_S
    while wait([running], timeout=0.1).not_done:
        if request.cancelled() or time.monotonic() > deadline:
            abandoned.set()
            return Outcome(Status.STOPPED)
    return running.result()


def _solve(arrays: Arrays, request: Request, abandoned: threading.Event) -> Outcome:
    unit, is_mip = cost_unit(arrays), bool(arrays.integer.any())
    highs = highspy.Highs()
    options: dict[str, object] = {
        "output_flag": False,
        "time_limit": float(request.seconds),
        "mip_rel_gap": float(request.gap),
    }
    if arrays.matrix.nnz > INTERIOR_POINT_FROM:
        options["mip_lp_solver" if is_mip else "solver"] = "ipm"
    for name, value in options.items():
        highs.setOptionValue(name, value)
    load(highs, arrays, unit)
    if request.start:
        variables = np.array(list(request.start), dtype=np.int32)
        highs.setSolution(len(variables), variables, floats(list(request.start.values())))

    def interrupt(event: Any) -> None:
        if abandoned.is_set() or request.should_stop(event.data_out.mip_dual_bound * unit):
            event.data_in.user_interrupt = True

    def improve(event: Any) -> None:
        if not abandoned.is_set():
            request.on_solution(np.array(event.data_out.mip_solution, dtype=float))

    if is_mip:
        highs.cbMipInterrupt.subscribe(interrupt)
        highs.cbMipImprovingSolution.subscribe(improve)
    highs.run()
    # On Windows, a thread that ends with HiGHS's helpers still running can hang.
    highs.resetGlobalScheduler(False)
    return _outcome(highs, unit, is_mip)


def _outcome(highs: Any, unit: float, is_mip: bool) -> Outcome:
    status, known, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
        return Outcome(Status.INFEASIBLE)
    if status not in (known.kOptimal, known.kTimeLimit, known.kInterrupt):
        raise SolverError(
            f"HiGHS failed ({highs.modelStatusToString(status)}); check the layers for extreme values, "
            "and their units."
        )
    solved = status == known.kOptimal
    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if solved else -math.inf
    values = floats(highs.getSolution().col_value) if solved or feasible else None
    return Outcome(Status.SOLVED if solved else Status.STOPPED, values, bound * unit)


BACKEND = Backend("HiGHS", has_cones=False, solve=solve)
