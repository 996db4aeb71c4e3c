"""The objective of a plan and its side constraints, which are the same for routes and for blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """The constraints under which the cost is minimised, or the electric km are maximised."""

    # The units that must be electric.
    required: frozenset[int] = frozenset()
    # The lower and the upper bound on the number of electric units.
    min_units: int = 0
    max_units: float = math.inf
    # The lower bound on the electric km in service.
    min_km: float = 0
    # The lower bound on Jain's index in every zone scheme. At 0, fairness is not asked for.
    min_fairness: float = 0
    # The upper bound on the total cost.
    budget: float = math.inf
    # Whether the objective is the electric km and not the cost.
    maximises_km: bool = False
    # The upper bound on the electric km in service.
    max_km: float = math.inf
