"""Which back end solves a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import SolverError
from ..settings import SolverChoice
from .loading import cure, load

# Only the types are needed, and this package must load without numpy.
if TYPE_CHECKING:
    from ..modelling import Arrays, Backend

# For each choice, its solvers' packages in order of preference.
PACKAGES = {
    SolverChoice.AUTOMATIC: ("gurobipy", "highspy", "scipy"),
    SolverChoice.HIGHS: ("highspy", "scipy"),
    SolverChoice.GUROBI: ("gurobipy",),
    SolverChoice.SCIPY: ("scipy",),
}


def choose_backend(choice: SolverChoice, arrays: Arrays) -> Backend:
    for package in PACKAGES[choice]:
        module = load(package).module
        optional_gurobi = package == "gurobipy" and choice is SolverChoice.AUTOMATIC
        if module and (not optional_gurobi or module.fits(arrays)):
            backend: Backend = module.BACKEND
            return backend
    wanted = "gurobipy" if choice is SolverChoice.GUROBI else "highspy"
    tried = [package for package in PACKAGES[choice] if package in (wanted, "scipy")]
    reasons = ", and ".join(load(package).fault or f"{package} is not installed" for package in tried)
    then = ", and set SOLVER to automatic" if choice is SolverChoice.SCIPY else ""
    raise SolverError(f"No solver can be used: {reasons}. {cure(wanted)}{then}.")


def fallback_warning(choice: SolverChoice) -> str:
    """Says so if a highspy is installed, and SciPy has to stand in for it. Otherwise ""."""
    fault = load("highspy").fault if "highspy" in PACKAGES[choice] else ""
    if not fault or not load("scipy").module:
        return ""
    return f"{fault}. The slower HiGHS in SciPy stands in for it. {cure('highspy')}."
