"""The routes as every plan sees them: in order, each with its bus and its line."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ..errors import InputError
from ..ids import column, route_columns, routes_named, row_for_each_route, unique_by
from ..progress import Progress
from ..settings import Bus
from ..tables import as_text, one_spelling
from ..text import listing, natural_key
from .layers import needed

BUS_FIELDS = ("battery_kwh", "kwh_per_km", "charger_kw")
ALL_FIELDS = (*BUS_FIELDS, "max_kw", "taper_soc", "model", "bus_cost")


def ordered_routes(routes: pd.DataFrame) -> pd.DataFrame:
    """By name, as a timetable lists them. `label` is the name, with the id where two routes share it."""
    routes = unique_by(needed(routes, "ROUTES"), ["route_id"], "ROUTES")
    names = [name or route_id for name, route_id in zip(column(routes, "route", ""), routes["route_id"])]
    routes = routes.assign(route=names)
    shared = routes["route"].duplicated(keep=False)
    routes["label"] = routes["route"].where(~shared, routes["route"] + " (" + routes["route_id"] + ")")
    return routes.iloc[sorted(routes.index, key=lambda i: natural_key(names[i]))].reset_index(drop=True)


def route_lines(routes: pd.DataFrame) -> list[bytes]:
    shapeless = routes["label"][routes["wkb"].isna()] if "wkb" in routes else routes["label"]
    if len(shapeless):
        raise InputError(
            f"ROUTES has no line for route {listing(shapeless)}, so zones cannot be measured; save the layer "
            "in a format that keeps geometry, such as GeoPackage."
        )
    return list(routes["wkb"])


def route_buses(
    routes: pd.DataFrame, fleet: pd.DataFrame | None, default: Bus, progress: Progress
) -> list[Bus]:
    """Each route's bus. A route or a value that FLEET leaves out is the default bus's."""
    if fleet is None:
        return [_accepting(default)] * len(routes)
    if not any(field in fleet and fleet[field].notna().any() for field in ALL_FIELDS):
        raise InputError(f"FLEET has no values in {listing(BUS_FIELDS)}; give its columns those names.")
    absent = [field for field in BUS_FIELDS if field not in fleet]
    if absent:
        progress.warn(f"FLEET has no column {listing(absent)}, so every route has the default bus's.")
    listed: dict[int, Bus] = {}
    unmatched, by_id = [], []
    keys = route_columns(fleet)
    fleet = row_for_each_route(fleet, routes, keys)
    fleet = fleet.assign(model=one_spelling(map(as_text, column(fleet, "model", ""))))
    values = zip(*(column(fleet, field, getattr(default, field)) for field in ALL_FIELDS))
    for name, numbers in zip(fleet[keys[0]], values):
        bus, positions = Bus(*numbers), routes_named(name, routes, keys)
        if not positions:
            unmatched.append(name)
        elif "route" in fleet and not routes_named(name, routes, ("route",)):
            by_id.append(f"{name} (route {routes['label'].iat[positions[0]]})")
        for position in positions:
            if listed.setdefault(position, bus) != bus:
                raise InputError(f"FLEET gives route {name} two different buses; keep one row for it.")
    if unmatched:
        progress.warn(f"These FLEET rows match no route's short name or id: {listing(unmatched)}.")
    if by_id:
        progress.warn(f"These FLEET rows match no short name, and were taken as ids: {listing(by_id)}.")
    others = [label for i, label in enumerate(routes["label"]) if i not in listed]
    if others:
        progress.info(f"Not in FLEET, so given the default bus: {listing(others)}.")
    return [_accepting(listed.get(i, default)) for i in range(len(routes))]


def _accepting(bus: Bus) -> Bus:
    return replace(bus, charger_kw=bus.accepted_kw(bus.charger_kw))
