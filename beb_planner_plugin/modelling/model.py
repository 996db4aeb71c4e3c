"""A mixed-integer second-order cone program, to be minimised."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats, floats

Terms = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class Cone:
    """The sum of the squares is at most `above` times `scale`, which are both not negative."""

    squares: tuple[int, ...]
    above: int
    scale: int

    def excess(self, values: Floats) -> tuple[list[float], float]:
        """The slopes at a point, and how much `above` is too small there."""
        scale = max(float(values[self.scale]), 1e-6)
        slopes = [float(values[variable]) / scale for variable in self.squares]
        return slopes, scale * sum(slope * slope for slope in slopes) - float(values[self.above])

    def tangent(self, slopes: Sequence[float]) -> list[tuple[int, float]]:
        """Terms that sum to at least 0 on the cone, and to 0 where the squares are `slopes` times `scale`."""
        # A solver drops a tiny coefficient on `scale`, and the plane would then cut into the cone.
        kept = [(variable, slope) for variable, slope in zip(self.squares, slopes) if abs(slope) > 1e-4]
        length = sum(slope * slope for _, slope in kept)
        return [(self.above, 1.0), (self.scale, length), *((v, -2 * slope) for v, slope in kept)]


@dataclass(frozen=True, eq=False)
class Arrays:
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    matrix: sparse.csr_matrix
    row_lower: Floats
    row_upper: Floats
    cones: tuple[Cone, ...]


class Model:
    """Variables are numbers. Cones have keys, so that their tangents outlive the model."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.offset = 0.0
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.cones: dict[Hashable, Cone] = {}
        self._starts = [0]
        self._columns: list[int] = []
        self._values: list[float] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []

    def add_variable(
        self, lower: float = 0, upper: float = math.inf, cost: float = 0, integer: bool = False
    ) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def add_binary(self, cost: float = 0, forced: bool = False) -> int:
        return self.add_variable(float(forced), 1, cost, integer=True)

    def add_constraint(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        for variable, coefficient in terms:
            self._columns.append(variable)
            self._values.append(coefficient)
        self._starts.append(len(self._columns))
        self._row_lower.append(lower)
        self._row_upper.append(upper)

    def add_equality(self, terms: Terms, value: float = 0) -> None:
        self.add_constraint(terms, value, value)

    def add_cone(self, key: Hashable, squares: Sequence[int], above: int, scale: int) -> None:
        self.cones[key] = Cone(tuple(squares), above, scale)

    def arrays(self, more_rows: Sequence[tuple[Terms, float]] = ()) -> Arrays:
        """Each of `more_rows` has its least value. They do not become part of the model."""
        if more_rows:
            longer = copy.copy(self)
            vars(longer).update(
                (name, list(rows)) for name, rows in vars(self).items() if name.startswith("_")
            )
            for terms, lower in more_rows:
                longer.add_constraint(terms, lower)
            return longer.arrays()
        shape = (len(self._row_lower), len(self.cost))
        index = [np.array(part, dtype=np.int32) for part in (self._columns, self._starts)]
        matrix = sparse.csr_matrix((floats(self._values), *index), shape=shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Arrays(
            floats(self.cost),
            self.offset,
            floats(self.lower),
            floats(self.upper),
            np.array(self.integer, dtype=bool),
            matrix,
            floats(self._row_lower),
            floats(self._row_upper),
            tuple(self.cones.values()),
        )


def each(variables: Iterable[int], coefficient: float = 1) -> list[tuple[int, float]]:
    return [(variable, coefficient) for variable in variables]
