"""Finds good plans by local search, starting from stations that a relaxation chose.

In go the electric blocks and a number for each lane; out come cheaper and cheaper sets of bookings. First the
blocks are booked, and the most contested lane grows wherever they do not fit. Then one charger or bus after
another is taken away, moved or added, and the change is kept if the blocks fit and the whole costs less. It
proves nothing: each plan is checked, and the bound comes from the model.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, Callable

import numpy as np

from ...arrays import Floats, floats
from ..time_points import Total
from .conflict_repair import CLOSE, Diary

# Rebookings for each block, before a lane counts as too small. Later passes try harder.
PATIENCES = (0.5, 3, 12)
# While a lane can still grow and beat the best plan, the patience is this many times less.
HURRY = 8
MOST_OPENINGS = 8
FEW_OVERBOOKED = 4
OVER_LIMIT = 1e12


class LocalSearch:
    def __init__(self, diary: Diary, totals: Sequence[Total], go_on: Callable[[], bool]) -> None:
        self.diary, self.go_on, lanes = diary, go_on, diary.lanes.values()
        self.each, self.opening = (
            floats([lane.each for lane in lanes]),
            floats([lane.opening for lane in lanes]),
        )
        self.fewest, self.most = diary.room.copy(), floats([lane.most for lane in lanes])
        self.is_cyclic = np.array([lane.is_cyclic for lane in lanes], dtype=bool)
        self.totals, self.clashes = totals, np.inf
        self.weights = floats([[total.weights.get(key, 0) for key in diary.lanes] for total in totals])

    def plans(self, wanted: Floats, patience: float, too_dear: float) -> Iterator[None]:
        """Yields whenever the diary holds a better plan."""
        diary = self.diary
        diary.room = np.maximum(wanted, self.fewest).astype(np.int64)
        hoped = -np.inf if self.diary.has_costs or self.is_cyclic.any() else self.cost()
        diary.room[self.is_cyclic] = np.maximum(diary.room, diary.base_peaks)[self.is_cyclic]
        if hoped >= too_dear or not self._fit(patience, too_dear):
            return
        self._tidy()
        yield
        for patience in PATIENCES:
            is_better = True
            while is_better:
                is_better = False
                for move, lane in self._moves():
                    while self.cost() > hoped and self.go_on() and self._try(move, lane, patience):
                        is_better = True
                        yield

    def _fit(self, patience: float, too_dear: float) -> bool:
        """Grow until the blocks fit. If that ends close to success, the last growth goes to another lane."""
        diary, grown, has_moved = self.diary, None, False
        # Swaps that it saves may pay for a charger. Otherwise a mere tie with the best plan is no use.
        too_dear += self.each.max() * (1 if diary.has_costs else -0.1)
        while True:
            hurries = not diary.has_costs and self._affordable(too_dear).any()
            if self._settle(patience / HURRY if hurries else patience):
                return True
            self.clashes, may_grow = min(self.clashes, diary.closest), self._affordable(too_dear)
            if not may_grow.any() and grown is not None and not has_moved and diary.closest <= CLOSE:
                diary.room[grown] -= 1
                may_grow, has_moved = self._affordable(too_dear), True
                may_grow[grown] = False
            if not self.go_on() or (grown := self._grow(may_grow)) is None:
                return False
            halfway = np.maximum(diary.room, (diary.room + diary.peaks()) // 2)
            diary.room[self.is_cyclic] = halfway[self.is_cyclic]

    def cost(self) -> float:
        return self._rooms_cost() + (
            sum(map(self.diary.spent, range(len(self.diary.needs)))) if self.diary.has_costs else 0
        )

    def _rooms_cost(self) -> float:
        room = self.diary.room
        cost = float(self.each @ room + self.opening @ (room > 0))
        for total, amount in zip(self.totals, (self.weights @ room).tolist()):
            cost += total.each * math.ceil(amount - total.slack - 1e-9) + OVER_LIMIT * max(
                amount - total.limit, 0
            )
        return cost

    def _moves(self) -> list[tuple[Callable[[int, float], bool], int]]:
        diary = self.diary
        use = np.bincount(diary.lane_of, diary.in_use, len(diary.room)) / np.maximum(diary.room, 1) ** 2
        emptiest = np.argsort(np.where(self.is_cyclic, -1, use), kind="stable").tolist()
        moves = [(self._take_away, lane) for lane in emptiest if diary.room[lane] > self.fewest[lane]]
        worth = self._worth() * (diary.room < self.most)
        return moves + [
            (self._add, lane) for lane in np.argsort(-worth)[:MOST_OPENINGS].tolist() if worth[lane]
        ]

    def _worth(self) -> Floats:
        """For each lane, roughly what the blocks that could use it now spend on swaps and detours."""
        diary, number = self.diary, {key: lane for lane, key in enumerate(self.diary.lanes)}
        worth = np.zeros(len(number))
        for block, options in enumerate(diary.options):
            if spent := diary.spent(block):
                kwh = np.bincount(
                    [number[o.reservation.resource] for o in options if o.reservation],
                    [o.kwh for o in options if o.reservation],
                    len(number),
                )
                worth += spent * np.minimum(kwh / diary.needs[block].total_kwh, 1)
        return worth

    def _try(self, move: Callable[[int, float], bool], lane: int, patience: float) -> bool:
        diary, before = self.diary, self.cost()
        room, chosen = diary.room.copy(), list(diary.chosen)
        if move(lane, patience):
            self._tidy()
            if self.cost() < before * (1 - 1e-9):
                return True
        diary.room = room
        for block, options in enumerate(chosen):
            if diary.chosen[block] != options:
                diary.book(block, options)
        return False

    def _take_away(self, lane: int, patience: float) -> bool:
        """If the blocks do not fit without it, another lane may take its place."""
        if self.diary.room[lane] <= self.fewest[lane]:
            return False
        self.diary.room[lane] -= 1
        others = np.arange(len(self.each)) != lane
        return self._settle(patience) or (self._grow(others) is not None and self._settle(patience))

    def _add(self, lane: int, patience: float) -> bool:
        """It pays by the swaps that it saves, and by the buses that those kept busy."""
        if self.diary.room[lane] >= self.most[lane]:
            return False
        self.diary.room[lane] += 1
        self._tidy()
        for depot in np.flatnonzero(self.is_cyclic).tolist():
            while depot != lane and self._try(self._shrink, depot, patience / 2):
                pass
        return True

    def _shrink(self, lane: int, patience: float) -> bool:
        self.diary.room[lane] -= 1
        return self.diary.room[lane] >= self.fewest[lane] and self._settle(patience)

    def _settle(self, patience: float) -> bool:
        return self.diary.settle(self.go_on, patience)

    def _affordable(self, too_dear: float) -> Any:
        room = self.diary.room
        return (self._rooms_cost() + self.each + self.opening * (room == 0) < too_dear) & (room < self.most)

    def _grow(self, may_grow: Any) -> int | None:
        """Gives the lane that gets one more: the most contested for its price, if below its limit."""
        diary, over = self.diary, self.diary.overbooked()
        contest = floats(np.bincount(diary.lane_of, diary.price - diary.price.min(), len(diary.room)))
        contest *= np.isin(np.arange(len(contest)), diary.lane_of[over]) + 0.1
        contest /= (
            1
            + self.each
            + [total.each for total in self.totals] @ self.weights
            + self.opening * (diary.room == 0)
        )
        contest[(diary.room >= self.most) | ~may_grow] = 0
        if not contest.any():
            return None
        lane = int(contest.argmax())
        diary.room[lane] += 1
        return lane

    def _tidy(self) -> None:
        """Blocks give up the swaps and detours that they can, and lanes what nobody uses."""
        diary = self.diary
        for block in (
            sorted(range(len(diary.needs)), key=diary.spent, reverse=True) if self.diary.has_costs else ()
        ):
            before, spent = diary.chosen[block], diary.spent(block)
            if spent:
                diary.rebook(block, is_strict=True)
                if diary.spent(block) > spent or len(diary.overbooked()):
                    diary.book(block, before)
        diary.room = np.maximum(diary.peaks(), self.fewest)


def fullest_plans(diary: Diary, go_on: Callable[[], bool]) -> Iterator[None]:
    """With lanes that cannot grow: leaves out blocks until the rest fit, and then tries to take each back.

    A block that is left out has no options chosen.
    """
    km = floats([need.block.service_km + 1e-3 for need in diary.needs])
    diary.room = np.minimum([lane.most for lane in diary.lanes.values()], len(km)).astype(np.int64)

    def make_room(patience: float) -> Iterator[None]:
        while not diary.settle(go_on, patience) and len(over := diary.overbooked()):
            # A bus that is full leaves early, so bookings that overlap a little may still pass the check.
            if len(over) <= FEW_OVERBOOKED:
                yield
            diary.book(int((diary.held[:, over] @ diary.price[over] / km).argmax()), [])
            patience = 0.3
        yield

    yield from make_room(PATIENCES[1])
    for patience in (0.3, *PATIENCES):
        for block in np.argsort(-km, kind="stable").tolist():
            if not diary.chosen[block] and go_on():
                diary.book(block, None)
                yield from make_room(patience)
