"""The back end for the HiGHS inside SciPy, which stands in where highspy is not installed.

It keeps a time limit, but it takes no MIP start, has no callbacks and cannot be interrupted.
"""

from __future__ import annotations

import math
import threading
import time
import warnings
from dataclasses import replace

import numpy as np
import scipy
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..arrays import floats
from ..errors import SolverError
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_scale
from .empty_model import is_empty, solve_empty

# The status codes of `milp`.
OPTIMAL = 0
LIMIT_REACHED = 1
INFEASIBLE = 2

HAS_HIGHS_1_2 = np.lib.NumpyVersion(scipy.__version__) < "1.15.0"
_WARNINGS_LOCK = threading.Lock()
CURE = "install highspy with 'Check and install solvers'"


def solve(arrays: Arrays, request: Request) -> Outcome:
    """Solve the model, and on an old SciPy confirm the answer by a second solve without presolve.

    HiGHS 1.2 cuts off the optimum of about one small model in 200. It does so without presolve too, but of
    other models, so the second answer is taken only where its solution disproves the first.
    """
    if is_empty(arrays):
        return solve_empty(arrays)
    started = time.perf_counter()
    first = _solve(arrays, request, presolve=True)
    seconds_left = request.seconds - (time.perf_counter() - started)
    needs_confirming = HAS_HIGHS_1_2 and arrays.integer.any()
    if not needs_confirming or seconds_left <= 0 or request.cancelled():
        return first
    second = _solve(arrays, replace(request, seconds=seconds_left), presolve=False)
    if second.values is None:
        return first
    second_objective = float(arrays.cost @ second.values + arrays.offset)
    is_disproved = first.status is Status.INFEASIBLE or second_objective < first.bound
    return second if is_disproved else first


def _solve(arrays: Arrays, request: Request, *, presolve: bool) -> Outcome:
    scale = cost_scale(arrays)
    options = {"time_limit": float(request.seconds), "mip_rel_gap": float(request.gap), "presolve": presolve}
    for name, value in options.items():
        _require_option(name, value)
    # `milp` has no constant term, yet the gap must be relative to the whole objective. So the offset is the
    # cost of one more variable, which is fixed at 1.
    row_count = arrays.matrix.shape[0]
    matrix = sparse.hstack([arrays.matrix, sparse.csr_matrix((row_count, 1))], format="csc")
    result = milp(
        np.append(arrays.cost, arrays.offset) / scale,
        integrality=np.append(arrays.integer, False).astype(int),
        bounds=Bounds(np.append(arrays.lower, 1), np.append(arrays.upper, 1)),
        constraints=LinearConstraint(matrix, arrays.row_lower, arrays.row_upper) if row_count else None,
        options=options,
    )
    if result.status == INFEASIBLE:
        return Outcome(Status.INFEASIBLE)
    if result.status not in (OPTIMAL, LIMIT_REACHED):
        raise SolverError(f"SciPy's HiGHS failed ({result.message}); {CURE}.")
    is_solved = result.status == OPTIMAL
    bound = None
    if arrays.integer.any():
        bound = result.get("mip_dual_bound")
    elif is_solved:
        bound = result.fun
    return Outcome(
        status=Status.SOLVED if is_solved else Status.STOPPED,
        values=None if result.x is None else floats(result.x[:-1]),
        bound=-math.inf if bound is None else bound * scale,
    )


def _require_option(name: str, value: float) -> None:
    """Raise if SciPy would ignore the option, which it reports by no more than a warning.

    Catching warnings affects every thread of the process. So it is done for a moment, on a model with one
    variable, and not for the length of the real solve.
    """
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        milp([1.0], options={name: value})
    if any("option" in str(warning.message).lower() for warning in caught):
        raise SolverError(f"SciPy {scipy.__version__} refused the option {name} = {value}; {CURE}.")


BACKEND = Backend("HiGHS in SciPy", has_cones=False, solve=solve)
