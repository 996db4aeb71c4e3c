"""Chooses the back end for a model, from the user's setting and the solvers that can be loaded."""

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
    """Return the first usable back end. The automatic choice takes Gurobi only if its licence fits."""
    for package in PACKAGES[choice]:
        module = load(package).module
        if module is None:
            continue
        if package == "gurobipy" and choice is SolverChoice.AUTOMATIC and not module.fits(arrays):
            continue
        backend: Backend = module.BACKEND
        return backend
    raise _no_solver_error(choice)


def _no_solver_error(choice: SolverChoice) -> SolverError:
    wanted = "gurobipy" if choice is SolverChoice.GUROBI else "highspy"
    tried = [package for package in PACKAGES[choice] if package in (wanted, "scipy")]
    reasons = ", and ".join(load(package).fault or f"{package} is not installed" for package in tried)
    next_step = ", and set SOLVER to automatic" if choice is SolverChoice.SCIPY else ""
    return SolverError(f"No solver can be used: {reasons}. {cure(wanted)}{next_step}.")


def fallback_warning(choice: SolverChoice) -> str:
    """Return a warning if highspy is installed but unusable, so that SciPy stands in. Otherwise return ""."""
    fault = load("highspy").fault if "highspy" in PACKAGES[choice] else ""
    if not fault or not load("scipy").module:
        return ""
    return f"{fault}. The slower HiGHS in SciPy stands in for it. {cure('highspy')}."
