"""A day as a linear program over whole-day patterns.

Its point has how far each task runs, each lane's room and opening, and the totals. Its rows say: no moment
holds more than its lane's room; a task uses a site no more than that is open; a task's patterns add up to it;
an open lane has room; the totals are their sums; a unit runs once; the budget holds. The demands come last.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, floats
from ...engine import SideConstraints
from ..time_points import Moments, Resource, Task, Total
from .columns import Columns
from .pdhg import Entries
from .pricing import Pricing

# The kinds of rows, in order.
MOMENTS, LINKS, TASKS, LANES, TOTALS, UNITS, BUDGET = range(7)
# The first two totals.
CHARGERS, STATIONS = range(2)
# Rows, columns, values and sizes.
_Part = tuple[Ints, Ints, Floats, Floats]


class DayProgram:
    """`money` is what the point costs. In `cost` and the rows, money counts in `unit`: about a charger."""

    def __init__(
        self,
        tasks: Sequence[Task],
        lanes: Mapping[Hashable, Resource],
        totals: Sequence[Total],
        side_constraints: SideConstraints,
        km: Floats | None = None,
        budget: float = np.inf,
    ) -> None:
        """With the units' `km`, the score is the electric km negated, and not the cost."""
        self.tasks, self.lanes, self.totals, self.side_constraints = tasks, lanes, totals, side_constraints
        self.moments, self.pricing = Moments(tasks, lanes), Pricing(tasks)
        self.units, count = np.array([task.unit for task in tasks]), len(lanes)
        self.rooms = slice(len(tasks), len(tasks) + count)
        self.openings = slice(self.rooms.stop, self.rooms.stop + count)
        self.sums = slice(self.openings.stop, self.openings.stop + len(totals))
        self.money = floats(
            [task.cost for task in tasks]
            + [lane.each for lane in lanes.values()]
            + [lane.opening for lane in lanes.values()]
            + [total.each for total in totals]
        )
        self.unit = float(max(np.median(self.money[self.rooms]), self.money[len(tasks) :].max() / 10, 1))
        self._budget, self.spends = budget / self.unit, float(km is None)
        self.score_unit = self.unit if km is None else 5 * float(km.mean())
        self.cost = self.spends * self.money / self.unit
        self.cost[: len(tasks)] -= 0 if km is None else km[self.units] / self.score_unit
        self.is_forced = np.isin(
            np.arange(len(side_constraints.coefficients[0])), list(side_constraints.forced)
        )
        self.has_needs = floats([task.needs is not None for task in tasks])
        self.weights = floats([[total.weights.get(lane, 0) for lane in lanes] for total in totals])
        self.counts_rooms = floats([not total.counts_openings for total in totals])
        self.spans = np.hstack(self.moments.spans)
        self.option_costs = np.concatenate(self.moments.costs) / self.unit
        self._steps = self.moments.steps(self.spans)
        moments, links = len(self.moments.lane_of), len(self.pricing.link_sites)
        sizes = [0, moments, links, len(tasks), count, len(totals), len(self.is_forced), 1]
        self._firsts = np.cumsum(sizes).tolist()
        self.fixed = self._joined(self._fixed_parts(), self._firsts[-1], len(self.money))

    def rows(self, kind: int) -> slice:
        return slice(self._firsts[kind], self._firsts[kind + 1])

    def _fixed_parts(self) -> list[_Part]:
        tasks, each = np.arange(len(self.tasks)), sparse.identity(len(self.lanes), format="csr")
        of_rooms = self.counts_rooms[:, None]
        sums = [sparse.csr_matrix(self.weights * part) for part in (of_rooms, 1 - of_rooms)]
        of_unit = sparse.csr_matrix((1 + 0 * tasks, (self.units, tasks)), (len(self.is_forced), len(tasks)))
        blocks = [
            [None, None, -each[self.pricing.link_sites], None],
            [-sparse.diags(self.has_needs), None, None, None],
            [None, -each, each, None],
            [None, *sums, -sparse.identity(len(self.totals))],
            [of_unit, None, None, None],
        ]
        spending = sparse.csr_matrix(self.money / self.unit * (self._budget < np.inf))
        others = sparse.vstack([sparse.bmat(blocks, dtype=float), spending], format="coo")
        moments, loads, sizes = self.moments.steps(self.moments.whole_lanes())
        return [
            _held(self.moments.steps(self.moments.bases), tasks),
            _held((moments, -loads, sizes), np.arange(self.rooms.start, self.rooms.stop)),
            _plain(others.row + self._firsts[LINKS], others.col, others.data),
        ]

    def _joined(self, parts: Sequence[_Part], height: int, width: int) -> Entries:
        rows, columns, values, sizes = map(np.concatenate, zip(*parts))
        used = np.flatnonzero(values)
        return Entries(
            rows[used], columns[used], values[used], sizes[used], (height, width), self._firsts[LINKS]
        )

    def matrix(self, columns: Columns) -> Entries:
        """With these patterns after the point."""
        fixed, firsts, width = self.fixed, self._firsts, len(self.money)
        options, links = columns.options.tocoo(), columns.links.tocoo()
        asked = sparse.coo_matrix(np.array(self.side_constraints.coefficients)[:, self.units])
        numbers, spent = width + np.arange(len(columns.task)), columns.options @ self.option_costs
        parts = [
            (fixed.rows, fixed.columns, fixed.values, fixed.sizes),
            _held([part[options.col] for part in self._steps], width + options.row),
            _plain(firsts[LINKS] + links.col, width + links.row, links.data),
            _plain(firsts[TASKS] + columns.task, numbers, np.ones(len(numbers))),
            _plain(firsts[BUDGET] + 0 * numbers, numbers, spent * (self._budget < np.inf)),
            _plain(firsts[-1] + asked.row, asked.col, -asked.data),
        ]
        return self._joined(parts, firsts[-1] + asked.shape[0], width + len(numbers))

    def sides(self) -> tuple[Floats, Any]:
        """The most that each row may be, and whether it must be just that."""
        most = np.append(np.zeros(self._firsts[-1]), -floats(self.side_constraints.lower_bounds))
        most[self.rows(TOTALS)], most[self.rows(UNITS)] = [total.slack for total in self.totals], 1
        most[self.rows(BUDGET)] = self._budget if self._budget < np.inf else 0
        is_equal = np.zeros(len(most), dtype=bool)
        is_equal[self.rows(TASKS)], is_equal[self.rows(UNITS)] = True, self.is_forced
        is_equal[self.rows(TOTALS)] = most[self.rows(TOTALS)] == 0
        return most, is_equal

    def limits(self) -> tuple[Floats, Floats]:
        """On the point. No lane is asked for more than two by each task, and one by each of its gaps."""
        is_fixed = self.is_forced[self.units] & (np.bincount(self.units)[self.units] == 1)
        plenty = float(sum(2 + len(task.needs.layovers if task.needs else ()) for task in self.tasks))
        fewest = floats([lane.fewest for lane in self.lanes.values()])
        most = np.minimum([lane.most for lane in self.lanes.values()], plenty)
        totals = np.minimum([total.limit for total in self.totals], 2 * most.sum() + 1)
        lower = np.concatenate([is_fixed, fewest, fewest > 0, np.zeros(len(totals))])
        return lower, np.concatenate([np.ones(len(self.tasks)), most, most > 0, totals])

    def narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """With what follows from the limits: no room without an opening, and none beyond a total."""
        rooms, openings, lower, upper = self.rooms, self.openings, lower.copy(), upper.copy()
        lower[openings] = np.maximum(lower[openings], lower[rooms] > 0)
        lower[rooms] = np.maximum(lower[rooms], lower[openings])
        lower[self.sums][CHARGERS] = lower[self.sums][[CHARGERS, STATIONS]].max()
        for total, weights, most in zip(self.totals, self.weights, upper[self.sums]):
            part, counts = openings if total.counts_openings else rooms, weights > 0
            spare = most + total.slack - weights @ lower[part]
            upper[part][counts] = np.minimum(
                upper[part][counts], lower[part][counts] + np.floor(max(spare, 0) / weights[counts] + 1e-9)
            )
        upper[rooms] *= upper[openings] > 0
        upper[openings] *= upper[rooms] > 0
        return lower, upper

    def floor(self, lower: Floats, upper: Floats) -> float:
        """The score that the limits alone cause, with what a total asks for put where it is cheapest."""
        if (lower > upper).any():
            return np.inf
        more = [0.0, 0.0]
        for total, weights, least in zip(self.totals, self.weights, lower[self.sums]):
            part = self.openings if total.counts_openings else self.rooms
            can_rise = (weights > 0) & (lower[part] < upper[part])
            if not total.slack and (missing := least - weights @ lower[part]) > 0:
                rate = (self.money[part][can_rise] / weights[can_rise]).min(initial=np.inf)
                more[total.counts_openings] = max(more[total.counts_openings], missing * rate)
        return float(self.money @ lower + sum(more)) if self.spends else -np.inf


def _plain(rows: Ints, columns: Ints, values: Floats) -> _Part:
    return rows, columns, values, np.abs(values)


def _held(steps: Sequence[Any], columns: Ints) -> _Part:
    moments, loads, sizes = steps
    return moments.ravel(), np.repeat(columns, moments.shape[1]), loads.ravel(), sizes.ravel()
