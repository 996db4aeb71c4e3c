import pytest

from headless import register_package

register_package()
pytest.register_assert_rewrite("support")

from support import solvers  # noqa: E402
from support.fleet_cases import every_method  # noqa: E402, F401
from support.solvers import automatic_with_gurobi, only_scipy  # noqa: E402, F401

# This is no fixture, because some plans are made while tests are collected or are shared between tests.
solvers.keep_gurobi_out_of_automatic()


def pytest_collection_modifyitems(items):
    for test in items:
        if solvers.names_gurobi(test):
            test.add_marker(solvers.needs_gurobi)
