"""The sites' spare power and connection cost, from a utility's map of spare capacity by line section."""

from __future__ import annotations

import numpy as np
import pandas as pd
from shapely.geometry import Point

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import Plane
from ..ids import column
from ..progress import SILENT, Progress, stop_if_cancelled
from ..settings import SectionSettings
from ..text import count, listing
from .tracing import plane_paths

# Sections whose distances differ by less are equally near, as where two meet.
TIE_KM = 0.001
# No section of a distribution feeder has more, and no map has less than this on its best section.
MOST_LIKELY_KW, LEAST_LIKELY_KW = 100_000, 50


def site_capacity(
    sites: pd.DataFrame,
    sections: pd.DataFrame,
    settings: SectionSettings = SectionSettings(),
    progress: Progress = SILENT,
) -> pd.DataFrame:
    """`sites` with spare_kw and conn_cost filled in. `sections` has `name`, `wkb` and `capacity`."""
    room_kw = _room_kw(sections, settings, progress)
    chosen, km = _choose(sites, sections, room_kw, settings, progress)
    is_reached = chosen >= 0
    sites = sites.assign(stop_id=column(sites, "stop_id", ""))
    names = sites["stop_id"].mask(sites["stop_id"] == "", [f"point {row + 1}" for row in range(len(sites))])
    if not is_reached.any():
        raise InputError(
            f"No site is within REACH_KM ({settings.reach_km:g}) of a line; raise it, or check the CRS."
        )
    if not is_reached.all():
        progress.warn(
            f"No line is within {settings.reach_km:g} km of {count(int((~is_reached).sum()), 'site')}, whose "
            f"spare_kw is therefore 0: {listing(names[~is_reached])}."
        )
    sharing = np.where(is_reached, np.bincount(chosen + 1)[chosen + 1], np.nan)
    spare_kw = np.where(is_reached, room_kw[chosen] / (sharing if settings.split else 1), 0)
    shared = names[(sharing > 1) & (spare_kw > 0)]
    if len(shared) and not settings.split:
        progress.warn(
            f"Sites on one section share its room, but each is given all of it: {listing(shared)}. If a plan "
            "builds on several, add up their power, or set SPLIT."
        )
    own = column(sites, "spare_kw", np.nan).notna() | column(sites, "conn_cost", np.nan).notna()
    if own.any():
        progress.warn(f"The earlier spare_kw and conn_cost are replaced at site {listing(names[own])}.")
    progress.info(
        f"{int((spare_kw > 0).sum()):,} of {count(len(sites), 'site')} have spare power. Sections of one "
        "feeder also share its room, which the map does not show. Plan on these sites without grid layers."
    )
    return sites.assign(
        spare_kw=spare_kw,
        conn_cost=km * settings.line_cost_per_km,
        section=np.where(is_reached, sections["name"].to_numpy()[chosen], ""),
        section_km=km,
        n_sharing=sharing,
    )


def _room_kw(sections: pd.DataFrame, settings: SectionSettings, progress: Progress) -> Floats:
    room_kw = floats(sections["capacity"]) * (1 if settings.capacity_in_kw else 1000)
    is_unknown = np.isnan(room_kw)
    if is_unknown.any():
        progress.warn(
            f"CAPACITY_FIELD is empty on {listing(sections['name'][is_unknown])}; that counts as no room."
        )
    room_kw = floats(np.where(room_kw > 0, room_kw, 0))
    if room_kw.max() > MOST_LIKELY_KW or 0 < room_kw.max() < LEAST_LIKELY_KW:
        progress.warn(f"The best section has {room_kw.max():,.10g} kW to spare; check CAPACITY_IN_KW.")
    return room_kw


def _choose(
    sites: pd.DataFrame,
    sections: pd.DataFrame,
    room_kw: Floats,
    settings: SectionSettings,
    progress: Progress,
) -> tuple[Ints, Floats]:
    """Each site's section and the km to it; -1 and NaN where none is in reach."""
    plane, paths = Plane.around(sites["lon"], sites["lat"]), []
    for row, shape in enumerate(sections["wkb"]):
        stop_if_cancelled(progress)
        paths += [(row, path) for path in plane_paths(shape, plane)]
    boxes = floats([path.bounds for _, path in paths]).reshape(-1, 4)
    low, high = boxes[:, :2] - settings.reach_km, boxes[:, 2:] + settings.reach_km
    chosen, distances = np.full(len(sites), -1, dtype=np.int64), np.full(len(sites), np.nan)
    for site, place in enumerate(np.column_stack(plane.to_km(sites["lon"], sites["lat"]))):
        stop_if_cancelled(progress)
        point, boxed = Point(place), np.flatnonzero(((low <= place) & (place <= high)).all(axis=1))
        near = [(paths[i][1].distance(point), paths[i][0]) for i in boxed]
        near = [(km, row) for km, row in near if km <= settings.reach_km]
        if near:
            enough_kw = min(settings.wanted_kw, max(room_kw[row] for _, row in near))
            near = [(km, row) for km, row in near if room_kw[row] >= enough_kw]
            tied_km = min(near)[0] + TIE_KM
            _, distances[site], chosen[site] = min(
                (room_kw[row], km, row) for km, row in near if km <= tied_km
            )
    return chosen, distances
