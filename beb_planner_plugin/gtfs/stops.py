"""stops.txt: where each stop is."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from .tables import Layout, Tables
from .values import Flags, Texts, matches, one_row_each, positions, texts

_LAYOUT = Layout(
    "stops.txt",
    required=("stop_id", "stop_lat", "stop_lon"),
    optional=("stop_name", "parent_station", "tods_location_type"),
    numbers=("stop_lat", "stop_lon"),
)
# TODS leaves the words for its types of location to the agency.
_GARAGE = re.compile(r"(bus.?|operating.?|vehicle.?)?(garage|depot|yard|barn|base|division)", re.IGNORECASE)


@dataclass(frozen=True)
class Stops:
    """Sorted by id; other modules refer to a stop by its index here. A stop with no position has NaN.

    `is_garage` and `is_internal` are what TODS says. An internal location is one that riders cannot use.
    """

    ids: Texts
    names: Texts
    lon: Floats
    lat: Floats
    is_at_parent: Flags
    is_garage: Flags
    is_internal: Flags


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
    return Stops(
        ids=ids,
        names=np.where(names == "", ids, names),
        lon=lon[source],
        lat=lat[source],
        is_at_parent=is_at_parent,
        is_garage=matches(table["tods_location_type"], _GARAGE),
        is_internal=(table["is_added"] & (table["tods_location_type"] != "")).to_numpy(),
    )
