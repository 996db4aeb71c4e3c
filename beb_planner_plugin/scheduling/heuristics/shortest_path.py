"""One block's cheapest pattern, by a labelling algorithm for the resource-constrained shortest path.

Conflict repair asks for one block at a time, thousands of times a second, and for that plain Python is far
quicker than the arrays of `branch_and_price/pricing.py`. Unlike that exact algorithm, this one knows no fees
for sites and no negative costs, and it limits the number of labels. It may therefore miss the cheapest
pattern. Unless a ceiling rules them all out, it still finds a pattern whenever one exists.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..problem import ChargingNeed

# A label is a partial pattern: its cost, its negated gain, and a bit for each option that it has taken. Plain
# tuples are used for speed. They sort by rising cost, and by falling gain among equal costs.
_Label = tuple[float, float, int]


class ShortestPath:
    def __init__(self, need: ChargingNeed, max_labels: int) -> None:
        self._need = need
        self._max_labels = max_labels
        # For each layover, its options as plain tuples that start with their positions in `need.options`.
        self._layovers = []
        first = 0
        for options in need.layovers:
            self._layovers.append(
                [
                    (position, option.kwh, option.min_arrival_gain, option.max_gain, option.taper_gain)
                    for position, option in enumerate(options, first)
                ]
            )
            first += len(options)

    def solve(self, costs: Sequence[float], ceiling: float) -> tuple[float, list[int] | None]:
        """The cost and the options of the cheapest pattern, or `ceiling` and None if none is cheaper.

        `costs` is by option, and none may be negative.
        """
        if self._need.total_kwh <= 0:
            return 0.0, []
        final_gain = self._need.total_kwh - 1e-9
        taper_share = self._need.taper_share
        best_bits = 0
        labels: list[_Label] = [(0.0, 0.0, 0)]
        for options, needed_gain, later_cost_per_kwh in zip(
            self._layovers, self._need.min_departure_gains, self._later_costs_per_kwh(costs)
        ):
            # A label may pass the layover without an option, or take any that it can reach.
            extended = [label for label in labels if -label[1] >= needed_gain]
            for position, kwh, min_arrival_gain, max_gain, taper_gain in options:
                option_cost = costs[position]
                for cost, negated_gain, bits in labels:
                    if cost + option_cost >= ceiling:
                        break
                    if -negated_gain >= min_arrival_gain:
                        # This is `Option.gain_after`, written out for speed.
                        gain = kwh - negated_gain
                        if gain > taper_gain:
                            gain = min(taper_gain + taper_share * (gain - taper_gain), max_gain)
                        if gain >= needed_gain:
                            extended.append((cost + option_cost, -gain, bits | 1 << position))

            # In order of cost, a label is undominated only if it has more gain than all before it.
            extended.sort()
            labels = []
            highest_gain = -math.inf
            for label in extended:
                cost, negated_gain, bits = label
                gain = -negated_gain
                if gain >= final_gain:
                    if cost < ceiling:
                        ceiling = cost
                        best_bits = bits
                    break
                if gain > highest_gain and cost + (final_gain - gain) * later_cost_per_kwh < ceiling:
                    highest_gain = gain
                    labels.append(label)
            if not labels:
                break
            if len(labels) > self._max_labels:
                # The label with the most gain always stays: if any label can finish the day, that one can.
                stride = len(labels) // self._max_labels + 1
                labels = [*labels[:-1:stride], labels[-1]]

        if not best_bits:
            return ceiling, None
        return ceiling, [position for position in range(len(costs)) if best_bits >> position & 1]

    def _later_costs_per_kwh(self, costs: Sequence[float]) -> list[float]:
        """For each layover, the least cost of a kWh in any later one, which gives a completion bound."""
        backwards = []
        cheapest = math.inf
        for options in reversed(self._layovers):
            backwards.append(cheapest)
            for position, kwh, _, _, _ in options:
                if costs[position] < cheapest * kwh:
                    cheapest = costs[position] / kwh
        return backwards[::-1]
