"""A bound on a day's cost, from the day in fractions of whole patterns (Dantzig and Wolfe's decomposition).

Each block may mix whole-day patterns, and each lane may have any room within given limits. That linear
program is solved roughly, with patterns added as its prices call for them. Out come its rooms, and a bound.

Any prices at all give a true bound: let every block take its cheapest pattern at those prices, and every lane
the room that earns most at them. The cheapest patterns are found exactly, so a rough solution can only weaken
the bound, and never make it wrong.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats, floats
from ..time_points import Task, held_worth
from .columns import Columns
from .master import BUDGET, LANES, LINKS, MOMENTS, TASKS, TOTALS, UNITS, DayProgram
from .pdhg import Program, improve

# A pattern with no weight for this many rounds is dropped.
IDLE_ROUNDS = 6
# How far from a limit a number must be to count as free.
INSIDE = 0.01
# The cost of a task that has no pattern, and the most that the prices' steps may outweigh the point's.
BARRED, MOST_BALANCE = 1e6, 20


@dataclass(frozen=True, eq=False)
class State:
    """A rough solution, to go on from.

    `value` is its score, `overload` how far it breaks a row, and `bound` what its prices prove.
    """

    point: Floats
    prices: Floats
    is_active: Any
    columns: Columns
    balance: float
    value: float = -np.inf
    overload: float = np.inf
    bound: float = -np.inf


class Fractions:
    def __init__(self, day: DayProgram) -> None:
        self.day, self._pricing = day, day.pricing

    def first_state(self) -> State:
        """Each task with the pattern that holds least."""
        day = self.day
        prices, limits = np.zeros(day.fixed.shape[0]), np.full(len(day.tasks), BARRED)
        prices[day.rows(MOMENTS)] = 1e-4
        _, columns = self._pricing.cheapest(self._costs(prices), prices[day.rows(LINKS)], limits)
        is_active = np.arange(len(prices)) >= day.rows(TASKS).start
        return State(0.0 * day.cost, 0 * prices, is_active, replace(columns, weight=columns.weight + 1), 0.1)

    def heaviest(self, state: State) -> dict[Task, list[int]]:
        """Each task's pattern with the most weight."""
        columns, order = state.columns, np.argsort(state.columns.weight, kind="stable")
        last = dict(zip(columns.task[order].tolist(), order.tolist()))
        firsts, own = self._pricing.firsts, np.split(columns.options.indices, columns.options.indptr[1:])
        return {self.day.tasks[task]: sorted((own[n] - firsts[task]).tolist()) for task, n in last.items()}

    def worths(self, state: State) -> dict[Task, Floats]:
        """What it would be worth to free each option's hold, in the score's terms."""
        worths = self._held_worth(state.prices) * self.day.score_unit
        return dict(zip(self.day.tasks, np.split(worths, self._pricing.firsts[1:-1])))

    def step(self, state: State, lower: Floats, upper: Floats) -> State:
        """One round within these limits on the point: better prices, new patterns, and a bound."""
        day = self.day
        day.side_constraints.add_fairness_cuts(
            floats(np.bincount(day.units, state.point[: len(day.tasks)], len(day.is_forced)))
        )
        is_closed = (upper[day.rooms] * upper[day.openings] == 0)[self._pricing.link_sites]
        columns = state.columns.take(state.columns.links @ floats(is_closed) == 0)
        state = self._improved(replace(state, columns=columns), lower, upper)
        prices = self._repaired(state, lower, upper)
        own, asked = np.split(prices, [day.fixed.shape[0]])
        worths, columns = self._cheapest(own, state.columns, is_closed)
        reduced = day.cost + day.fixed.turned_times(own)
        reduced[: len(worths)] += worths - (asked @ np.array(day.side_constraints.coefficients))[day.units]
        bound = self._least(reduced, lower, upper) - float(prices @ day.sides()[0])
        return replace(state, columns=state.columns.plus(columns), bound=bound * day.score_unit)

    def _improved(self, state: State, lower: Floats, upper: Floats) -> State:
        """Some steps on the program with the patterns so far, and the rows that are nearly tight."""
        day, columns = self.day, state.columns
        matrix, (most, is_equal) = day.matrix(columns), day.sides()
        x = np.append(np.clip(state.point, lower, upper), columns.weight)
        added = len(most) - len(state.prices)
        prices = np.append(state.prices, np.zeros(added))
        is_active = np.append(state.is_active, np.ones(added, dtype=bool))
        lazy = slice(day.rows(TASKS).start)
        over = (matrix.times(x) - most)[lazy].round(9)
        # Of a run of overbooked moments, the worst stands for all. Each link stands for itself.
        is_peak = (over >= np.append(over[1:], 0)) & (over > np.append(0, over[:-1]))
        is_peak[day.rows(LINKS)] = True
        is_near = ((over > -0.3) & (over != 0)) | (prices[lazy] > 0)
        is_active[lazy] = (is_active[lazy] & is_near) | ((over > 0) & is_peak)
        cost = np.append(day.cost, day.spends * (columns.options @ day.option_costs))
        bounds = np.append(lower, 0 * columns.weight), np.append(upper, np.ones(len(columns.task)))
        program = Program(cost, *bounds, matrix.only(is_active), most[is_active], is_equal[is_active])
        x, prices[is_active], balance = improve(
            program, x, prices[is_active], min(state.balance, MOST_BALANCE)
        )
        point, weight = np.split(x, [len(lower)])
        idle = (columns.idle + 1) * (weight <= 1e-6)
        kept = replace(columns, weight=weight, idle=idle).take(idle <= IDLE_ROUNDS)
        overload = float((matrix.times(x) - most).max())
        return State(point, prices, is_active, kept, balance, float(cost @ x) * day.score_unit, overload)

    def _repaired(self, state: State, lower: Floats, upper: Floats) -> Floats:
        """Prices at which no number earns by running to a far limit, where a tiny error costs much."""
        day, prices, x = self.day, state.prices.copy(), state.point
        totals, moments, lane_of = day.rows(TOTALS), day.rows(MOMENTS), day.moments.lane_of
        cost = day.cost + prices[day.rows(BUDGET)] * day.money / day.unit
        can_fall, can_rise = x > lower + INSIDE, x < upper - INSIDE
        least, most = np.where(can_fall, cost, -np.inf), np.where(can_rise, cost, np.inf)
        prices[totals] = np.clip(prices[totals], least[day.sums], most[day.sums])
        each = cost[day.rooms] + (prices[totals] * day.counts_rooms) @ day.weights
        earned = np.bincount(lane_of, prices[moments], len(each))
        is_free = can_fall[day.rooms] & (x[day.rooms] > x[day.openings] + INSIDE)
        wanted = np.clip(earned, np.where(is_free, each, 0), np.where(can_rise[day.rooms], each, np.inf))
        prices[moments] *= (np.maximum(wanted, 0) / np.maximum(earned, 1e-12))[lane_of]
        # Blocks and lanes keep their own rows exactly, so those need no price.
        for kind in (TASKS, LANES, UNITS):
            prices[day.rows(kind)] = 0
        return prices

    def _least(self, reduced: Floats, lower: Floats, upper: Floats) -> float:
        """The least reduced cost of the tasks and the whole numbers, each part on its own."""
        day = self.day
        of_unit = np.full(len(day.is_forced), np.inf)
        np.minimum.at(of_unit, day.units, reduced[: len(day.tasks)])
        each, fewest, most = reduced[day.rooms], np.maximum(lower[day.rooms], 1), upper[day.rooms]
        opened = reduced[day.openings] + np.minimum(each * fewest, each * most)
        opened[upper[day.openings] * most < 1] = np.inf
        closed = np.where(lower[day.openings] + lower[day.rooms] < 1, 0, np.inf)
        return float(
            np.where(day.is_forced, of_unit, np.minimum(of_unit, 0)).sum()
            + np.minimum(opened, closed).sum()
            + np.minimum(reduced * lower, reduced * upper)[day.sums].sum()
        )

    def _held_worth(self, prices: Floats) -> Floats:
        return held_worth(np.append(0, np.cumsum(prices[self.day.rows(MOMENTS)])), self.day.spans)

    def _costs(self, prices: Floats) -> Floats:
        """Of the options. None is quite free, so that a pattern takes no more than it needs."""
        rate = self.day.spends + prices[self.day.rows(BUDGET)].sum()
        return floats(self._held_worth(prices) + rate * self.day.option_costs + 1e-9)

    def _cheapest(self, prices: Floats, known: Columns, is_closed: Any) -> tuple[Floats, Columns]:
        """No more than each task's cheapest pattern costs, and those patterns that are new."""
        costs, links = self._costs(prices), prices[self.day.rows(LINKS)]
        costs[np.append(is_closed, False)[self._pricing.link_of]] = np.inf
        limits = np.full(len(self.day.tasks), BARRED)
        np.minimum.at(limits, known.task, known.options @ costs + known.links @ links)
        worths, columns = self._pricing.cheapest(costs, links, limits - 1e-6)
        return self.day.has_needs * (worths - 1e-7), columns
