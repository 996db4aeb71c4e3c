"""Gives each terminal at most one site, which is a place where a station may be built.

The candidates are the points of SITES, or the day's own stops if that layer is not given, together with the
stations that are already built. Each is matched to the nearest terminal, and the candidates of one terminal
are ranked lexicographically.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Bools, Ints
from ..engine import site_table
from ..errors import InputError
from ..geo import distances_km
from ..ids import align, column
from ..progress import Progress
from ..settings import TimetableSettings
from ..sites import standing
from ..text import count, listing
from .day import Day

# The site number of a terminal that has no site, and of a charge at the depot.
NO_SITE = -1


class _Matches(NamedTuple):
    """For each candidate: its nearest stop of the day, whether it is that stop, and whether it is near it."""

    stop: Ints
    is_the_stop: Bools
    is_near: Bools


def terminal_sites(
    day: Day,
    sites: pd.DataFrame | None,
    built: pd.DataFrame | None,
    settings: TimetableSettings,
    progress: Progress,
    favoured: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, Ints]:
    """Returns the table of sites, and the site number of each of the day's stops, or NO_SITE.

    The `favoured` points are further candidates, which rank above all others. A favoured, built or required
    candidate stays in the table even if it is no terminal's site, since it must still be paid for.
    """
    candidates = _candidates(day, sites, built, favoured)
    matches = _match_to_stops(candidates, day, settings.operations.site_metres)
    criteria = _ranking_criteria(candidates, matches, day, built, favoured, settings)
    best_first = criteria[matches.is_near].sort_values(list(criteria), ascending=False, kind="stable").index
    # This series goes from a chosen candidate to its terminal. Only the first of each terminal is kept.
    chosen = pd.Series(day.terminal[matches.stop[best_first]], index=best_first).drop_duplicates()

    is_rejected = ~candidates.index.isin(chosen.index)
    unused = candidates["stop_id"][is_rejected & criteria["must_open"]]
    has_own_values = matches.is_near & criteria["described"]
    overridden = candidates["stop_id"][is_rejected & has_own_values & ~criteria["must_open"]]
    _warn_of_rejected_candidates(unused, overridden, progress)

    kept = sorted({*chosen.index, *unused.index})
    site_of_terminal = np.full(day.terminal.max() + 1, NO_SITE)
    site_of_terminal[chosen.to_numpy()] = np.searchsorted(kept, chosen.index)
    progress.info(f"Buses may charge at {len(chosen):,} of {count(len(site_of_terminal), 'terminal')}.")
    return candidates.iloc[kept].reset_index(drop=True), site_of_terminal[day.terminal]


def _candidates(
    day: Day, sites: pd.DataFrame | None, built: pd.DataFrame | None, favoured: pd.DataFrame | None
) -> pd.DataFrame:
    """Returns one table of all the candidates. A point of SITES with no stop_id is given a name."""
    if sites is None:
        sites = day.stops
    else:
        sites = sites.sort_values(["lon", "lat"])
        stop_ids = column(sites, "stop_id", "")
        sites["stop_id"] = [stop_id or f"site {number}" for number, stop_id in enumerate(stop_ids, start=1)]
    candidates = site_table(sites, built, day.stops["stop_id"])
    if favoured is not None and len(favoured):
        candidates = site_table(candidates, favoured, day.stops["stop_id"])
    return candidates


def _match_to_stops(candidates: pd.DataFrame, day: Day, site_metres: float) -> _Matches:
    """Matches each candidate to the day's stop with the same stop_id, or else to the nearest one."""
    distance_km = distances_km(candidates, day.stops)
    stop_with_same_id = pd.Index(day.stops["stop_id"]).get_indexer(candidates["stop_id"])
    is_the_stop = stop_with_same_id >= 0
    is_near = is_the_stop | (distance_km.min(axis=1) <= site_metres / 1000)
    if not is_near.any():
        raise InputError(
            f"No point of SITES is within {site_metres:g} m of where a trip starts or ends; "
            "add terminals to it, raise SITE_METRES, or leave SITES empty."
        )
    stop = np.where(is_the_stop, stop_with_same_id, distance_km.argmin(axis=1))
    return _Matches(stop, is_the_stop, is_near)


def _ranking_criteria(
    candidates: pd.DataFrame,
    matches: _Matches,
    day: Day,
    built: pd.DataFrame | None,
    favoured: pd.DataFrame | None,
    settings: TimetableSettings,
) -> pd.DataFrame:
    """Returns a column for each criterion, with the most important first. Higher values are better.

    A favoured candidate comes first, then a built or required one, then one that can take a charger, then
    one with costs or limits of its own, then the cheapest, and then the busiest.
    """
    built_ids = [] if built is None else align(built["stop_id"], candidates["stop_id"])
    favoured_ids = [] if favoured is None else favoured["stop_id"]
    is_favoured = candidates["stop_id"].isin(favoured_ids)
    criteria = standing(candidates, built_ids, settings.bus.charger_kw, settings.costs.station_cost)
    criteria["must_open"] = criteria["must_open"] | is_favoured
    criteria.insert(0, "favoured", is_favoured)
    criteria["calls"] = np.where(matches.is_the_stop, day.stops["calls"].to_numpy()[matches.stop], 0)
    return criteria


def _warn_of_rejected_candidates(
    unused_ids: pd.Series, overridden_ids: pd.Series, progress: Progress
) -> None:
    if len(unused_ids):
        progress.warn(
            f"No bus charges at given, built or required site {listing(unused_ids)}: "
            "it is not a terminal's one site."
        )
    if len(overridden_ids):
        progress.warn(
            f"Another site stands for the terminal of site {listing(overridden_ids)}, "
            "whose own values are not used."
        )
