"""Settles a day's stations and buses, by joining the tree's bounds to the local search's plans.

The tree's nodes say in fractions where chargers and buses pay. Each is rounded and handed to the local
search, whose plans lower the cutoff that prunes the tree. The referee checks every plan, and keeps the best.
"""

from __future__ import annotations

import time
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ..arrays import Floats, floats
from ..engine import Decision, NamedValues, SearchContext, StationPrices
from .branch_and_price import DayProgram, Fractions, Node, Tree
from .covering import CapacityVariable, users_kw
from .heuristics import Attempts, Diary, Guess, Hopes, fullest_plans, parts_of
from .time_points import Resource, Task, Total

# Of the time, for the local search while the tree grows. Twice that at a leaf, or once the tree is stuck.
SEARCH_SHARE = 0.35


def site_lanes(tasks: Sequence[Task], prices: StationPrices) -> dict[Hashable, Resource]:
    """Each site's chargers, at a cost that no plan undercuts."""
    sites, powers_kw = prices.sites, users_kw(tasks)
    lanes: dict[Hashable, Resource] = {}
    for site in range(len(sites.table)):
        users, fewest = powers_kw.get(site, []), sites.fewest_chargers(site)
        most = min(
            sites.max_chargers[site],
            len(users),
            np.floor(sites.spare_kw[site] / min(users, default=1) + 1e-9),
        )
        lanes[site] = Resource(*prices.site_prices(site, min(users, default=0)), fewest, max(most, fewest))
    return lanes


class ScheduleSearch:
    """Sites are the first lanes, under their numbers. `constant` is what every plan's score has besides."""

    def __init__(
        self,
        tasks: Sequence[Task],
        km: Floats,
        context: SearchContext,
        pools: Mapping[Hashable, Resource] | None = None,
        totals: Sequence[Total] = (),
        constant: float = 0,
    ) -> None:
        self.tasks, self.km, self.context, self.constant = (
            tasks,
            km,
            context,
            constant + context.station_prices.constant,
        )
        sites = site_lanes(tasks, context.station_prices)
        self.lanes = {**sites, **(pools or {})}
        self.totals = [
            Total(dict.fromkeys(sites, 1)),
            Total(dict.fromkeys(sites, 1), counts_openings=True),
            *totals,
        ]
        self.attempts = Attempts(tasks, km, self.lanes, self.totals, self.constant, context)

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int]) -> None:
        rooms = floats([round(point.get(CapacityVariable(key), 0)) for key in self.lanes])
        self.attempts.make(Guess(parts_of(point, self.tasks), rooms, {}, nodes), 1, 0.03)

    def fill_given_chargers(self, nodes: Mapping[int, int]) -> None:
        context = self.context
        diary = Diary(self.tasks, site_lanes(self.tasks, context.station_prices))
        for _ in fullest_plans(diary, context.time_budget(0.25, True)):
            left_out = {task.unit for task, chosen in zip(diary.tasks, diary.chosen) if not chosen}
            context.offer(
                Decision(frozenset(task.unit for task in self.tasks) - left_out, diary.keys(), nodes)
            )

    def branch_and_price(self) -> None:
        context, goal = self.context, self.context.goal
        km, budget = (
            (self.km, goal.budget - context.station_prices.constant) if goal.most_km else (None, np.inf)
        )
        started = time.monotonic()
        day = DayProgram(self.tasks, self.lanes, self.totals, context.side_constraints, km, budget)
        fractions = Fractions(day)
        tree = Tree(fractions, 0 if goal.most_km else self.constant, context)

        def attempt(node: Node, rooms: Floats, patience: float) -> float:
            # Where options are free, a node with chargers to spare has no prices. The root always has.
            guide = node.state if day.option_costs.any() else tree.root.state
            worths = None if goal.most_km else fractions.worths(guide)
            parts, patterns = node.state.point[: len(self.tasks)], fractions.heaviest(node.state)
            return self.attempts.make(Guess(parts, rooms, patterns, {}, worths), patience, 0.06)

        hopes = Hopes(attempt, context.cutoff)
        for node, is_whole in tree.search():
            hopes.add(node, node.state.point[day.rooms])
            share = SEARCH_SHARE * (1 + (is_whole or tree.is_stuck))
            if sum(hopes.seconds) <= share * (time.monotonic() - started):
                hopes.try_next()
        go_on = context.time_budget(0.8)
        while go_on() and hopes.try_next():
            pass
