"""Who holds which charger or bus when, and how blocks book anew until nothing is overbooked.

Every moment has a price, which grows while it stays overbooked, so blocks that can move away from it do, and
leave it to those that cannot. A relaxation's prices, where given, lie under these from the start.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, Callable

import numpy as np

from ...arrays import Floats, Ints, floats
from ...engine import SideConstraints
from ..time_points import Moments, Resource, Task, held_worth
from .shortest_path import cheapest_pattern

MOST_LABELS = 24
# Where options are free, a guide prices a charger at this many steps, and a full moment starts at a few.
STEPS_A_CHARGER, FIRST_STEPS = 1000, 5
# Where they cost money, the steps shrink with the patience, by this much more.
FINER = 4
# A search that took long to come this close gets as long again, by this part.
GRACE = 0.3
# In prices: what a free moment costs, so that a bus holds no more than it needs, and one at an unbuilt site.
FREE, UNBUILT = 0.02, 20
BARRED = 1e6
# With fewer clashes than this, a search is close to success.
CLOSE = 6
EXCHANGE_SHARE, EXCHANGES_TRIED = 0.5, 4


class Diary:
    """Its blocks are the tasks that need options. `chosen` has each one's, or None until it is booked.

    `room` is how many each lane has, and `closest` the fewest clashes of the last `settle`.
    """

    def __init__(self, tasks: Sequence[Task], lanes: Mapping[Hashable, Resource], seed: int = 0) -> None:
        # The choices only need to vary, and the same on every run.
        self.lanes, self.random = lanes, random.Random(seed)  # nosec B311
        self.tasks = [task for task in tasks if task.needs]
        self.needs = [task.needs for task in tasks if task.needs]
        self.options = [need.options for need in self.needs]
        self._moments = moments = Moments([*self.tasks, *(task for task in tasks if not task.needs)], lanes)
        self.lane_of, self._spans, self.costs = moments.lane_of, moments.spans, moments.costs
        priced = np.concatenate([[0], *self.costs])
        self.has_costs = bool(priced.any())
        # What one step of price is worth: a few of them make a typical swap pay.
        self.unit = float(np.median(priced[priced > 0])) / 3 if self.has_costs else 1.0
        self._unbuilt, self._base = float(UNBUILT), [costs / self.unit for costs in self.costs]
        self._near = [moments.near(spans) for spans in self._spans[: len(self.needs)]]
        self.room = np.array([lane.fewest for lane in lanes.values()], dtype=np.int64)
        self.price, self._least_price, self.closest = np.ones(len(self.lane_of)), 1, np.inf
        self.held = np.zeros((len(self.needs), len(self.lane_of)), dtype=np.int8)
        self.in_use = moments.load(moments.bases).astype(np.int64)
        self.base_peaks = self.peaks()
        self.chosen: list[list[int] | None] = [None] * len(self.needs)
        self._usual = np.array([float(lane.is_cyclic) for lane in lanes.values()])[self.lane_of]

    def guide(self, worths: Mapping[Task, Floats], patience: float) -> None:
        """Start from a relaxation's prices. They say already who should go where, so steps can be finer."""
        if self.has_costs:
            self.unit, self._unbuilt = self.unit / (FINER * patience), UNBUILT * FINER * patience
        else:
            dearest = max(lane.each or lane.opening for lane in self.lanes.values())
            self.unit, self._least_price = max(dearest, 1) / STEPS_A_CHARGER, FIRST_STEPS
        self._base = [(costs + worths[task]) / self.unit for task, costs in zip(self.tasks, self.costs)]

    def book(self, block: int, chosen: list[int] | None) -> None:
        self.in_use -= self.held[block]
        self.chosen[block], self.held[block] = chosen, self._moments.load(self._spans[block][:, chosen or []])
        self.in_use += self.held[block]

    def keys(self) -> frozenset[Any]:
        return frozenset(own[i].key for own, chosen in zip(self.options, self.chosen) for i in chosen or ())

    def overbooked(self) -> Ints:
        return np.flatnonzero(self.in_use > self.room[self.lane_of])

    def peaks(self) -> Ints:
        """The most in use on each lane."""
        peaks = np.zeros(len(self.room), dtype=np.int64)
        np.maximum.at(peaks, self.lane_of, self.in_use)
        return peaks

    def spent(self, block: int) -> float:
        return float(self.costs[block][self.chosen[block] or []].sum())

    def settle(self, go_on: Callable[[], bool], patience: float) -> bool:
        """Rebook blocks until nothing is overbooked, and say whether that worked.

        It gives up when `patience` tries for each block bring it no closer: more if close, fewer if not.
        """
        # Half of what earlier tries have learned is kept.
        self.price = (self._least_price + self.price) / 2
        for block, chosen in enumerate(self.chosen):
            if chosen is None and go_on():
                self.rebook(block)
        tries, gained_at, closest, blocks = 0, 0, np.inf, sum(map(bool, self.chosen))
        while len(over := self.overbooked()) and go_on():
            # Moments in a row are one clash.
            clashes = 1 + np.count_nonzero(over[1:] - over[:-1] > 1)
            tries += 1
            if clashes < closest:
                closest, gained_at = clashes, tries
            if tries > (1 + GRACE) * gained_at + patience * blocks * min(max(CLOSE / closest, 0.3), CLOSE):
                break
            moment = over[self.random.randrange(len(over))]
            self.price[moment] += 1
            if len(holders := np.flatnonzero(self.held[:, moment] > 0)):
                self.relieve(int(holders[self.random.randrange(len(holders))]))
        self.closest = closest if len(over) else 0
        return not len(over) and None not in self.chosen

    def relieve(self, block: int) -> None:
        self.rebook(block)

    def rebook(self, block: int, is_strict: bool = False) -> float:
        """Gives its cost at the prices. A strict block takes only what is free, at the least real cost."""
        cost, pattern = self.cheapest(block, is_strict=is_strict)
        if pattern and pattern != self.chosen[block]:
            self.book(block, pattern)
        return cost

    def cheapest(
        self, block: int, limit: float = np.inf, is_strict: bool = False
    ) -> tuple[float, list[int] | None]:
        near, spans = self._near[block]
        room, usual = self.room[self.lane_of[near]], self._usual[near]
        is_full = self.in_use[near] - self.held[block][near] >= room
        if is_strict:
            prices, base = np.where(is_full, BARRED, 1e-4 * (1 - usual)), self.costs[block] / self.unit
        else:
            price, base = self.price[near], self._base[block]
            prices = np.where(is_full, np.where(room, price, price * self._unbuilt), FREE * (price - usual))
        totals = np.zeros(len(near) + 1)
        prices.cumsum(out=totals[1:])
        costs = np.maximum(held_worth(totals, spans) + base, 1e-6).tolist()
        limit = sum(costs[i] for i in known) + 1e-9 if (known := self.chosen[block]) else limit
        return cheapest_pattern(self.needs[block], costs, limit, MOST_LABELS)


class OpenDiary(Diary):
    """A block that does not fit may make way for another, if the goal still holds.

    A block that is left out has no options chosen. Its tasks must hold nothing of their own.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        lanes: Mapping[Hashable, Resource],
        seed: int,
        side_constraints: SideConstraints,
        units: Collection[int],
    ) -> None:
        super().__init__(tasks, lanes, seed)
        self.side_constraints, self._units = (
            side_constraints,
            np.array([task.unit for task in self.tasks], dtype=np.int64),
        )
        self.electric = floats(np.isin(np.arange(len(side_constraints.coefficients[0])), list(units)))
        self.chosen = [None if task.unit in units else [] for task in self.tasks]
        self._misses = np.zeros(len(self.tasks))

    def book(self, block: int, chosen: list[int] | None) -> None:
        super().book(block, chosen)
        self.electric[self._units[block]] = chosen != []

    def relieve(self, block: int) -> None:
        cost = self.rebook(block)
        if cost < 1 or self.random.random() > EXCHANGE_SHARE:
            return
        is_spare, can_replace = self.side_constraints.replacements(self.electric, int(self._units[block]))
        others = np.flatnonzero(can_replace[self._units] & (self.electric[self._units] == 0)).tolist()
        own, best = self.chosen[block], None
        self.book(block, [])
        # Those that were far too dear before are tried less often.
        for other in sorted(others, key=lambda other: self._misses[other] + self.random.random())[
            :EXCHANGES_TRIED
        ]:
            cost, pattern = self.cheapest(other, cost)
            best = (other, pattern) if pattern else best
            self._misses[other] = 0 if pattern else self._misses[other] + 0.1
        if not (best or is_spare):
            self.book(block, own)
        if best and not (is_spare and cost >= 1):
            self.book(*best)
