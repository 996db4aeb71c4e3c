"""Chains trips into the fewest buses.

Every trip that follows another saves a bus, so this is a maximum flow: from arrivals, into the queue of a
stop that the bus can reach in time, along that queue, and out to a departure. It starts from first in, first
out at each terminal, and allows longer and longer empty runs, so that buses run empty only to save a bus.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np
from scipy import sparse

from ..arrays import Ints
from ..progress import Progress, stop_if_cancelled
from ..settings import Operations
from .day import Day
from .max_flow import max_flow

NONE = -1


def chain_trips(
    day: Day, pieces: Sequence[Sequence[int]], operations: Operations, progress: Progress
) -> list[list[int]]:
    """A piece is a trip, or trips that must stay together. Pieces come in order of departure.

    Each chain lists one bus's trips in order. Below, a piece counts as one long trip.
    """
    firsts, lasts = (np.array([piece[end] for piece in pieces], dtype=np.int64) for end in (0, -1))
    network = _Network(day, firsts, lasts, round(60 * operations.min_layover_minutes))
    network.first_in_first_out()
    for part in (0.25, 0.5, 1):
        stop_if_cancelled(progress)
        network.augment(part * operations.max_empty_km)
    following = network.pairs()
    chains = []
    for first in sorted(set(range(len(pieces))) - set(following.values())):
        chains.append([first])
        while chains[-1][-1] in following:
            chains[-1].append(following[chains[-1][-1]])
    return [[trip for number in chain for trip in pieces[number]] for chain in chains]


class _Network:
    """A place is a departure's position when all are sorted by stop and time."""

    def __init__(self, day: Day, trips: Ints, lasts: Ints, layover_s: int) -> None:
        self.day, self.size = day, len(trips)
        self.origin, self.end, self.start_s = day.origin[trips], day.end[lasts], day.start_s[trips]
        # A bus is ready a second after its departure at the earliest, or a trip of no duration could follow
        # itself.
        self.ready_s = np.maximum(day.end_s[lasts] + layover_s, self.start_s + 1)
        self.trip_at = np.lexsort((self.start_s, self.origin))
        self.place = np.argsort(self.trip_at)
        self.joins = np.full(self.size, NONE)
        self.is_served = np.zeros(self.size, dtype=bool)

    def first_in_first_out(self) -> None:
        waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        taken = {}
        for trip, (here, there) in enumerate(
            zip(self.day.terminal[self.origin], self.day.terminal[self.end])
        ):
            if waiting[here] and waiting[here][0][0] <= self.start_s[trip]:
                taken[heappop(waiting[here])[1]] = trip
            heappush(waiting[there], (self.ready_s[trip], trip))
        earlier, later = np.array(list(taken.items()), dtype=np.int64).reshape(-1, 2).T
        self.joins[earlier] = self._first_place(earlier, self.origin[later])
        self.is_served[self.place[later]] = True

    def _first_place(self, trips: Ints, stops: Ints) -> Ints:
        """The first departure from each stop that each trip's bus can make."""
        span = 1 << 32
        keys = self.origin[self.trip_at].astype(np.int64) * span + self.start_s[self.trip_at]
        there_s = self.ready_s[trips] + self.day.deadhead_s[self.end[trips], stops]
        places = np.minimum(np.searchsorted(keys, stops.astype(np.int64) * span + there_s), self.size - 1)
        found = self.trip_at[places]
        return np.where((self.origin[found] == stops) & (self.start_s[found] >= there_s), places, NONE)

    def augment(self, most_empty_km: float) -> None:
        size, day = self.size, self.day
        near = (day.deadhead_km <= most_empty_km) | (day.deadhead_s == 0)
        near[:, np.setdiff1d(np.arange(len(near)), self.origin)] = False
        trips, stops = sparse.csr_matrix(near)[self.end].nonzero()
        places = self._first_place(trips, stops)
        is_new = (places != NONE) & (places != self.joins[trips])
        joined, free, unserved = (
            np.flatnonzero(x) for x in (self.joins != NONE, self.joins == NONE, ~self.is_served)
        )
        queued = np.flatnonzero(np.diff(self.origin[self.trip_at]) == 0)
        waiting = np.cumsum(np.bincount(self.joins[joined], minlength=size) - self.is_served)

        source, sink = 2 * size, 2 * size + 1
        arcs = [
            np.broadcast_arrays(*arc)
            for arc in (
                (source, free, 1),
                (trips[is_new], size + places[is_new], 1),
                (size + self.joins[joined], joined, 1),
                (size + queued, size + queued + 1, size),
                (size + queued + 1, size + queued, waiting[queued]),
                (size + unserved, sink, 1),
            )
        ]
        tails, heads, room = (np.concatenate(part).astype(np.int32) for part in zip(*arcs))
        flow = max_flow(sparse.csr_matrix((room, (tails, heads)), (sink + 1, sink + 1)), source, sink)
        tails, heads = flow.row[flow.data > 0], flow.col[flow.data > 0]
        self.joins[tails[tails < size]] = heads[tails < size] - size
        self.is_served[tails[heads == sink] - size] = True

    def pairs(self) -> dict[int, int]:
        """Each trip's next. The buses in a queue leave in the order in which they were ready."""
        arriving = defaultdict(list)
        for trip in np.argsort(self.ready_s, kind="stable").tolist():
            arriving[int(self.joins[trip])].append(trip)
        queue: deque[int] = deque()
        following = {}
        for place in range(self.size):
            queue.extend(arriving[place])
            if self.is_served[place]:
                following[queue.popleft()] = int(self.trip_at[place])
        return following
