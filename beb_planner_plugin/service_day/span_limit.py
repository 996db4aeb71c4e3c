"""Shortens estimated blocks that would leave their bus no time at the depot.

The minimum fleet ignores how long a bus is out, so where service runs round the clock a chain of trips may
too. Each chain that is too long gets the first of these repairs that works:

1. A tail exchange (2-opt*): it swaps its late trips for those of another chain.
2. An insertion: it gives its late trips to a bus that is idle at that time.
3. Its late trips go to a new bus.

This is a heuristic. Only the last repair adds a bus, but it may add one that was not needed.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from ..settings import Operations
from .day import Day

# The longest time from the first departure to the last arrival of an estimated or joined block.
MAX_SPAN_S = 22 * 3600


def limit_spans(day: Day, chains: list[list[int]], operations: Operations) -> list[list[int]]:
    """Repairs the chains of trips in place so that none spans over MAX_SPAN_S, and returns them sorted."""
    repair = _SpanRepair(day, chains, operations)
    # A repair may append a chain to the list, which this loop then reaches too.
    for chain in chains:
        if not repair.is_short_enough(chain) and not repair.exchange_tail(chain):
            repair.give_away_tail(chain)
    return sorted(chains)


class _SpanRepair:
    """The moves that shorten a chain. Cutting a chain in two leaves its head and its tail."""

    def __init__(self, day: Day, chains: list[list[int]], operations: Operations) -> None:
        self._day = day
        self._chains = chains
        self._operations = operations
        self._start_s: list[int] = day.start_s.tolist()
        self._end_s: list[int] = day.end_s.tolist()

    def is_short_enough(self, chain: list[int]) -> bool:
        """Says whether the chain is within the limit. A single trip always is, since it cannot be cut."""
        return len(chain) < 2 or self._is_within_span(chain[0], chain[-1])

    def exchange_tail(self, chain: list[int]) -> bool:
        """Makes the first tail exchange that leaves both chains short enough. Says whether there was one."""
        arrivals_s = [self._end_s[trip] for trip in chain[:-1]]
        for other in self._chains:
            if other is chain:
                continue
            cuts = self._promising_cuts(chain, arrivals_s, other)
            if not cuts:
                continue
            other_departures_s = [self._start_s[trip] for trip in other]
            for cut in cuts:
                # The other chain is cut at its first departure after this one's head ends, or at the next.
                next_departure = bisect_left(other_departures_s, arrivals_s[cut - 1])
                for other_cut in (next_departure, next_departure + 1):
                    if self._try_exchange(chain, cut, other, other_cut):
                        return True
        return False

    def give_away_tail(self, chain: list[int]) -> None:
        """Moves the shortest tail that is enough and fits into another chain, or else starts a new chain."""
        latest_cut = max(cut for cut in range(1, len(chain)) if self.is_short_enough(chain[:cut]))
        for cut in range(latest_cut, 0, -1):
            if self._try_insertion(chain[cut:]):
                del chain[cut:]
                return
        self._chains.append(chain[latest_cut:])
        del chain[latest_cut:]

    def _promising_cuts(self, chain: list[int], arrivals_s: list[int], other: list[int]) -> range:
        """Returns the lengths of the chain's head at which an exchange with the other is worth trying.

        `arrivals_s` has the times at which the chain's trips end, without the last.
        """
        can_take_tail = self._is_within_span(chain[0], other[-1])
        can_give_tail = self._is_within_span(other[0], chain[-1])
        if not can_take_tail and not can_give_tail:
            return range(0)
        first_cut = 1
        last_cut = len(arrivals_s)
        if not can_take_tail and len(other) >= 2:
            # The other's tail must be empty, so the cut must come around its last trip or later.
            first_cut = bisect_right(arrivals_s, self._start_s[other[-2]]) + 1
        if not can_give_tail:
            # The other's head must be empty, so the cut must come before its first trip.
            last_cut = bisect_right(arrivals_s, self._start_s[other[0]])
        return range(first_cut, last_cut + 1)

    def _try_exchange(self, chain: list[int], cut: int, other: list[int], other_cut: int) -> bool:
        """Swaps the tails after these cuts if both new chains can be run. Says whether it did."""
        head, tail = chain[:cut], chain[cut:]
        other_head, other_tail = other[:other_cut], other[other_cut:]
        is_feasible = (
            self.is_short_enough(head + other_tail)
            and self.is_short_enough(other_head + tail)
            and self._can_follow(head, other_tail)
            and self._can_follow(other_head, tail)
        )
        if is_feasible:
            chain[cut:] = other_tail
            other[other_cut:] = tail
        return is_feasible

    def _try_insertion(self, trips: list[int]) -> bool:
        """Inserts the trips into the first chain whose bus is idle for all of them. Says whether it did."""
        for chain in self._chains:
            if not self._is_within_span(chain[0], trips[-1]):
                continue
            cut = bisect_left([self._start_s[trip] for trip in chain], self._start_s[trips[0]])
            head, tail = chain[:cut], chain[cut:]
            if (
                self.is_short_enough(head + trips + tail)
                and self._can_follow(head, trips)
                and self._can_follow(trips, tail)
            ):
                chain[:] = head + trips + tail
                return True
        return False

    def _is_within_span(self, first_trip: int, last_trip: int) -> bool:
        return self._end_s[last_trip] - self._start_s[first_trip] <= MAX_SPAN_S

    def _can_follow(self, earlier: list[int], later: list[int]) -> bool:
        """Says whether one bus can run the later trips after the earlier ones. Either list may be empty."""
        if not earlier or not later:
            return True
        stops = self._day.destination[earlier[-1]], self._day.origin[later[0]]
        deadhead_s = self._day.deadhead_s[stops]
        is_near = deadhead_s == 0 or self._day.deadhead_km[stops] <= self._operations.max_empty_km
        ready_s = self._end_s[earlier[-1]] + 60 * self._operations.min_layover_minutes + deadhead_s
        return bool(is_near and ready_s <= self._start_s[later[0]])
