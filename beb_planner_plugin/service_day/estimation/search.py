"""Searches for a cheap chaining: a matching or a given chaining first, and then sweeps of tail exchanges."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from ...arrays import Ints
from ...progress import Progress
from ...settings import Operations
from ..day import Day
from .costs import ChainingCosts, TimePrices, busy_buses
from .departures import NONE
from .matching import match_pieces
from .network import Network, predecessors
from .tail_exchange import exchange_tails
from .tuning import MAX_SPAN_S, TUNING

Trips = tuple[int, ...]


def chain_pieces(
    day: Day,
    pieces: Sequence[Trips],
    operations: Operations,
    costs: ChainingCosts,
    progress: Progress,
    start: Sequence[Trips] | None = None,
    deadline: float = math.inf,
) -> list[Trips]:
    """Returns the trips of each block. The pieces must be in order of departure.

    The search begins with the blocks in `start` if they are given. After the first sweep, it begins none that
    would end after `deadline`, which is a time on `time.perf_counter`.
    """
    network = Network(day, pieces, operations, costs)
    if start is None:
        chaining = match_pieces(network, _first_prices(network), progress)
    else:
        chaining = _chaining_of(network, pieces, start)
    best = chaining
    best_cost, loads = network.evaluate(chaining)
    prices = TimePrices(costs.bus, loads)
    sweep_s = 0.0
    for sweep in range(TUNING.max_sweeps):
        started = time.perf_counter()
        if sweep > 0 and started + sweep_s > deadline:
            break
        chaining = exchange_tails(network, chaining, prices, sweep, progress)
        cost, loads = network.evaluate(chaining)
        prices.move_toward(loads)
        block_count = np.count_nonzero(chaining == NONE)
        has_converged = abs(cost - best_cost) < TUNING.min_sweep_saving_km * block_count
        if cost < best_cost:
            best = chaining
            best_cost = cost
        if has_converged:
            break
        sweep_s = time.perf_counter() - started
    return _blocks_of(network, pieces, best)


def _first_prices(network: Network) -> TimePrices:
    """Before there are any blocks, a bus counts as busy during its trip and the recovery after it."""
    return TimePrices(
        network.costs.bus, busy_buses(network.start_s, network.end_s + network.deadheading_s)[None]
    )


def _chaining_of(network: Network, pieces: Sequence[Trips], blocks: Sequence[Trips]) -> Ints:
    """Returns the chaining that has those of the blocks' connections which the network allows."""
    next_trip = {trip: later for block in blocks for trip, later in zip(block, block[1:])}
    piece_starting_with = {piece[0]: number for number, piece in enumerate(pieces)}
    successor = np.array([piece_starting_with.get(next_trip.get(piece[-1], NONE), NONE) for piece in pieces])
    return np.where(network.can_follow(np.arange(network.size), successor), successor, NONE)


def _blocks_of(network: Network, pieces: Sequence[Trips], chaining: Ints) -> list[Trips]:
    """Follows the successors. A block that still spans too long is cut."""
    successor = chaining.tolist()
    start_s = network.start_s.tolist()
    end_s = network.end_s.tolist()
    blocks = []
    firsts = np.flatnonzero(predecessors(chaining) == NONE).tolist()
    for first in firsts:
        trips = list(pieces[first])
        piece = successor[first]
        while piece != NONE and end_s[piece] - start_s[first] <= MAX_SPAN_S:
            trips += pieces[piece]
            piece = successor[piece]
        if piece != NONE:
            firsts.append(piece)
        blocks.append(tuple(trips))
    return sorted(blocks)
