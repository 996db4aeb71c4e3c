"""Which solvers the tests can use. The fixtures here are available in every test."""

from importlib.util import find_spec

import pytest

from beb_planner.beb_planner_plugin.settings import SolverChoice
from beb_planner.beb_planner_plugin.solvers import choice, loading

needs_gurobi = pytest.mark.skipif(find_spec("gurobipy") is None, reason="gurobipy is not installed")

_AUTOMATIC_AS_SHIPPED = choice.PACKAGES[SolverChoice.AUTOMATIC]


def keep_gurobi_out_of_automatic():
    """Makes Automatic choose as it does for most users, who have no gurobipy.

    Gurobi's evaluation licence fits most models in the tests, so it would otherwise solve them in place of
    HiGHS. A test that asks for Gurobi by name still gets it.
    """
    free_solvers = tuple(package for package in _AUTOMATIC_AS_SHIPPED if package != "gurobipy")
    choice.PACKAGES[SolverChoice.AUTOMATIC] = free_solvers


def names_gurobi(test):
    """True if one of a collected test's parameters is the choice of Gurobi."""
    parameters = test.callspec.params.values() if hasattr(test, "callspec") else ()
    return any(value is SolverChoice.GUROBI for value in parameters)


@pytest.fixture
def automatic_with_gurobi(monkeypatch):
    """Lets Automatic take Gurobi, as it does for a user who has installed gurobipy."""
    monkeypatch.setitem(choice.PACKAGES, SolverChoice.AUTOMATIC, _AUTOMATIC_AS_SHIPPED)


@pytest.fixture
def only_scipy(monkeypatch):
    """Makes the planner find no solver but SciPy's, as in a QGIS to which nothing was added.

    Choosing SciPy in the settings is not enough, because some steps take highspy whenever it is installed.
    """
    for package in ("highspy", "gurobipy"):
        monkeypatch.setitem(loading._known, package, loading.Loaded())
    monkeypatch.setattr("highspy.Highs", lambda: pytest.fail("highspy was used although it is not installed"))
