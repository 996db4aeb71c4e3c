"""The trips that a plan covers, out of a TRIPS layer that may have been filtered or edited."""

from __future__ import annotations

import pandas as pd

from ..errors import InputError
from ..ids import align, column, unique_by
from ..progress import Progress
from ..text import count, listing, natural_key
from ..units import DAY_S

LONGEST_DAY_S = 3 * DAY_S
TWIN_FIELDS = ["block_id", "from_stop", "to_stop", "start_s", "end_s"]


def planned_trips(trips: pd.DataFrame, routes: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Those of these routes, in order of departure. Only a block that is whole keeps its block_id."""
    trips = unique_by(trips, ["trip_id"], "TRIPS")
    trips = trips.assign(
        route_id=align(trips["route_id"], routes["route_id"]),
        block_id=column(trips, "block_id", ""),
        is_empty=column(trips, "is_empty", False),
    ).sort_values(["start_s", "end_s", "trip_id"])
    trips = _of_routes(_without_broken_blocks(trips, progress), routes, progress)
    odd = trips["trip_id"][(trips["end_s"] < trips["start_s"]) | (trips["end_s"] > LONGEST_DAY_S)]
    if len(odd):
        raise InputError(
            f"In TRIPS, trip {listing(odd)} ends before it starts or days later; give start_s and end_s in "
            "seconds from midnight, past 86400 for the small hours."
        )
    gaining = trips["trip_id"][column(trips, "kwh", 0) < 0]
    if len(gaining):
        progress.warn(
            f"A negative kwh counts as 0, since a full battery could not take it: "
            f"{count(len(gaining), 'trip')} ({listing(gaining, 5)})."
        )
    is_twin = trips.duplicated(TWIN_FIELDS) & (trips["block_id"] != "") & (trips["end_s"] > trips["start_s"])
    if is_twin.any():
        progress.warn(
            f"Left out, as each repeats a trip of its own block: {count(int(is_twin.sum()), 'twin trip')} "
            f"({listing(trips['trip_id'][is_twin])})."
        )
    return trips[~is_twin].reset_index(drop=True)


def service_day(trips: pd.DataFrame, progress: Progress) -> str:
    """The day that the import wrote on the trips, or "" for a layer that has none."""
    days = sorted(set(column(trips, "date", "")) - {""})
    if len(days) > 1:
        progress.warn(f"TRIPS holds trips of several days ({listing(days)}); all are planned as one day.")
    return listing(days)


def _without_broken_blocks(trips: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    following = pd.Series(align(column(trips, "blk_next", ""), trips["trip_id"]), index=trips.index)
    broken = set(trips["block_id"][(following != "") & ~following.isin(trips["trip_id"])])
    cause = "some of their trips are missing from TRIPS (if that is meant, empty their blk_next)"
    return _unblocked(trips, broken, cause, progress)


def _of_routes(trips: pd.DataFrame, routes: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    kept = trips["route_id"].isin(routes["route_id"])
    if not kept.any():
        raise InputError("No route_id of TRIPS is in ROUTES; take both layers from the same import.")
    cut = set(trips["block_id"][~kept & ~trips["is_empty"]]) & set(trips["block_id"][kept])
    trips = _unblocked(trips, cut, "they also serve routes outside ROUTES", progress)
    # An empty trip may be filed under any route. It stays with its block, under one of the block's routes.
    route_of_block = trips[kept & (trips["block_id"] != "")].groupby("block_id")["route_id"].first()
    route_ids = trips["route_id"].where(kept, trips["block_id"].map(route_of_block))
    return trips.assign(route_id=route_ids)[route_ids.notna()]


def _unblocked(trips: pd.DataFrame, blocks: set[str], cause: str, progress: Progress) -> pd.DataFrame:
    """A block that loses trips would seem to rest while it drives, so what is left of it is chained anew."""
    names = sorted(blocks - {""}, key=natural_key)
    if names:
        progress.warn(f"Chained anew, as {cause}: {count(len(names), 'block')} ({listing(names)}).")
    return trips.assign(block_id=trips["block_id"].where(~trips["block_id"].isin(names), ""))
