"""Puts together the output tables that describe a plan's buses, and adds their simulated reliability."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ..engine import BusTables, Verdict
from ..progress import Progress
from .block_tables import block_table, route_table
from .charging_tables import charging_table, soc_profiles
from .driven import DrivenBlock
from .reliability import Reliability, log_reliability, simulate
from .replay import Session, assign_chargers
from .status import Failure
from .study import Timetable


def simulated_block_tables(
    timetable: Timetable,
    driven_blocks: Mapping[int, DrivenBlock],
    failures: Mapping[int, Failure],
    verdict: Verdict,
    log: Progress,
    with_outages: bool = False,
    noun: str = "block-days",
) -> tuple[BusTables, Reliability]:
    """Simulates the electric blocks on the verdict's stations, and returns the tables and the reliability.

    `driven_blocks`, which are the electric ones, and `failures` are keyed by position in the timetable's
    blocks. `noun` is what the log calls the things that were simulated.
    """
    settings = timetable.settings
    chargers = {station.site: station.chargers for station in verdict.stations}
    reliability = simulate(list(driven_blocks.values()), chargers, settings, log, with_outages=with_outages)
    log_reliability(reliability, settings, noun, log)

    timetable = _with_driven_blocks(timetable, driven_blocks)
    traces = {number: driven.trace for number, driven in driven_blocks.items()}
    bookings = {number: driven.bookings for number, driven in driven_blocks.items()}
    day_sessions = assign_chargers(timetable.blocks, bookings, traces, settings)
    charging = charging_table(timetable, day_sessions, traces)
    blocks = block_table(timetable, driven_blocks, failures)
    blocks["reliable"] = pd.Series(reliability.by_block_percent, index=list(driven_blocks), dtype=float)
    tables = BusTables(
        routes=route_table(timetable, blocks, charging),
        charging=charging,
        profiles=soc_profiles(timetable, day_sessions, traces),
        users=_routes_by_site(timetable, day_sessions),
        blocks=blocks,
    )
    return tables, reliability


def _with_driven_blocks(timetable: Timetable, driven_blocks: Mapping[int, DrivenBlock]) -> Timetable:
    """Replaces each electric block by the block as it is driven, which is what its bookings refer to."""
    blocks = list(timetable.blocks)
    for number, driven in driven_blocks.items():
        blocks[number] = driven.block
    return replace(timetable, blocks=blocks)


def _routes_by_site(timetable: Timetable, day_sessions: Sequence[Session]) -> dict[int, list[int]]:
    """Returns the routes that charge at each site. A charge belongs to the route of the trip before it."""
    routes = defaultdict(set)
    for session in day_sessions:
        window = timetable.blocks[session.block].windows[session.window]
        routes[session.site].add(int(timetable.day.route[window.after_trip]))
    return {site: sorted(site_routes) for site, site_routes in routes.items()}
