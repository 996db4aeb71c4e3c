"""Chains pieces by a least-cost bipartite matching of arrivals to later departures.

Each pair saves one block's pull-in and another's pull-out, and costs its connection. To keep the problem
linear in size, an arrival is offered only some of the departures that it could reach, and a large day is
matched with a rolling horizon. The matching sees neither a block's energy nor its span.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph

from ...arrays import Floats, Ints
from ...progress import Progress, stop_if_cancelled
from .costs import TimePrices
from .departures import NONE, Departures
from .network import Network
from .tuning import TUNING

# SciPy's sparse matching can loop forever on rounding errors, so savings are counted in whole metres.
_METRES_PER_KM = 1000


def match_pieces(network: Network, prices: TimePrices, progress: Progress) -> Ints:
    """Returns the chaining."""
    # SciPy has had the sparse matching since version 1.6.
    is_sparse = hasattr(csgraph, "min_weight_full_bipartite_matching")
    best_pairs = _sparse_matching if is_sparse else _dense_matching
    horizon = TUNING.horizon_arrivals if is_sparse else TUNING.dense_horizon_arrivals
    beginning_costs, ending_costs = network.end_costs(prices)
    successor = np.full(network.size, NONE)
    is_taken = np.zeros(network.size, dtype=bool)
    waiting = np.argsort(network.end_s, kind="stable")
    while len(waiting):
        stop_if_cancelled(progress)
        earlier, later = _connections(network, waiting[:horizon], np.flatnonzero(~is_taken))
        savings = ending_costs[earlier] + beginning_costs[later] - network.connection_costs(earlier, later)
        savings = np.rint(_METRES_PER_KM * savings)
        pays = savings > 0
        fixed = waiting if len(waiting) <= horizon else waiting[: round(TUNING.fixed_share * horizon)]
        waiting = waiting[len(fixed) :]
        if pays.any():
            arrivals, row = np.unique(earlier[pays], return_inverse=True)
            departures, column = np.unique(later[pays], return_inverse=True)
            rows, columns = best_pairs(row, column, savings[pays])
            is_fixed = np.isin(arrivals[rows], fixed)
            successor[arrivals[rows[is_fixed]]] = departures[columns[is_fixed]]
            is_taken[departures[columns[is_fixed]]] = True
    return successor


def _connections(network: Network, arrivals: Ints, departures: Ints) -> tuple[Ints, Ints]:
    """Returns the pairs of these pieces that the matching may choose from."""
    if not len(departures):
        return departures, departures
    day = network.day
    stop = network.destination[arrivals, None]
    end_s = network.end_s[arrivals, None]
    start_s = network.start_s[departures]
    terminal = day.terminal[network.origin[departures]]
    by_terminal = Departures(terminal, start_s)
    by_route = Departures(network.first_route[departures] * len(day.terminal) + terminal, start_s)

    ready_s = end_s + network.staying_s[arrivals, None]
    route_end = network.last_route[arrivals, None] * len(day.terminal) + day.terminal[stop]
    found = [
        by_route.next(route_end, ready_s, np.array(TUNING.own_route_departures)),
        by_terminal.next(day.terminal[stop], ready_s, np.array(TUNING.own_terminal_departures)),
    ]
    # One stop stands for each terminal.
    stops = network.origin[departures[np.unique(terminal, return_index=True)[1]]]
    nearest = stops[np.argsort(day.deadhead_km[:, stops], kind="stable")[:, : 1 + TUNING.other_terminals]]
    others = nearest[stop[:, 0]]
    reached_s = end_s + network.deadheading_s[arrivals, None] + day.deadhead_s[stop, others]
    found += [by_terminal.next(day.terminal[others], reached_s, n) for n in TUNING.other_terminal_departures]

    proven = network.proven[arrivals, None]
    later = np.hstack([np.append(departures, NONE)[np.hstack(found)], proven])
    later[~np.isin(proven[:, 0], departures), -1] = NONE
    later.sort(axis=1)
    is_new = np.diff(later, axis=1, prepend=NONE) > 0
    earlier, later = np.repeat(arrivals, is_new.sum(axis=1)), later[is_new]
    is_possible = network.can_follow(earlier, later)
    return earlier[is_possible], later[is_possible]


def _sparse_matching(row: Ints, column: Ints, savings: Floats) -> tuple[Ints, Ints]:
    """Returns the rows and columns of the pairs that save most. Each row may take a spare column instead."""
    height = row.max() + 1
    width = column.max() + 1
    spare = np.arange(height)
    # SciPy takes a weight of zero for a missing pair, so all are shifted to be positive.
    weights = savings.max() + 1 - np.append(savings, np.zeros(height))
    positions = np.append(row, spare).astype(np.int32), np.append(column, width + spare).astype(np.int32)
    rows, columns = csgraph.min_weight_full_bipartite_matching(sparse.csr_matrix((weights, positions)))
    return rows[columns < width], columns[columns < width]


def _dense_matching(row: Ints, column: Ints, savings: Floats) -> tuple[Ints, Ints]:
    matrix = np.zeros((row.max() + 1, column.max() + 1))
    matrix[row, column] = savings
    return best_dense_pairs(matrix)


def best_dense_pairs(savings: Floats) -> tuple[Ints, Ints]:
    """Returns the rows and columns of the pairs that save most. A pair that saves nothing is left out."""
    rows, columns = linear_sum_assignment(-np.maximum(savings, 0))
    pays = savings[rows, columns] > 0
    return rows[pays], columns[pays]
