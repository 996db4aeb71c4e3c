"""Decides which trips each bus runs in a day.

The feed's own blocks are used wherever one bus can run them, and may be joined at their handovers
(`handovers.py`). The other trips are chained into estimated blocks (`estimation/`).
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..geo import distances_km
from ..ids import LINKED
from ..progress import Progress
from ..settings import Operations
from ..text import clock, count, listing, natural_key
from .day import Day
from .estimation import ChainingCosts, Trips, chain_pieces
from .garages import attached_deadheads
from .handovers import MAX_HANDOVER_S, group_by_handovers

# Timetables are rounded and padded, so the trips of one bus may overlap by this much on paper.
MAX_OVERLAP_S = 300
# The id of a joined block is the ids of its parts, with this between them.
JOINED_ID_SEPARATOR = " + "

# Where buses have no price, a block costs so many km of deadhead that their number comes first.
FEWEST_BLOCKS_KM = 10_000
# They are then made about equally long, since a few very long blocks need the most chargers.
SQUARED_KM_COST = 0.005

# The limits of the plausibility checks, whose warnings quote the first two in words.
MAX_BLOCKS_PER_PEAK_BUS = 2
MAX_PLAUSIBLE_SPAN_S = 23 * 3600
MIN_PLAUSIBLE_DAY_S = 8 * 3600


@dataclass(frozen=True)
class Chain:
    """The trips of one block, in order, as positions in the day's trips.

    `is_estimated` says that the block is not the feed's. If several of the feed's blocks were joined to make
    it, `parts` has the id and the number of trips of each.
    """

    block_id: str
    is_estimated: bool
    trips: tuple[int, ...]
    parts: tuple[tuple[str, int], ...] = ()

    def feed_blocks(self) -> list[Chain]:
        """Returns the feed's blocks that were joined to make this one, or this one alone if none were."""
        if not self.parts:
            return [self]
        chains = []
        start = 0
        for block_id, trip_count in self.parts:
            chains.append(Chain(block_id, is_estimated=False, trips=self.trips[start : start + trip_count]))
            start += trip_count
        return chains


KindOf = Callable[[Trips], int]


def _single_kind(trips: Trips) -> int:
    return 0


class Blocking:
    """The feed's blocks, and the pieces that are left to be chained into estimated blocks.

    `kind_of` gives a block's kind, such as its type of bus. Only blocks and pieces of one kind and operator
    share a bus. `pieces` has a list for each such pair, in order of departure.
    """

    def __init__(
        self,
        day: Day,
        depots: pd.DataFrame | None,
        operations: Operations,
        progress: Progress,
        kind_of: KindOf = _single_kind,
    ) -> None:
        trips_by_block = _feed_blocks(day, operations, progress)
        runnable = _runnable_chains(day, trips_by_block, progress)
        # A block that the import made from links between trips may be only a piece of a bus's day.
        self._linked = {chain.trips: chain for chain in runnable if chain.block_id.startswith(LINKED)}
        complete = [chain for chain in runnable if not chain.block_id.startswith(LINKED)]
        unassigned = set(range(len(day.trips))).difference(*(chain.trips for chain in runnable))
        self._taken_ids = set(day.trips["block_id"])

        kinds = [kind_of(chain.trips) for chain in complete]
        groups = group_by_handovers(day, [chain.trips for chain in complete], kinds, depots, operations)
        self.feed_chains = _apply_handovers(complete, groups, operations, progress)
        self.pieces: dict[tuple[int, int], list[Trips]] = {}
        for piece in sorted([*self._linked, *_with_attached_deadheads(day, unassigned)]):
            self.pieces.setdefault((kind_of(piece), day.operator_of(piece)), []).append(piece)
        self.piece_starts = {piece[0] for pieces in self.pieces.values() for piece in pieces}

    def chains(self, estimates: Iterable[Trips]) -> list[Chain]:
        """Returns the feed's blocks, followed by these that were made of the pieces.

        A linked block that comes out unchanged keeps its id, and does not count as estimated.
        """
        new_ids = _estimated_block_ids(self._taken_ids)
        in_order = sorted(estimates)
        unchanged = [self._linked[trips] for trips in in_order if trips in self._linked]
        estimated = [Chain(next(new_ids), True, trips) for trips in in_order if trips not in self._linked]
        return self.feed_chains + unchanged + estimated


def day_chains(
    day: Day, depots: pd.DataFrame | None, operations: Operations, progress: Progress
) -> list[Chain]:
    """Returns chains that cover each of the day's trips once, with as few estimated blocks as it finds."""
    blocking = Blocking(day, depots, operations, progress)
    depot_km = np.zeros((1, len(day.stops)))
    if depots is not None and len(depots):
        depot_km = distances_km(depots, day.stops) * operations.empty_factor
    costs = ChainingCosts(depot_km, block=FEWEST_BLOCKS_KM, squared_km=SQUARED_KM_COST)
    chains = blocking.chains(
        trips
        for pieces in blocking.pieces.values()
        for trips in chain_pieces(day, pieces, operations, costs, progress)
    )
    warn_of_chains(day, chains, operations, progress)
    return chains


def warn_of_chains(day: Day, chains: Sequence[Chain], operations: Operations, progress: Progress) -> None:
    """Warns of the blocks that were estimated, and of those that look implausible."""
    estimated = [chain for chain in chains if chain.is_estimated]
    if estimated:
        trip_count = sum(len(chain.trips) for chain in estimated)
        trips = count(trip_count, "trip")
        blocks = count(len(estimated), "estimated block")
        if operations.ignore_blocks and (day.trips["block_id"] != "").any():
            progress.info(f"Chained {trips} into {blocks}.")
        else:
            progress.warn(
                f"Chained {trips} without a usable block_id into {blocks}. "
                "The agency's real blocks will differ."
            )
    _warn_if_too_many_blocks(day, chains, progress)
    _warn_if_no_depot_time(day, chains, progress)
    _warn_if_short_day(day, progress)


def _feed_blocks(day: Day, operations: Operations, progress: Progress) -> dict[str, Ints]:
    """Returns the trips of each block_id, or nothing if the settings ignore the feed's blocks."""
    trips_by_block = dict(day.trips.groupby("block_id").indices)
    trips_by_block.pop("", None)
    if trips_by_block and operations.ignore_blocks:
        progress.warn(
            f"IGNORE_BLOCKS redraws the agency's {count(len(trips_by_block), 'block')}. "
            "The plan holds only if the agency runs the new ones."
        )
        return {}
    return trips_by_block


def _runnable_chains(day: Day, trips_by_block: Mapping[str, Ints], progress: Progress) -> list[Chain]:
    """Returns the feed's blocks, without those whose trips overlap too much for one bus to run them."""
    chains = []
    slightly_overlapping = []
    rejected = []
    for block_id in sorted(trips_by_block, key=natural_key):
        trips = trips_by_block[block_id]
        start_s = np.array([day.legs[trip][0].start_s for trip in trips])
        end_s = np.array([day.legs[trip][-1].end_s for trip in trips])
        duration_s = end_s - start_s
        overlap_s = end_s[:-1] - start_s[1:]
        # Two short trips that run side by side need two buses, however few minutes they share.
        shorter_trip_s = np.minimum(duration_s[:-1], duration_s[1:])
        if (overlap_s > np.minimum(MAX_OVERLAP_S, shorter_trip_s / 2)).any():
            rejected.append(block_id)
            continue
        if (overlap_s > 0).any():
            slightly_overlapping.append(block_id)
        chains.append(Chain(block_id, is_estimated=False, trips=tuple(trips.tolist())))
    if rejected:
        progress.warn(
            f"Chained anew, as their trips overlap: {count(len(rejected), 'block')} ({listing(rejected)})."
        )
    if slightly_overlapping:
        progress.warn(
            f"Trips overlap by up to {MAX_OVERLAP_S // 60} minutes "
            f"in {count(len(slightly_overlapping), 'block')} ({listing(slightly_overlapping)}). "
            "Each overlap counts as a layover of zero."
        )
    return chains


def _apply_handovers(
    chains: Sequence[Chain], groups: Sequence[Sequence[int]], operations: Operations, progress: Progress
) -> list[Chain]:
    """Joins each group of chains into one if the settings ask for that, and otherwise only warns of them."""
    handover_count = len(chains) - len(groups)
    if not handover_count:
        return list(chains)
    chains_by_bus = [[chains[number] for number in group] for group in groups]
    examples = [" to ".join(part.block_id for part in parts) for parts in chains_by_bus if len(parts) > 1]
    verb = "ends" if handover_count == 1 else "end"
    finding = (
        f"{handover_count:,} of the feed's {count(len(chains), 'block')} {verb} on the street "
        f"where another starts within {MAX_HANDOVER_S // 60} minutes ({listing(examples, most=3)})"
    )
    if not operations.join_blocks:
        progress.warn(
            f"{finding}. If they are drivers' shifts on one bus, the energy is understated, "
            "since each block starts with a full battery: set JOIN_BLOCKS."
        )
        return list(chains)
    progress.info(f"{finding}. Joined, they are the days of {len(groups):,} buses.")
    return [_join(parts) for parts in chains_by_bus]


def _join(chains: Sequence[Chain]) -> Chain:
    if len(chains) == 1:
        return chains[0]
    return Chain(
        block_id=JOINED_ID_SEPARATOR.join(chain.block_id for chain in chains),
        is_estimated=False,
        trips=tuple(trip for chain in chains for trip in chain.trips),
        parts=tuple((chain.block_id, len(chain.trips)) for chain in chains),
    )


def _with_attached_deadheads(day: Day, trips: Collection[int]) -> list[tuple[int, ...]]:
    """Returns the trips one by one, except that a deadhead stays with the trip that it begins or ends."""
    owners = attached_deadheads(day.trips.iloc[sorted(trips)])
    pieces = defaultdict(list)
    for trip in sorted(trips):
        pieces[owners.get(trip, trip)].append(trip)
    return [tuple(piece) for piece in pieces.values()]


def _estimated_block_ids(taken_ids: Collection[str]) -> Iterator[str]:
    for number in itertools.count(1):
        block_id = f"est-{number}"
        if block_id not in taken_ids:
            yield block_id


def _warn_if_too_many_blocks(day: Day, chains: Sequence[Chain], progress: Progress) -> None:
    peak_buses = peak_trip_count(day)
    uses_feed_blocks = not all(chain.is_estimated for chain in chains)
    if len(chains) > MAX_BLOCKS_PER_PEAK_BUS * peak_buses and uses_feed_blocks:
        progress.warn(
            f"The {len(chains):,} blocks are over twice the {peak_buses:,} buses on the road at once, "
            "so many buses run several. Each block starts with a full battery, "
            "which holds only if its bus has recharged at the depot."
        )


def _warn_if_no_depot_time(day: Day, chains: Sequence[Chain], progress: Progress) -> None:
    too_long = [
        chain.block_id
        for chain in chains
        if day.end_s[chain.trips[-1]] - day.start_s[chain.trips[0]] > MAX_PLAUSIBLE_SPAN_S
    ]
    if too_long:
        progress.warn(
            f"{count(len(too_long), 'block')} ({listing(too_long)}) "
            "would leave a bus under an hour a day at the depot. "
            "Each counts as starting full, which takes a spare bus. "
            "If such a block's first trips really end its day, add 24 hours to their times in the feed "
            "and import it again: GTFS writes 00:30 of that night as 24:30."
        )


def _warn_if_short_day(day: Day, progress: Progress) -> None:
    if day.end_s.max() - day.start_s.min() < MIN_PLAUSIBLE_DAY_S:
        progress.warn(
            f"TRIPS run only from {clock(day.start_s.min())} to {clock(day.end_s.max())}. "
            "If that is not the whole day's service, the energy is understated."
        )


def peak_trip_count(day: Day) -> int:
    """Returns the most trips that run at once, or 1. A trip that ends as another starts is not counted."""
    started = np.arange(1, len(day.start_s) + 1)
    ended = np.searchsorted(np.sort(day.end_s), np.sort(day.start_s), side="right")
    return max(int((started - ended).max()), 1)
