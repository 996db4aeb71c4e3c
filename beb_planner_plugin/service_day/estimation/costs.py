"""The prices with which trips are chained, and the price of a bus's time of day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, floats
from ...units import DAY_S
from .tuning import TUNING

MINUTES_A_DAY = DAY_S // 60


@dataclass(frozen=True, eq=False)
class Battery:
    """What a chaining needs to know of electric buses. All power is that which reaches the battery.

    Attributes:
        usable_kwh: The energy that a full bus may use.
        trip_kwh: The energy of each of the day's trips.
        kwh_per_km: The consumption on a deadhead.
        depot_kw: The power at which a bus recharges at its depot.
        station_kw: The power at each of the day's stops, which is 0 where there is no station.
        lost_s: The part of a layover in which a bus cannot charge.
        kwh_cost: The cost of the chargers for each kWh a day that buses take on the route.
        swap_cost: The cost of a swap apart from its deadhead, or None if a block must do without swaps.
    """

    usable_kwh: float
    trip_kwh: Floats
    kwh_per_km: float
    depot_kw: float
    station_kw: Floats
    lost_s: float
    kwh_cost: float
    swap_cost: float | None


@dataclass(frozen=True, eq=False)
class ChainingCosts:
    """All costs are in km of deadhead.

    Attributes:
        depot_km: The distance from each depot to each of the day's stops.
        bus: The cost of one more bus at the peak.
        block: The cost of one more block.
        squared_km: A block costs this times the square of its km in service, which makes blocks alike.
        battery: None for buses that need no time or place to refuel.
    """

    depot_km: Floats
    bus: float = 0
    block: float = TUNING.block_km
    squared_km: float = 0
    battery: Battery | None = None


def busy_buses(start_s: Ints, end_s: Ints) -> Floats:
    """Returns how many of these intervals cover each minute of a day that repeats."""
    starts = np.bincount(start_s // 60 % MINUTES_A_DAY, minlength=MINUTES_A_DAY)
    ends = np.bincount(end_s // 60 % MINUTES_A_DAY, minlength=MINUTES_A_DAY)
    return floats((starts - ends).cumsum() + (end_s // DAY_S - start_s // DAY_S).sum())


class TimePrices:
    """The price of a bus, spread over the minutes in which most buses are busy.

    These are Lagrange multipliers for the constraints that the fleet covers every minute. With them, the size
    of the fleet becomes a sum over the blocks: each pays for the time from its pull-out until its bus is
    ready.
    """

    def __init__(self, bus_cost: float, loads: Floats) -> None:
        """`loads` has a row of `busy_buses` for each depot."""
        self._bus_cost = bus_cost
        self._cumulative = _cumulative_shares(loads)

    def move_toward(self, loads: Floats) -> None:
        self._cumulative += TUNING.price_step * (_cumulative_shares(loads) - self._cumulative)

    def until(self, second: Ints) -> Floats:
        """Returns the price of a bus from the service day's midnight until each of these times."""
        days, minute = np.divmod(second // 60, MINUTES_A_DAY)
        return floats(self._bus_cost * (days + self._cumulative[minute]))


def _cumulative_shares(loads: Floats) -> Floats:
    """Each depot spreads the price over its own peak, and counts in proportion to its buses."""
    peaks = np.maximum(loads.max(axis=1, keepdims=True), 1e-9)
    weights = np.exp(TUNING.peak_sharpness * (loads / peaks - 1))
    shares = (peaks * weights / weights.sum(axis=1, keepdims=True)).sum(axis=0) / peaks.sum()
    return floats(shares.cumsum() - shares)
