"""The HiGHS inside SciPy. It keeps a time limit, but takes no start and cannot be interrupted."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..errors import SolverError
from ..geo import floats
from .interface import Backend, Outcome, Request, Status, cost_unit
from .model import Arrays

OPTIMAL, LIMIT, INFEASIBLE = 0, 1, 2


def solve(arrays: Arrays, request: Request) -> Outcome:
    unit = cost_unit(arrays)
    # milp has no constant term, and the gap is relative to the whole cost: a last variable, fixed at 1.
    matrix = sparse.hstack([arrays.matrix, sparse.csr_matrix((arrays.matrix.shape[0], 1))], format="csc")
    result = milp(
        np.append(arrays.cost, arrays.offset) / unit,
        integrality=np.append(arrays.integer, False).astype(int),
        bounds=Bounds(np.append(arrays.lower, 1), np.append(arrays.upper, 1)),
        constraints=LinearConstraint(matrix, arrays.row_lower, arrays.row_upper) if matrix.shape[0] else None,
        options={"time_limit": float(request.seconds), "mip_rel_gap": float(request.gap)},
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
