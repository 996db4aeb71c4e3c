"""Which trips one bus runs in a day: the feed's blocks where they can be run, and estimates for the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from itertools import count as counting
from typing import Callable

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..ids import LINKED
from ..progress import Progress
from ..settings import Operations
from ..text import clock, count, listing, natural_key
from .day import Day
from .depot_time import LONGEST_OUT_S, leave_depot_time
from .fewest_buses import chain_trips
from .handovers import HANDOVER_S, handovers

SHORTEST_DAY_S = 8 * 3600
# Timetables are rounded and padded, so one bus's trips may overlap this much on paper.
SMALL_OVERLAP_S = 300
JOINT = " + "


@dataclass(frozen=True)
class Chain:
    """`parts` are the feed's blocks that were joined into it, each with its number of trips."""

    block_id: str
    is_estimated: bool
    trips: tuple[int, ...]
    parts: tuple[tuple[str, int], ...] = ()

    def apart(self) -> list[Chain]:
        ends = list(accumulate(size for _, size in self.parts))
        return [
            Chain(name, False, self.trips[end - size : end]) for (name, size), end in zip(self.parts, ends)
        ] or [self]


KindOf = Callable[[Chain], int]


def day_chains(
    day: Day,
    depots: pd.DataFrame | None,
    operations: Operations,
    progress: Progress,
    kind_of: KindOf = lambda chain: 0,
) -> list[Chain]:
    """Only blocks of one kind, such as one type of bus, can be one bus."""
    groups = dict(day.trips.groupby("block_id").indices)
    groups.pop("", None)
    if groups and operations.ignore_blocks:
        progress.warn(
            f"IGNORE_BLOCKS redraws the agency's {count(len(groups), 'block')}. The plan holds only if the "
            "agency runs the new ones, and may be far cheaper than one for its own."
        )
        groups = {}
    given = _runnable(day, groups, progress)
    linked = {chain.trips: chain for chain in given if chain.block_id.startswith(LINKED)}
    whole = [chain for chain in given if chain.trips not in linked]
    chains = _with_handovers(day, whole, depots, operations, progress, kind_of)
    loose = set(range(len(day.trips))).difference(*(chain.trips for chain in given))
    if pieces := sorted([*linked, *((trip,) for trip in loose)]):
        found = [
            tuple(trips)
            for trips in leave_depot_time(day, chain_trips(day, pieces, operations, progress), operations)
        ]
        names = (name for number in counting(1) if (name := f"est-{number}") not in groups)
        estimated = [Chain(next(names), True, trips) for trips in found if trips not in linked]
        chains += [linked[trips] for trips in found if trips in linked] + estimated
        if estimated:
            progress.warn(
                f"Chained {count(sum(len(chain.trips) for chain in estimated), 'trip')} without a usable "
                f"block_id into {count(len(estimated), 'estimated block')}. The agency's "
                "real blocks will differ."
            )
    _doubt(day, chains, progress)
    return chains


def _runnable(day: Day, groups: dict[str, Ints], progress: Progress) -> list[Chain]:
    chains, touching, overlapping = [], [], []
    for name in sorted(groups, key=natural_key):
        trips = groups[name]
        start_s = np.array([day.legs[trip][0].start_s for trip in trips])
        end_s = np.array([day.legs[trip][-1].end_s for trip in trips])
        overlap_s = end_s[:-1] - start_s[1:]
        # Two short trips side by side are two buses, however few minutes they share.
        shorter_s = np.minimum((end_s - start_s)[:-1], (end_s - start_s)[1:])
        if (overlap_s > np.minimum(SMALL_OVERLAP_S, shorter_s / 2)).any():
            overlapping.append(name)
            continue
        touching += [name] * bool((overlap_s > 0).any())
        chains.append(Chain(name, False, tuple(trips.tolist())))
    if overlapping:
        progress.warn(
            f"Chained anew, as their trips overlap: {count(len(overlapping), 'block')} "
            f"({listing(overlapping)})."
        )
    if touching:
        progress.warn(
            f"Trips overlap by up to {SMALL_OVERLAP_S // 60} minutes in {count(len(touching), 'block')} "
            f"({listing(touching)}). Each overlap counts as a layover of zero."
        )
    return chains


def _with_handovers(
    day: Day,
    given: list[Chain],
    depots: pd.DataFrame | None,
    operations: Operations,
    progress: Progress,
    kind_of: KindOf,
) -> list[Chain]:
    runs = handovers(
        day, [chain.trips for chain in given], [kind_of(chain) for chain in given], depots, operations
    )
    joints = len(given) - len(runs)
    if not joints:
        return given
    samples = listing((" to ".join(given[n].block_id for n in run) for run in runs if len(run) > 1), 3)
    found = (
        f"{joints:,} of the feed's {count(len(given), 'block')} {'ends' if joints == 1 else 'end'} on the "
        f"street where another starts within {HANDOVER_S // 60} minutes ({samples})"
    )
    if not operations.join_blocks:
        progress.warn(
            f"{found}. If they are drivers' shifts on one bus, the energy is understated, since each block "
            "starts with a full battery: set JOIN_BLOCKS."
        )
        return given
    progress.info(f"{found}. Joined, they are the days of {len(runs):,} buses.")
    return [_joined([given[number] for number in run]) for run in runs]


def _joined(chains: Sequence[Chain]) -> Chain:
    parts = tuple((chain.block_id, len(chain.trips)) for chain in chains)
    trips = tuple(trip for chain in chains for trip in chain.trips)
    return Chain(JOINT.join(name for name, _ in parts), False, trips, parts) if len(parts) > 1 else chains[0]


def _doubt(day: Day, chains: Sequence[Chain], progress: Progress) -> None:
    at_once = most_at_once(day.start_s, day.end_s)
    if len(chains) > 2 * at_once and not all(chain.is_estimated for chain in chains):
        progress.warn(
            f"The {len(chains):,} blocks are over twice the {at_once:,} buses on the road at once, so many "
            "buses run several. Each block starts with a full battery, which holds only if its bus has "
            "recharged at the depot."
        )
    endless = [
        c.block_id for c in chains if day.end_s[c.trips[-1]] - day.start_s[c.trips[0]] > LONGEST_OUT_S + 3600
    ]
    if endless:
        progress.warn(
            f"{count(len(endless), 'block')} ({listing(endless)}) would leave a bus under an hour a day at "
            "the depot. Each counts as starting full, which takes a spare bus."
        )
    if day.end_s.max() - day.start_s.min() < SHORTEST_DAY_S:
        progress.warn(
            f"TRIPS run only from {clock(day.start_s.min())} to {clock(day.end_s.max())}. If that is not the "
            "whole day's service, the energy is understated."
        )


def most_at_once(start_s: Ints, end_s: Ints) -> int:
    """One that ends as another starts is not beside it."""
    ended = np.searchsorted(np.sort(end_s), np.sort(start_s), side="right")
    return max(int((np.arange(1, len(start_s) + 1) - ended).max()), 1)
