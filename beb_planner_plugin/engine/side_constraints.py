"""The goal's side constraints, as linear constraints on the units alone, for a service's own search.

The electric km and the number of electric units are linear already. Fairness is enforced by cutting planes.
Jain's index of n shares is at least a level where their Euclidean norm is at most their sum divided by
sqrt(n * level). That is a cone, so its tangent in the direction of an unfair point holds for every fair one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Bools, Floats
from .goal import Goal
from .schemes import Scheme

# A point gets a fairness cut only if it violates the cone by more than this fraction.
FAIRNESS_TOLERANCE = 1e-4
# A cut is scaled by its largest coefficient, or by this if that is smaller.
MIN_CUT_SCALE = 1e-12


class SideConstraints:
    """Constraint i is `coefficients[i]` @ electric >= `lower_bounds[i]`.

    The vector `electric` says, from 0 to 1, how far each unit is electric. The first two constraints are on
    the km and on the number of units, and fairness cuts are appended. `forced` are the units that must be 1.
    """

    def __init__(self, km: Floats, possible: frozenset[int], goal: Goal, schemes: Sequence[Scheme]) -> None:
        self.forced = possible if goal.min_units >= len(possible) else goal.required
        self.coefficients = [km / km.mean(), np.ones(len(km))]
        self.lower_bounds = [goal.min_km / km.mean(), float(goal.min_units)]
        self._km = km
        self._goal = goal
        # For each scheme that must be fair: what each unit, by row, adds to the share of each zone, by
        # column.
        self._unit_shares: list[Floats] = []
        if goal.min_fairness:
            self._unit_shares = [scheme.km / scheme.km.sum(axis=0) for scheme in schemes]

    def replacements(self, electric: Floats, leaving: int) -> tuple[bool, Bools]:
        """Test the goal for a plan from which the unit `leaving` is taken out.

        Returns whether the goal still holds, and for each unit whether it would with that one put in instead.
        """
        goal = self._goal
        remaining = electric - np.where(np.arange(len(electric)) == leaving, 1, 0)
        # These arrays have an entry for each unit that could come in, and a last one for no unit at all.
        km = self._km @ remaining + np.append(self._km, 0)
        holds = (km >= goal.min_km) & (km <= goal.max_km)
        for unit_shares in self._unit_shares:
            zone_count = unit_shares.shape[1]
            shares = remaining @ unit_shares + np.vstack([unit_shares, np.zeros(zone_count)])
            holds &= shares.sum(axis=1) ** 2 > goal.min_fairness * zone_count * (shares**2).sum(axis=1)
        if leaving in self.forced:
            holds[:] = False
        can_drop = bool(holds[-1] and remaining.sum() >= goal.min_units)
        return can_drop, holds[:-1]

    def greedy_selection(self, costs_per_km: Floats) -> Iterator[tuple[int, bool]]:
        """Yield the units with a finite cost one by one, and whether those so far then meet the goal.

        The next unit is the cheapest that leaves the selection fair. If none does, it is the fairest.
        """
        goal = self._goal
        waiting = np.argsort(costs_per_km, kind="stable")[: np.count_nonzero(np.isfinite(costs_per_km))]
        electric = np.zeros(len(self._km))
        for unit_count in range(1, len(waiting) + 1):
            fairness = np.full(len(waiting), goal.min_fairness, dtype=float)
            for unit_shares in self._unit_shares:
                shares = electric @ unit_shares + unit_shares[waiting]
                squares = np.maximum((shares**2).sum(axis=1), MIN_CUT_SCALE)
                fairness = np.minimum(fairness, shares.sum(axis=1) ** 2 / (shares.shape[1] * squares))
            position = int(fairness.argmax())
            unit = int(waiting[position])
            waiting = np.delete(waiting, position)
            electric[unit] = 1
            is_enough = unit_count >= goal.min_units and self._km @ electric >= goal.min_km
            yield unit, bool(is_enough and fairness[position] >= goal.min_fairness)

    def add_fairness_cuts(self, electric: Floats) -> None:
        """Append a cut for each zone scheme in which this point is not fair."""
        for unit_shares in self._unit_shares:
            shares = electric @ unit_shares
            norm = np.linalg.norm(shares)
            max_norm_per_sum = 1 / math.sqrt(len(shares) * self._goal.min_fairness)
            if norm > max_norm_per_sum * shares.sum() * (1 + FAIRNESS_TOLERANCE):
                cut = unit_shares @ (max_norm_per_sum - shares / norm)
                self.coefficients.append(cut / max(np.abs(cut).max(), MIN_CUT_SCALE))
                self.lower_bounds.append(0.0)
