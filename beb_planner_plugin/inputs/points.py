"""Gives the points of SITES, BUILT_STATIONS and STATIONS the stop_id of the place where they stand.

`snapping.py` has the rule. This module applies it, and tells the user of each point that it changes. The rest
of the library can then trust a point's stop_id.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..ids import column
from ..progress import Progress
from ..settings import Bus, Costs
from ..sites import standing
from ..text import count, listing
from .layers import Layers
from .point_messages import point_names, tell_moved, tell_unserved
from .snapping import SAME_SPOT_M, ChargingStops, Match, place_table

STATION_TEXTS = ("stop_name", "node_id", "routes", "route_ids")
STATION_NUMBERS = ("chargers", "power_kw")


def with_located_points(
    layers: Layers, stops: ChargingStops, bus: Bus, costs: Costs, progress: Progress, keep_own_ids: bool
) -> Layers:
    """Returns the layers with one site, and one built station, for each stop_id. Points stay where they are.

    With `keep_own_ids`, a point that serves a stop may keep an id that no stop has, such as 'lot 7'.
    """
    sites, built = layers.sites, layers.built
    if sites is not None:
        sites, matches = _located(sites.drop_duplicates(), "SITES", stops, progress, keep_own_ids)
        sites = _best_of_each_stop(sites, matches, bus, costs, progress)
    if built is not None:
        built = _without_copies(built, progress)
        built, _ = _located(built, "BUILT_STATIONS", stops.with_sites(sites), progress, keep_own_ids)
        built = merged(_with_chargers(_station_table(built), progress), "BUILT_STATIONS", progress)
    return replace(layers, sites=sites, built=built)


def snapped_stations(points: pd.DataFrame, stops: ChargingStops, progress: Progress) -> pd.DataFrame:
    """Returns a row for each point of STATIONS, moved onto the stop or the site at which it counts."""
    stations, matches = _located(points, "STATIONS", stops, progress, keep_own_ids=False)
    for row, match in enumerate(matches):
        place = match.named if match.is_at_named else match.site or match.served
        if place is not None and not np.isnan(place.lon):
            stations.loc[row, ["lon", "lat"]] = place.lon, place.lat
    return _station_table(stations)


def merged(stations: pd.DataFrame, layer: str, progress: Progress) -> pd.DataFrame:
    """Makes one station of all those with the same stop_id."""
    for stop_id in stations.loc[stations["stop_id"].duplicated(), "stop_id"].unique():
        progress.warn(
            f"Several points of {layer} stand at stop {stop_id}. "
            "They count as one station, with all their chargers."
        )
        same = stations["stop_id"] == stop_id
        for field in STATION_NUMBERS:
            stations.loc[same, field] = stations.loc[same, field].sum(skipna=False)
        for field in ("routes", "route_ids"):
            stations.loc[same, field] = ", ".join(filter(None, stations.loc[same, field]))
    return stations.drop_duplicates("stop_id").reset_index(drop=True)


def _located(
    points: pd.DataFrame, layer: str, stops: ChargingStops, progress: Progress, keep_own_ids: bool
) -> tuple[pd.DataFrame, list[Match]]:
    """Returns the points with true ids and a position each, and their matches."""
    points = points.reset_index(drop=True)
    points = points.assign(**place_table(points), node_id=column(points, "node_id", ""))
    points, matches = _with_positions(points, stops.match(points), layer, stops, progress)
    names = point_names(points)
    given_ids = points["stop_id"].tolist()
    own_ids = [
        own_id if keep_own_ids or match.served is None else ""
        for own_id, match in zip(_own_ids(points, layer), matches)
    ]
    stop_ids = _true_ids(matches, own_ids, taken={*given_ids, *column(stops.sites, "stop_id", "")})

    is_stale = np.array([match.is_stale for match in matches], dtype=bool)
    is_renamed = [
        bool(given) and given != stop_id and not match.is_at_named
        for given, stop_id, match in zip(given_ids, stop_ids, matches)
    ]
    is_station = np.full(len(points), layer != "SITES")
    must_open = is_station | (column(points, "existing", 0) > 0) | column(points, "required", False)
    tell_moved(layer, names, matches, is_renamed, progress)
    tell_unserved(layer, names, matches, stop_ids, must_open.tolist(), stops, progress)

    # The name and the grid node of a moved point are those of the place where it used to stand.
    new_names = [place.stop_name if (place := match.site or match.served) else "" for match in matches]
    located = points.assign(
        stop_id=pd.Series(stop_ids, dtype=object),
        stop_name=points["stop_name"].mask(is_stale, pd.Series(new_names, dtype=object)),
        node_id=points["node_id"].mask(np.array(is_renamed, dtype=bool), ""),
    )
    return located, matches


def _with_positions(
    points: pd.DataFrame, matches: Sequence[Match], layer: str, stops: ChargingStops, progress: Progress
) -> tuple[pd.DataFrame, list[Match]]:
    """Puts each point that has no position on the stop that it names. A site that names none is left out."""
    is_unplaced = points[["lon", "lat"]].isna().any(axis=1)
    if not is_unplaced.any():
        return points, list(matches)
    for row in np.flatnonzero(is_unplaced):
        named = matches[row].named
        points.loc[row, ["lon", "lat"]] = (named.lon, named.lat) if named else (np.nan, np.nan)
    is_lost = points["lon"].isna()
    if is_lost.any():
        lost = listing(stop_id or "an empty one" for stop_id in points["stop_id"][is_lost].unique())
        problem = f"{layer} has rows with no position, whose stop_id names no stop that has one ({lost})"
        if layer != "SITES" or is_lost.all():
            raise InputError(f"{problem}; correct the stop_id, or give the columns lon and lat.")
        progress.warn(f"{problem}. They are left out.")
    if by_id := int((is_unplaced & ~is_lost).sum()):
        progress.warn(
            f"{layer} has {count(by_id, 'row')} with no position. "
            "Each stands at the stop that its stop_id names."
        )
    points = points[~is_lost].reset_index(drop=True)
    return points, stops.match(points)


def _own_ids(points: pd.DataFrame, layer: str) -> list[str]:
    """Returns the id that each point may keep if no stop has it. Sites without one are numbered."""
    own_ids = points["stop_id"].copy()
    if layer == "SITES":
        taken = set(own_ids)
        for number, row in enumerate(points.sort_values(["lon", "lat"]).index, start=1):
            own_ids[row] = own_ids[row] or _free_id("site", number, len(points), taken)
    # A copied feature has the id of its original, which then tells neither from the other.
    return list(own_ids.mask(own_ids.duplicated(keep=False), ""))


def _true_ids(matches: Sequence[Match], own_ids: Sequence[str], taken: Collection[str]) -> list[str]:
    """Returns each point's id. One that serves no stop, and has no true id, is numbered by its row."""
    stop_ids = []
    for number, (match, own_id) in enumerate(zip(matches, own_ids), start=1):
        place = match.named if match.is_at_named else match.site or match.served
        if own_id and match.named is None and match.site is None:
            stop_ids.append(own_id)
        elif place is not None:
            stop_ids.append(place.stop_id)
        else:
            stop_ids.append(_free_id("point", number, len(matches), taken))
    return stop_ids


def _free_id(word: str, number: int, row_count: int, taken: Collection[str]) -> str:
    """Returns an id such as 'point 3'. If that is taken, its number is one that no other row can get."""
    while f"{word} {number}" in taken:
        number += row_count
    return f"{word} {number}"


def _best_of_each_stop(
    sites: pd.DataFrame, matches: Sequence[Match], bus: Bus, costs: Costs, progress: Progress
) -> pd.DataFrame:
    """Keeps the site with the best claim at each stop, and of equal claims the one that was there first."""
    is_twin = sites.duplicated(["stop_id", "lon", "lat"], keep=False)
    is_in_place = pd.Series([match.is_at_named and match.named_m <= SAME_SPOT_M for match in matches])
    clashes = sites["stop_id"][is_twin & is_in_place]
    if clashes.duplicated().any():
        raise InputError(
            f"SITES has different features with the same stop_id ({listing(clashes.unique())}) "
            "at the same place; delete or move all but one of each."
        )
    claims = standing(sites, [], bus.charger_kw, costs.station_cost).assign(is_in_place=is_in_place)
    ranked = sites.loc[claims.sort_values(list(claims), ascending=False, kind="stable").index]
    shared = ranked["stop_id"][ranked["stop_id"].duplicated()].unique()
    if len(shared):
        progress.warn(
            f"Several points of SITES stand at stop {listing(shared)}. Only one counts at each: a built or "
            "required one, or else the cheapest usable one. Delete the others to choose for yourself."
        )
    return ranked.drop_duplicates("stop_id").sort_index()


def _without_copies(built: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    if built.duplicated().any():
        copies = listing(point_names(place_table(built[built.duplicated()])))
        progress.warn(f"BUILT_STATIONS has exact copies of {copies}. Each counts once.")
    return built.drop_duplicates()


def _with_chargers(built: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    is_blank = built["chargers"].isna()
    if is_blank.any():
        progress.warn(
            f"BUILT_STATIONS gives no number of chargers at {listing(built['stop_id'][is_blank])}, so each "
            "counts as 1. Give other numbers in a field called chargers."
        )
    return built.fillna({"chargers": 1})


def _station_table(points: pd.DataFrame) -> pd.DataFrame:
    """Returns the fields that a station has, with "" and NaN for those that are not given."""
    texts = {name: column(points, name, "") for name in STATION_TEXTS}
    numbers = {name: column(points, name, np.nan) for name in STATION_NUMBERS}
    return points[["stop_id", "lon", "lat"]].assign(**texts, **numbers)
