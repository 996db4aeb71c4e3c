"""The paper's case, against the authors' published data and an independent solver's optima."""

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.grid import build_grid, power_flow, virtual_grid
from beb_planner.beb_planner_plugin.planning import plan_routes
from beb_planner.beb_planner_plugin.settings import SolverChoice, SolverSettings
from support import KING_COUNTY, king_county, needs_data

pytestmark = needs_data


def published_sites():
    return pd.read_csv(KING_COUNTY / "expected_sites.csv", dtype=str)


def test_the_84_sites():
    assert list(king_county.layers().sites["stop_id"]) == list(published_sites()["stop_id"])


def test_the_24_nodes_and_23_lines():
    nodes, lines = virtual_grid(king_county.layers().sites)
    expected = published_sites().dropna()
    assert dict(zip(nodes["node_id"], nodes["stop_id"])) == dict(
        zip(expected["grid_node"], expected["stop_id"])
    )
    published = king_county.layers().grid_lines
    assert list(zip(lines["from_node"], lines["to_node"])) == list(
        zip(published["from_node"], published["to_node"])
    )
    assert list(lines["length_km"]) == pytest.approx(list(published["length_km"]), abs=1e-4)
    assert list(lines["r_ohm"]) == pytest.approx(list(published["r_ohm"]), rel=1e-3)


def test_the_published_grids_own_loss():
    layers = king_county.layers()
    assert power_flow(build_grid(layers.grid_nodes, layers.grid_lines)).loss_kw == pytest.approx(
        19.565, abs=5e-4
    )


@pytest.mark.parametrize("solver", [SolverChoice.HIGHS, SolverChoice.SCIPY], ids=lambda solver: solver.name)
@pytest.mark.parametrize("number", range(19))
def test_expected_optimum(number, solver):
    expected = king_county.expected_plans()[number]
    plan = plan_routes(*king_county.case(expected["parameters"], solving=SolverSettings(solver, gap=0.0005)))
    figures = plan.figures
    assert (figures["solver"], figures["status"]) == (solver.value, "optimal")
    assert figures["total_cost"] == pytest.approx(expected["total_cost"], rel=2e-5)
    assert (figures["stations"], figures["chargers"]) == (expected["stations"], expected["chargers"])
    assert list(plan.routes.loc[plan.routes["is_beb"], "route"]) == expected["beb_routes"]
    if "jain_index" in expected:
        # The reference measures the streets inside each zone a little differently; see docs/paper.md.
        assert figures["jain_index"] == pytest.approx(expected["jain_index"], abs=0.004)
