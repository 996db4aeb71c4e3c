"""One block's cheapest way through its day, at given costs for its options, none of them negative.

A label is a way so far: its cost, the kWh gained (negated), and a bit for each option taken. One label beats
another if it has no less energy and costs no more. The local search asks for one block at a time, where this
is far quicker than `pricing.py`. It caps the labels, so it may miss the cheapest, but never the only way.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from ..options import ChargingNeed


def cheapest_pattern(
    need: ChargingNeed, costs: Sequence[float], limit: float, most_labels: int
) -> tuple[float, list[int] | None]:
    """Its cost and its options by number; or the limit and None if nothing is cheaper."""
    total, slow, best = 1e-9 - need.total_kwh, need.slow, 0
    labels = [(0.0, 0.0, 0)]
    for (must, steps), rate in zip(need.steps, _rates(need, costs)):
        grown = [label for label in labels if label[1] <= -must]
        for number, kwh, least, most, knee in steps:
            price = costs[number]
            for cost, negated, taken in labels:
                if cost + price >= limit:
                    break
                if -negated >= least:
                    gained = kwh - negated
                    if gained > knee:
                        gained = min(knee + slow * (gained - knee), most)
                    if gained >= must:
                        grown.append((cost + price, -gained, taken | 1 << number))
        grown.sort()
        labels, fullest = [], inf
        for label in grown:
            cost, negated, taken = label
            if negated <= total:
                limit, best = (cost, taken) if cost < limit else (limit, best)
                break
            if negated < fullest and cost + (negated - total) * rate < limit:
                fullest = negated
                labels.append(label)
        if not labels:
            break
        if len(labels) > most_labels:
            # The one with the most energy stays: if any can finish the day, that one can.
            labels = [*labels[: -1 : len(labels) // most_labels + 1], labels[-1]]
    return limit, [number for number in range(len(costs)) if best >> number & 1] or None


def _rates(need: ChargingNeed, costs: Sequence[float]) -> list[float]:
    """After each gap, the least price a kWh."""
    rates, rate = [], inf
    for _, steps in reversed(need.steps):
        rates.append(rate)
        for number, kwh, _, _, _ in steps:
            if costs[number] < rate * kwh:
                rate = costs[number] / kwh
    return rates[::-1]
