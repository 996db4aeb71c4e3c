"""The tables that a plan starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..errors import InputError, NoPlanError
from ..grid import Grid, base_fault, build_grid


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
    prices: pd.DataFrame | None = None


def needed(table: pd.DataFrame | None, layer: str) -> pd.DataFrame:
    if table is None or table.empty:
        raise InputError(f"{layer} has no features; choose another layer, or clear its filter or selection.")
    return table


def sound_grid(layers: Layers) -> Grid | None:
    """The grid, if one is given. It must be within its limits before any charger."""
    grid = given_grid(layers)
    if grid is not None and (fault := base_fault(grid, "correct its loads, limits or ratings")):
        raise NoPlanError(fault)
    return grid


def given_grid(layers: Layers) -> Grid | None:
    if layers.grid_nodes is None and layers.grid_lines is None:
        return None
    if layers.grid_nodes is None or layers.grid_lines is None:
        raise InputError("Only one of GRID_NODES and GRID_LINES is given; give both, or neither.")
    return build_grid(needed(layers.grid_nodes, "GRID_NODES"), layers.grid_lines)
