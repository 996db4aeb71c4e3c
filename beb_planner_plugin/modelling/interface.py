"""The interface that every solver's back end implements: a `Request` to solve a model, and its `Outcome`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Callable

import numpy as np

from ..arrays import Floats
from .model import Arrays

# The size that a typical objective coefficient has after scaling.
TYPICAL_SCALED_COST = 200


class Status(Enum):
    """SOLVED means optimal within the requested gap. STOPPED means that time or the caller ended it first."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Request:
    """How a model is to be solved. A back end ignores the hints and callbacks that its solver lacks.

    An exception in a callback stops the solve, and is raised to the caller of `Backend.solve`.
    """

    # The time limit.
    seconds: float
    # The relative optimality gap at which to stop, as a fraction.
    gap: float = 0
    # A MIP start: the values of the integer variables in a known solution.
    start: Mapping[int, float] = field(default_factory=dict)
    # The variables to branch on before any others. Giving some also promises that all integer variables are
    # binary, that the relaxation is tight, and that little is left to decide once these are fixed.
    branch_first: Sequence[int] = ()
    # Called with the values of each improving solution.
    on_solution: Callable[[Floats], None] = lambda values: None
    # Called now and then with the solver's lower bound. The solve stops if it returns True.
    should_stop: Callable[[float], bool] = lambda bound: False
    # Called now and then to ask whether the user has cancelled.
    cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is the best solution that was found, if any. `bound` is a lower bound on the objective."""

    status: Status
    values: Floats | None = None
    bound: float = -math.inf


@dataclass(frozen=True)
class Backend:
    """One solver. If it does not support cones it ignores them, and the caller must add their tangents."""

    name: str
    has_cones: bool
    solve: Callable[[Arrays, Request], Outcome]


def cost_scale(arrays: Arrays) -> float:
    """Return the divisor for the objective that makes a solver's tolerances mean the same in any currency.

    It is taken from the median cost of the integer variables, or of all variables if those cost nothing. It
    is a power of two, so that dividing by it causes no rounding.
    """
    magnitudes = np.abs(arrays.cost[arrays.integer])
    if not magnitudes.any():
        magnitudes = np.abs(arrays.cost)
    if not magnitudes.any():
        return 1.0
    median = np.median(magnitudes[magnitudes > 0])
    return float(2.0 ** np.round(np.log2(median / TYPICAL_SCALED_COST)))
