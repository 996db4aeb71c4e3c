"""A smoke test that shows at once whether a solver works."""

from __future__ import annotations

from ..modelling import Backend, Model, Request

# The solve takes milliseconds, but the machine may be busy.
TIME_LIMIT_S = 30
# By how much the solver's bound may miss the optimum.
TOLERANCE = 1e-6


def solves_small_model(backend: Backend) -> bool:
    """Minimise 3x + 4y subject to 2x + 3y >= 7. The optimum is 10 in integers, and lower in fractions."""
    model = Model()
    x = model.add_variable(cost=3, integer=True)
    y = model.add_variable(cost=4, integer=True)
    model.add_constraint([(x, 2), (y, 3)], lower=7)
    outcome = backend.solve(model.arrays(), Request(seconds=TIME_LIMIT_S))
    return abs(outcome.bound - 10) < TOLERANCE
