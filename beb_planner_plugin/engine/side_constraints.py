"""The goal and the fairness level as linear rows on the units alone, for a service's own relaxations.

Jain's index is at least a level where the length of the shares is at most a multiple of their sum. That is a
cone, so the plane that touches it towards an unfair point holds for every fair one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from .goal import Goal
from .schemes import Scheme


class SideConstraints:
    """Each of `rows` times the units' electric parts is at least its entry in `least`."""

    def __init__(self, km: Floats, possible: frozenset[int], goal: Goal, schemes: Sequence[Scheme]) -> None:
        self._km, self._goal = km, goal
        self._shares = [scheme.km / scheme.km.sum(axis=0) for scheme in schemes if goal.min_fairness]
        self.forced = possible if goal.fewest >= len(possible) else goal.required
        self.coefficients = [km / km.mean(), np.ones(len(km))]
        self.lower_bounds = [goal.min_km / km.mean(), float(goal.fewest)]

    def replacements(self, electric: Floats, leaving: int) -> tuple[bool, Any]:
        """Whether the goal holds without this unit, and whether it does with each other unit instead."""
        without = electric - (np.arange(len(electric)) == leaving)
        goal, km = self._goal, self._km @ without + np.append(self._km, 0)
        holds = (km >= goal.min_km) & (km <= goal.max_km) & (leaving not in self.forced)
        holds[-1] &= without.sum() >= goal.fewest
        for shares in self._shares:
            then = without @ shares + np.vstack([shares, 0 * shares[0]])
            holds &= then.sum(axis=1) ** 2 > goal.min_fairness * shares.shape[1] * (then**2).sum(axis=1)
        return bool(holds[-1]), holds[:-1]

    def add_fairness_cuts(self, electric: Floats) -> None:
        for shares in self._shares:
            now = electric @ shares
            width = 1 / math.sqrt(len(now) * self._goal.min_fairness)
            if np.linalg.norm(now) > width * now.sum() * (1 + 1e-4):
                row = shares @ (width - now / np.linalg.norm(now))
                self.coefficients.append(row / max(np.abs(row).max(), 1e-12))
                self.lower_bounds.append(0.0)
