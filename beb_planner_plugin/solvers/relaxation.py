"""A model's continuous relaxation in HiGHS, solved again and again as variables are fixed.

Most rows are slack at any one point. Only those that bind at the root, or were violated since, are in the
solver.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats, floats
from ..modelling import Arrays
from .highs_loading import load

FREE = -1
FEASIBILITY = 1e-6
START_UP_WORK = 25
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # Exact edge weights and scaling would be computed anew after every change of rows.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
}

# For each binary: 0, 1 or FREE.
Fixing = NDArray[np.int8]


class UnstableError(Exception):
    """The simplex method gave no clear answer."""


@dataclass(frozen=True, eq=False)
class Point:
    cost: float
    values: Floats
    reduced_costs: Floats


class Relaxation:
    """Costs are in `unit`. Make it and use it on threads that run no other HiGHS."""

    def __init__(self, arrays: Arrays, unit: float) -> None:
        self.binaries = np.flatnonzero(arrays.integer).astype(np.int32)
        self.root = np.where(arrays.lower == arrays.upper, arrays.lower, FREE)[self.binaries].astype(np.int8)
        self._arrays, self._unit, self._fixing = arrays, unit, self.root
        self._rows = np.arange(arrays.matrix.shape[0])
        self._solves = 0
        # In simplex iterations: a clock that reads the same on every run.
        self.work = 0
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        load(self._highs, replace(arrays, integer=np.zeros_like(arrays.integer)), unit)

    def solve(self, fixing: Fixing, cutoff: float) -> Point | None:
        """None if nothing there costs less than the cutoff."""
        highs = self._highs
        self._aim(fixing, cutoff if self._solves else math.inf)
        while self._run():
            cost, solution = highs.getObjectiveValue(), highs.getSolution()
            if cost >= cutoff:
                break
            values, arrays = floats(solution.col_value), self._arrays
            activity = arrays.matrix @ values
            room = np.minimum(activity - arrays.row_lower, arrays.row_upper - activity)
            is_violated = room < -FEASIBILITY
            is_violated[self._rows] = False
            if is_violated.any():
                self._activate(np.flatnonzero(is_violated))
                continue
            point = Point(cost, values, floats(solution.col_dual)[self.binaries])
            if not self._solves:
                self._purge()
            self._solves += 1
            return point
        return None

    def estimate(self, fixing: Fixing, cutoff: float) -> float:
        """The cost with only the rows that are in the solver, up to the cutoff."""
        self._aim(fixing, cutoff)
        return min(float(self._highs.getObjectiveValue()), cutoff) if self._run() else cutoff

    def _aim(self, fixing: Fixing, cutoff: float) -> None:
        changed = np.flatnonzero(fixing != self._fixing)
        lower, upper = floats(fixing[changed] == 1), floats(fixing[changed] != 0)
        self._highs.changeColsBounds(len(changed), self.binaries[changed], lower, upper)
        self._highs.setOptionValue("objective_bound", cutoff)
        self._fixing = fixing

    def cut_off(self, values: Floats, tolerance: float) -> bool:
        """Add tangents where the point is outside a cone, unless what it saves is within the tolerance."""
        arrays, planes, saved = self._arrays, [], 0.0
        for cone in arrays.cones:
            slopes, excess = cone.excess(values)
            if excess > 10 * FEASIBILITY:
                planes.append(cone.tangent(slopes))
                saved += excess * (arrays.cost[cone.above] / self._unit or math.inf)
        if saved <= tolerance:
            return False
        entries = [(value, row, column) for row, terms in enumerate(planes) for column, value in terms]
        data, rows, columns = zip(*entries)
        added = sparse.csr_matrix((data, (rows, columns)), (len(planes), len(values)))
        self._arrays = replace(
            arrays,
            matrix=sparse.vstack([arrays.matrix, added], format="csr"),
            row_lower=np.append(arrays.row_lower, np.zeros(len(planes))),
            row_upper=np.append(arrays.row_upper, np.full(len(planes), np.inf)),
        )
        return bool((added @ values < -FEASIBILITY).any())

    def _run(self) -> bool:
        known = highspy.HighsModelStatus
        for _ in range(2):
            self._highs.run()
            self.work += START_UP_WORK + self._highs.getInfo().simplex_iteration_count
            status = self._highs.getModelStatus()
            if status in (known.kOptimal, known.kInfeasible, known.kObjectiveBound):
                return bool(status == known.kOptimal)
            self._highs.clearSolver()
        raise UnstableError

    def _activate(self, rows: NDArray[np.intp]) -> None:
        arrays, part = self._arrays, self._arrays.matrix[rows]
        bounds = arrays.row_lower[rows], arrays.row_upper[rows]
        self._highs.addRows(len(rows), *bounds, part.nnz, part.indptr, part.indices, part.data)
        self._rows = np.append(self._rows, rows)

    def _purge(self) -> None:
        is_basic = np.array([int(status) for status in self._highs.getBasis().row_status]) == 1
        is_slack = is_basic & (self._arrays.row_lower < self._arrays.row_upper)[self._rows]
        self._highs.deleteRows(int(is_slack.sum()), np.flatnonzero(is_slack).astype(np.int32))
        self._rows = self._rows[~is_slack]
