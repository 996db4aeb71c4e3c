"""Every task's cheapest pattern at given prices, for all tasks at once.

A label is a task's way so far: its cost, the kWh gained, and the priced sites that it has used. All tasks go
through their first gaps together, then their second, and so on. One label beats another if it has no less
energy and costs no more, even after paying for the other's sites. Only beaten labels are dropped, so the
answer is exact, and its cost may be used in a bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, floats
from ...service_day import NO_SITE
from ..time_points import Task
from .columns import Columns

# A task pays for no more of its sites than this, which can only lower its cost.
MOST_SITES = 40


class _Labels(NamedTuple):
    """`used` has a bit for each site that may come again, and `paid` at least what those cost.

    `end` is the label's last step in the trail.
    """

    task: Ints
    cost: Floats
    kwh: Floats
    used: Ints
    paid: Floats
    end: Ints

    def take(self, which: Any) -> _Labels:
        return _Labels(*(part[which] for part in self))


class Pricing:
    """The options of all tasks are numbered in a row. A link is a task and a site that it may use."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        owned = [(number, option) for number, task in enumerate(tasks) for option in task.options]
        self.firsts = np.cumsum([0, *(len(task.options) for task in tasks)])
        links = sorted({(number, option.site) for number, option in owned if option.site != NO_SITE})
        self.link_tasks, self.link_sites = np.array(links, dtype=np.int64).reshape(-1, 2).T
        numbers = {link: number for number, link in enumerate(links)}
        # An option at no site has a last link, which is free.
        self.link_of = np.array([numbers.get((n, o.site), len(links)) for n, o in owned], dtype=np.int64)
        # To pass a gap by is a last option, which changes nothing.
        amounts = [(o.kwh, o.least, o.most, o.knee) for _, o in owned] + [(0, -np.inf, np.inf, np.inf)]
        self._kwh, self._least, self._most, self._knee = floats(amounts).T.copy()
        needs = [(number, task.needs) for number, task in enumerate(tasks) if task.needs]
        self._needy = np.array([number for number, _ in needs], dtype=np.int64)
        self._total = floats([task.needs.total_kwh - 1e-9 if task.needs else 0 for task in tasks])
        self._lost = floats([1 - task.needs.slow if task.needs else 0 for task in tasks])
        # By gap and task.
        shape = max((len(need.layovers) for _, need in needs), default=0), len(tasks)
        self._counts, self._musts = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        for number, need in needs:
            self._counts[: len(need.layovers), number] = [len(layover) for layover in need.layovers]
            self._musts[: len(need.layovers), number] = need.musts
        self._starts = self.firsts[:-1] + np.cumsum(self._counts, axis=0) - self._counts

    def cheapest(self, costs: Floats, link_costs: Floats, limits: Floats) -> tuple[Floats, Columns]:
        """Each task's least cost, up to its limit, and the patterns below that. An infinite cost bars."""
        limits, best = limits.copy(), np.zeros(len(limits), dtype=np.int64)
        bits, fees = self._bits(link_costs)
        refunds, rates, to_come = self._outlook(costs, bits[:-1])
        costs, none = np.append(costs, 0), np.zeros(len(self._needy), dtype=np.int64)
        labels = _Labels(self._needy, 0.0 * none, 0.0 * none, none, 0.0 * none, none)
        befores, options, steps = [np.zeros(1, dtype=np.int64)], [np.full(1, -1)], 1
        for layover, (counts, starts, musts) in enumerate(zip(self._counts, self._starts, self._musts)):
            ways = (counts + (counts > 0))[labels.task]
            parent = np.repeat(np.arange(len(ways)), ways)
            task, way = labels.task[parent], np.arange(len(parent)) - (np.cumsum(ways) - ways)[parent]
            option, before = np.where(way, starts[task] + way - 1, -1), labels.kwh[parent]
            kwh = before + self._kwh[option]
            kwh = np.minimum(
                kwh - self._lost[task] * np.maximum(kwh - self._knee[option], 0), self._most[option]
            )
            used, bit = labels.used[parent], bits[option]
            fee = fees[option] * (bit & used == 0)
            cost = labels.cost[parent] + costs[option] + fee
            ahead = refunds[layover][task] + np.maximum(self._total[task] - kwh, 0) * rates[layover][task]
            alive = np.flatnonzero(
                (before >= self._least[option]) & (kwh >= musts[task]) & (cost + ahead < limits[task])
            )
            if not len(alive):
                break
            task, parent, again = task[alive], parent[alive], to_come[layover][task[alive]]
            used = (used[alive] | bit[alive]) & again
            paid = (labels.paid[parent] + fee[alive] * (bit[alive] & again != 0)) * (used != 0)
            grown = _Labels(task, cost[alive], kwh[alive], used, paid, labels.end[parent])
            kept = _unbeaten(grown)
            befores.append(grown.end[kept])
            options.append(option[alive[kept]])
            labels, steps = grown.take(kept)._replace(end=steps + np.arange(len(kept))), steps + len(kept)
            done = np.flatnonzero(
                (labels.kwh >= self._total[labels.task]) & (labels.cost < limits[labels.task])
            )
            done = done[np.argsort(labels.cost[done], kind="stable")]
            done = done[np.unique(labels.task[done], return_index=True)[1]]
            limits[labels.task[done]], best[labels.task[done]] = labels.cost[done], labels.end[done]
        return limits, self._traced(best, np.concatenate(befores), np.concatenate(options))

    def _bits(self, link_costs: Floats) -> tuple[Ints, Floats]:
        """By option: a bit of its own for each of the task's priced sites, and that site's price."""
        is_priced = link_costs > 0
        earlier: Ints = np.cumsum(is_priced) - is_priced
        rank: Ints = earlier - earlier[np.searchsorted(self.link_tasks, self.link_tasks)]
        is_priced &= rank < MOST_SITES
        bits = is_priced.astype(np.int64) << np.minimum(rank, MOST_SITES)
        links = np.append(self.link_of, -1)
        return np.append(bits, 0)[links], np.append(link_costs * is_priced, 0)[links]

    def _outlook(self, costs: Floats, bits: Ints) -> tuple[Floats, Floats, Ints]:
        """After each gap: the most that swaps which free a bus pay back, the least price a kWh, the sites."""
        has_options = self._counts.T > 0

        def after(in_gap: Any, across: Any, values: Any, none: float) -> Any:
            table = np.full((len(has_options), len(self._counts) + 1), none, dtype=values.dtype)
            table[:, :-1][has_options] = in_gap.reduceat(values, self._starts.T[has_options])
            return across.accumulate(table.T[::-1])[::-1][1:].copy()

        refunds = after(np.minimum, np.add, np.minimum(costs, 0), 0)
        rates = after(np.minimum, np.minimum, np.clip(costs / self._kwh[:-1], 0, 1e30), 1e30)
        return refunds, rates, after(np.bitwise_or, np.bitwise_or, bits, 0)

    def _traced(self, ends: Ints, befores: Ints, options: Ints) -> Columns:
        path = [ends]
        while path[-1].any():
            path.append(befores[path[-1]])
        taken = options[np.array(path)]
        step, task = np.nonzero(taken >= 0)
        patterns = sparse.csr_matrix(
            (np.ones(len(task)), (task, taken[step, task])), (len(ends), self.firsts[-1])
        )
        return Columns.of(patterns, self.link_of, len(self.link_sites))


def _unbeaten(labels: _Labels) -> Ints:
    order = np.argsort(labels.task * (2 * np.abs(labels.kwh).max() + 1) - labels.kwh)
    cost = labels.cost[order]
    order = order[cost - labels.paid[order] < _least_before(labels.task[order], cost)]
    group = (labels.task[order] << MOST_SITES) | labels.used[order]
    if labels.used.any():
        by_sites = np.argsort(group, kind="stable")
        order, group = order[by_sites], group[by_sites]
        is_cheaper = labels.cost[order] < _least_before(group, labels.cost[order])
        order, group = order[is_cheaper], group[is_cheaper]
    # Now each of a group costs less than the one before, so of those with one energy the last stays.
    kwh = labels.kwh[order]
    return np.asarray(order[np.append((group[1:] != group[:-1]) | (kwh[1:] != kwh[:-1]), True)])


def _least_before(group: Ints, cost: Floats) -> Floats:
    """The least cost among the earlier ones of the same group."""
    is_first = np.append(True, group[1:] != group[:-1])
    # Complex numbers compare by their real parts first, which starts each group afresh.
    least = np.minimum.accumulate(1j * cost - np.cumsum(is_first)).imag
    return np.where(is_first, np.inf, np.roll(least, 1))
