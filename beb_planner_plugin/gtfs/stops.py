"""stops.txt: where each stop is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from .tables import Layout, Tables
from .values import Flags, Texts, one_row_each, positions, texts

_LAYOUT = Layout(
    "stops.txt",
    required=("stop_id", "stop_lat", "stop_lon"),
    optional=("stop_name", "parent_station"),
    numbers=("stop_lat", "stop_lon"),
)


@dataclass(frozen=True)
class Stops:
    """Sorted by id; other modules refer to a stop by its index here. A stop with no position has NaN."""

    ids: Texts
    names: Texts
    lon: Floats
    lat: Floats
    is_at_parent: Flags


def on_earth(lon: Floats, lat: Floats) -> Flags:
    """False for blanks, values out of range, and the 0,0 that exporters write for 'unknown'."""
    return np.asarray((np.abs(lon) <= 360) & (np.abs(lat) <= 90) & (np.abs(lon) + np.abs(lat) > 1e-4))


def read_stops(tables: Tables) -> Stops:
    table = one_row_each(tables.read(_LAYOUT), "stops.txt", "stop_id", ["stop_lat", "stop_lon"])
    lon, lat = floats(table["stop_lon"]), floats(table["stop_lat"])
    placed = on_earth(lon, lat)
    lon, lat = np.where(placed, lon, np.nan), np.where(placed, lat, np.nan)
    lon = np.where(np.abs(lon) > 180, lon - 360 * np.sign(lon), lon)
    parent = positions(table["parent_station"], table["stop_id"])
    is_at_parent = ~placed & (parent >= 0) & placed[parent]
    source = np.where(is_at_parent, parent, np.arange(len(table)))
    ids, names = texts(table["stop_id"]), texts(table["stop_name"])
    return Stops(ids, np.where(names == "", ids, names), lon[source], lat[source], is_at_parent)
