"""A time-of-use tariff, with one price of electricity for each hour of the day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...arrays import Floats, floats
from ...errors import InputError
from ...text import listing


def hourly_prices(table: pd.DataFrame | None, flat_price: float) -> Floats:
    """Returns 24 prices. Each row of the table applies from its hour until the next row's, round midnight."""
    if table is None or table.empty:
        return np.full(24, float(flat_price))
    table = table[["hour", "price"]].drop_duplicates()
    if table.isna().any(axis=None) or not table["hour"].isin(range(24)).all():
        raise InputError(
            "PRICES needs a price and a whole hour from 0 to 23 in every row; midnight is hour 0."
        )
    repeated_hours = [int(hour) for hour in table["hour"][table["hour"].duplicated()]]
    if repeated_hours:
        raise InputError(f"PRICES gives hour {listing(repeated_hours)} two prices; keep one of each.")
    table = table.sort_values("hour")
    # An hour before the first row gets position -1, which is the last row.
    row_of_hour = np.searchsorted(floats(table["hour"]), np.arange(24), side="right") - 1
    return floats(table["price"].iloc[row_of_hour])


def energy_bill(prices: Floats, start_s: Floats, end_s: Floats, kw: Floats) -> float:
    """Returns the cost of drawing each power from its start to its end. The times may lie on any day."""
    cumulative_prices = np.append(0, np.cumsum(prices))

    def cost_of_one_kw_until(second: Floats) -> Floats:
        days, hours = np.divmod(second / 3600, 24)
        return floats(days * cumulative_prices[-1] + np.interp(hours, np.arange(25), cumulative_prices))

    return float(kw @ (cost_of_one_kw_until(end_s) - cost_of_one_kw_until(start_s)))
