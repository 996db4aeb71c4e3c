"""Improves a chaining by exchanging the tails of its blocks, a neighbourhood that is also known as 2-opt*.

Cutting every block at one time of day leaves their heads and their tails. The best way to join them again is
an assignment problem, in which a pair is priced as a whole block, with its energy and its span. A head or a
tail may also stay alone. A sweep solves this problem at one time after another.

Blocks that are far apart cannot exchange anything, so a large fleet is divided into groups of neighbours.
"""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Floats, Ints
from ...progress import Progress, stop_if_cancelled
from .costs import TimePrices
from .departures import NONE
from .matching import best_dense_pairs
from .network import Network, Segments, predecessors
from .tuning import TUNING

# The groups are strips of the map. Their direction turns by this golden angle from each cut to the next.
_TURN = math.pi * (3 - math.sqrt(5))
# A connection that exists gets this bonus, in km, so that rounding errors do not change it.
_TIE_BREAK = 1e-4


def exchange_tails(
    network: Network, chaining: Ints, prices: TimePrices, sweep: int, progress: Progress
) -> Ints:
    """Returns the chaining after one sweep over the day. Sweeps with different numbers cut at other times."""
    successor = chaining.copy()
    predecessor = predecessors(successor)
    # A piece's tail cannot change before the sweep reaches it, and its head cannot change afterwards.
    tails = network.tails(successor)
    heads = network.pieces.take(np.arange(network.size))
    interval = (network.start_s + sweep * TUNING.cut_interval_s // 3) // TUNING.cut_interval_s
    cuts = np.flatnonzero(np.diff(interval)) + 1
    for number, (previous_cut, cut) in enumerate(zip([0, *cuts], cuts)):
        stop_if_cancelled(progress)
        _extend_heads(network, heads, predecessor, np.arange(previous_cut, cut))
        last_pieces = np.flatnonzero((successor[:cut] >= cut) | (successor[:cut] == NONE))
        first_pieces = cut + np.flatnonzero(predecessor[cut:] == NONE)
        angle = _TURN * (number + sweep * len(cuts))
        for earlier, later in _groups(network, last_pieces, first_pieces, successor, angle):
            savings = _savings(network, heads.take(earlier), tails.take(later), prices)
            savings += _TIE_BREAK * (successor[earlier, None] == later)
            rows, columns = best_dense_pairs(savings)
            successor[earlier] = NONE
            predecessor[later] = NONE
            successor[earlier[rows]] = later[columns]
            predecessor[later[columns]] = earlier[rows]
    return successor


def _extend_heads(network: Network, heads: Segments, predecessor: Ints, pieces: Ints) -> None:
    """Sets, for each of these pieces, the segment from the start of its block up to it."""
    pending = pieces[predecessor[pieces] != NONE]
    while len(pending):
        must_wait = np.isin(predecessor[pending], pending)
        ready = pending[~must_wait]
        heads.put(ready, network.joined(heads.take(predecessor[ready]), network.pieces.take(ready)))
        pending = pending[must_wait]


def _groups(
    network: Network, last_pieces: Ints, first_pieces: Ints, successor: Ints, angle: float
) -> list[tuple[Ints, Ints]]:
    """Returns, for each group of blocks, the last pieces of its heads and the first pieces of its tails.

    `last_pieces` end the heads, and `first_pieces` begin the blocks that have no head yet.
    """
    earlier = np.append(last_pieces, np.full(len(first_pieces), NONE))
    later = np.append(successor[last_pieces], first_pieces)
    stop = np.append(network.destination[last_pieces], network.origin[first_pieces])
    second = np.append(network.end_s[last_pieces], network.start_s[first_pieces])
    day = network.day
    position = math.cos(angle) * day.stops["lon"].to_numpy() + math.sin(angle) * day.stops["lat"].to_numpy()
    terminal_position = np.bincount(day.terminal, position) / np.bincount(day.terminal)
    order = np.lexsort((second, terminal_position[day.terminal[stop]]))
    groups = np.array_split(order, math.ceil(len(order) / TUNING.group_size))
    return [(earlier[own][earlier[own] != NONE], later[own][later[own] != NONE]) for own in groups]


def _savings(network: Network, heads: Segments, tails: Segments, prices: TimePrices) -> Floats:
    """Returns what each head and tail save by being one block and not two, or -1 if they cannot be one."""
    rows, columns = np.nonzero(network.can_follow(heads.last[:, None], tails.first))
    apart = network.block_costs(heads, prices)[rows] + network.block_costs(tails, prices)[columns]
    together = network.block_costs(network.joined(heads.take(rows), tails.take(columns)), prices)
    savings = np.full((len(heads.last), len(tails.first)), -1.0)
    savings[rows, columns] = apart - together
    return savings
