"""Chains trips into the fewest buses: the minimum fleet size problem, solved as a maximum flow.

Each time that a bus goes on from one trip to another, one bus fewer is needed. So the fewest buses come from
a maximum matching of arrivals to later departures. An arc for each compatible pair would make the network
quadratic in size, so this is a time-space network instead. The departures from each stop form a timeline. A
bus joins a timeline at the first departure that it can reach, and may wait along it for any later one.

The flow starts from first in, first out at each terminal. It is then augmented with longer and longer
deadheads allowed, so that a bus deadheads only where that saves a bus, and short deadheads are tried first.
The number of buses is minimal; the deadhead distance need not be.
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

# The flow is augmented once for each of these shares of the longest deadhead that the settings allow.
DEADHEAD_SHARES = (0.25, 0.5, 1)
# This marks a bus that reaches no further departure.
NO_DEPARTURE = -1
# This exceeds every time in seconds, so `stop * STOP_KEY_STEP + second` sorts by stop and then by time.
STOP_KEY_STEP = 1 << 32


def chain_into_fewest_buses(
    day: Day, pieces: Sequence[Sequence[int]], operations: Operations, progress: Progress
) -> list[list[int]]:
    """Returns the trips of each bus, in the order in which it runs them.

    A piece is one trip, or several that must stay on one bus. The pieces must be in order of departure.
    """
    network = _TimeSpaceNetwork(day, pieces, min_layover_s=round(60 * operations.min_layover_minutes))
    network.match_first_in_first_out()
    for share in DEADHEAD_SHARES:
        stop_if_cancelled(progress)
        network.augment(max_deadhead_km=share * operations.max_empty_km)
    successor = network.successors()

    chains = []
    for piece in sorted(set(range(len(pieces))) - set(successor.values())):
        trips = list(pieces[piece])
        while piece in successor:
            piece = successor[piece]
            trips.extend(pieces[piece])
        chains.append(trips)
    return chains


class _TimeSpaceNetwork:
    """The network and its current flow. A piece counts as one long trip.

    Departures are numbered by stop and then by time, so that each stop's timeline is a range of numbers.

    Attributes:
        ready_s: For each piece, the time from which its bus can leave again.
        piece_of: For each departure, the piece that it starts.
        departure_of: For each piece, the number of its departure.
        joins_at: For each piece, the departure at which its bus then joins a timeline, or NO_DEPARTURE.
        is_matched: For each departure, whether a bus from an earlier piece takes it.
    """

    def __init__(self, day: Day, pieces: Sequence[Sequence[int]], min_layover_s: int) -> None:
        first_trips = np.array([piece[0] for piece in pieces], dtype=np.int64)
        last_trips = np.array([piece[-1] for piece in pieces], dtype=np.int64)
        self.day = day
        self.size = len(pieces)
        self.origin = day.origin[first_trips]
        self.destination = day.destination[last_trips]
        self.start_s = day.start_s[first_trips]
        # A bus is ready at least a second after it left, or a piece of no duration could follow itself.
        self.ready_s = np.maximum(day.end_s[last_trips] + min_layover_s, self.start_s + 1)
        self.piece_of = np.lexsort((self.start_s, self.origin))
        self.departure_of = np.argsort(self.piece_of)
        self.joins_at = np.full(self.size, NO_DEPARTURE)
        self.is_matched = np.zeros(self.size, dtype=bool)

    def match_first_in_first_out(self) -> None:
        """Gives each departure the bus that has been ready for longest at its terminal, if there is one."""
        # Each terminal has a heap of its buses, as the time when each is ready and the piece that it ran.
        waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        earlier_pieces = []
        later_pieces = []
        terminals = zip(self.day.terminal[self.origin], self.day.terminal[self.destination])
        for piece, (origin, destination) in enumerate(terminals):
            if waiting[origin]:
                ready_s, earlier = waiting[origin][0]
                if ready_s <= self.start_s[piece]:
                    heappop(waiting[origin])
                    earlier_pieces.append(earlier)
                    later_pieces.append(piece)
            heappush(waiting[destination], (self.ready_s[piece], piece))
        arriving = np.array(earlier_pieces, dtype=np.int64)
        departing = np.array(later_pieces, dtype=np.int64)
        self.joins_at[arriving] = self._first_reachable_departures(arriving, self.origin[departing])
        self.is_matched[self.departure_of[departing]] = True

    def augment(self, max_deadhead_km: float) -> None:
        """Raises the flow to the maximum that deadheads of up to this length allow.

        Node p is the arrival of piece p, and node `size + d` is departure d. The source and sink come last.
        """
        source = 2 * self.size
        sink = source + 1
        flow = max_flow(self._residual_network(max_deadhead_km, source, sink), source, sink)
        tails = flow.row[flow.data > 0]
        heads = flow.col[flow.data > 0]
        leaves_arrival = tails < self.size
        self.joins_at[tails[leaves_arrival]] = heads[leaves_arrival] - self.size
        self.is_matched[tails[heads == sink] - self.size] = True

    def successors(self) -> dict[int, int]:
        """Returns the piece that follows each piece in the flow. Each timeline is first in, first out."""
        joining = defaultdict(list)
        for piece in np.argsort(self.ready_s, kind="stable").tolist():
            joining[int(self.joins_at[piece])].append(piece)
        waiting: deque[int] = deque()
        successor = {}
        for departure in range(self.size):
            waiting.extend(joining[departure])
            if self.is_matched[departure]:
                successor[waiting.popleft()] = int(self.piece_of[departure])
        return successor

    def _residual_network(self, max_deadhead_km: float, source: int, sink: int) -> sparse.csr_matrix:
        """Returns the capacities by which the current flow can still be changed."""
        size = self.size
        departure_node = size + np.arange(size)
        pieces, departures = self._unused_connections(max_deadhead_km)
        joined = np.flatnonzero(self.joins_at != NO_DEPARTURE)
        unjoined = np.flatnonzero(self.joins_at == NO_DEPARTURE)
        # These departures are followed by another from the same stop.
        followed = np.flatnonzero(np.diff(self.origin[self.piece_of]) == 0)
        buses_joining = np.bincount(self.joins_at[joined], minlength=size)
        buses_leaving = np.where(self.is_matched, 1, 0)
        buses_waiting_after = np.cumsum(buses_joining - buses_leaving)
        # Each entry has the tails, heads and capacities of one kind of arc.
        kinds_of_arc = (
            # A bus that has no next piece is available.
            (source, unjoined, 1),
            # A bus joins a timeline, or leaves the one that it has joined.
            (pieces, departure_node[departures], 1),
            (departure_node[self.joins_at[joined]], joined, 1),
            # Any number of buses wait for the stop's next departure, or those that wait now cease to.
            (departure_node[followed], departure_node[followed + 1], size),
            (departure_node[followed + 1], departure_node[followed], buses_waiting_after[followed]),
            # A departure that has no bus takes one.
            (departure_node[~self.is_matched], sink, 1),
        )
        arcs = np.hstack([np.broadcast_arrays(*kind) for kind in kinds_of_arc])
        tails, heads, capacities = arcs.astype(np.int32)
        return sparse.csr_matrix((capacities, (tails, heads)), shape=(sink + 1, sink + 1))

    def _unused_connections(self, max_deadhead_km: float) -> tuple[Ints, Ints]:
        """Returns the pairs of a piece and a departure at which its bus could join, but now does not."""
        is_allowed = (self.day.deadhead_km <= max_deadhead_km) | (self.day.deadhead_s == 0)
        stops_without_departures = np.setdiff1d(np.arange(len(is_allowed)), self.origin)
        is_allowed[:, stops_without_departures] = False
        pieces, stops = sparse.csr_matrix(is_allowed)[self.destination].nonzero()
        departures = self._first_reachable_departures(pieces, stops)
        is_unused = (departures != NO_DEPARTURE) & (departures != self.joins_at[pieces])
        return pieces[is_unused], departures[is_unused]

    def _first_reachable_departures(self, pieces: Ints, stops: Ints) -> Ints:
        """Returns, for each pair, the first departure from the stop that the piece's bus can reach."""
        arrival_s = self.ready_s[pieces] + self.day.deadhead_s[self.destination[pieces], stops]
        departure_keys = _sort_keys(self.origin[self.piece_of], self.start_s[self.piece_of])
        departures = np.searchsorted(departure_keys, _sort_keys(stops, arrival_s))
        departures = np.minimum(departures, self.size - 1)
        next_pieces = self.piece_of[departures]
        is_reachable = (self.origin[next_pieces] == stops) & (self.start_s[next_pieces] >= arrival_s)
        return np.where(is_reachable, departures, NO_DEPARTURE)


def _sort_keys(stops: Ints, seconds: Ints) -> Ints:
    return stops.astype(np.int64) * STOP_KEY_STEP + seconds
