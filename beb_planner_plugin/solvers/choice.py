"""Which back end solves a model."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from ..errors import SolverError
from ..settings import SolverChoice
from .interface import Backend
from .model import Arrays

# For each choice, its back ends in order of preference.
MODULES = {
    SolverChoice.AUTOMATIC: ("gurobi", "highs", "scipy_highs"),
    SolverChoice.HIGHS: ("highs", "scipy_highs"),
    SolverChoice.GUROBI: ("gurobi",),
    SolverChoice.SCIPY: ("scipy_highs",),
}


def installed(name: str) -> ModuleType | None:
    try:
        return import_module(f".{name}", __package__)
    except (ImportError, OSError):
        return None


def choose(choice: SolverChoice, arrays: Arrays) -> Backend:
    for name in MODULES[choice]:
        module = installed(name)
        optional_gurobi = name == "gurobi" and choice is SolverChoice.AUTOMATIC
        if module and (not optional_gurobi or module.fits(arrays)):
            backend: Backend = module.BACKEND
            return backend
    missing = (
        "gurobipy is not" if choice is SolverChoice.GUROBI else "Neither highspy nor SciPy 1.10 or later is"
    )
    raise SolverError(f"{missing} installed; run 'Check and install solvers' to get a solver.")
