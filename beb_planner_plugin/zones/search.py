"""A tabu search that moves single tracts across the borders between zones."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..progress import Progress, stop_if_cancelled
from .score import Score, spread, squared_excess

_FRUITLESS_MOVES = 25
_RESTING_MOVES = 7


class Search:
    """Takes the best move even when it is a step back, which is how two tracts come to trade places."""

    def __init__(self, score: Score, progress: Progress) -> None:
        links = score.links
        self._score, self._progress = score, progress
        self._by_land = links.neighbours(bridges=False)
        self._by_any = links.neighbours(bridges=True)
        # Each link in both directions.
        self._tract = np.concatenate([links.first, links.second])
        self._other = np.concatenate([links.second, links.first])
        self._cut_cost = np.tile(score.cut_cost, 2)
        self._known: dict[tuple[bytes, float], Ints] = {}

    def improved(self, start: Ints, imbalance_cost: float) -> Ints:
        # Different cuts often lead to the same zones.
        key = (start.tobytes(), imbalance_cost)
        if key not in self._known:
            self._known[key] = self._best_from(start, imbalance_cost)
        return self._known[key]

    def _best_from(self, start: Ints, imbalance_cost: float) -> Ints:
        zone, best = start.copy(), start
        rests_until = np.zeros(len(zone), dtype=np.int64)
        change = best_change = 0.0
        move = best_move = 0
        while move - best_move < _FRUITLESS_MOVES:
            stop_if_cancelled(self._progress)
            move += 1
            tracts, targets, changes = self._moves(zone, rests_until < move, imbalance_cost)
            for choice in np.argsort(changes.round(9), kind="stable"):
                tract = int(tracts[choice])
                if rests_until[tract] < move:
                    rests_until[tract] = move + _RESTING_MOVES
                    if self._may_leave(tract, zone):
                        break
            else:
                break
            zone[tract] = targets[choice]
            change += changes[choice]
            if change < best_change - 1e-6:
                best, best_change, best_move = zone.copy(), change, move
        return best

    def _moves(self, zone: Ints, is_free: Bools, imbalance_cost: float) -> tuple[Ints, Ints, Floats]:
        """The tracts that could join a neighbouring zone, that zone, and the change in the score."""
        score = self._score
        is_cut = zone[self._tract] != zone[self._other]
        held_by = np.bincount(self._tract, weights=self._cut_cost * ~is_cut, minlength=len(zone))
        can_go = is_free & (np.bincount(zone)[zone] > 1)
        link = np.flatnonzero(is_cut & can_go[self._tract])
        # Only a tract that is a piece on its own crosses a bridge, so no move adds a piece.
        link = link[(self._cut_cost[link] > 0) | (held_by[self._tract[link]] == 0)]
        keys, move = np.unique(
            self._tract[link] * score.zone_count + zone[self._other[link]], return_inverse=True
        )
        tract, target = np.divmod(keys, score.zone_count)
        source = zone[tract]

        sums = score.sums(zone)
        smaller, larger = sums[source] - score.terms[tract], sums[target] + score.terms[tract]
        spreads, excesses = spread(sums), squared_excess(sums)
        spread_change = spread(smaller) + spread(larger) - spreads[source] - spreads[target]
        cut_change = held_by[tract] - np.bincount(move, weights=self._cut_cost[link])
        others = np.maximum(excesses.sum() - excesses[source] - excesses[target], 0)
        imbalance = np.sqrt(others + squared_excess(smaller) + squared_excess(larger))
        return (
            tract,
            target,
            spread_change + cut_change + imbalance_cost * (imbalance - np.sqrt(excesses.sum())),
        )

    def _may_leave(self, tract: int, zone: Ints) -> bool:
        # An island stays in its zone when the tract at the foot of its bridge leaves.
        return _holds_without(tract, zone, self._by_land if self._by_land[tract] else self._by_any)


def _holds_without(tract: int, zone: Ints, neighbours: list[list[int]]) -> bool:
    """Whether a tract's neighbours in its zone would still reach each other. Most do in a few steps."""
    own = zone[tract]
    beside = [other for other in neighbours[tract] if zone[other] == own]
    unreached, seen, front = set(beside[1:]), {tract, *beside[:1]}, deque(beside[:1])
    while front and unreached:
        for other in neighbours[front.popleft()]:
            if other not in seen and zone[other] == own:
                seen.add(other)
                unreached.discard(other)
                front.append(other)
    return not unreached
