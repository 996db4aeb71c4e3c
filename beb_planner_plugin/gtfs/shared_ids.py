"""Tells whether a block_id that several agencies use is one bus or a coincidence.

Agencies number their blocks without asking each other, so that one bus could run the trips proves little.
A bus that really serves two agencies changes between them in a short layover.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from enum import Enum, auto
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Ints, floats
from ..geo import great_circle_km
from ..units import DAY_S
from .notes import Notes
from .values import ints
from .vehicles import NO_VEHICLE, PADDING_S, gaps, groups_of, is_too_tight

# A bus that serves two agencies changes between them within this distance at least once.
_INTERLINING_KM = 10.0
# A short layover lasts at most this long, besides the time to drive to the next trip.
_SHORT_LAYOVER_S = 1800
_DRIVING_S_PER_KM = 180


class _Change(Enum):
    """How one bus would change between two agencies' trips of one block_id."""

    IMPOSSIBLE = auto()
    QUICK = auto()
    SLOW = auto()
    # One of the agencies has no timed trip with riders there, and a feed may file a deadhead under any route.
    UNTOLD = auto()


def blocks_by_agency(duties: Any, notes: Notes) -> Ints:
    """A number for each duty's block."""
    has_block = (duties["block_id"] != "").to_numpy()
    block = np.where(has_block, pd.factorize(duties["block_id"])[0], NO_VEHICLE)
    if len(set(duties["agency"]) - {""}) < 2:
        return ints(block)
    is_shared = has_block & (duties.groupby("block_id")["agency"].transform("nunique") > 1).to_numpy()
    shared = {
        str(name): _with_deadheads_assigned(own)
        for name, own in duties.assign(row=np.arange(len(duties)))[is_shared].groupby("block_id")
    }
    changes = {name: _changes(own) for name, own in shared.items()}
    tallies: dict[tuple[str, str], Counter[_Change]] = defaultdict(Counter)
    for own_changes in changes.values():
        for pair, change in own_changes.items():
            tallies[pair][change] += 1

    impossible: list[str] = []
    unlikely: list[str] = []
    unused, kept = len(duties), []
    for name, own in shared.items():
        agency, names = pd.factorize(own["agency"])
        joined = [pair for pair, change in changes[name].items() if _is_one_bus(change, tallies[pair])]
        pairs = ints([names.get_loc(one) for pair in joined for one in pair]).reshape(-1, 2)
        bus = groups_of(pairs, len(names))[agency]
        block[ints(own["row"])] = unused + bus
        unused += len(names)
        if bus.any():
            (impossible if _Change.IMPOSSIBLE in changes[name].values() else unlikely).append(name)
        if any(changes[name][pair] is not _Change.UNTOLD for pair in joined):
            kept.append(name)
    notes.warn_about(
        impossible,
        "block",
        "Split by agency {} whose id several agencies use for trips that no one bus runs.",
    )
    notes.warn_about(
        unlikely,
        "block",
        "Split by agency {} whose id several agencies seem to use by coincidence: no bus changes between "
        "them in a short layover, or other ids that they share cannot be one bus. If one bus does run such a "
        "block, give its routes the same agency_id in routes.txt, or link its trips in transfers.txt.",
    )
    notes.info_about(
        kept,
        "block",
        "Kept {} with trips of several agencies, since buses change between those agencies in short "
        "layovers. Plans treat them as one operator.",
    )
    return ints(block)


def _is_one_bus(change: _Change, tally: Counter[_Change]) -> bool:
    """`tally` counts the changes in all the ids that the two agencies share."""
    if change is _Change.QUICK:
        return tally[_Change.QUICK] >= tally[_Change.IMPOSSIBLE]
    if change is _Change.SLOW:
        return tally[_Change.QUICK] > tally[_Change.IMPOSSIBLE] and tally[_Change.QUICK] >= tally[change] / 4
    return change is _Change.UNTOLD


def _with_deadheads_assigned(block: Any) -> Any:
    """A deadhead of TODS may have any route of its block, so it takes the agency of the nearest trip."""
    is_timed = block["start_s"].notna()
    trips = block[is_timed & ~block["is_deadhead"]]
    if trips.empty:
        return block
    agency = block["agency"].copy()
    for label, own in block[is_timed & block["is_deadhead"]].iterrows():
        onward_km = great_circle_km(own["to_lon"], own["to_lat"], trips["from_lon"], trips["from_lat"])
        back_km = great_circle_km(trips["to_lon"], trips["to_lat"], own["from_lon"], own["from_lat"])
        apart_s = np.fmin(
            abs(floats(trips["start_s"]) - own["end_s"]) + _DRIVING_S_PER_KM * onward_km,
            abs(floats(trips["end_s"]) - own["start_s"]) + _DRIVING_S_PER_KM * back_km,
        )
        agency[label] = trips["agency"].iloc[np.nan_to_num(apart_s, nan=np.inf).argmin()]
    return block.assign(agency=agency)


def _changes(block: Any) -> dict[tuple[str, str], _Change]:
    # A lost trip of no known agency may be anyone's.
    placed = block[block["start_s"].notna() & ~(block["is_lost"] & (block["agency"] == ""))]
    pairs = combinations(sorted(set(block["agency"])), 2)
    return {pair: _change(placed[placed["agency"].isin(pair)]) for pair in pairs}


def _change(duties: Any) -> _Change:
    agency = duties["agency"].to_numpy()
    gap_s, km = (values[agency[1:] != agency[:-1]] for values in gaps(duties))
    if len(km) and (is_too_tight(gap_s + PADDING_S, km).any() or (km > _INTERLINING_KM).all()):
        return _Change.IMPOSSIBLE
    ridden = duties[~duties["is_empty"]]
    if ridden["agency"].nunique() < 2:
        return _Change.UNTOLD
    return _Change.QUICK if _changes_quickly(ridden) else _Change.SLOW


def _changes_quickly(duties: Any) -> bool:
    """Goes once round the clock, since a trip after midnight may still be written 00:30."""
    order = np.argsort(floats(duties["start_s"]) % DAY_S, kind="stable")
    ring = duties.iloc[np.append(order, order[0])]
    agency = ring["agency"].to_numpy()
    gap_s, km = (values[agency[1:] != agency[:-1]] for values in gaps(ring))
    layover_s = (gap_s + PADDING_S) % DAY_S - PADDING_S - _DRIVING_S_PER_KM * km
    return bool(((layover_s <= _SHORT_LAYOVER_S) & (km <= _INTERLINING_KM)).any())
