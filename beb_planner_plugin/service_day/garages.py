"""The garages that the feed gives, which STOPS marks with is_garage, and the feed's trips from and to them.

A plan adds a pull-out from the depot to each block's first stop. If the block starts with the feed's own
pull-out from that depot, the added one has no length. Everywhere else the feed's must give way, or the bus
would pull out twice.
"""

from __future__ import annotations

import pandas as pd

from ..geo import distances_km
from ..ids import align, column
from ..progress import Progress
from ..text import count, listing

# A depot this close to a garage is that garage, whose point may be at its gate or on its building.
SAME_GARAGE_KM = 0.5


def feed_garages(stops: pd.DataFrame, trips: pd.DataFrame) -> pd.DataFrame:
    """Returns the name, lon and lat of the garages that the trips use, or of all if they use none."""
    garages = _garages(stops)
    called_ids = {*trips["from_stop"], *trips["to_stop"]}
    is_used = garages["stop_id"].isin(align(called_ids, stops["stop_id"]))
    return garages.loc[is_used | (not is_used.any()), ["name", "lon", "lat"]].reset_index(drop=True)


def depots_or_garages(
    depots: pd.DataFrame | None, garages: pd.DataFrame, progress: Progress
) -> pd.DataFrame | None:
    """Returns the given depots, or else the feed's garages with a warning, if it has any."""
    if garages.empty or (depots is not None and len(depots)):
        return depots
    progress.warn(
        f"No DEPOTS are given, so the buses are kept at the feed's {count(len(garages), 'garage')} "
        f"({listing(garages['name'])}), with no limit on buses or power. Give DEPOTS to set limits, or if "
        "there are other depots."
    )
    return garages


def without_replaced_pull_outs(
    trips: pd.DataFrame,
    stops: pd.DataFrame,
    depots: pd.DataFrame | None,
    ignore_blocks: bool,
    progress: Progress,
) -> pd.DataFrame:
    """Drops the feed's pull-outs and pull-ins whose garage is no depot, or whose block is chained anew."""
    garages = _garages(stops)
    if garages.empty or trips["is_empty"].all():
        return trips
    spelling = align([*trips["from_stop"], *trips["to_stop"]], stops["stop_id"])
    trips = trips.assign(from_stop=spelling[: len(trips)], to_stop=spelling[len(trips) :])
    if depots is not None and len(depots):
        is_used = garages["stop_id"].isin(spelling)
        others = garages[is_used & (distances_km(garages, depots).min(axis=1) > SAME_GARAGE_KM)]
        is_replaced = _is_deadhead_at(trips, others)
        if is_replaced.any():
            progress.warn(
                f"DEPOTS has no depot within {1000 * SAME_GARAGE_KM:.0f} m of the feed's garage "
                f"{listing(others['name'])}. The feed's {count(int(is_replaced.sum()), 'deadhead')} from and "
                "to it are replaced by estimated pull-outs and pull-ins at your depots."
            )
        trips = trips[~is_replaced]

    has_no_block = (trips["block_id"] == "") & ~trips.index.isin(list(attached_deadheads(trips)))
    is_loose = _is_deadhead_at(trips, garages) & (has_no_block | ignore_blocks)
    if is_loose.any():
        progress.warn(
            f"Left out {count(int(is_loose.sum()), 'deadhead')} from or to the feed's garages, since their "
            "blocks are chained anew. The new blocks pull out from the depots, if there are any."
        )
    return trips[~is_loose].reset_index(drop=True)


def attached_deadheads(trips: pd.DataFrame) -> dict[int, int]:
    """Returns, by their labels, the trip in service that each deadhead belongs to, if there is one.

    That is a trip of its route which starts where and when the deadhead ends, or the reverse. The import
    makes such a deadhead of a garage leg inside a trip.
    """
    attached: dict[int, int] = {}
    if not trips["is_empty"].any():
        return attached
    start, end = ["route_id", "from_stop", "start_s"], ["route_id", "to_stop", "end_s"]
    for deadhead_key, trip_key in ((end, start), (start, end)):
        free: dict[tuple[object, ...], list[int]] = {}
        for label, *key in trips.loc[~trips["is_empty"], trip_key].itertuples():
            free.setdefault(tuple(key), []).append(label)
        for label, *key in trips.loc[trips["is_empty"], deadhead_key].itertuples():
            if label not in attached and free.get(tuple(key)):
                attached[label] = free[tuple(key)].pop(0)
    return attached


def _garages(stops: pd.DataFrame) -> pd.DataFrame:
    names = column(stops, "stop_name", "")
    garages = stops.assign(name=names.where(names != "", stops["stop_id"]))[column(stops, "is_garage", False)]
    with_ids = garages["name"] + " (" + garages["stop_id"] + ")"
    return garages.assign(name=garages["name"].mask(garages["name"].duplicated(keep=False), with_ids))


def _is_deadhead_at(trips: pd.DataFrame, garages: pd.DataFrame) -> pd.Series:
    ids = garages["stop_id"]
    return trips["is_empty"] & (trips["from_stop"].isin(ids) | trips["to_stop"].isin(ids))
