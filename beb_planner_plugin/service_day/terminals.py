"""Which terminals are sites."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..engine import site_table
from ..errors import InputError
from ..geo import distances_km
from ..ids import align, column
from ..progress import Progress
from ..settings import TimetableSettings
from ..sites import standing
from ..text import count, listing
from .day import Day

NO_SITE = -1


def terminal_sites(
    day: Day,
    sites: pd.DataFrame | None,
    built: pd.DataFrame | None,
    settings: TimetableSettings,
    progress: Progress,
    favoured: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, Ints]:
    """The sites' table, and the site of each of the day's stops.

    Of several sites at one terminal, one stands for all: a favoured one, else a built or required one, else
    one that can take a charger, else one with values of its own, else the cheapest, else the busiest.
    """
    site_metres = settings.operations.site_metres
    if sites is not None:
        sites = sites.sort_values(["lon", "lat"])
        sites["stop_id"] = [name or f"site {i}" for i, name in enumerate(column(sites, "stop_id", ""), 1)]
    table = site_table(day.stops if sites is None else sites, built, day.stops["stop_id"])
    if favoured is not None and len(favoured):
        table = site_table(table, favoured, day.stops["stop_id"])
    is_favoured = table["stop_id"].isin([] if favoured is None else favoured["stop_id"])
    apart_km = distances_km(table, day.stops)
    same = pd.Index(day.stops["stop_id"]).get_indexer(table["stop_id"])
    nearest = np.where(same >= 0, same, apart_km.argmin(axis=1))
    is_near = (same >= 0) | (apart_km.min(axis=1) <= site_metres / 1000)
    if not is_near.any():
        raise InputError(
            f"No point of SITES is within {site_metres:g} m of where a trip starts or ends; add "
            "terminals to it, "
            "raise SITE_METRES, or leave SITES empty."
        )
    built_ids = [] if built is None else align(built["stop_id"], table["stop_id"])
    ranks = standing(table, built_ids, settings.bus.charger_kw, settings.costs.station_cost)
    must_open = ranks["must_open"] = ranks["must_open"] | is_favoured
    ranks.insert(0, "favoured", is_favoured)
    ranks["calls"] = day.stops["calls"].to_numpy()[nearest] * (same >= 0)
    ranked = ranks[is_near].sort_values(list(ranks), ascending=False, kind="stable").index
    chosen = pd.Series(day.terminal[nearest[ranked]], index=ranked).drop_duplicates()
    idle = table["stop_id"][must_open & ~table.index.isin(chosen.index)]
    if len(idle):
        progress.warn(
            f"No bus charges at given, built or required site {listing(idle)}: it is not "
            "a terminal's one site."
        )
    passed_over = table["stop_id"][
        is_near & ranks["described"] & ~must_open & ~table.index.isin(chosen.index)
    ]
    if len(passed_over):
        progress.warn(
            f"Another site stands for the terminal of site {listing(passed_over)}, whose own "
            "values are not used."
        )
    kept = sorted({*chosen.index, *idle.index})
    site_of_terminal = np.full(day.terminal.max() + 1, NO_SITE)
    site_of_terminal[chosen.to_numpy()] = np.searchsorted(kept, chosen.index)
    progress.info(f"Buses may charge at {len(chosen):,} of {count(len(site_of_terminal), 'terminal')}.")
    return table.iloc[kept].reset_index(drop=True), site_of_terminal[day.terminal]
