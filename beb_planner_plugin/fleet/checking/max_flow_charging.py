"""Decides whether a depot's power can fill its buses in time, by a maximum flow.

This is preemptive scheduling with release times and deadlines. The day, which repeats, is cut into periods at
every arrival and departure. Energy flows from a source to each bus, from a bus to the periods of its stay at
no more than its charger's power, and from a period to a sink at no more than the depot's. If the flow leaves
a bus short, the periods on the source's side of the minimum cut are the bottleneck.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ...arrays import Bools, Floats, Ints, floats
from ...units import DAY_S
from .max_flow import max_flow

# The flow is in integers, in which the energy of all the buses together is this number.
TOTAL_FLOW = 2**30


class Demands(NamedTuple):
    """For each stay of a bus at the depot: its arrival, the kWh that it draws, and the most kW."""

    arrival_s: Ints
    kwh: Floats
    max_kw: Floats


@dataclass(frozen=True, eq=False)
class Bottleneck:
    """The periods in which the depot's power is used up, and the kWh that the buses still lack.

    `edges_s` are the seconds of the day at which the periods start, and then midnight.
    """

    edges_s: Ints
    is_saturated: Bools
    missing_kwh: float

    def seconds_until(self, second: Ints) -> Floats:
        """Returns the bottleneck's seconds from the service day's start until each of these times."""
        elapsed_s = np.append(0, np.cumsum(np.diff(self.edges_s) * self.is_saturated))
        days, second_of_day = np.divmod(second, DAY_S)
        return floats(days * elapsed_s[-1] + np.interp(second_of_day, self.edges_s, elapsed_s))

    def forced_kwh(self, demands: Demands, departure_s: Ints) -> Floats:
        """Returns the kWh that each bus has no time to draw outside the bottleneck. The arrays broadcast."""
        inside_s = self.seconds_until(departure_s) - self.seconds_until(demands.arrival_s)
        outside_s = departure_s - demands.arrival_s - inside_s
        return np.maximum(demands.kwh - demands.max_kw * outside_s / 3600, 0)


def period_edges_s(arrival_s: Ints, departure_s: Ints) -> Ints:
    """Returns the seconds of the day at which the periods start, and then midnight."""
    edges_s: Ints = np.unique(np.concatenate([[0, DAY_S], arrival_s % DAY_S, departure_s % DAY_S]))
    return edges_s


def times_covered(arrival_s: Ints, departure_s: Ints, edges_s: Ints) -> Ints:
    """Returns how often each stay, by row, covers each period. A stay may last for several days."""
    starts_until_departure = (departure_s[:, None] - edges_s[:-1] - 1) // DAY_S
    starts_until_arrival = (arrival_s[:, None] - edges_s[:-1] - 1) // DAY_S
    return np.asarray(starts_until_departure - starts_until_arrival)


def find_bottleneck(demands: Demands, departure_s: Ints, depot_kw: float) -> Bottleneck | None:
    """Returns None if every bus can get its energy before it leaves."""
    edges_s = period_edges_s(demands.arrival_s, departure_s)
    lengths_s = np.diff(edges_s)
    covered = times_covered(demands.arrival_s, departure_s, edges_s)
    stay, period = np.nonzero(covered)
    # Times are whole seconds, so a stay may be a fraction of a second too short for all that the bus lacks.
    kwh = np.minimum(demands.kwh, demands.max_kw * (departure_s - demands.arrival_s) / 3600)

    stay_count = len(kwh)
    source = stay_count + len(lengths_s)
    sink = source + 1
    scale = TOTAL_FLOW / max(float(kwh.sum()), 1)
    supplies = np.floor(scale * kwh)
    draws = np.ceil(scale * demands.max_kw[stay] * covered[stay, period] * lengths_s[period] / 3600)
    deliveries = np.ceil(scale * depot_kw * lengths_s / 3600)
    tails = np.concatenate([np.full(stay_count, source), stay, stay_count + np.arange(len(lengths_s))])
    heads = np.concatenate([np.arange(stay_count), stay_count + period, np.full(len(lengths_s), sink)])
    amounts = np.minimum(np.concatenate([supplies, draws, deliveries]), TOTAL_FLOW).astype(np.int32)
    capacity = sparse.csr_matrix((amounts, (tails, heads)), shape=(sink + 1, sink + 1))

    flow = max_flow(capacity, source, sink).tocsr()
    missing = supplies.sum() - flow[source].sum()
    if missing <= 0:
        return None
    reached = breadth_first_order((capacity - flow) > 0, source, return_predecessors=False)
    is_saturated = np.isin(stay_count + np.arange(len(lengths_s)), reached)
    return Bottleneck(edges_s, is_saturated, float(missing) / scale)
