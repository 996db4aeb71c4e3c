"""Turns a guess in fractions into whole plans, and offers them to the referee.

A guess says how far each task runs and how much room each lane has. First whole tasks are chosen that meet
the goal, and then the local search books them. Under a budget, a plan that comes out too dear is tried again
with fewer km.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, floats
from ...engine import Decision, NamedValues, SearchContext
from ..covering import Opening, Runs, users_kw
from ..time_points import Resource, Task, Total
from .conflict_repair import Diary, OpenDiary
from .local_search import LocalSearch

TRIES_FOR_A_BUDGET = 4
# Guided by prices, a search takes finer steps, and so needs this many times the patience.
FINENESS = 4


class Guess(NamedTuple):
    """Where known: the bookings to start from, the sites' grid nodes, and what each hold is worth."""

    parts: Floats
    rooms: Floats
    patterns: Mapping[Task, list[int]]
    nodes: Mapping[int, int]
    worths: Mapping[Task, Floats] | None = None


class Attempts:
    """Sites are the first lanes, under their numbers. `constant` is what every plan's score has besides."""

    def __init__(
        self,
        tasks: Sequence[Task],
        km: Floats,
        lanes: Mapping[Hashable, Resource],
        totals: Sequence[Total],
        constant: float,
        context: SearchContext,
    ) -> None:
        self.tasks, self.lanes, self.totals, self.constant, self.context = (
            tasks,
            lanes,
            totals,
            constant,
            context,
        )
        self._km, self._seed = km[[task.unit for task in tasks]], 0

    def make(self, guess: Guess, patience: float, share: float) -> float:
        """Gives the fewest clashes that it came to.

        It has five times its share of the time to find a plan, and half its share to improve it.
        """
        context, goal = self.context, self.context.goal
        km, clashes = float(self._km @ guess.parts) * goal.most_km, np.inf
        is_whole = np.abs(guess.parts - np.rint(guess.parts)).max() < 1e-5
        for number in range(TRIES_FOR_A_BUDGET):
            tasks = self._running(guess.parts) if is_whole and not number else self._choose(guess, km)
            cost, clashes = (
                (np.inf, clashes) if tasks is None else self._search(tasks, guess, patience, share)
            )
            if not goal.most_km or cost <= goal.budget or not context.time_budget(1)():
                break
            best_km = -context.cutoff()
            fewer_km = km * float(np.clip(goal.budget / cost, 0.8, 0.99)) if cost < np.inf else 0.95 * km
            km = fewer_km if fewer_km > best_km else (km + best_km) / 2
        return clashes

    def _running(self, parts: Floats) -> list[Task]:
        return [task for task, part in zip(self.tasks, parts) if part > 0.5]

    def _choose(self, guess: Guess, km: float) -> list[Task] | None:
        """Whole tasks that meet the goal: those that the guess favours, and that need little of the lanes."""
        self._seed += 1
        noise = np.random.default_rng(self._seed).uniform(0.8, 1.2, len(self.tasks))
        kwh = floats([task.needs.total_kwh if task.needs else 0 for task in self.tasks])
        weights = kwh / max(kwh.mean(), 1) + [3 if task.reservation else 0.01 for task in self.tasks]
        burdens: NamedValues = {
            Runs(n): b for n, b in enumerate((noise * (1.05 - guess.parts) * weights).tolist())
        }
        fixed: NamedValues = {Opening(site): float(guess.rooms[site] > 0) for site in users_kw(self.tasks)}
        point = self.context.solve_covering(fixed, burdens, km)
        return None if point is None else self._running(parts_of(point, self.tasks))

    def _diary(self, tasks: Sequence[Task], units: frozenset[int]) -> Diary:
        self._seed += 1
        if (
            len(tasks) == len(self.tasks)
            or self.context.goal.most_km
            or any(task.reservation for task in tasks)
        ):
            return Diary(tasks, self.lanes, self._seed)
        return OpenDiary(self.tasks, self.lanes, self._seed, self.context.side_constraints, units)

    def _search(
        self, tasks: Sequence[Task], guess: Guess, patience: float, share: float
    ) -> tuple[float, float]:
        """Gives the cost of the best plan found, if any, and the fewest clashes that it came to."""
        context, sites, units = (
            self.context,
            self.context.station_prices.sites,
            frozenset(t.unit for t in tasks),
        )
        diary, own_cost = self._diary(tasks, units), self.constant + sum(task.cost for task in tasks)
        for block, task in enumerate(diary.tasks):
            if task.unit in units:
                diary.book(block, guess.patterns.get(task))
        search, cost = LocalSearch(diary, self.totals, context.time_budget(5 * share, True)), np.inf
        if guess.worths and any(worths.any() for worths in guess.worths.values()):
            patience *= FINENESS
            diary.guide(guess.worths, patience)
        too_dear = np.inf if context.goal.most_km else context.cutoff() - own_cost
        for number, _ in enumerate(search.plans(guess.rooms, patience, too_dear)):
            search.go_on = search.go_on if number else context.time_budget(share / 2)
            built = np.flatnonzero(diary.room[: len(sites.table)]).tolist()
            nodes = {site: guess.nodes.get(site, sites.nearest_node(site)) for site in built}
            keys = diary.keys() | {task.key for task in tasks if task.key is not None}
            electric = np.flatnonzero(diary.electric).tolist() if isinstance(diary, OpenDiary) else units
            cost = context.offer(Decision(frozenset(electric), keys, nodes))
            if cost <= context.goal.budget < np.inf:
                break
        return cost, 0 if diary.has_costs else search.clashes


def parts_of(point: NamedValues, tasks: Sequence[Task]) -> Floats:
    return floats([point[Runs(number)] for number in range(len(tasks))])
