"""An approximate solver for linear programs: the primal-dual hybrid gradient method (PDHG).

This is its reflected form with Halpern's anchoring, diagonal preconditioning and an adaptive primal weight.
The restricted master is highly degenerate, so the simplex method crawls on it. PDHG needs only products with
the matrix, gets within about a thousandth quickly, and can go on from any earlier solution. Its duals are
inexact and prove nothing by themselves; `lagrangian.py` works out what they do prove.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, floats

# Values and duals that moved less than this, squared, give no estimate of the primal weight.
_MIN_MOVEMENT = 1e-12


@dataclass(frozen=True, eq=False)
class DifferenceMatrix:
    """A sparse matrix whose first `difference_rows` rows are stored as their difference from the row before.

    Those rows are the time points. A reservation covers a run of them, and so takes two entries however long
    it lasts. `absolute_values` store the matrix of absolute values in the same way, for the preconditioner.
    """

    rows: Ints
    columns: Ints
    values: Floats
    absolute_values: Floats
    shape: tuple[int, int]
    difference_rows: int

    def times(self, primal: Floats) -> Floats:
        differences = floats(np.bincount(self.rows, self.values * primal[self.columns], self.shape[0]))
        return _sum_forwards(differences, self.difference_rows)

    def transposed_times(self, duals: Floats) -> Floats:
        summed = _sum_backwards(duals, self.difference_rows)
        return floats(np.bincount(self.columns, self.values * summed[self.rows], self.shape[1]))

    def only_rows(self, is_kept: Bools) -> DifferenceMatrix:
        """The matrix of these rows alone. A difference row that goes is added to the next one that stays."""
        kept_before: Ints = np.cumsum(is_kept) - is_kept
        new_rows = kept_before[self.rows]
        difference_rows = int(is_kept[: self.difference_rows].sum())
        is_difference = self.rows < self.difference_rows
        entries = np.flatnonzero(np.where(is_difference, new_rows < difference_rows, is_kept[self.rows]))
        return DifferenceMatrix(
            new_rows[entries],
            self.columns[entries],
            self.values[entries],
            self.absolute_values[entries],
            shape=(int(is_kept.sum()), self.shape[1]),
            difference_rows=difference_rows,
        )


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise `cost` times x within the bounds, with `matrix` times x at most or equal to `right_sides`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: DifferenceMatrix
    right_sides: Floats
    is_equality: Bools


class Iterate(NamedTuple):
    """An approximate solution. `primal_weight` lengthens the duals' steps and shortens the values'."""

    values: Floats
    duals: Floats
    primal_weight: float


def run_pdhg(program: LinearProgram, start: Iterate, steps: int, weight_smoothing: float) -> Iterate:
    """Takes so many steps, anchored at `start`. No inequality gets a negative dual."""
    stored = program.matrix
    absolute = replace(stored, values=stored.absolute_values)
    column_norms = np.maximum(absolute.transposed_times(np.ones(len(start.duals))), 1e-9)
    row_norms = np.maximum(absolute.times(np.ones(len(start.values))), 1)
    primal_step = 1 / (start.primal_weight * column_norms)
    dual_step = start.primal_weight / row_norms

    matrix = sparse.csr_matrix((stored.values, (stored.rows, stored.columns)), stored.shape)
    matrix.eliminate_zeros()
    transposed = matrix.T.tocsr()
    min_duals = np.where(program.is_equality, -np.inf, 0)

    # `values` and `duals` are the result of the latest step, and lie within their bounds. `primal` and `dual`
    # are the point from which the next step starts, which is reflected past that result and pulled to the
    # anchor.
    anchor = np.clip(start.values, program.lower, program.upper)
    values = primal = anchor
    duals = dual = start.duals
    for step in range(steps):
        reduced_costs = program.cost + transposed @ _sum_backwards(dual, stored.difference_rows)
        values = np.minimum(np.maximum(primal - primal_step * reduced_costs, program.lower), program.upper)
        reflected = 2 * values - primal
        violations = _sum_forwards(matrix @ reflected, stored.difference_rows) - program.right_sides
        duals = np.maximum(dual + dual_step * violations, min_duals)
        away_from_anchor = 1 - 1 / (step + 2)
        primal = anchor + away_from_anchor * (reflected - anchor)
        dual = start.duals + away_from_anchor * (2 * duals - dual - start.duals)

    # The best weight is about the ratio of the distances that the duals and the values have to go.
    primal_weight = start.primal_weight
    values_moved = column_norms @ (values - anchor) ** 2
    duals_moved = row_norms @ (duals - start.duals) ** 2
    if values_moved > _MIN_MOVEMENT and duals_moved > _MIN_MOVEMENT:
        squared_ratio = duals_moved / values_moved
        primal_weight = float(
            primal_weight ** (1 - weight_smoothing) * squared_ratio ** (weight_smoothing / 2)
        )
    return Iterate(values, duals, primal_weight)


def _sum_forwards(differences: Floats, count: int) -> Floats:
    """Replaces the first `count` entries by their running totals, in place."""
    differences[:count] = differences[:count].cumsum()
    return differences


def _sum_backwards(duals: Floats, count: int) -> Floats:
    """The transpose of `_sum_forwards`: running totals of the first `count` entries, from the last back."""
    return np.concatenate([duals[:count][::-1].cumsum()[::-1], duals[count:]])
