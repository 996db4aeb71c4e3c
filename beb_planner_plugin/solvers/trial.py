"""A model small enough to prove any solver on at once."""

from __future__ import annotations

from ..modelling import Backend, Model, Request


def solves_small_model(backend: Backend) -> bool:
    """The least of 3x + 4y with 2x + 3y >= 7 in whole numbers is 10; in fractions it is less."""
    model = Model()
    model.add_constraint(
        [(model.add_variable(cost=3, integer=True), 2), (model.add_variable(cost=4, integer=True), 3)],
        lower=7,
    )
    return abs(backend.solve(model.arrays(), Request(seconds=30)).bound - 10) < 1e-6
