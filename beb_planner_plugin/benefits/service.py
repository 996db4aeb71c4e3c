"""A plan's routes as lines, each with how often it is driven and how much of that is electric."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, floats
from ..errors import InputError
from ..geo import line_km
from ..ids import column
from ..progress import Progress
from ..text import count, listing

# The status by which a layer without day_km tells a route that does not run from a diesel one.
_IDLE = "no trips on this day"
# A round trip also counts the gaps between its directions, but they are never this much of it.
_LEAST_DRAWN = 0.4


@dataclass(frozen=True, eq=False)
class Service:
    """`runs` is how often each line is driven: in a day if `is_daily`, and otherwise once."""

    lines: list[bytes]
    runs: Floats
    electric: Floats
    total_km: float
    is_daily: bool


def read_service(routes: pd.DataFrame, progress: Progress) -> Service:
    table = _tidied(routes)
    is_daily = bool(table["day_km"].notna().any())
    if is_daily:
        _refuse(
            table[table["day_km"].isna()],
            "day_km is empty for route {}, but not for the others; fill it in, or empty it for all",
        )
    table = table[(table["day_km"] != 0) & (is_daily | (table["status"] != _IDLE))]
    table = table.assign(electric=_electric_shares(table))
    by_route = table.groupby("key")
    _refuse(
        table[
            (by_route["electric"].transform("nunique") > 1) | (by_route["day_km"].transform("nunique") > 1)
        ],
        "route {} is there twice with different figures; give the routes of one plan only",
    )
    # A route may have been split into its parts, each with the figures of the whole.
    table = table.assign(drawn_km=by_route["line_km"].transform("sum"))
    if not (table["drawn_km"] > 0).any():
        raise InputError(
            "BEB_ROUTES has no line of a route that runs. Check the layer's filter, and save it in a format "
            "that keeps geometry, such as GeoPackage."
        )
    _warn_of_lines(table, is_daily, progress)
    table = table[table["line_km"] > 0]
    if not is_daily and table["electric"].between(1e-9, 1 - 1e-9).any():
        progress.warn(
            "The routes are partly electric but have no day_km, so a rare route counts as much as a frequent "
            "one. Run the plan again to get the day's km."
        )
    runs = floats(table["day_km"] / table["drawn_km"]) if is_daily else np.ones(len(table))
    total_km = float(runs @ floats(table["line_km"]))
    return Service(list(table["wkb"]), runs, floats(table["electric"]), total_km, is_daily)


def _tidied(routes: pd.DataFrame) -> pd.DataFrame:
    routes = routes.reset_index(drop=True)
    lines = [line if isinstance(line, bytes) else b"" for line in routes.get("wkb", [None] * len(routes))]
    ids, names = column(routes, "route_id", ""), column(routes, "route", "")
    keys = [str(route_id) or f"number {row + 1}" for row, route_id in enumerate(ids)]
    table = pd.DataFrame(
        {
            "key": keys,
            "name": [name or key for name, key in zip(names, keys)],
            "status": column(routes, "status", ""),
            **{name: column(routes, name, np.nan) for name in ("is_beb", "beb_pct", "day_km", "length_km")},
            "wkb": pd.Series(lines, dtype=object),
            "line_km": [line_km(line) if line else 0.0 for line in lines],
        }
    )
    return table.drop_duplicates()


def _electric_shares(table: pd.DataFrame) -> pd.Series:
    percent, flag = table["beb_pct"], table["is_beb"]
    _refuse(
        table[percent.isna() & flag.isna()],
        "route {} has neither beb_pct nor is_beb; give the routes that a plan wrote, or fill one in",
    )
    _refuse(
        table[(percent < 0) | (percent > 100.001)], "beb_pct of route {} is not from 0 to 100; correct it"
    )
    _refuse(
        table[((flag == 1) & (percent == 0)) | ((flag == 0) & (percent > 0))],
        "is_beb and beb_pct disagree for route {}; make them agree, or empty one",
    )
    return (percent / 100).fillna(flag).clip(upper=1)


def _warn_of_lines(table: pd.DataFrame, is_daily: bool, progress: Progress) -> None:
    undrawn = table["name"][table["drawn_km"] == 0].unique()
    if len(undrawn):
        progress.warn(f"Left out {count(len(undrawn), 'route')} with no line: {listing(undrawn)}.")
    is_short = (table["drawn_km"] > 0) & (table["drawn_km"] < _LEAST_DRAWN * table["length_km"])
    if is_daily and is_short.any():
        progress.warn(
            f"The line of route {listing(table['name'][is_short].unique())} is far shorter than its "
            "length_km, yet gets all its day's km. If it was clipped, give it whole and clip the tracts."
        )


def _refuse(rows: pd.DataFrame, fault: str) -> None:
    if len(rows):
        raise InputError(f"In BEB_ROUTES, {fault.format(listing(rows['name'].unique()))}.")
