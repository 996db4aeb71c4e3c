"""The one place that decides which trips keep a block_id, once every loss is known."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..ids import LINKED
from .midnight import with_late_trips_moved
from .notes import Notes
from .shared_ids import blocks_by_agency
from .values import ints
from .vehicles import NO_VEHICLE, find_vehicles, gaps, is_too_tight

_JOURNEY = ["from_stop", "to_stop", "start_s", "end_s"]
_NO_TIME_TO_DRIVE_S = 300


def with_blocks(duties: Any, links: Ints, routes: Collection[int], notes: Notes) -> Any:
    """The `duties.day_duties` that are imported, with their final block_id.

    `routes` are those that have a round trip. An empty trip of another route only follows its block, and so
    does every deadhead of TODS.
    """
    is_wanted = ~duties["is_lost"] & ~duties["is_deadhead"] & duties["route"].isin(list(routes))
    duties = duties.assign(is_wanted=is_wanted)
    duties, links = _without_twins(duties, links, notes)
    duties = with_late_trips_moved(duties.assign(block=blocks_by_agency(duties, notes)), links, notes)
    duties = duties.assign(vehicle=find_vehicles(duties, links, notes))
    vehicle = duties["vehicle"]
    driven = duties[(vehicle != NO_VEHICLE) & vehicle.isin(vehicle[duties["is_wanted"]])]
    names = _names(driven, set(duties["block_id"]))
    for faulty, cause in (
        (
            driven["vehicle"][(driven["is_lost"] & ~_is_stub(driven)) | driven["is_partial"]],
            "whose bus also drives trips that are left out, in whole or in part",
        ),
        (_several_buses(driven), "whose departures in frequencies.txt are not exact, or need several buses"),
    ):
        notes.warn_about(
            [names.pop(number) for number in set(faulty) if number in names],
            "block",
            f"Left blank the block_id of {{}} {cause}. The timetable plan chains their trips anew.",
        )

    is_whole = vehicle.isin(list(names))
    kept = duties.assign(block_id=[names.get(number, "") for number in vehicle.tolist()])
    is_kept = duties["is_wanted"] | (is_whole & ~duties["is_lost"])
    left_out = duties[~is_kept & duties["is_chosen"] & ~duties["is_lost"]]
    notes.info_about(
        left_out["trip_id"][~left_out["is_deadhead"]],
        "empty trip",
        "Left out {} with neither a block nor a route that carries riders.",
    )
    notes.warn_about(
        left_out["trip_id"][left_out["is_deadhead"]],
        "deadhead",
        "Left out {} of the TODS files whose block_id is not that of a whole block of trips with riders. "
        "Plans estimate the deadheads instead.",
    )
    kept = kept[is_kept]
    notes.warn_about(
        kept["trip_id"][kept.duplicated(["route", *_JOURNEY], keep=False) & ~kept["is_deadhead"]],
        "twin trip",
        "Kept {} with the route, ends and times of another, but not its block. Each takes a bus; if the "
        "feed only repeats them, remove the copies.",
    )
    notes.info_about(kept["trip_id"][kept["is_empty"]], "trip", "No riders get on or off {}: see is_empty.")
    return kept


def next_trip_ids(duties: Any) -> Any:
    """The trip that follows each in its block. The last names the first, and one without a block none."""
    ids = duties.groupby("block_id")["trip_id"]
    following = ids.shift(-1)
    following = following.where(following.notna(), ids.transform("first"))
    return following.where(duties["block_id"] != "", "")


def _without_twins(duties: Any, links: Ints, notes: Notes) -> tuple[Any, Ints]:
    """One bus runs a journey once, however often its block lists it. A copy's links go to the one kept."""
    key = ["block_id", *_JOURNEY]
    rows = duties[(duties["block_id"] != "") & (duties["end_s"] > duties["start_s"])]
    rows = rows[rows.duplicated(key, keep=False) & (rows[["from_stop", "to_stop"]] >= 0).all(axis=1)]
    if rows.empty:
        return duties, links
    rows = rows.sort_values(["is_lost", "is_empty", "trip_id"])
    copies = rows.assign(original=rows.groupby(key)["trip"].transform("first"))[rows.duplicated(key)]
    notes.warn_about(
        copies["trip_id"][~copies["is_lost"]],
        "twin trip",
        "Left out {} with the block, ends and times of another.",
    )
    single = copies[~copies["is_expanded"]]
    original = dict(zip(single["trip"], single["original"]))
    links = ints([original.get(trip, trip) for trip in links.ravel().tolist()]).reshape(-1, 2)
    return duties.drop(copies.index), links


def _names(driven: Any, feed_ids: set[str]) -> dict[int, str]:
    """A vehicle's first block_id, with a number where several have it, or else its first trip's id."""
    firsts = pd.concat([driven[driven["block_id"] != ""], driven]).drop_duplicates("vehicle")
    is_shared = firsts["block_id"].duplicated(keep=False)
    names, taken = {}, set(feed_ids)
    for vehicle, block_id, trip_id, shared in zip(
        firsts["vehicle"], firsts["block_id"], firsts["trip_id"], is_shared
    ):
        name = stem = block_id or f"{LINKED}{trip_id}"
        number = 0
        while (shared or not block_id) and name in taken:
            number += 1
            name = f"{stem} ({number})"
        names[vehicle] = name
        taken.add(name)
    return names


def _is_stub(driven: Any) -> Any:
    """A trip of one call, between two others that follow closely, hides no driving and leaves no layover."""
    whole = driven[["start_s", "end_s"]].where(~driven["is_lost"]).groupby(driven["vehicle"])
    gap_s = whole["start_s"].bfill() - whole["end_s"].ffill()
    is_one_call = (driven["from_stop"] == driven["to_stop"]) & (driven["start_s"] == driven["end_s"])
    return is_one_call & (gap_s <= _NO_TIME_TO_DRIVE_S)


def _several_buses(driven: Any) -> list[int]:
    """The vehicles whose departures from frequencies.txt are not those of one bus."""
    rows = driven[driven["vehicle"].isin(driven["vehicle"][driven["is_expanded"]])]
    rows = rows.sort_values("vehicle", kind="stable")
    vehicle, is_expanded = ints(rows["vehicle"]), rows["is_expanded"].to_numpy()
    clashes = (np.diff(vehicle) == 0) & (is_expanded[1:] | is_expanded[:-1]) & is_too_tight(*gaps(rows))
    return [*vehicle[1:][clashes], *rows["vehicle"][rows["is_inexact"]]]
