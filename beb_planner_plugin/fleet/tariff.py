"""The price of electricity by the hour."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Floats, floats
from ..errors import InputError
from ..text import listing


def hourly_prices(table: pd.DataFrame | None, flat: float) -> Floats:
    """24 prices. A row's holds from its hour until the next row's, round midnight."""
    if table is None or table.empty:
        return np.full(24, float(flat))
    table = table[["hour", "price"]].drop_duplicates()
    if table.isna().any(axis=None) or not table["hour"].isin(range(24)).all():
        raise InputError(
            "PRICES needs a price and a whole hour from 0 to 23 in every row; midnight is hour 0."
        )
    twice = table["hour"][table["hour"].duplicated()]
    if len(twice):
        raise InputError(
            f"PRICES gives hour {listing(int(hour) for hour in twice)} two prices; keep one of each."
        )
    table = table.sort_values("hour")
    return floats(
        table["price"].iloc[np.searchsorted(floats(table["hour"]), np.arange(24), side="right") - 1]
    )


def bill(prices: Floats, start_s: Floats, end_s: Floats, kw: Floats) -> float:
    """What it costs to draw each power from its start to its end, on whichever day those lie."""
    running = np.append(0, np.cumsum(prices))

    def until(second: Floats) -> Floats:
        days, hours = np.divmod(second / 3600, 24)
        return floats(days * running[-1] + np.interp(hours, np.arange(25), running))

    return float(kw @ (until(end_s) - until(start_s)))
