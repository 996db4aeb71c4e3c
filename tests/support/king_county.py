"""The paper's case as the library's tables."""

import json
from functools import cache

import pandas as pd
from shapely.geometry import shape

from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers, ZoneLayer
from beb_planner.beb_planner_plugin.settings import ChargeLevels, RouteSettings
from beb_planner.beb_planner_plugin.sites import select_sites
from support import KING_COUNTY


def read_geojson(path):
    rows = []
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        geometry = shape(feature["geometry"])
        place = (
            {"lon": geometry.x, "lat": geometry.y} if geometry.geom_type == "Point" else {"wkb": geometry.wkb}
        )
        rows.append({**feature["properties"], **place})
    return pd.DataFrame(rows)


@cache
def network():
    return import_feed(KING_COUNTY / "gtfs.zip")


@cache
def layers(*zone_files):
    feed = network()
    return Layers(
        routes=feed.routes,
        route_stops=feed.route_stops,
        sites=select_sites(feed.stops, feed.route_stops),
        grid_nodes=read_geojson(KING_COUNTY / "grid_nodes.geojson"),
        grid_lines=read_geojson(KING_COUNTY / "grid_lines.geojson"),
        fleet=pd.read_csv(KING_COUNTY / "fleet.csv", dtype={"route": str}),
        zones=[ZoneLayer(name, read_geojson(KING_COUNTY / name)) for name in zone_files],
    )


def expected_plans():
    path = KING_COUNTY / "expected_plans.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else []


def case(parameters, **settings):
    """The layers and settings for `plan`'s parameters, as expected_plans.json gives them."""
    zones = [parameters["ZONES"]] if "ZONES" in parameters else []
    return layers(*zones), RouteSettings(
        levels=ChargeLevels(initial_soc=parameters["INITIAL_SOC"]),
        route_count=parameters.get("ROUTE_COUNT", 0),
        required_routes=parameters.get("REQUIRED_ROUTES", ""),
        min_fairness=parameters.get("MIN_FAIRNESS", 0),
        **settings,
    )
