"""A corridor small enough to work out by hand: sites a, b and c, 0.01 degrees (1.11 km) apart."""

from dataclasses import replace

import pandas as pd

from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.settings import Bus, ChargeLevels, RouteSettings
from support.small_cases import EXACT, route_tables, strips

# 20 kWh to spend from the start, and 30 kWh a charge: a 40 km route needs one charge by km 20.
SETTINGS = RouteSettings(bus=Bus(100, 1, 150), levels=ChargeLevels(30, 10, 90), solving=EXACT)
ROUTES = {
    "1": ([("a", 0), ("b", 10)], 40, (0.0, 0.1)),
    "2": ([("c", 0), ("b", 15)], 45, (0.05, 0.2)),
}


def sites(**fields):
    names = {"stop_id": ["a", "b", "c"], "stop_name": ["Ash", "Birch", "Cedar"]}
    return pd.DataFrame({**names, "lon": [0, 0.01, 0.02], "lat": 0.0, **fields})


def feeder(ratings=(None, None), **fields):
    """A source that takes no connection, then a node on site a and one on site b."""
    nodes = {"node_id": ["source", "na", "nb"], "lon": [-0.1, 0, 0.01], "lat": 0.0, "kv": 11.0, "v_min": 0.9}
    nodes.update(p_mw=[0, 0.1, 0.1], q_mvar=0.0, is_source=[True, False, False], connect=[False, True, True])
    lines = {"from_node": ["source", "na"], "to_node": ["na", "nb"], "r_ohm": 1.0, "x_ohm": 1.0}
    return {
        "grid_nodes": pd.DataFrame({**nodes, **fields}),
        "grid_lines": pd.DataFrame({**lines, "rating_mva": pd.Series(ratings, dtype=float)}),
    }


def corridor(routes=ROUTES, **changes):
    table, calls = route_tables(routes)
    calls = calls.merge(sites()[["stop_id", "lon", "lat"]], how="left")
    return Layers(
        **{"routes": table, "route_stops": calls, "sites": sites(), "zones": [strips(2)], **changes}
    )


def settings(**changes):
    return replace(SETTINGS, **changes)
