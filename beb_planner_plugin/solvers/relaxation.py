"""The linear relaxation that branch and bound solves at each node, with HiGHS's dual simplex method.

One instance of HiGHS keeps its basis from node to node, and only the bounds of the binaries change. Most
constraints are slack at any one point, so they are treated as lazy constraints: after the root, HiGHS holds
only those that were binding there, and those that a solution has violated since. Cones are enforced by adding
tangents where an integer solution violates them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats, Ints, floats
from ..modelling import Arrays
from .highs_calls import new_highs, require_accepted, set_option

# The state of each binary at a node: fixed at 0, fixed at 1, or FREE.
Fixing = NDArray[np.int8]
FREE = -1

# By how much a solution may violate a lazy constraint.
FEASIBILITY_TOLERANCE = 1e-6
# By how much it may violate a cone. This is larger, so that a new tangent counts as violated.
CONE_TOLERANCE = 10 * FEASIBILITY_TOLERANCE
# The overhead of one call to HiGHS, expressed in simplex iterations.
WORK_PER_CALL = 25
# The simplex method is tried from the current basis, and then once more from scratch.
SIMPLEX_ATTEMPTS = 2

OPTIONS = {
    "threads": 1,
    # Use Devex weights and no scaling. HiGHS would compute steepest-edge weights and the scaling anew
    # whenever a constraint is added.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
}


class UnstableError(Exception):
    """The simplex method could neither solve the relaxation nor prove that it is infeasible."""


@dataclass(frozen=True, eq=False)
class LpSolution:
    """`values` are those of all variables, and `reduced_costs` are those of the binaries only."""

    objective: float
    values: Floats
    reduced_costs: Floats


class Relaxation:
    """All objectives and cutoffs here are divided by `scale`.

    Solve it only on threads that run no other HiGHS, because HiGHS fixes its number of workers for each
    thread that calls it.
    """

    def __init__(self, arrays: Arrays, scale: float) -> None:
        self.binaries = np.flatnonzero(arrays.integer).astype(np.int32)
        is_fixed = arrays.lower == arrays.upper
        self.root_fixing: Fixing = np.where(is_fixed, arrays.lower, FREE)[self.binaries].astype(np.int8)
        # The simplex iterations so far. They serve as a clock that reads the same on every run.
        self.work = 0
        self._arrays = arrays
        self._scale = scale
        self._fixing = self.root_fixing
        # For each row that HiGHS holds, its number in the full matrix.
        self._active_rows = np.arange(arrays.matrix.shape[0])
        self._is_first_solve = True
        self._highs = new_highs(replace(arrays, integer=np.zeros_like(arrays.integer)), scale, OPTIONS)

    def solve(self, fixing: Fixing, cutoff: float) -> LpSolution | None:
        """Return the node's optimum under all constraints, or None if it has none below the cutoff."""
        # The first solve runs to optimality, because its basis decides which constraints become lazy.
        self._move_to(fixing, math.inf if self._is_first_solve else cutoff)
        while self._run_simplex():
            objective = self._highs.getObjectiveValue()
            if objective >= cutoff:
                return None
            solution = self._highs.getSolution()
            values = floats(solution.col_value)
            violated = self._violated_rows(values)
            if len(violated):
                self._activate(violated)
                continue
            reduced_costs = floats(solution.col_dual)[self.binaries]
            if self._is_first_solve:
                self._deactivate_slack_rows()
                self._is_first_solve = False
            return LpSolution(objective, values, reduced_costs)
        return None

    def estimate(self, fixing: Fixing, cutoff: float) -> float:
        """Return the node's objective under the active constraints only, or the cutoff if that is lower."""
        self._move_to(fixing, cutoff)
        if not self._run_simplex():
            return cutoff
        return min(float(self._highs.getObjectiveValue()), cutoff)

    def add_tangents(self, values: Floats, tolerance: float) -> bool:
        """Add a tangent, as a lazy constraint, for each cone that the point violates.

        Nothing is added if the violations together lower the objective by no more than the tolerance.
        Returns whether the point is now cut off.
        """
        arrays = self._arrays
        tangents = []
        understated_by = 0.0
        for cone in arrays.cones:
            slopes, excess = cone.excess(values)
            if excess > CONE_TOLERANCE:
                tangents.append(cone.tangent(slopes))
                cost = arrays.cost[cone.above] / self._scale
                # A cone whose variable costs nothing decides feasibility, so no violation is tolerated.
                understated_by += excess * cost if cost else math.inf
        if understated_by <= tolerance:
            return False
        entries = [(value, row, column) for row, terms in enumerate(tangents) for column, value in terms]
        data, rows, columns = zip(*entries)
        added = sparse.csr_matrix((data, (rows, columns)), shape=(len(tangents), len(values)))
        self._arrays = replace(
            arrays,
            matrix=sparse.vstack([arrays.matrix, added], format="csr"),
            row_lower=np.append(arrays.row_lower, np.zeros(len(tangents))),
            row_upper=np.append(arrays.row_upper, np.full(len(tangents), np.inf)),
        )
        return bool((added @ values < -FEASIBILITY_TOLERANCE).any())

    def _move_to(self, fixing: Fixing, cutoff: float) -> None:
        """Give HiGHS a node's bounds, and the objective at which the dual simplex method may stop early."""
        changed = np.flatnonzero(fixing != self._fixing)
        lower = np.where(fixing[changed] == 1, 1.0, 0.0)
        upper = np.where(fixing[changed] == 0, 0.0, 1.0)
        require_accepted(self._highs.changeColsBounds(len(changed), self.binaries[changed], lower, upper))
        set_option(self._highs, "objective_bound", cutoff)
        self._fixing = fixing

    def _run_simplex(self) -> bool:
        """Return True at an optimum, and False if the node is infeasible or has reached the cutoff."""
        statuses = highspy.HighsModelStatus
        for _ in range(SIMPLEX_ATTEMPTS):
            # A failed run also shows in the model's status.
            self._highs.run()
            self.work += WORK_PER_CALL + self._highs.getInfo().simplex_iteration_count
            status = self._highs.getModelStatus()
            if status == statuses.kOptimal:
                return True
            if status in (statuses.kInfeasible, statuses.kObjectiveBound):
                return False
            require_accepted(self._highs.clearSolver())
        raise UnstableError

    def _violated_rows(self, values: Floats) -> Ints:
        """Return the lazy constraints that the point violates."""
        activity = self._arrays.matrix @ values
        slack = np.minimum(activity - self._arrays.row_lower, self._arrays.row_upper - activity)
        is_violated = slack < -FEASIBILITY_TOLERANCE
        is_violated[self._active_rows] = False
        return np.flatnonzero(is_violated)

    def _activate(self, rows: Ints) -> None:
        part = self._arrays.matrix[rows]
        lower = self._arrays.row_lower[rows]
        upper = self._arrays.row_upper[rows]
        status = self._highs.addRows(len(rows), lower, upper, part.nnz, part.indptr, part.indices, part.data)
        require_accepted(status)
        self._active_rows = np.append(self._active_rows, rows)

    def _deactivate_slack_rows(self) -> None:
        """Make lazy the inequalities whose slack variable is basic. The optimum does not depend on them."""
        row_statuses = np.array([int(status) for status in self._highs.getBasis().row_status])
        is_basic = row_statuses == int(highspy.HighsBasisStatus.kBasic)
        is_inequality = (self._arrays.row_lower < self._arrays.row_upper)[self._active_rows]
        is_slack = is_basic & is_inequality
        slack_rows = np.flatnonzero(is_slack).astype(np.int32)
        require_accepted(self._highs.deleteRows(len(slack_rows), slack_rows))
        self._active_rows = self._active_rows[~is_slack]
