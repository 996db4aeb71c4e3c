"""The output table of the charging sessions, and the state-of-charge profiles that the report draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np
import pandas as pd

from ..arrays import Floats, floats
from ..engine import BatteryTrace
from ..text import clock
from .blocks import Block
from .replay import Session, drawn_kw
from .study import Timetable
from .terminals import NO_SITE

# The table has these columns even when no bus charges.
CHARGING_COLUMNS = [
    "route_id",
    "route",
    "stop_id",
    "stop_name",
    "km",
    "kwh",
    "soc_before",
    "soc_after",
    "block_id",
    "charger",
    "start_s",
    "end_s",
    "start",
    "end",
    "power_kw",
    "after_trip",
]


def charging_table(
    timetable: Timetable, sessions: Sequence[Session], traces: Mapping[int, BatteryTrace]
) -> pd.DataFrame:
    """Returns a row for each session, by block and then by time. One at the depot has no stop or charger."""
    routes = timetable.routes.to_dict("records")
    sites = timetable.sites.table.to_dict("records")
    trip_ids = timetable.day.trips["trip_id"].tolist()
    rows = []
    for session in sorted(sessions, key=attrgetter("block", "start_s")):
        block = timetable.blocks[session.block]
        window = block.windows[session.window]
        route = routes[timetable.day.route[window.after_trip]]
        charge = next(charge for charge in traces[session.block].charges if charge.point == session.window)
        is_at_depot = session.site == NO_SITE
        rows.append(
            {
                "route_id": route["route_id"],
                "route": route["route"],
                "stop_id": "" if is_at_depot else sites[session.site]["stop_id"],
                "stop_name": "depot" if is_at_depot else sites[session.site]["stop_name"],
                "km": window.km,
                "kwh": charge.kwh,
                "soc_before": charge.soc_before,
                "soc_after": charge.soc_after,
                "block_id": block.chain.block_id,
                "charger": np.nan if is_at_depot else session.charger,
                "start_s": session.start_s,
                "end_s": session.end_s,
                "start": clock(session.start_s),
                "end": clock(session.end_s),
                "power_kw": drawn_kw(block.bus, window, timetable.settings),
                "after_trip": trip_ids[window.after_trip],
            }
        )
    return pd.DataFrame(rows, columns=CHARGING_COLUMNS)


def soc_profiles(
    timetable: Timetable, sessions: Sequence[Session], traces: Mapping[int, BatteryTrace]
) -> pd.DataFrame:
    """Returns the piecewise linear state of charge of each block that charges during its day.

    The columns are the block's id (`name`), the second of the day (`x`) and the state of charge (`soc`). The
    sessions must be in order of time.
    """
    sessions_by_block = defaultdict(list)
    for session in sessions:
        sessions_by_block[session.block].append(session)
    rows = []
    for number, block_sessions in sorted(sessions_by_block.items()):
        block = timetable.blocks[number]
        seconds, used_kwh = _consumption_curve(block, block_sessions)
        net_kwh = _charged_kwh_by(seconds, block_sessions, traces[number]) - used_kwh
        socs = timetable.settings.levels.initial_soc + 100 * net_kwh / block.bus.battery_kwh
        rows += [(block.chain.block_id, second, soc) for second, soc in zip(seconds, socs)]
    return pd.DataFrame(rows, columns=["name", "x", "soc"])


def _consumption_curve(block: Block, sessions: Sequence[Session]) -> tuple[Floats, Floats]:
    """Returns the times of the checkpoints and of both ends of each session, and the energy used by each."""
    points = [(checkpoint.second, checkpoint.kwh) for checkpoint in block.checkpoints]
    for session in sessions:
        # As in the replay, what the bus uses while it holds the charger is counted after the charge.
        used_kwh = block.windows[session.window].kwh_by(session.held_from_s)
        points += [(session.start_s, used_kwh), (session.end_s, used_kwh)]
    seconds, kwh = np.array(sorted(points)).T
    return seconds, kwh


def _charged_kwh_by(seconds: Floats, sessions: Sequence[Session], trace: BatteryTrace) -> Floats:
    """Returns the energy that a bus has charged by each of these times."""
    breakpoints_s = []
    gains_kwh: list[float] = []
    for session, charge in zip(sessions, trace.charges):
        breakpoints_s += [session.start_s, session.end_s]
        gains_kwh += [0, charge.kwh]
    return floats(np.interp(seconds, breakpoints_s, np.cumsum(gains_kwh)))
