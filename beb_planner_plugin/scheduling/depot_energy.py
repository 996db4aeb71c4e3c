"""A task's cheapest pattern when the energy that its buses lack at the depot has a price.

It is a labelling algorithm like that of `heuristics/shortest_path.py`. Here each pull-in also pays for what
the bus then lacks, so a charge that the day does not need can still be worth taking. More gain never costs
more later, and so a label is dominated by one that is no dearer and has no less gain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Callable

from .problem import ChargingNeed, PullIn, Task

# The price of a kWh that a bus lacks at a pull-in. It may not be negative.
EnergyPrice = Callable[[PullIn], float]

# A label is a partial pattern: its cost, its negated gain, and the positions of its options.
_Label = tuple[float, float, tuple[int, ...]]


def least_depot_kwh(task: Task) -> float:
    """The least energy that the task's buses can lack at all their pull-ins, with every charger free."""
    kwh, _ = cheapest_pattern(task, [0.0] * len(task.options), price=lambda pull_in: 1)
    return kwh


def energy_cost(task: Task, pattern: Sequence[int], price: EnergyPrice) -> float:
    """What the task's buses pay at all their pull-ins, if it takes this pattern."""
    gain = 0.0
    cost = 0.0
    if task.need is not None:
        for position in pattern:
            option = task.options[position]
            cost += _pull_in_cost(option.pull_in, gain, price)
            gain = option.gain_after(gain, task.need.taper_share)
    return cost + _pull_in_cost(task.pull_in, gain, price)


def cheapest_pattern(
    task: Task, option_costs: Sequence[float], price: EnergyPrice, max_labels: float = math.inf
) -> tuple[float, tuple[int, ...]]:
    """The lowest cost of options and energy, and its pattern. The cost is infinite if there is no pattern.

    An option's cost may be negative, or infinite if it is not allowed. The result is exact unless the labels
    are limited.
    """
    labels: list[_Label] = [(0.0, 0.0, ())]
    if task.need is not None:
        last_price = price(task.pull_in) if task.pull_in else 0
        thin = partial(_thinned, max_labels=max_labels, gain_price=last_price)
        labels = _complete_labels(task.need, option_costs, price, thin)
    totals = (
        (cost + _pull_in_cost(task.pull_in, -negated_gain, price), pattern)
        for cost, negated_gain, pattern in labels
    )
    return min(totals, default=(math.inf, ()))


def _pull_in_cost(pull_in: PullIn | None, gain: float, price: EnergyPrice) -> float:
    return 0.0 if pull_in is None else price(pull_in) * pull_in.missing_kwh(gain)


def _complete_labels(
    need: ChargingNeed,
    option_costs: Sequence[float],
    price: EnergyPrice,
    thin: Callable[[list[_Label]], list[_Label]],
) -> list[_Label]:
    labels: list[_Label] = [(0.0, 0.0, ())]
    first = 0
    for options, min_departure_gain in zip(need.layovers, need.min_departure_gains):
        extended = list(labels)
        for position, option in enumerate(options, first):
            if option_costs[position] == math.inf:
                continue
            for cost, negated_gain, pattern in labels:
                gain = -negated_gain
                if gain >= option.min_arrival_gain:
                    new_cost = cost + option_costs[position] + _pull_in_cost(option.pull_in, gain, price)
                    new_gain = option.gain_after(gain, need.taper_share)
                    extended.append((new_cost, -new_gain, (*pattern, position)))
        first += len(options)
        labels = thin(_undominated([label for label in extended if -label[1] >= min_departure_gain]))
    return labels


def _undominated(labels: Sequence[_Label]) -> list[_Label]:
    """The labels that have more gain than every cheaper one, in order of cost."""
    kept: list[_Label] = []
    for label in sorted(labels):
        if not kept or label[1] < kept[-1][1]:
            kept.append(label)
    return kept


def _thinned(labels: list[_Label], max_labels: float, gain_price: float) -> list[_Label]:
    """Of each run of neighbouring labels, keeps the best if a kWh of gain is worth `gain_price`."""
    if len(labels) <= max_labels:
        return labels
    run = math.ceil(len(labels) / max_labels)
    runs = (labels[first : first + run] for first in range(0, len(labels) - 1, run))
    kept = [min(own, key=lambda label: label[0] + gain_price * label[1]) for own in runs]
    # The label with the most gain always stays: if any label can finish the day, that one can.
    return kept if kept[-1] is labels[-1] else [*kept, labels[-1]]
