"""A time-of-use tariff, as one price of electricity for each of the day's equal intervals."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...arrays import Floats, floats
from ...errors import InputError
from ...ids import column
from ...text import clock, listing
from ...units import DAY_S


def hourly_prices(table: pd.DataFrame | None, flat_price: float) -> Floats:
    """Returns a price for each hour, or for each shorter interval if a price changes within an hour.

    Each row applies from its `hour` and optional `minute` until the next row's, round midnight.
    """
    if table is None or table.empty:
        return np.full(24, float(flat_price))
    minutes = np.rint(60 * floats(table["hour"]) + floats(column(table, "minute", 0.0)))
    starts = pd.DataFrame({"second": 60 * minutes, "price": floats(table["price"])})
    if starts["price"].isna().any() or not starts["second"].between(0, DAY_S - 1).all():
        raise InputError(
            "PRICES needs a price and an hour from 0 to below 24 in every row; midnight is hour 0."
        )
    starts = starts.drop_duplicates().sort_values("second")
    repeated = starts["second"][starts["second"].duplicated()].unique()
    if len(repeated):
        times = listing(clock(second) if second % 3600 else f"hour {second / 3600:g}" for second in repeated)
        raise InputError(f"PRICES gives {times} two prices; keep one of each.")
    interval_s = math.gcd(3600, *map(int, starts["second"]))
    # An interval before the first row gets position -1, which is the last row.
    rows = np.searchsorted(floats(starts["second"]), np.arange(0, DAY_S, interval_s), side="right") - 1
    return floats(starts["price"].iloc[rows])


def price_at(prices: Floats, second_of_day: int) -> float:
    return float(prices[second_of_day * len(prices) // DAY_S])


def price_changes(prices: Floats) -> list[int]:
    """Returns the seconds of the day at which the price differs from the one before."""
    return [int(interval) * DAY_S // len(prices) for interval in np.flatnonzero(prices != np.roll(prices, 1))]


def energy_bill(prices: Floats, start_s: Floats, end_s: Floats, kw: Floats) -> float:
    """Returns the cost of drawing each power from its start to its end. The times may lie on any day."""
    cumulative_prices = np.append(0, np.cumsum(prices)) * (24 / len(prices))
    interval_hours = np.linspace(0, 24, len(prices) + 1)

    def cost_of_one_kw_until(second: Floats) -> Floats:
        days, hours = np.divmod(second / 3600, 24)
        return floats(days * cumulative_prices[-1] + np.interp(hours, interval_hours, cumulative_prices))

    return float(kw @ (cost_of_one_kw_until(end_s) - cost_of_one_kw_until(start_s)))
