"""Solves a model that has no variables, which solvers tend to treat as an error.

Such a model arises where a plan has nothing to decide, as when no bus can run on the stations that are given.
"""

from __future__ import annotations

import numpy as np

from ..modelling import Arrays, Outcome, Status

# By how much a constraint may be violated. This is HiGHS's default primal feasibility tolerance.
FEASIBILITY_TOLERANCE = 1e-7


def is_empty(arrays: Arrays) -> bool:
    return len(arrays.cost) == 0


def solve_empty(arrays: Arrays) -> Outcome:
    """Every constraint sums to zero, so the model is feasible if they all allow that. It costs its offset."""
    is_violated = (arrays.row_lower > FEASIBILITY_TOLERANCE) | (arrays.row_upper < -FEASIBILITY_TOLERANCE)
    if is_violated.any():
        return Outcome(Status.INFEASIBLE)
    return Outcome(Status.SOLVED, values=np.zeros(0), bound=arrays.offset)
