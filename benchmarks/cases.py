"""The benchmarks' inputs, from the real data."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from shapely.geometry import box

from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings
from beb_planner.beb_planner_plugin.grid import virtual_grid
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers, ZoneLayer
from beb_planner.beb_planner_plugin.settings import (
    KM_PER_MILE,
    Bus,
    ChargeLevels,
    Conditions,
    Costs,
    Operations,
    RouteSettings,
    SolverChoice,
    SolverSettings,
    TimetableSettings,
    Weather,
)
from beb_planner.beb_planner_plugin.sites import select_sites
from beb_planner.beb_planner_plugin.zones import build_zones
from support import DATA

HIGHS = SolverSettings(SolverChoice.HIGHS)
SIXTY_FOOT = Bus(578, 3.74 / KM_PER_MILE, 200)


@cache
def network(feed: str) -> Any:
    return import_feed(DATA / "feeds" / f"{feed}.zip")


def stop_tracts(stops: pd.DataFrame, degrees: float = 0.015) -> pd.DataFrame:
    """Squares weighted by their stops, as the data has no census for Jakarta."""
    column, row = (np.floor(stops[axis] / degrees).astype(int) for axis in ("lon", "lat"))
    counts = stops.groupby([column, row]).size()
    return pd.DataFrame(
        {"weight": float(counts.get((x, y), 0)), "wkb": box(*(degrees * k for k in (x, y, x + 1, y + 1))).wkb}
        for x in range(column.min(), column.max() + 1)
        for y in range(row.min(), row.max() + 1)
    )


def king_county_tracts() -> pd.DataFrame:
    from osgeo import ogr, osr

    package = ogr.Open(str(DATA / "south_king_county/tracts.gpkg"))
    degrees = osr.SpatialReference()
    degrees.SetFromUserInput("OGC:CRS84")
    rows = []
    for tract in package.GetLayer():
        shape = tract.GetGeometryRef()
        shape.TransformTo(degrees)
        rows.append({"weight": float(tract["population"]), "wkb": bytes(shape.ExportToWkb())})
    return pd.DataFrame(rows)


@cache
def agency(feed: str, zone_count: int) -> tuple[Layers, RouteSettings]:
    """60-foot buses at 10 percent, on a third of the routes."""
    found = network(feed)
    sites = select_sites(found.stops, found.route_stops)
    tracts = king_county_tracts() if "king_county" in feed else stop_tracts(found.stops)
    zones = [ZoneLayer("zones", build_zones(tracts, found.routes, zone_count))]
    layers = Layers(found.routes, found.route_stops, sites, *virtual_grid(sites), zones=zones)
    settings = RouteSettings(SIXTY_FOOT, ChargeLevels(10), route_count=len(found.routes) // 3, solving=HIGHS)
    return layers, settings


def riga(seconds: float) -> tuple[Layers, TimetableSettings]:
    """400 usable kWh, with neither losses nor slots, which the plain model does not have."""
    found = network("lv_riga")
    return Layers(found.routes, trips=found.trips, stops=found.stops), TimetableSettings(
        bus=Bus(500, 1.8, 450),
        conditions=Conditions(efficiency=100),
        operations=Operations(slot_minutes=0),
        costs=Costs(charger_cost=300_000),
        solving=replace(HIGHS, time_limit=seconds),
    )


def hard_day(feed: str, is_winter: bool, solving: SolverSettings) -> tuple[Layers, TimetableSettings]:
    """Winter; or 70 percent of the km, on a virtual grid, with four zones at a fairness of 0.99."""
    found = network(feed)
    layers = Layers(found.routes, trips=found.trips, stops=found.stops)
    if is_winter:
        return layers, TimetableSettings(conditions=Conditions(Weather.WINTER), solving=solving)
    nodes, lines = virtual_grid(select_sites(found.stops, found.route_stops))
    zones = [ZoneLayer("zones", build_zones(stop_tracts(found.stops, 0.01), found.routes, 4))]
    layers = replace(layers, grid_nodes=nodes, grid_lines=lines, zones=zones)
    return layers, TimetableSettings(electric_share=70, min_fairness=0.99, solving=solving)


def fleet_day(feed: str, seconds: float) -> tuple[Layers, FleetSettings]:
    """At the default settings on HiGHS, with the agency's depots where the data has them."""
    found = network(feed)
    path = DATA / "depots" / f"{feed}.geojson"
    depots = None
    if path.exists():
        points = [feature["geometry"]["coordinates"] for feature in json.loads(path.read_text())["features"]]
        depots = pd.DataFrame(points, columns=["lon", "lat"])
    day = replace(FleetSettings().day, solving=replace(HIGHS, time_limit=seconds))
    return Layers(found.routes, trips=found.trips, stops=found.stops, depots=depots), FleetSettings(day)
