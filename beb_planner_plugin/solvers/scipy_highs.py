"""The HiGHS inside SciPy. It keeps a time limit, but takes no start and cannot be interrupted."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
import scipy
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..arrays import floats
from ..errors import SolverError
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_unit

OPTIMAL, LIMIT, INFEASIBLE = 0, 1, 2
HOLDS_HIGHS_1_2 = np.lib.NumpyVersion(scipy.__version__) < "1.15.0"


def solve(arrays: Arrays, request: Request) -> Outcome:
    started = time.monotonic()
    first = _solve(arrays, request, presolve=True)
    seconds = request.seconds - (time.monotonic() - started)
    if not HOLDS_HIGHS_1_2 or not arrays.integer.any() or seconds <= 0 or request.cancelled():
        return first
    # HiGHS 1.2 cuts off the optimum of about one small case in 200, but of others without its presolve.
    second = _solve(arrays, replace(request, seconds=seconds), presolve=False)

    def cost(outcome: Outcome) -> float:
        return math.inf if outcome.values is None else float(arrays.cost @ outcome.values + arrays.offset)

    refuted = first.status is Status.INFEASIBLE or cost(second) < first.bound
    return second if refuted and second.values is not None else first


def _solve(arrays: Arrays, request: Request, presolve: bool) -> Outcome:
    unit = cost_unit(arrays)
    # milp has no constant term, and the gap is relative to the whole cost: a last variable, fixed at 1.
    matrix = sparse.hstack([arrays.matrix, sparse.csr_matrix((arrays.matrix.shape[0], 1))], format="csc")
    result = milp(
        np.append(arrays.cost, arrays.offset) / unit,
        integrality=np.append(arrays.integer, False).astype(int),
        bounds=Bounds(np.append(arrays.lower, 1), np.append(arrays.upper, 1)),
        constraints=LinearConstraint(matrix, arrays.row_lower, arrays.row_upper) if matrix.shape[0] else None,
        options={
            "time_limit": float(request.seconds),
            "mip_rel_gap": float(request.gap),
            "presolve": presolve,
        },
    )
    if result.status == INFEASIBLE:
        return Outcome(Status.INFEASIBLE)
    if result.status not in (OPTIMAL, LIMIT):
        raise SolverError(
            f"SciPy's HiGHS failed ({result.message}); install highspy with 'Check and install solvers'."
        )
    solved = result.status == OPTIMAL
    bound = result.get("mip_dual_bound") if arrays.integer.any() else result.fun if solved else None
    return Outcome(
        Status.SOLVED if solved else Status.STOPPED,
        None if result.x is None else floats(result.x[:-1]),
        -math.inf if bound is None else bound * unit,
    )


BACKEND = Backend("HiGHS in SciPy", has_cones=False, solve=solve)
