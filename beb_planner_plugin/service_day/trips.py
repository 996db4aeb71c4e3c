"""Selects and checks the trips that a plan covers.

An analyst may have filtered or edited the TRIPS and ROUTES layers since the import. A block that has lost a
trip in this way would seem to rest while it really drives, so its other trips lose their block_id and are
chained anew in `chains.py`.
"""

from __future__ import annotations

import pandas as pd

from ..errors import InputError
from ..ids import align, column, unique_by
from ..progress import Progress
from ..text import count, listing, natural_key
from ..units import DAY_S

# A trip that ends later than this is taken to have its times in the wrong unit, or from the wrong origin.
LATEST_END_S = 3 * DAY_S
# Two trips that agree in all these fields are one trip that the feed lists twice.
DUPLICATE_FIELDS = ["block_id", "from_stop", "to_stop", "start_s", "end_s"]


def planned_trips(trips: pd.DataFrame, routes: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Returns the trips of these routes, in order of departure. Only complete blocks keep their block_id."""
    trips = unique_by(trips, ["trip_id"], "TRIPS")
    trips = trips.assign(
        route_id=align(trips["route_id"], routes["route_id"]),
        block_id=column(trips, "block_id", ""),
        is_empty=column(trips, "is_empty", False),
    )
    trips = trips.sort_values(["start_s", "end_s", "trip_id"])
    trips = _clear_incomplete_blocks(trips, progress)
    trips = _keep_routes(trips, routes, progress)
    _require_valid_times(trips)
    _warn_if_negative_kwh(trips, progress)
    return _drop_duplicates(trips, progress)


def service_date(trips: pd.DataFrame, progress: Progress) -> str:
    """Returns the date or dates that the import wrote on the trips, or "" if the layer has none."""
    dates = sorted(set(column(trips, "date", "")) - {""})
    if len(dates) > 1:
        progress.warn(f"TRIPS holds trips of several days ({listing(dates)}); all are planned as one day.")
    return listing(dates)


def _clear_incomplete_blocks(trips: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Clears the id of each block in which a trip's blk_next names a trip that is missing."""
    next_trip = pd.Series(align(column(trips, "blk_next", ""), trips["trip_id"]), index=trips.index)
    next_is_missing = (next_trip != "") & ~next_trip.isin(trips["trip_id"])
    cause = "some of their trips are missing from TRIPS (if that is meant, empty their blk_next)"
    return _clear_block_ids(trips, set(trips["block_id"][next_is_missing]), cause, progress)


def _keep_routes(trips: pd.DataFrame, routes: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Drops the trips of other routes, and clears the id of each block that loses a trip in service."""
    is_kept = trips["route_id"].isin(routes["route_id"])
    if not is_kept.any():
        raise InputError("No route_id of TRIPS is in ROUTES; take both layers from the same import.")
    losing_trips = set(trips["block_id"][~is_kept & ~trips["is_empty"]])
    keeping_trips = set(trips["block_id"][is_kept])
    cause = "they also serve routes outside ROUTES"
    trips = _clear_block_ids(trips, losing_trips & keeping_trips, cause, progress)
    # A feed may file a deadhead trip under any route. It stays with its block, under a route of that block.
    route_of_block = trips[is_kept & (trips["block_id"] != "")].groupby("block_id")["route_id"].first()
    route_ids = trips["route_id"].where(is_kept, trips["block_id"].map(route_of_block))
    return trips.assign(route_id=route_ids)[route_ids.notna()]


def _clear_block_ids(
    trips: pd.DataFrame, block_ids: set[str], cause: str, progress: Progress
) -> pd.DataFrame:
    """Takes the trips of these blocks out of them, with a warning that gives the cause."""
    names = sorted(block_ids - {""}, key=natural_key)
    if names:
        progress.warn(f"Chained anew, as {cause}: {count(len(names), 'block')} ({listing(names)}).")
    return trips.assign(block_id=trips["block_id"].where(~trips["block_id"].isin(names), ""))


def _require_valid_times(trips: pd.DataFrame) -> None:
    invalid = trips["trip_id"][(trips["end_s"] < trips["start_s"]) | (trips["end_s"] > LATEST_END_S)]
    if len(invalid):
        raise InputError(
            f"In TRIPS, trip {listing(invalid)} ends before it starts or days later; "
            "give start_s and end_s in seconds from midnight, past 86400 for the small hours."
        )


def _warn_if_negative_kwh(trips: pd.DataFrame, progress: Progress) -> None:
    negative = trips["trip_id"][column(trips, "kwh", 0) < 0]
    if len(negative):
        progress.warn(
            "A negative kwh counts as 0, since a full battery could not take it: "
            f"{count(len(negative), 'trip')} ({listing(negative, most=5)})."
        )


def _drop_duplicates(trips: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Drops each trip that repeats an earlier trip of its block, since one bus cannot run both at once."""
    is_in_block = trips["block_id"] != ""
    takes_time = trips["end_s"] > trips["start_s"]
    is_duplicate = trips.duplicated(DUPLICATE_FIELDS) & is_in_block & takes_time
    if is_duplicate.any():
        duplicates = trips["trip_id"][is_duplicate]
        progress.warn(
            "Left out, as each repeats a trip of its own block: "
            f"{count(len(duplicates), 'twin trip')} ({listing(duplicates)})."
        )
    return trips[~is_duplicate].reset_index(drop=True)
