"""The solvers' back ends: finding, installing, choosing and running them.

`highs.py`, `scipy_highs.py` and `gurobi.py` are the back ends, and `choice.py` picks one for a model.
`branching.py` is a branch and bound of our own, which the HiGHS back end uses for tight binary programs. Most
other modules deal with the user's Python: what is installed in it, and how to add a solver.

Each solver is imported when it is first used. The provider imports this package when QGIS starts, so the
names below must load without numpy.
"""

from .choice import choose_backend, fallback_warning
from .copies import is_older
from .folder import use_folder
from .install import install_solver
from .libraries import failed_library, why_not_loaded
from .loading import BACK_ENDS, cure, forget_faults, load
from .survey import solver_state, survey_libraries

__all__ = [
    "BACK_ENDS",
    "choose_backend",
    "cure",
    "failed_library",
    "fallback_warning",
    "forget_faults",
    "install_solver",
    "is_older",
    "load",
    "solver_state",
    "survey_libraries",
    "use_folder",
    "why_not_loaded",
]
