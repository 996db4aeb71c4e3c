"""What every solver back end is asked, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Callable

import numpy as np

from ..arrays import Floats
from .model import Arrays


class Status(Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Request:
    """`gap` is a fraction. `start` gives the integer variables of a known solution.
    `branch_first` says that the model is all binaries, tight, and decided by these.

    A solver that can do so calls `on_solution` with each better solution, and `should_stop` with its bound.
    """

    seconds: float
    gap: float = 0
    start: Mapping[int, float] = field(default_factory=dict)
    branch_first: Sequence[int] = ()
    on_solution: Callable[[Floats], None] = lambda values: None
    should_stop: Callable[[float], bool] = lambda bound: False
    cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    values: Floats | None = None
    bound: float = -math.inf


@dataclass(frozen=True)
class Backend:
    """A back end without cones ignores them; the caller adds their tangents."""

    name: str
    has_cones: bool
    solve: Callable[[Arrays, Request], Outcome]


def cost_unit(arrays: Arrays) -> float:
    """What to divide costs by, so that tolerances mean the same in any currency."""
    sizes = np.abs(arrays.cost[arrays.integer])
    sizes = sizes[sizes > 0] if sizes.any() else np.abs(arrays.cost[arrays.cost != 0])
    return float(2.0 ** np.round(np.log2(np.median(sizes) / 200))) if len(sizes) else 1.0
