"""The output table of the blocks, and the table of the routes that sums it up."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..text import count
from .blocks import Block
from .driven import DrivenBlock
from .replay import replay_block
from .status import DEPOT_ONLY, DIESEL, IMPOSSIBLE, ON_ROUTE, Failure
from .study import Timetable
from .terminals import NO_SITE


def block_table(
    timetable: Timetable, driven_blocks: Mapping[int, DrivenBlock], failures: Mapping[int, Failure]
) -> pd.DataFrame:
    """Returns a row for each of the timetable's blocks. Those in `driven_blocks` are electric."""
    return pd.DataFrame(
        _block_row(timetable, block, driven_blocks.get(number), failures.get(number))
        for number, block in enumerate(timetable.blocks)
    )


def route_table(timetable: Timetable, blocks: pd.DataFrame, charging: pd.DataFrame) -> pd.DataFrame:
    """Returns the routes, each with its electric share, its charges and its lowest state of charge."""
    day = timetable.day
    routes = timetable.routes
    block_of_trip = np.empty(len(day.trips), dtype=int)
    for number, block in enumerate(timetable.blocks):
        block_of_trip[list(block.chain.trips)] = number
    # This has a row for each trip, which is that of its block.
    by_trip = blocks.iloc[block_of_trip].reset_index(drop=True)

    trip_km = day.service_km
    electric_trip_km = np.where(by_trip["is_beb"], trip_km, 0)
    total_km = np.bincount(day.route, weights=trip_km, minlength=len(routes))
    electric_km = np.bincount(day.route, weights=electric_trip_km, minlength=len(routes))
    electric_percent = 100 * electric_km / np.where(total_km > 0, total_km, np.nan)
    impossible_ids = by_trip["block_id"].where(by_trip["status"] == IMPOSSIBLE)
    impossible_count = impossible_ids.groupby(day.route).nunique()

    def status(route: int) -> str:
        if not total_km[route]:
            return "no trips on this day"
        words = f"BEB on {electric_percent[route]:.0f} percent of its km" if electric_km[route] else "diesel"
        if impossible_count[route]:
            words += f"; {count(impossible_count[route], 'block')} cannot be done"
        return words

    return routes.assign(
        is_beb=electric_km > 0,
        status=[status(route) for route in routes.index],
        beb_pct=electric_percent,
        day_km=total_km,
        charges=routes["route_id"].map(charging["route_id"].value_counts()).fillna(0),
        min_soc=by_trip["min_soc"].where(by_trip["is_beb"]).groupby(day.route).min(),
    )


def _block_row(
    timetable: Timetable, block: Block, driven: DrivenBlock | None, failure: Failure | None
) -> dict[str, object]:
    day = timetable.day
    trips = list(block.chain.trips)
    routes = sorted(set(day.route[trips]))
    status, reason = _status_and_reason(timetable, block, driven, failure)
    essential_stop_ids = _essential_stations(timetable, driven) if driven else []
    shortfall = failure.trace.shortfall if failure else None
    return {
        "block_id": block.chain.block_id,
        "estimated": block.chain.is_estimated,
        "status": status,
        "reason": reason,
        "is_beb": driven is not None,
        "routes": ", ".join(timetable.routes["route"].to_numpy()[routes]),
        "trips": len(trips),
        "start_s": block.checkpoints[0].second,
        "end_s": block.checkpoints[-1].second,
        "km": block.service_km,
        "empty_km": max(block.km - block.service_km, 0),
        "kwh": block.kwh,
        "charges": len(driven.trace.charges) if driven else np.nan,
        "min_soc": _lowest_soc(driven, failure),
        "short_kwh": shortfall.missing_kwh if shortfall else np.nan,
        "needs_stn": ", ".join(essential_stop_ids),
        "needed_stops": essential_stop_ids,
        "trip_ids": ", ".join(day.trips["trip_id"].to_numpy()[trips]),
    }


def _status_and_reason(
    timetable: Timetable, block: Block, driven: DrivenBlock | None, failure: Failure | None
) -> tuple[str, str]:
    """Returns the block's status and, if it is not electric, the reason."""
    if driven:
        status = ON_ROUTE if driven.trace.charges else DEPOT_ONLY
        return status, ""
    if failure:
        return failure.status, failure.reason
    without_charging = replay_block(block, [], timetable.settings)
    need = ON_ROUTE if without_charging.shortfall else "only the depot"
    return DIESEL, f"not chosen; it would need {need}"


def _lowest_soc(driven: DrivenBlock | None, failure: Failure | None) -> float:
    """Returns the lowest state of charge of an electric or a failed block, and NaN for any other."""
    if driven:
        return min(driven.trace.soc)
    if failure:
        return min(failure.trace.soc)
    return np.nan


def _essential_stations(timetable: Timetable, driven: DrivenBlock) -> list[str]:
    """Returns the stop_id of each station without which the block runs low, if no other charge is moved."""
    site_of = {booking: driven.block.windows[booking.window].site for booking in driven.bookings}
    stop_ids = []
    for site in sorted(set(site_of.values()) - {NO_SITE}):
        elsewhere = [booking for booking in driven.bookings if site_of[booking] != site]
        if replay_block(driven.block, elsewhere, timetable.settings).shortfall:
            stop_ids.append(timetable.sites.table["stop_id"].iat[site])
    return stop_ids
