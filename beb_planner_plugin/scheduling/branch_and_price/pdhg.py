"""A rough solution of a linear program, with its prices, by matrix products alone.

This is the primal-dual hybrid gradient method with Halpern's anchoring. On programs with many equally good
solutions the simplex method crawls, while this gets within a part in a thousand at once, and goes on from any
earlier point. It proves nothing: whoever uses its prices must work out what they prove.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...arrays import Floats, Ints, floats

STEPS_A_RESTART = 80


@dataclass(frozen=True, eq=False)
class Entries:
    """A matrix, each of whose first `running` rows is given by how it differs from the one before.

    So a hold takes two entries, however many moments it lasts. `sizes` give the absolute values alike.
    """

    rows: Ints
    columns: Ints
    values: Floats
    sizes: Floats
    shape: tuple[int, int]
    running: int

    def times(self, x: Floats) -> Floats:
        return _down(_sums(self.rows, self.values * x[self.columns], self.shape[0]), self.running)

    def turned_times(self, prices: Floats) -> Floats:
        return _sums(self.columns, self.values * _up(prices, self.running)[self.rows], self.shape[1])

    def only(self, is_kept: NDArray[np.bool_]) -> Entries:
        """These rows alone. A running row that goes hands its differences to the next that stays."""
        rows: Ints = (np.cumsum(is_kept) - is_kept)[self.rows]
        running = int(is_kept[: self.running].sum())
        stays = np.flatnonzero(np.where(self.rows < self.running, rows < running, is_kept[self.rows]))
        shape = int(is_kept.sum()), self.shape[1]
        return Entries(
            rows[stays], self.columns[stays], self.values[stays], self.sizes[stays], shape, running
        )


@dataclass(frozen=True, eq=False)
class Program:
    """The least cost with the matrix times `x` at most `most`, or equal to it."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Entries
    most: Floats
    is_equal: NDArray[np.bool_]


def improve(program: Program, x: Floats, prices: Floats, balance: float) -> tuple[Floats, Floats, float]:
    """A better point and prices. `balance` weighs a step in the prices against one in the point."""
    own, running = program.matrix, program.matrix.running
    sizes = replace(own, values=own.sizes)
    column_size = np.maximum(sizes.turned_times(np.ones(len(prices))), 1e-9)
    row_size = np.maximum(sizes.times(np.ones(len(x))), 1)
    matrix = sparse.csr_matrix((own.values, (own.rows, own.columns)), own.shape)
    matrix.eliminate_zeros()
    turned, least_price = matrix.T.tocsr(), np.where(program.is_equal, -np.inf, 0)
    x = np.clip(x, program.lower, program.upper)
    step, price_step = 1 / (balance * column_size), balance / row_size
    anchor, price_anchor, point, point_prices = x, prices, x, prices
    for number in range(2, STEPS_A_RESTART + 2):
        slope = program.cost + turned @ _up(point_prices, running)
        x = np.minimum(np.maximum(point - step * slope, program.lower), program.upper)
        mirrored = 2 * x - point
        over = _down(matrix @ mirrored, running) - program.most
        prices = np.maximum(point_prices + price_step * over, least_price)
        point = anchor + (1 - 1 / number) * (mirrored - anchor)
        point_prices = price_anchor + (1 - 1 / number) * (2 * prices - point_prices - price_anchor)
    moved, prices_moved = column_size @ (x - anchor) ** 2, row_size @ (prices - price_anchor) ** 2
    if moved > 1e-12 and prices_moved > 1e-12:
        balance = float(balance**0.8 * (prices_moved / moved) ** 0.1)
    return x, prices, balance


def _sums(places: Ints, values: Floats, count: int) -> Floats:
    return floats(np.bincount(places, values, count))


def _down(values: Floats, running: int) -> Floats:
    values[:running] = values[:running].cumsum()
    return values


def _up(prices: Floats, running: int) -> Floats:
    return np.concatenate([prices[:running][::-1].cumsum()[::-1], prices[running:]])
