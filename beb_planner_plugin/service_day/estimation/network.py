"""The connection network of vehicle scheduling: which piece may follow which, and what a block costs.

A piece is one trip, or several that must stay on one bus. A segment is a run of pieces on one bus, summed up
in a few figures, so that two segments can be joined and priced without a walk over their trips. Every
function here works on arrays of pieces or segments.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, floats
from ...settings import Default, Operations
from ..day import Day, deadhead_seconds
from .costs import ChainingCosts, TimePrices, busy_buses
from .departures import NONE
from .recovery import recovery_times
from .tuning import MAX_SPAN_S, TUNING

# A block that spans too long, or that no bus could finish, costs at least as much as so many blocks and
# buses.
_INFEASIBLE_FACTOR = 1e3


class Segments(NamedTuple):
    """Each field has an entry for each segment.

    The net use of a stretch is the energy that the bus uses in it, less all that the stations could give. The
    highest net use of any stretch is the battery that a bus needs if it is never swapped.
    """

    first: Ints
    last: Ints
    # The cost of the connections inside it.
    cost: Floats
    # The distance to a depot from the nearest of its stops.
    depot_km: Floats
    service_km: Floats
    kwh: Floats
    # The net use of the whole, and the highest of any stretch: from its start, up to its end, and anywhere.
    net_kwh: Floats
    opening_kwh: Floats
    closing_kwh: Floats
    deepest_kwh: Floats

    def take(self, positions: Ints) -> Segments:
        return Segments._make(field[positions] for field in self)

    def put(self, positions: Ints, segments: Segments) -> None:
        for field, values in zip(self, segments):
            field[positions] = values


class _Blocks(NamedTuple):
    """Segments as whole blocks. `cost` leaves out the bus, which is busy from `pull_out_s` to `ready_s`."""

    depot: Ints
    pull_out_s: Ints
    ready_s: Ints
    cost: Floats


class Network:
    """The pieces must be in order of departure. A chaining is an array of each one's successor, or NONE."""

    def __init__(
        self, day: Day, pieces: Sequence[Sequence[int]], operations: Operations, costs: ChainingCosts
    ) -> None:
        first = np.array([piece[0] for piece in pieces], dtype=np.int64)
        last = np.array([piece[-1] for piece in pieces], dtype=np.int64)
        recovery = recovery_times(day, operations)
        self.day = day
        self.size = len(pieces)
        self.costs = costs
        self.origin = day.origin[first]
        self.destination = day.destination[last]
        self.start_s = day.start_s[first]
        self.end_s = day.end_s[last]
        self.first_route = day.route[first]
        self.last_route = day.route[last]
        self.staying_s = recovery.staying_s[last]
        self.deadheading_s = recovery.deadheading_s[last]
        # A connection that the agency itself runs is possible, unless the user has set a shortest layover.
        self.proven = np.full(self.size, NONE)
        if isinstance(operations.min_layover_minutes, Default):
            self.proven = _feed_successors(day, first, last)
        self._max_deadhead_km = operations.max_empty_km
        self._depot_s = deadhead_seconds(costs.depot_km, operations)

        kwh = np.zeros(self.size)
        if costs.battery:
            trip_kwh = costs.battery.trip_kwh.tolist()
            kwh = floats([sum(trip_kwh[trip] for trip in piece) for piece in pieces])
        numbers = np.arange(self.size)
        depot_km = costs.depot_km.min(axis=0)[self.destination]
        trip_km = day.service_km.tolist()
        km = floats([sum(trip_km[trip] for trip in piece) for piece in pieces])
        self.pieces = Segments(numbers, numbers, np.zeros(self.size), depot_km, km, kwh, kwh, kwh, kwh, kwh)

    def can_follow(self, earlier: Ints, later: Ints) -> Bools:
        stops = self.destination[earlier], self.origin[later]
        deadhead_s = self.day.deadhead_s[stops]
        wait_s = self.start_s[later] - self.end_s[earlier] - deadhead_s
        stays = deadhead_s == 0
        has_time = wait_s >= np.where(stays, self.staying_s[earlier], self.deadheading_s[earlier])
        is_near = stays | (self.day.deadhead_km[stops] <= self._max_deadhead_km)
        is_proven = (self.proven[earlier] == later) & (wait_s >= 0)
        return np.asarray((later > earlier) & is_near & (has_time | is_proven))

    def connection_costs(self, earlier: Ints, later: Ints) -> Floats:
        km, wait_s = self._deadhead_and_wait(earlier, later)
        return floats(
            km
            + TUNING.route_change_km * (self.last_route[earlier] != self.first_route[later])
            + TUNING.squared_wait_km * (wait_s / 3600) ** 2
            + TUNING.long_wait_km * np.maximum(wait_s - TUNING.long_wait_s, 0) / 3600
        )

    def joined(self, heads: Segments, tails: Segments) -> Segments:
        """Returns the segments in which each head's bus goes on with its tail."""
        used_kwh = net_kwh = np.zeros(len(heads.last))
        battery = self.costs.battery
        if battery:
            km, wait_s = self._deadhead_and_wait(heads.last, tails.first)
            station_kw = np.maximum(
                battery.station_kw[self.destination[heads.last]], battery.station_kw[self.origin[tails.first]]
            )
            used_kwh = km * battery.kwh_per_km
            net_kwh = used_kwh - station_kw * np.maximum(wait_s - battery.lost_s, 0) / 3600
        across_kwh = heads.closing_kwh + net_kwh + tails.opening_kwh
        return Segments(
            first=heads.first,
            last=tails.last,
            cost=heads.cost + self.connection_costs(heads.last, tails.first) + tails.cost,
            depot_km=np.minimum(heads.depot_km, tails.depot_km),
            service_km=heads.service_km + tails.service_km,
            kwh=heads.kwh + used_kwh + tails.kwh,
            net_kwh=heads.net_kwh + net_kwh + tails.net_kwh,
            opening_kwh=np.maximum(heads.opening_kwh, heads.net_kwh + net_kwh + tails.opening_kwh),
            closing_kwh=np.maximum(tails.closing_kwh, heads.closing_kwh + net_kwh + tails.net_kwh),
            deepest_kwh=np.maximum(np.maximum(heads.deepest_kwh, tails.deepest_kwh), across_kwh),
        )

    def tails(self, successor: Ints) -> Segments:
        """Returns, for each piece, the segment from it to the end of its block."""
        tails = self.pieces.take(np.arange(self.size))
        predecessor = predecessors(successor)
        later = np.flatnonzero(successor == NONE)
        while len(later):
            later = later[predecessor[later] != NONE]
            earlier = predecessor[later]
            tails.put(earlier, self.joined(self.pieces.take(earlier), tails.take(later)))
            later = earlier
        return tails

    def block_costs(self, segments: Segments, prices: TimePrices) -> Floats:
        """Returns the cost of each segment as a whole block, with the price of its bus's time."""
        blocks = self._as_blocks(segments)
        return floats(blocks.cost + prices.until(blocks.ready_s) - prices.until(blocks.pull_out_s))

    def end_costs(self, prices: TimePrices) -> tuple[Floats, Floats]:
        """Returns what it costs to begin a block with each piece, and to end one, at the nearest depot.

        The bus is taken to come home with an empty battery.
        """
        depot_km = self.costs.depot_km.min(axis=0)
        depot_s = self._depot_s.min(axis=0)
        battery = self.costs.battery
        recharge_s = round(3600 * battery.usable_kwh / battery.depot_kw) if battery else 0
        beginning = depot_km[self.origin] - prices.until(self.start_s - depot_s[self.origin])
        ending = depot_km[self.destination] + prices.until(
            self.end_s + depot_s[self.destination] + recharge_s
        )
        return self.costs.block + beginning, ending

    def evaluate(self, successor: Ints) -> tuple[float, Floats]:
        """Returns a chaining's cost, and each depot's busy buses by the minute."""
        blocks = self._as_blocks(self.tails(successor).take(np.flatnonzero(predecessors(successor) == NONE)))
        at_depots = (blocks.depot == depot for depot in np.unique(blocks.depot))
        loads = floats([busy_buses(blocks.pull_out_s[own], blocks.ready_s[own]) for own in at_depots])
        return float(blocks.cost.sum() + self.costs.bus * loads.max(axis=1).sum()), loads

    def _deadhead_and_wait(self, earlier: Ints, later: Ints) -> tuple[Floats, Ints]:
        stops = self.destination[earlier], self.origin[later]
        wait_s = self.start_s[later] - self.end_s[earlier] - self.day.deadhead_s[stops]
        return self.day.deadhead_km[stops], wait_s

    def _as_blocks(self, segments: Segments) -> _Blocks:
        costs = self.costs
        origin = self.origin[segments.first]
        destination = self.destination[segments.last]
        start_s = self.start_s[segments.first]
        end_s = self.end_s[segments.last]
        depot = (costs.depot_km[:, origin] + costs.depot_km[:, destination]).argmin(axis=0)
        pull_out_km = costs.depot_km[depot, origin]
        pull_in_km = costs.depot_km[depot, destination]
        # A single piece cannot be cut, so it is never too long.
        is_overlong = (end_s - start_s > MAX_SPAN_S) & (segments.first != segments.last)
        overlong_hours = is_overlong * (1 + (end_s - start_s - MAX_SPAN_S) / 3600)
        cost = segments.cost + pull_out_km + pull_in_km + costs.block
        cost += costs.squared_km * segments.service_km**2
        cost += _INFEASIBLE_FACTOR * (costs.block + costs.bus) * overlong_hours
        ready_s = end_s + self._depot_s[depot, destination]

        battery = costs.battery
        if battery:
            pull_out_kwh = pull_out_km * battery.kwh_per_km
            pull_in_kwh = pull_in_km * battery.kwh_per_km
            kwh = pull_out_kwh + segments.kwh + pull_in_kwh
            deepest_kwh = np.maximum(
                np.maximum(segments.deepest_kwh, pull_out_kwh + segments.net_kwh + pull_in_kwh),
                np.maximum(pull_out_kwh + segments.opening_kwh, segments.closing_kwh + pull_in_kwh),
            )
            batteries = deepest_kwh / battery.usable_kwh
            swaps = np.maximum(np.ceil(batteries) - 1, 0)
            if battery.swap_cost is None:
                # The penalty grows steadily, so that every cut toward blocks that fit is an improvement.
                cost += _INFEASIBLE_FACTOR * (costs.block + costs.bus) * (swaps > 0) * batteries
            else:
                cost += swaps * (battery.swap_cost + 2 * segments.depot_km)
            cost += battery.kwh_cost * np.maximum(kwh - (1 + swaps) * battery.usable_kwh, 0)
            ready_s += (3600 * np.minimum(kwh, battery.usable_kwh) / battery.depot_kw).astype(np.int64)
        return _Blocks(depot, start_s - self._depot_s[depot, origin], ready_s, cost)


def predecessors(successor: Ints) -> Ints:
    predecessor = np.full(len(successor), NONE)
    followed = np.flatnonzero(successor != NONE)
    predecessor[successor[followed]] = followed
    return predecessor


def _feed_successors(day: Day, first: Ints, last: Ints) -> Ints:
    """Returns the piece that follows each piece in the feed's own block, or NONE."""
    block_ids = day.trips["block_id"].to_numpy()
    successor = np.full(len(first), NONE)
    latest: dict[str, int] = {}
    for piece in np.flatnonzero(block_ids[first] != "").tolist():
        if block_ids[first[piece]] in latest:
            successor[latest[block_ids[first[piece]]]] = piece
        latest[block_ids[last[piece]]] = piece
    return successor
