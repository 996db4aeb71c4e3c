"""The tables of a timetable plan's buses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engine import BatteryTrace, BusTables, Verdict
from ..progress import Progress
from ..text import clock, count
from .reliability import Reliability, simulate, tell
from .replay import Booking, DrivenBlock, Session, drawn_kw, replay_block, sessions
from .study import Timetable
from .terminals import NO_SITE

DEPOT_ONLY, ON_ROUTE, DIESEL, IMPOSSIBLE = "depot only", "on-route charging", "diesel", "cannot be done"
CHARGING = (
    "route_id route stop_id stop_name km kwh soc_before soc_after block_id charger start_s end_s start end "
    "power_kw after_trip"
)


class Failure(NamedTuple):
    """Why a block is not electric though it was wanted. `run` is the best that charging can do for it."""

    status: str
    reason: str
    run: BatteryTrace


def failures_of(
    timetable: Timetable, runs: Mapping[int, BatteryTrace], status: str = IMPOSSIBLE
) -> dict[int, Failure]:
    return {
        number: Failure(status, timetable.describe(timetable.blocks[number], run.shortfall), run)
        for number, run in runs.items()
        if run.shortfall
    }


def simulated_block_tables(
    timetable: Timetable,
    driven_blocks: Mapping[int, DrivenBlock],
    failures: Mapping[int, Failure],
    verdict: Verdict,
    log: Progress,
    with_outages: bool = False,
    noun: str = "block-days",
) -> tuple[BusTables, Reliability]:
    """The buses' tables, with each electric block's reliability."""
    chargers = {station.site: station.chargers for station in verdict.stations}
    reliability = simulate(list(driven_blocks.values()), chargers, timetable.settings, log, with_outages)
    tell(reliability, timetable.settings, noun, log)
    driven = [
        driven_blocks[n].block if n in driven_blocks else block for n, block in enumerate(timetable.blocks)
    ]
    buses = block_tables(replace(timetable, blocks=driven), driven_blocks, failures)
    reliable = pd.Series(reliability.by_block_percent, list(driven_blocks), dtype=float)
    return replace(buses, blocks=pd.DataFrame(buses.blocks).assign(reliable=reliable)), reliability


def block_tables(
    timetable: Timetable, driven_blocks: Mapping[int, DrivenBlock], failures: Mapping[int, Failure]
) -> BusTables:
    """`driven_blocks` are the electric ones among the timetable's blocks, by number."""
    runs = {number: driven.run for number, driven in driven_blocks.items()}
    bookings = {number: driven.bookings for number, driven in driven_blocks.items()}
    charged = sessions(timetable.blocks, bookings, runs, timetable.settings)
    users = defaultdict(set)
    for session in charged:
        after = timetable.blocks[session.block].windows[session.window].after
        users[session.site].add(int(timetable.day.route[after]))
    charging = _charging(timetable, charged, runs)
    blocks = pd.DataFrame(
        _block_row(timetable, n, runs.get(n), bookings.get(n, []), failures.get(n))
        for n in range(len(timetable.blocks))
    )
    return BusTables(
        routes=_routes(timetable, blocks, charging),
        charging=charging,
        profiles=_profiles(timetable, charged, runs),
        users={site: sorted(routes) for site, routes in users.items()},
        blocks=blocks,
    )


def _charging(
    timetable: Timetable, charged: Sequence[Session], runs: Mapping[int, BatteryTrace]
) -> pd.DataFrame:
    routes, sites, trip_ids = (
        timetable.routes.to_dict("records"),
        timetable.sites.table.to_dict("records"),
        timetable.day.trips["trip_id"].tolist(),
    )
    rows = []
    for session in sorted(charged, key=lambda session: (session.block, session.start_s)):
        block = timetable.blocks[session.block]
        window, at_depot = block.windows[session.window], session.site == NO_SITE
        site = {"stop_id": "", "stop_name": "depot"} if at_depot else sites[session.site]
        route = routes[timetable.day.route[window.after]]
        charge = next(charge for charge in runs[session.block].charges if charge.point == session.window)
        where = route["route_id"], route["route"], site["stop_id"], site["stop_name"], window.km
        when = session.start_s, session.end_s, clock(session.start_s), clock(session.end_s)
        what = (
            charge.kwh,
            charge.soc_before,
            charge.soc_after,
            block.chain.block_id,
            np.nan if at_depot else session.charger,
        )
        rows.append(
            (*where, *what, *when, drawn_kw(block.bus, window, timetable.settings), trip_ids[window.after])
        )
    return pd.DataFrame(rows, columns=CHARGING.split())


def _block_row(
    timetable: Timetable,
    number: int,
    run: BatteryTrace | None,
    booked: Sequence[Booking],
    failure: Failure | None,
) -> dict[str, object]:
    block, settings, day = timetable.blocks[number], timetable.settings, timetable.day
    trips, hopeless = list(block.chain.trips), failure.run if failure else None
    status, reason, needed = DIESEL, "", []
    if run:
        status = ON_ROUTE if run.charges else DEPOT_ONLY
        for site in sorted({block.windows[booking.window].site for booking in booked} - {NO_SITE}):
            if replay_block(
                block, [b for b in booked if block.windows[b.window].site != site], settings
            ).shortfall:
                needed.append(timetable.sites.table["stop_id"].iat[site])
    elif failure:
        status, reason = failure.status, failure.reason
    else:
        reason = "not chosen; it would need " + (
            ON_ROUTE if replay_block(block, [], settings).shortfall else "only the depot"
        )
    shown = run or hopeless
    return {
        "block_id": block.chain.block_id,
        "estimated": block.chain.is_estimated,
        "status": status,
        "reason": reason,
        "is_beb": run is not None,
        "routes": ", ".join(timetable.routes["route"].to_numpy()[sorted(set(day.route[trips]))]),
        "trips": len(trips),
        "start_s": block.checkpoints[0][0],
        "end_s": block.checkpoints[-1][0],
        "km": block.service_km,
        "empty_km": max(block.km - block.service_km, 0),
        "kwh": block.kwh,
        "charges": len(run.charges) if run else np.nan,
        "min_soc": min(shown.soc) if shown else np.nan,
        "short_kwh": hopeless.shortfall.missing_kwh if hopeless and hopeless.shortfall else np.nan,
        "needs_stn": ", ".join(needed),
        "needed_stops": needed,
        "trip_ids": ", ".join(day.trips["trip_id"].to_numpy()[trips]),
    }


def _routes(timetable: Timetable, blocks: pd.DataFrame, charging: pd.DataFrame) -> pd.DataFrame:
    day, routes = timetable.day, timetable.routes
    block_of_trip = np.empty(len(day.trips), dtype=int)
    for number, block in enumerate(timetable.blocks):
        block_of_trip[list(block.chain.trips)] = number
    own = blocks.iloc[block_of_trip].reset_index(drop=True)
    km = day.service_km
    total_km = np.bincount(day.route, km, len(routes))
    electric_km = np.bincount(day.route, km * own["is_beb"].to_numpy(), len(routes))
    share = 100 * electric_km / np.where(total_km > 0, total_km, np.nan)
    hopeless = own["block_id"].where(own["status"] == IMPOSSIBLE).groupby(day.route).nunique()

    def status(route: int) -> str:
        if not total_km[route]:
            return "no trips on this day"
        cannot = f"; {count(hopeless[route], 'block')} cannot be done" if hopeless[route] else ""
        return (f"BEB on {share[route]:.0f} percent of its km" if electric_km[route] else "diesel") + cannot

    return routes.assign(
        is_beb=electric_km > 0,
        status=[status(route) for route in routes.index],
        beb_pct=share,
        day_km=total_km,
        charges=routes["route_id"].map(charging["route_id"].value_counts()).fillna(0),
        min_soc=own["min_soc"].where(own["is_beb"]).groupby(day.route).min(),
    )


def _profiles(
    timetable: Timetable, charged: Sequence[Session], runs: Mapping[int, BatteryTrace]
) -> pd.DataFrame:
    """The charge level by the second, for the blocks that charge on the way."""
    own = defaultdict(list)
    for session in charged:
        own[session.block].append(session)
    rows = []
    for number, block_sessions in sorted(own.items()):
        block = timetable.blocks[number]
        times = [second for session in block_sessions for second in (session.start_s, session.end_s)]
        # While it charges, the bus's own use is reckoned after the charge.
        still = [
            (second, block.windows[s.window].kwh_by(s.held_from_s))
            for s in block_sessions
            for second in (s.start_s, s.end_s)
        ]
        seconds, used = np.array(sorted([*((mark.second, mark.kwh) for mark in block.checkpoints), *still])).T
        totals = np.cumsum([kwh for charge in runs[number].charges for kwh in (0, charge.kwh)])
        kwh = np.interp(seconds, times, totals) - used
        soc = timetable.settings.levels.initial_soc + 100 * kwh / block.bus.battery_kwh
        rows += [(block.chain.block_id, second, level) for second, level in zip(seconds, soc)]
    return pd.DataFrame(rows, columns=["name", "x", "soc"])
