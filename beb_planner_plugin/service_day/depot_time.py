"""Keeps estimated blocks short enough to leave each bus time at the depot.

In go chains of trips, some of which may run round the clock. Such a chain trades its late trips with another
chain's where two buses meet, which needs no more buses. Failing that, it hands them to a bus
that is idle then, or else to a new one.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from ..settings import Operations
from .day import Day

LONGEST_OUT_S = 22 * 3600


def leave_depot_time(day: Day, chains: list[list[int]], operations: Operations) -> list[list[int]]:
    start_s, end_s = day.start_s.tolist(), day.end_s.tolist()

    def fits(trips: list[int]) -> bool:
        return len(trips) < 2 or end_s[trips[-1]] - start_s[trips[0]] <= LONGEST_OUT_S

    def meet(head: list[int], tail: list[int]) -> bool:
        if not head or not tail:
            return True
        here, there = day.end[head[-1]], day.origin[tail[0]]
        is_near = day.deadhead_km[here, there] <= operations.max_empty_km or not day.deadhead_s[here, there]
        ready_s = end_s[head[-1]] + 60 * operations.min_layover_minutes + day.deadhead_s[here, there]
        return bool(is_near and ready_s <= start_s[tail[0]])

    def trade(own: list[int]) -> bool:
        arrivals = [end_s[trip] for trip in own[:-1]]
        for other in chains:
            takes_end, gives_end = fits([own[0], other[-1]]), fits([other[0], own[-1]])
            if other is own or not (takes_end or gives_end):
                continue
            # Unless both can end as the other did, they trade before its first trip or after its last.
            first = 0 if takes_end or len(other) < 2 else bisect_right(arrivals, start_s[other[-2]])
            last = len(arrivals) if gives_end else bisect_right(arrivals, start_s[other[0]])
            departures = [start_s[trip] for trip in other] if first < last else []
            for i in range(first + 1, last + 1):
                j = bisect_left(departures, end_s[own[i - 1]])
                for at in (j, j + 1):
                    mine, theirs = own[:i] + other[at:], other[:at] + own[i:]
                    if (
                        fits(mine)
                        and fits(theirs)
                        and meet(own[:i], other[at:])
                        and meet(other[:at], own[i:])
                    ):
                        own[:], other[:] = mine, theirs
                        return True
        return False

    def take_in(tail: list[int]) -> bool:
        for other in (other for other in chains if fits([other[0], tail[-1]])):
            at = bisect_left([start_s[trip] for trip in other], start_s[tail[0]])
            if fits(other[:at] + tail + other[at:]) and meet(other[:at], tail) and meet(tail, other[at:]):
                other[at:at] = tail
                return True
        return False

    # The list grows as chains are cut, and the new ones get their turn.
    for chain in chains:
        if not fits(chain) and not trade(chain):
            kept = max(size for size in range(1, len(chain)) if fits(chain[:size]))
            size = next((size for size in range(kept, 0, -1) if take_in(chain[size:])), 0)
            if not size:
                chains.append(chain[kept:])
            del chain[size or kept :]
    return sorted(chains)
