"""A first draft of compact zones: halve the tracts, and halve the halves, keeping each half connected."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, floats
from ..progress import Progress, stop_if_cancelled
from .score import WEIGHT, Score, spread

_LATER_DIRECTIONS = 6


def directions(number: int) -> list[float]:
    """Angles all round, turned a little so that none runs along the rows of a grid."""
    return [0.1 + 2 * np.pi * step / number for step in range(number)]


@dataclass(frozen=True)
class _Part:
    """Connected tracts that are to make `zone_count` zones."""

    tracts: Ints
    zone_count: int


@dataclass(frozen=True)
class Halving:
    centre: Floats
    neighbours: list[list[int]]
    score: Score
    progress: Progress

    def draft(self, first_angle: float) -> Ints:
        """A zone for each tract. The first cut sweeps along `first_angle`; later ones take their best."""
        zone = np.zeros(len(self.centre), dtype=np.int64)
        whole = _Part(np.arange(len(zone), dtype=np.int64), self.score.zone_count)
        pending = list(self._halves(whole, first_angle))
        done = 0
        while pending:
            part = pending.pop()
            if part.zone_count == 1:
                zone[part.tracts] = done
                done += 1
            else:
                pending += min((self._halves(part, a) for a in directions(_LATER_DIRECTIONS)), key=self._cost)
        return zone

    def recut(self, zone: Ints, pair: tuple[int, int], angle: float) -> Ints:
        """The same zones, with the border between a pair of them drawn anew."""
        near, far = self._halves(_Part(np.flatnonzero(np.isin(zone, pair)), 2), angle)
        recut = zone.copy()
        recut[near.tracts], recut[far.tracts] = pair
        return recut

    def _cost(self, halves: tuple[_Part, _Part]) -> float:
        sums = floats([self.score.terms[half.tracts].sum(axis=0) for half in halves])
        per_zone = sums[:, WEIGHT] / [half.zone_count for half in halves]
        imbalance = abs(per_zone[0] - per_zone[1])
        return round(float(spread(sums).sum() * (1 + imbalance) + imbalance / self.score.zone_count), 9)

    def _halves(self, part: _Part, angle: float) -> tuple[_Part, _Part]:
        stop_if_cancelled(self.progress)
        east, north = self.centre[part.tracts].T
        position = (east * np.cos(angle) + north * np.sin(angle)).tolist()
        order = self._sweep(dict(zip(part.tracts.tolist(), position)))
        far_count = part.zone_count // 2
        far = self._far_side(order, far_count / part.zone_count)
        near = np.setdiff1d(part.tracts, far)
        # Each side needs a tract for each of its zones.
        far_count = min(max(far_count, part.zone_count - len(near)), len(far))
        return _Part(near, part.zone_count - far_count), _Part(far, far_count)

    def _sweep(self, position: dict[int, float]) -> list[int]:
        """The tracts by position, except that each waits until it touches an earlier one."""
        # A zone can hold an island that it has no bridge to. The sweep would end there at once.
        linked = (tract for tract in position if any(other in position for other in self.neighbours[tract]))
        first = min(linked, key=position.__getitem__)
        front, order = [(position.pop(first), first)], []
        while front:
            tract = heapq.heappop(front)[1]
            order.append(tract)
            for other in self.neighbours[tract]:
                if other in position:
                    heapq.heappush(front, (position.pop(other), other))
        return order

    def _far_side(self, order: list[int], share: float) -> Ints:
        """The connected group, left over at some point of the sweep, that is nearest `share` of the weight.

        Any other group left over then touches the swept tracts, so the near side is connected too.
        """
        weights = self.score.terms[order, WEIGHT].tolist()
        target = sum(weights) * share
        # Undoing the sweep merges groups. Each is a tree, with its earliest tract as the root.
        parent: dict[int, int] = {}
        children: dict[int, set[int]] = {}
        group_weight: dict[int, float] = {}
        for tract, weight in zip(order[:0:-1], weights[:0:-1]):
            children[tract] = {_root(parent, other) for other in self.neighbours[tract] if other in parent}
            group_weight[tract] = weight + sum(group_weight[child] for child in children[tract])
            parent.update(dict.fromkeys([tract, *children[tract]], tract))
        members = [min(group_weight, key=lambda root: round(abs(group_weight[root] - target), 9))]
        for tract in members:
            members.extend(children[tract])
        return np.array(sorted(members), dtype=np.int64)


def _root(parent: dict[int, int], tract: int) -> int:
    while parent[tract] != tract:
        parent[tract] = parent[parent[tract]]
        tract = parent[tract]
    return tract
