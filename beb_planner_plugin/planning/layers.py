"""The tables that a plan starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..errors import InputError, NoPlanError
from ..grid import Grid, build_grid
from ..grid.limits import base_breaches
from ..ids import column, routes_named, unique_by
from ..progress import Progress
from ..settings import Bus
from ..text import listing, natural_key

BUS_FIELDS = ("battery_kwh", "kwh_per_km", "charger_kw")


@dataclass(frozen=True, eq=False)
class ZoneLayer:
    name: str
    zones: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Layers:
    """A round-trip plan needs `route_stops` and `sites`; a timetable plan, `trips` and `stops`."""

    routes: pd.DataFrame
    route_stops: pd.DataFrame | None = None
    sites: pd.DataFrame | None = None
    grid_nodes: pd.DataFrame | None = None
    grid_lines: pd.DataFrame | None = None
    fleet: pd.DataFrame | None = None
    zones: Sequence[ZoneLayer] = ()
    built: pd.DataFrame | None = None
    trips: pd.DataFrame | None = None
    stops: pd.DataFrame | None = None
    depots: pd.DataFrame | None = None


def needed(table: pd.DataFrame | None, layer: str) -> pd.DataFrame:
    if table is None or table.empty:
        raise InputError(f"{layer} has no features; choose another layer, or clear its filter or selection.")
    return table


def ordered_routes(routes: pd.DataFrame) -> pd.DataFrame:
    """By name, as a timetable lists them. `label` is the name, with the id where two routes share it."""
    routes = unique_by(needed(routes, "ROUTES"), ["route_id"], "ROUTES")
    names = [name or route_id for name, route_id in zip(column(routes, "route", ""), routes["route_id"])]
    routes = routes.assign(route=names)
    shared = routes["route"].duplicated(keep=False)
    routes["label"] = routes["route"].where(~shared, routes["route"] + " (" + routes["route_id"] + ")")
    return routes.iloc[sorted(routes.index, key=lambda i: natural_key(names[i]))].reset_index(drop=True)


def sound_grid(layers: Layers) -> Grid | None:
    """The grid, if one is given. It must be within its limits before any charger."""
    grid = given_grid(layers)
    broken = [] if grid is None else base_breaches(grid)
    if broken:
        raise NoPlanError(
            f"The grid is outside its limits before any charger: {listing((b.message for b in broken), 4)}; "
            "correct its loads, limits or ratings."
        )
    return grid


def given_grid(layers: Layers) -> Grid | None:
    if layers.grid_nodes is None and layers.grid_lines is None:
        return None
    if layers.grid_nodes is None or layers.grid_lines is None:
        raise InputError("Only one of GRID_NODES and GRID_LINES is given; give both, or neither.")
    return build_grid(needed(layers.grid_nodes, "GRID_NODES"), layers.grid_lines)


def route_buses(
    routes: pd.DataFrame, fleet: pd.DataFrame | None, default: Bus, progress: Progress
) -> list[Bus]:
    """Each route's bus. A route or a value that FLEET leaves out is the default bus's."""
    if fleet is None:
        return [default] * len(routes)
    if not any(field in fleet and fleet[field].notna().any() for field in BUS_FIELDS):
        raise InputError(f"FLEET has no values in {listing(BUS_FIELDS)}; give its columns those names.")
    absent = [field for field in BUS_FIELDS if field not in fleet]
    if absent:
        progress.warn(f"FLEET has no column {listing(absent)}, so every route has the default bus's.")
    listed: dict[int, Bus] = {}
    unmatched, by_id = [], []
    values = zip(*(column(fleet, field, getattr(default, field)) for field in BUS_FIELDS))
    for name, numbers in zip(fleet["route"], values):
        bus, positions = Bus(*numbers), routes_named(name, routes)
        if not positions:
            unmatched.append(name)
        elif not routes_named(name, routes, ("route",)):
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
    return [listed.get(i, default) for i in range(len(routes))]
