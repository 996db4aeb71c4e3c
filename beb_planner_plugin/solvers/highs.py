"""HiGHS through highspy."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

from ..errors import SolverError
from ..geo import floats
from .branching import branch_and_bound
from .highs_loading import load
from .relaxation import UnstableError
from .interface import Backend, Outcome, Request, Status, cost_unit
from .model import Arrays


def solve(arrays: Arrays, request: Request) -> Outcome:
    if request.branch_first:
        with suppress(UnstableError):
            return branch_and_bound(arrays, request)
    unit = cost_unit(arrays)
    highs = highspy.Highs()
    options = {"output_flag": False, "time_limit": float(request.seconds), "mip_rel_gap": float(request.gap)}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    load(highs, arrays, unit)
    if request.start:
        variables = np.array(list(request.start), dtype=np.int32)
        highs.setSolution(len(variables), variables, floats(list(request.start.values())))

    def interrupt(event: Any) -> None:
        if request.should_stop(event.data_out.mip_dual_bound * unit):
            event.data_in.user_interrupt = True

    def interrupt_relaxation(event: Any) -> None:
        if request.should_stop(-math.inf):
            event.data_in.user_interrupt = True

    is_mip = bool(arrays.integer.any())
    if is_mip:
        highs.cbMipInterrupt.subscribe(interrupt)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: request.on_solution(np.array(event.data_out.mip_solution, dtype=float))
        )
    else:
        highs.cbSimplexInterrupt.subscribe(interrupt_relaxation)
    highs.run()
    # On Windows, a thread that ends with HiGHS's helpers still running hangs.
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
