"""Gives each terminal at most one site, which is a place where a station may be built.

The candidates are the points of SITES, or the day's own stops if that layer is not given, together with the
stations that are already built. Each belongs to the terminal that it serves, by the rule in
`inputs/snapping.py`, and the candidates of one terminal are ranked lexicographically.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..engine import site_table
from ..ids import align
from ..inputs import ChargingStops
from ..progress import Progress
from ..settings import TimetableSettings
from ..sites import standing
from ..text import count, listing
from .day import Day

# The site number of a terminal that has no site, and of a charge at the depot.
NO_SITE = -1


def terminal_stops(day: Day, all_stops: pd.DataFrame | None, site_metres: float) -> ChargingStops:
    """Returns where a plan on the timetable lets buses charge: where a trip starts, ends or waits."""
    return ChargingStops(
        day.stops,
        "terminal",
        site_metres,
        cure="move it, or raise SITE_METRES",
        other_stops=day.stops if all_stops is None else all_stops,
    )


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
    candidates = site_table(day.stops if sites is None else sites, built, day.stops["stop_id"])
    if favoured is not None and len(favoured):
        candidates = site_table(candidates, favoured, day.stops["stop_id"])
    stop = served_stops(candidates, day, settings.operations.site_metres)
    is_near = stop >= 0
    criteria = _ranking_criteria(candidates, day, built, favoured, settings)
    best_first = criteria[is_near].sort_values(list(criteria), ascending=False, kind="stable").index
    # This series goes from a chosen candidate to its terminal. Only the first of each terminal is kept.
    chosen = pd.Series(day.terminal[stop[best_first]], index=best_first).drop_duplicates()

    is_passed_over = is_near & ~candidates.index.isin(chosen.index)
    unused = candidates["stop_id"][is_passed_over & criteria["must_open"]]
    overridden = candidates["stop_id"][is_passed_over & criteria["described"] & ~criteria["must_open"]]
    _warn_of_rejected_candidates(unused, overridden, progress)

    # The search needs at least one site, even if no bus can charge there.
    kept = sorted({*chosen.index, *candidates.index[criteria["must_open"]]}) or [0]
    site_of_terminal = np.full(day.terminal.max() + 1, NO_SITE)
    site_of_terminal[chosen.to_numpy()] = np.searchsorted(kept, chosen.index)
    progress.info(f"Buses may charge at {len(chosen):,} of {count(len(site_of_terminal), 'terminal')}.")
    return candidates.iloc[kept].reset_index(drop=True), site_of_terminal[day.terminal]


def served_stops(located: pd.DataFrame, day: Day, site_metres: float) -> Ints:
    """Returns the number of the day's stop that each point serves, or -1. The points' ids must be true."""
    stop_ids = pd.Index(day.stops["stop_id"])
    matches = terminal_stops(day, None, site_metres).match(located)
    served: Ints = stop_ids.get_indexer([match.served.stop_id if match.served else "" for match in matches])
    return served


def _ranking_criteria(
    candidates: pd.DataFrame,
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
    criteria["calls"] = candidates["stop_id"].map(day.stops.set_index("stop_id")["calls"]).fillna(0)
    return criteria


def _warn_of_rejected_candidates(
    unused_ids: pd.Series, overridden_ids: pd.Series, progress: Progress
) -> None:
    if len(unused_ids):
        progress.warn(
            f"No bus charges at given, built or required site {listing(unused_ids)}: "
            "another station stands for its terminal. Make one point of the two."
        )
    if len(overridden_ids):
        progress.warn(
            f"Another site stands for the terminal of site {listing(overridden_ids)}, "
            "whose own values are not used."
        )
