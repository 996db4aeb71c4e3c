"""The constants with which blocks are estimated. docs/performance.md compares the result with real blocks."""

from __future__ import annotations

from dataclasses import dataclass

# The longest time from the first departure to the last arrival of an estimated or joined block.
MAX_SPAN_S = 22 * 3600


@dataclass(frozen=True)
class EstimationTuning:
    # The recovery time after a trip, unless the user gives a shortest layover.

    # It is this share of the trip's running time, within these limits.
    recovery_share: float = 0.2
    min_recovery_s: int = 5 * 60
    max_recovery_s: int = 15 * 60
    # A route turns quickly at a terminal if this share of its arrivals there meet an earlier departure.
    quick_turn_share: float = 0.7
    # Fewer arrivals than this do not show that a route turns with no recovery at all.
    min_quick_turns: int = 3
    # Neither does an arrival after which the route leaves twice within this time.
    frequent_service_s: int = 15 * 60

    # What a scheduler avoids, apart from buses and deadhead. These costs are in km of deadhead.

    block_km: float = 2
    route_change_km: float = 2
    # A wait costs this much times the square of its hours, which spreads the waiting evenly.
    squared_wait_km: float = 1
    # Each hour by which a wait is longer than `long_wait_s` costs this much, so that the bus pulls in.
    long_wait_km: float = 20
    long_wait_s: int = 3600

    # The price of a bus is spread over the times of day at which most buses are busy.

    # A time at which the load is a share x below the peak gets the weight exp(-x times this).
    peak_sharpness: float = 25
    # After each chaining, the prices move this part of the way to those of its loads.
    price_step: float = 0.5

    # The matching.

    # A trip may be followed by these departures, counted from the first that its bus can reach: on its own
    # route, at its own terminal, and at each of the nearest other terminals.
    own_route_departures: tuple[int, ...] = (0, 1, 2)
    own_terminal_departures: tuple[int, ...] = (0, 1, 2, 3, 4, 6, 9, 13, 20, 32, 64)
    other_terminal_departures: tuple[int, ...] = (0, 1)
    other_terminals: int = 10
    # The rolling horizon matches this many arrivals at once, or fewer in a dense matrix, and fixes this
    # share.
    horizon_arrivals: int = 8000
    dense_horizon_arrivals: int = 2000
    fixed_share: float = 0.7

    # The tail exchange.

    # The blocks are cut at times that are this far apart.
    cut_interval_s: int = 20 * 60
    # At each cut, up to this many neighbouring blocks may exchange their tails.
    group_size: int = 160
    # The most sweeps over the day. They end sooner once one saves less than these km for each block.
    max_sweeps: int = 4
    min_sweep_saving_km: float = 0.1


TUNING = EstimationTuning()
