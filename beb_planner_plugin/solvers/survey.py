"""What is installed, what is licensed, and whether it solves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib import import_module

from ..errors import SolverError

LIBRARIES = ("numpy", "pandas", "scipy", "networkx", "shapely", "matplotlib", "jinja2")
BACK_ENDS = {"highspy": "highs", "scipy": "scipy_highs", "gurobipy": "gurobi"}


@dataclass(frozen=True)
class State:
    works: bool
    words: str


def version(package: str) -> str | None:
    try:
        module = import_module(package)
    # A library built for another numpy raises ValueError.
    except (ImportError, OSError, ValueError):
        return None
    return str(
        module.Highs().version()
        if package == "highspy"
        else getattr(module, "__version__", "of unknown version")
    )


def solver_state(package: str) -> State:
    from .choice import installed
    from .interface import Request
    from .model import Model

    module = installed(BACK_ENDS[package])
    if module is None:
        return State(False, "not installed" if version(package) is None else "installed, but too old")
    found = f"{version(package)} installed"
    if package == "gurobipy":
        size = module.largest_model()
        if not size:
            return State(False, f"{found}, but not licensed")
        found += ", fully licensed" if size == math.inf else ", with an evaluation licence (tiny models only)"
    # The least of 3x + 4y with 2x + 3y >= 7 in whole numbers is 10; in fractions it is less.
    model = Model()
    model.row([(model.variable(cost=3, integer=True), 2), (model.variable(cost=4, integer=True), 3)], lower=7)
    try:
        bound = module.BACKEND.solve(model.arrays(), Request(seconds=30)).bound
    except SolverError as error:
        return State(False, f"{found}, but: {error}")
    works = abs(bound - 10) < 1e-6
    return State(works, f"{found}; it {'solved' if works else 'failed'} a small model")
