"""A mixed-integer second-order cone program (MISOCP), to be minimised.

A `Model` is built one variable and one constraint at a time, and belongs to no solver. `Model.arrays` gives
its matrix form, which every back end reads.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, floats

# A linear expression, as pairs of a variable and its coefficient.
Terms = Iterable[tuple[int, float]]
# The constraint that a linear expression is at least a value.
Inequality = tuple[Terms, float]

# A cone's `scale` variable is taken to be at least this wherever it is a divisor.
MIN_CONE_SCALE = 1e-6
# A tangent treats smaller slopes as zero. The square of a slope is a coefficient of the tangent, and a solver
# that drops such a tiny coefficient would turn the tangent into a plane that cuts into the cone.
MIN_TANGENT_SLOPE = 1e-4


@dataclass(frozen=True)
class Cone:
    """A rotated second-order cone: the sum of x^2 over the variables `squares` is at most `above` * `scale`.

    Neither `above` nor `scale` is negative. So `above` lies above the convex function sum(x^2) / `scale`,
    whose tangent plane at a point depends only on the ratios x / `scale`. These are called the slopes.
    """

    squares: tuple[int, ...]
    above: int
    scale: int

    def excess(self, values: Floats) -> tuple[list[float], float]:
        """Return the slopes at a point, and by how much `above` is too small there to satisfy the cone."""
        scale = max(float(values[self.scale]), MIN_CONE_SCALE)
        slopes = [float(values[variable]) / scale for variable in self.squares]
        needed = scale * sum(slope * slope for slope in slopes)
        return slopes, needed - float(values[self.above])

    def tangent(self, slopes: Sequence[float]) -> list[tuple[int, float]]:
        """Return the tangent plane with these slopes, as terms whose sum is at least 0 on the whole cone."""
        kept = [
            (variable, slope)
            for variable, slope in zip(self.squares, slopes)
            if abs(slope) > MIN_TANGENT_SLOPE
        ]
        squared_norm = sum(slope * slope for _, slope in kept)
        linear_terms = [(variable, -2 * slope) for variable, slope in kept]
        return [(self.above, 1.0), (self.scale, squared_norm), *linear_terms]


@dataclass(frozen=True, eq=False)
class Arrays:
    """A model in matrix form.

    It minimises `cost` @ x + `offset`, subject to `lower` <= x <= `upper`, to
    `row_lower` <= `matrix` @ x <= `row_upper`, and to the cones.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_matrix
    row_lower: Floats
    row_upper: Floats
    cones: tuple[Cone, ...]


@dataclass(eq=False)
class _LinearConstraints:
    """A growing matrix in compressed sparse row form, with the bounds of each row."""

    starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)

    def add(self, terms: Terms, lower: float, upper: float) -> None:
        for variable, coefficient in terms:
            self.columns.append(variable)
            self.coefficients.append(coefficient)
        self.starts.append(len(self.columns))
        self.lower.append(lower)
        self.upper.append(upper)

    def copy(self) -> _LinearConstraints:
        return _LinearConstraints(
            starts=self.starts.copy(),
            columns=self.columns.copy(),
            coefficients=self.coefficients.copy(),
            lower=self.lower.copy(),
            upper=self.upper.copy(),
        )

    def matrix(self, variable_count: int) -> sparse.csr_matrix:
        columns = np.array(self.columns, dtype=np.int32)
        starts = np.array(self.starts, dtype=np.int32)
        shape = (len(self.lower), variable_count)
        matrix = sparse.csr_matrix((floats(self.coefficients), columns, starts), shape=shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


class Model:
    """A model under construction. A variable is its index in `cost`, `lower`, `upper` and `integer`.

    Each cone has a key, so that the tangents that were found for it can be reused in a later model.
    """

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.offset = 0.0
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.cones: dict[Hashable, Cone] = {}
        self._constraints = _LinearConstraints()

    def add_variable(
        self, lower: float = 0, upper: float = math.inf, cost: float = 0, integer: bool = False
    ) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def add_binary(self, cost: float = 0, forced: bool = False) -> int:
        """Add a binary variable, which is fixed at 1 if it is `forced`."""
        return self.add_variable(lower=1.0 if forced else 0.0, upper=1, cost=cost, integer=True)

    def add_constraint(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        """Bound the sum of the terms. The coefficients of a variable that occurs twice are added up."""
        self._constraints.add(terms, lower, upper)

    def add_equality(self, terms: Terms, value: float = 0) -> None:
        self.add_constraint(terms, lower=value, upper=value)

    def add_cone(self, key: Hashable, squares: Sequence[int], above: int, scale: int) -> None:
        self.cones[key] = Cone(tuple(squares), above, scale)

    def arrays(self, extra_constraints: Sequence[Inequality] = ()) -> Arrays:
        """Return the matrix form. The extra constraints come last, and do not become part of the model."""
        constraints = self._constraints.copy() if extra_constraints else self._constraints
        for terms, lower in extra_constraints:
            constraints.add(terms, lower, math.inf)
        return Arrays(
            cost=floats(self.cost),
            offset=self.offset,
            lower=floats(self.lower),
            upper=floats(self.upper),
            integer=np.array(self.integer, dtype=bool),
            matrix=constraints.matrix(len(self.cost)),
            row_lower=floats(constraints.lower),
            row_upper=floats(constraints.upper),
            cones=tuple(self.cones.values()),
        )


def each(variables: Iterable[int], coefficient: float = 1) -> list[tuple[int, float]]:
    """Return the terms that give each of the variables the same coefficient."""
    return [(variable, coefficient) for variable in variables]
