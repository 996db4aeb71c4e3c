import random

import networkx as nx
import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.grid import build_grid, power_flow, virtual_grid
from beb_planner.beb_planner_plugin.settings import VirtualGridSettings
from beb_planner.beb_planner_plugin.sites import select_sites
from support import Log
from support.small_cases import apart_km, dist_flow, random_grid


def reasons(*directions, **settings):
    calls = pd.DataFrame(
        {"route_id": route, "direction": direction, "seq": seq, "stop_id": stop, "km": km}
        for route, direction, stops in directions
        for seq, (stop, km) in enumerate(stops)
    )
    stops = pd.DataFrame({"stop_id": calls["stop_id"].unique(), "lon": 0.0, "lat": 0.0})
    sites = select_sites(stops, calls, **settings)
    return dict(zip(sites["stop_id"], sites["reason"]))


def test_spacing_takes_the_stop_before_the_limit_and_both_ends_of_a_long_hop():
    stops = list(zip("abcdefgh", [0, 4, 9, 11, 12, 30, 31, 32]))
    expected = {"a": "terminal", "c": "spacing", "e": "spacing", "f": "spacing", "h": "terminal"}
    assert reasons(("1", 0, stops), spacing_km=10) == expected


def test_spacing_restarts_with_each_direction():
    found = reasons(("1", 0, zip("abc", [0, 4, 8])), ("1", 1, zip("def", [8, 12, 16])), spacing_km=10)
    assert found == dict.fromkeys("acdf", "terminal")


def test_a_stop_counts_once_for_each_route():
    twice = [(route, 0, list(zip("axxb", range(4)))) for route in "123"]
    assert "x" not in reasons(*twice)
    assert reasons(*twice, ("4", 0, zip("axb", range(3))))["x"] == "shared"


def scattered(number, lon=10.0, lat=60.0):
    rng = random.Random(number)
    return pd.DataFrame(
        {
            "stop_id": str(i),
            "lon": (lon + rng.uniform(-0.5, 0.5) + 180) % 360 - 180,
            "lat": lat + rng.uniform(0, 0.4),
        }
        for i in range(number)
    )


@pytest.mark.parametrize(
    "sites",
    [scattered(300), scattered(200, lon=180), scattered(90).assign(lon=5.0, lat=[i / 30 for i in range(90)])],
)
def test_the_tree_is_the_shortest_and_is_fed_at_its_centre(sites):
    nodes, lines = virtual_grid(sites)
    points = nodes.to_dict("records")
    complete = nx.Graph()
    complete.add_weighted_edges_from(
        (a["node_id"], b["node_id"], apart_km(a, b)) for i, a in enumerate(points) for b in points[:i]
    )
    assert min(km for _, _, km in complete.edges(data="weight")) >= 2
    assert lines["length_km"].sum() == pytest.approx(nx.minimum_spanning_tree(complete).size("weight"))
    tree = nx.from_pandas_edgelist(lines, "from_node", "to_node", "length_km")
    farthest = {
        node: max(km.values()) for node, km in nx.all_pairs_dijkstra_path_length(tree, weight="length_km")
    }
    assert farthest[nodes.loc[nodes["is_source"], "node_id"].item()] == pytest.approx(min(farthest.values()))


def test_row_order_does_not_change_the_grid():
    for first, second in zip(
        virtual_grid(scattered(80)), virtual_grid(scattered(80).sample(frac=1, random_state=1))
    ):
        pd.testing.assert_frame_equal(first, second)


def test_the_source_may_be_chosen_but_not_far_away():
    sites = scattered(20)
    nodes, _ = virtual_grid(sites, VirtualGridSettings(spacing_km=0), (sites["lon"][7], sites["lat"][7]))
    assert nodes.loc[nodes["is_source"], ["stop_id", "p_mw"]].values.tolist() == [["7", 0]]
    with pytest.raises(InputError, match="km from the nearest site"):
        virtual_grid(sites, source=(60, 10))


def test_one_site_is_a_grid_without_lines():
    assert power_flow(build_grid(*virtual_grid(scattered(1)))).loss_kw == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_power_flow_solves_the_distflow_equations_whichever_way_lines_point(seed):
    nodes, lines = random_grid(random.Random(seed), size=7)
    volts, _, loss_kw = dist_flow(nodes.to_dict("records"), lines.to_dict("records"), {})
    flow = power_flow(build_grid(nodes, lines.assign(from_node=lines["to_node"], to_node=lines["from_node"])))
    assert list(flow.v_pu) == pytest.approx(list(volts.values()), abs=1e-10)
    assert flow.loss_kw == pytest.approx(loss_kw)


def test_only_the_default_load_is_lightened_on_a_grid_too_long_for_it():
    sites, log = scattered(200).assign(lon=5.0, lat=[i / 20 for i in range(200)]), Log()
    assert power_flow(build_grid(*virtual_grid(sites, progress=log))).v_pu.min() >= 0.95
    assert virtual_grid(sites, VirtualGridSettings(load_mw=0.4), progress=log)[0]["p_mw"].max() == 0.4
    assert ["cannot bear the default" in log.warnings[0], "outside its limits" in log.warnings[1]] == [
        True,
        True,
    ]
