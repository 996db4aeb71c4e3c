"""Branch and bound on the few whole numbers that make a day's cost: stations, chargers and buses.

Each node limits some of them, and gets its bound from the day in fractions, or from what its limits cost. The
totals are branched on first, since a gap is often one charger, wherever it stands. Where all are whole, the
node is a leaf. If its sites leave few options, the whole model settles every plan on those sites, and the
search goes on with the leaf's other plans. The least bound of the open nodes and the leaves holds for all.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...engine import SearchContext
from ...service_day import NO_SITE
from .column_generation import Fractions, State
from .master import STATIONS

# The rough solutions are no more exact than this, and a dive leaves this much unrounded.
WHOLE, DUST = 0.03, 0.1
# A lane counts for no more than this room when the branch is chosen.
BUSY = 8
# With more options than this, the whole model seldom settles a leaf in a few seconds.
SMALL_LEAF = 1000


class Effort(NamedTuple):
    """A node is solved until its bound is within `closeness` of the way from its value to the cutoff.

    Its solution may then break a row by `overload`, or by twice that while a total is not whole.
    """

    rounds: int
    closeness: float
    overload: float
    share_of_time: float


ROOT, DIVE = Effort(150, 0.05, 0.03, 0.35), Effort(15, 0.3, 0.03, 0.3)
BRANCH, LEAF = Effort(60, 0.3, 0.03, 0.5), Effort(60, 0.05, 0.003, 0.1)


@dataclass(frozen=True, eq=False)
class Node:
    bound: float
    lower: Floats
    upper: Floats
    state: State
    effort: Effort


class Tree:
    """`offset` turns the program's value into a score. It is stuck once a leaf holds its bound down."""

    def __init__(self, fractions: Fractions, offset: float, context: SearchContext) -> None:
        self.fractions, self.day, self.offset, self.context = fractions, fractions.day, offset, context
        self._open: list[tuple[float, int, Node]] = []
        self._order, self.is_stuck = count(), False
        self._wholes: dict[frozenset[int], float] = {}
        self.root = self._solved(Node(-np.inf, *self.day.limits(), fractions.first_state(), ROOT))

    def search(self) -> Iterator[tuple[Node, bool]]:
        """Yields each node that may hold a better plan, and whether all its numbers are whole.

        After a dive for a first leaf, it always takes the lowest bound.
        """
        context, leaves_bound, go_on = self.context, np.inf, self.context.time_budget(1)
        context.report_bound(self.root.bound)
        yield from self._dive(self.root)
        self._push(self._children(self.root) or [replace(self.root, effort=LEAF)])
        while self._open and self._open[0][0] < context.cutoff() and go_on():
            node = self._solved(heapq.heappop(self._open)[2])
            if node.bound < context.cutoff():
                children = self._children(node)
                if children or node.effort is not LEAF:
                    self._push(children or [replace(node, effort=LEAF)])
                else:
                    leaves_bound = min(leaves_bound, self._leaf_bound(node))
                yield node, not children
            context.report_bound(min([leaves_bound, *(bound for bound, _, _ in self._open[:1])]))

    def _push(self, nodes: Sequence[Node]) -> None:
        """Of nodes with one bound, the first of the latest comes next."""
        for node in reversed(nodes):
            heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _dive(self, node: Node) -> Iterator[tuple[Node, bool]]:
        """Round up the lane that is nearest to its next number, until all are whole. It proves nothing."""
        rooms, go_on = self.day.rooms, self.context.time_budget(DIVE.share_of_time)
        while node.bound < self.context.cutoff():
            x = node.state.point[rooms]
            parts = x - np.floor(x + DUST)
            yield node, parts.max() < DUST
            if parts.max() < DUST or not go_on():
                return
            lane = int(parts.argmax())
            more, _ = self._split(node, rooms.start + lane, np.floor(x[lane]))
            node = self._solved(replace(more, effort=DIVE))

    def _solved(self, node: Node) -> Node:
        go_on, cutoff = (
            self.context.time_budget(node.effort.share_of_time),
            self.context.cutoff() - self.offset,
        )
        state, bound = node.state, node.bound - self.offset
        for number in range(node.effort.rounds if bound < cutoff else 0):
            state = self.fractions.step(state, node.lower, node.upper)
            bound = max(bound, state.bound)
            enough = min(cutoff, self._near(state, node.effort, cutoff) if number > 1 else np.inf)
            if bound >= enough or not go_on():
                break
        return replace(node, bound=max(node.bound, bound + self.offset), state=state)

    def _near(self, state: State, effort: Effort, cutoff: float) -> float:
        """The bound that is close enough to this solution's value. None is while it overbooks much."""
        totals = state.point[self.day.sums]
        # Once the totals are whole the cost is settled, and the question is whether the blocks fit at all.
        if state.overload >= effort.overload * (1 if np.abs(totals - np.rint(totals)).max() < WHOLE else 2):
            return np.inf
        return state.value - effort.closeness * min(cutoff - state.value, abs(state.value + self.offset) / 8)

    def _children(self, node: Node) -> list[Node]:
        """Split on a total, the dearest first; or else on the lane where a fraction matters most."""
        day, x = self.day, node.state.point
        apart = np.abs(x - np.rint(x))
        apart[apart < WHOLE] = 0
        totals = (day.sums.start + np.argsort(-day.money[day.sums], kind="stable")).tolist()
        for total in totals:
            if apart[total]:
                return self._split(node, total, np.floor(x[total]))
        for total in totals:
            # A whole total is worth a split too, if being no smaller costs more than is proved.
            more, fewer = self._split(node, total, max(round(x[total]), node.lower[total]) - 1)
            if more.bound > node.bound + 1e-3 * abs(node.bound):
                return [more, fewer]
        # A busy site is hard to stand in for, so both its children rise.
        each = day.money[day.rooms] + 1
        weight = np.append(each * np.clip(x[day.rooms], 1, BUSY), each + day.money[day.openings])
        variable = day.rooms.start + int((apart[day.rooms.start : day.openings.stop] * weight).argmax())
        children = self._split(node, variable, np.floor(x[variable])) if apart[variable] else []
        return children[::-1] if x[variable] > 1 and x[variable] % 1 < 0.3 else children

    def _split(self, node: Node, variable: int, most: float) -> list[Node]:
        """The child with more, and the child with at most this."""
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[variable], upper[variable] = most + 1, most
        return [self._child(node, lower, node.upper), self._child(node, node.lower, upper)]

    def _child(self, parent: Node, lower: Floats, upper: Floats) -> Node:
        lower, upper = self.day.narrowed(lower, upper)
        state = replace(parent.state, balance=min(parent.state.balance, 1))
        return Node(
            max(parent.bound, self.day.floor(lower, upper) + self.offset), lower, upper, state, BRANCH
        )

    def _leaf_bound(self, leaf: Node) -> float:
        """On those of its plans that it does not hand on to new nodes."""
        day = self.day
        opened = np.flatnonzero((leaf.state.point[day.openings] > 0.5) * day.weights[STATIONS])
        if (sites := frozenset(opened.tolist())) not in self._wholes:
            size = sum(o.site in sites or o.site == NO_SITE for task in day.tasks for o in task.options)
            self._wholes[sites] = self.context.solve_on_sites(sites) if size <= SMALL_LEAF else -np.inf
        if self._wholes[sites] <= leaf.bound:
            self.is_stuck = True
            return leaf.bound
        # A plan with another site lacks one of these, or has them all and more.
        lower, total = leaf.lower.copy(), day.sums.start + STATIONS
        for opening in (day.openings.start + opened).tolist():
            self._push(self._split(replace(leaf, lower=lower), opening, 0)[1:])
            lower[opening] = 1
        lower[total] = max(lower[total], len(sites) + 1)
        self._push([self._child(leaf, lower, leaf.upper)])
        return self._wholes[sites]
