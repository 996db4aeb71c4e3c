"""The scarce things of a day, and the moments at which they are counted.

A lane is something of which there are only so many: a site's chargers, or a depot's buses. A moment is a lane
and a time at which a hold may start. Holds overlap only if they share a moment, so a lane is large enough if
it is at each of its moments. At a site, a start is no moment if all that is held then lasts past the next.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, floats
from ..units import DAY_S
from .options import ChargingNeed, Reservation


@dataclass(frozen=True)
class Resource:
    """Its first one costs `opening` more than the others.

    A depot's lane is daily: it runs round the clock, and a hold that ends before it starts frees a bus
    meanwhile.
    """

    each: float
    opening: float = 0
    fewest: int = 0
    most: float = np.inf
    is_cyclic: bool = False


@dataclass(frozen=True, eq=False)
class Total:
    """A whole number that is at least a weighted sum of some lanes' rooms, less `slack`; with none, that sum.

    It may cost something, as buses with their spares do, or have a limit, as a depot's buses have.
    """

    weights: Mapping[Hashable, float]
    slack: float = 0
    each: float = 0
    limit: float = np.inf
    counts_openings: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """One way to run a unit, with what it costs and holds before any option. `key` names it in a decision."""

    unit: int
    needs: ChargingNeed | None
    reservation: Reservation | None = None
    cost: float = 0
    key: Any = None

    @property
    def options(self) -> Sequence[Any]:
        return self.needs.options if self.needs else ()


class Moments:
    """`spans` and `costs` have an array for each task, by option. `bases` has the tasks' own holds."""

    def __init__(self, tasks: Sequence[Task], lanes: Mapping[Hashable, Resource]) -> None:
        self._number = {key: number for number, key in enumerate(lanes)}
        self._is_daily = np.array([lane.is_cyclic for lane in lanes.values()] + [False])
        columns = [self._columns([option.reservation for option in task.options]) for task in tasks]
        bases = self._columns([task.reservation for task in tasks])
        lane, *seconds = np.hstack([bases, *columns])
        starts, ends = (np.unique(self._keys(lane, second)[lane < len(lanes)]) for second in seconds)
        ended = np.diff(np.searchsorted(ends, starts, side="right"), append=len(ends))
        self._keys_in_order = starts[(ended > 0) | self._is_daily[starts >> 32]]
        self.lane_of = self._keys_in_order >> 32
        self._edges = np.searchsorted(self.lane_of, np.arange(len(lanes) + 2))
        self.spans, self.bases = [self._spans(own) for own in columns], self._spans(bases)
        self.costs = [floats([option.cost for option in task.options]) for task in tasks]

    def _columns(self, reservations: Sequence[Reservation | None]) -> Ints:
        """What holds nothing is on a last lane, which has no moments."""
        rows = [
            (self._number[h.resource], h.start_s, h.end_s) if h else (len(self._number), 0, 0)
            for h in reservations
        ]
        return np.array(rows, dtype=np.int64).reshape(-1, 3).T

    def _keys(self, lane: Ints, second: Ints) -> Ints:
        return np.asarray((lane << 32) + np.where(self._is_daily[lane], second % DAY_S, second + DAY_S))

    def _spans(self, columns: Ints) -> Ints:
        """Each hold's first moment, the one after its last, its lane's edges, and the midnights in it."""
        lane, start_s, end_s = columns
        first, last = (np.searchsorted(self._keys_in_order, self._keys(lane, s)) for s in (start_s, end_s))
        midnights = (end_s // DAY_S - start_s // DAY_S) * self._is_daily[lane]
        return np.array([first, last, self._edges[lane], self._edges[lane + 1], midnights])

    def whole_lanes(self) -> Ints:
        """A span for each lane, with all its moments."""
        begin, end = self._edges[:-2], self._edges[1:-1]
        return np.array([begin, end, begin, end, 0 * end])

    def steps(self, spans: Ints) -> tuple[Ints, Floats, Floats]:
        """Four for each hold: the moments at which it may change a load, by how much, and its size."""
        first, last, begin, end, midnights = spans
        levels = floats([0 * end, midnights, midnights + np.sign(last - first), midnights, 0 * end])
        moments = np.array([begin, np.minimum(first, last), np.maximum(first, last), end])
        is_inside = moments < len(self.lane_of)
        return moments.T, (np.diff(levels, axis=0) * is_inside).T, np.diff(np.abs(levels), axis=0).T

    def near(self, spans: Ints) -> tuple[Ints, Ints]:
        """The moments that any of these holds takes, and the holds' spans among just those."""
        moments, _, sizes = self.steps(spans)
        near = np.flatnonzero(np.bincount(moments.ravel(), sizes.ravel()).cumsum())
        return near, np.vstack([np.searchsorted(near, spans[:4]), spans[4]])

    def load(self, spans: Ints) -> Any:
        """How many these holds take at each moment."""
        load = np.zeros(len(self.lane_of), dtype=np.int16)
        for first, last, begin, end, midnights in spans.T.tolist():
            load[min(first, last) : max(first, last)] += 1 if first < last else -1
            if midnights:
                load[begin:end] += midnights
        return load


def held_worth(totals: Floats, spans: Ints) -> Floats:
    """What each hold costs, given the running totals of the moments' prices from 0."""
    first, last, begin, end, midnights = spans
    return floats(totals[last] - totals[first] + midnights * (totals[end] - totals[begin]))
