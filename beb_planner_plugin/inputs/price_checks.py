"""Warns of a fleet plan's prices that seem to be in another unit than the rest.

The currency is the user's own, so no amount is unusual by itself. Each price is divided by its default, which
gives the exchange rate that it implies. A price is doubted only if no other price implies a similar rate.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import median, median_high, median_low

import pandas as pd

from ..fleet_settings import FleetSettings
from ..ids import column
from ..progress import Progress
from .layers import Layers

# A price is doubted if it is this many times higher, or lower, than every other price suggests.
TOO_HIGH, TOO_LOW = 8, 40
# One row of a tariff is doubted if it is this many times the tariff's median.
OUTLIER_RATIO = 40
_ELECTRICITY = "ELECTRICITY_PRICE"
# How many times its right value a price is when it is typed in each unit.
_ENERGY_UNITS = {"in cents": 100.0, "per MWh": 1000.0, "per Wh": 1e-3}
_PURCHASE_UNITS = {"in thousands": 1e-3, "in millions": 1e-6}


def warn_if_unusual_prices(layers: Layers, settings: FleetSettings, progress: Progress) -> None:
    given = _prices(settings)

    def doubt(subject: str, prices: Sequence[float], like: str, cure: str) -> None:
        """Warns of the first unusual price. `like` is the parameter whose kind of price these are."""
        for price in prices:
            if fault := _fault(price, like, given):
                progress.warn(f"{subject} {price:,.10g}, {fault}; check its unit, and {cure}.")
                return

    if tariff := _positive(layers.prices, "price"):
        outliers = [price for price in tariff if price > OUTLIER_RATIO * median_low(tariff)]
        cure = "state it in the cells or the heading, as in 'price (cents)' or 'price (per MWh)'"
        doubt("PRICES has a price of", [median_high(tariff), *outliers], _ELECTRICITY, cure)
    else:
        doubt(f"{_ELECTRICITY} is", [given[_ELECTRICITY]], _ELECTRICITY, "give it per kWh")
    for name in ("BUS_COST", "DIESEL_BUS_COST", "CHARGER_COST", "DEPOT_CHARGER_COST"):
        doubt(f"{name} is", [given[name]], name, "give the whole amount")
    cure = "state it in the cells or the heading, as in 'bus_cost (millions)'"
    doubt("FLEET has a bus_cost of", _positive(layers.fleet, "bus_cost"), "BUS_COST", cure)


def _fault(price: float, like: str, given: Mapping[str, float]) -> str:
    """Returns how the price stands out among the given ones and its likely unit, or "" if it does not."""
    defaults = _prices(FleetSettings())
    # The flat price of electricity is no evidence, since a user with a tariff leaves it at its default.
    rates = [
        given[name] / defaults[name] for name in given if given[name] and name not in (like, _ELECTRICITY)
    ]
    rate = price / defaults[like]
    if not rate or not rates or min(rates) / TOO_LOW <= rate <= max(rates) * TOO_HIGH:
        return ""
    ratio = rate / median(rates)
    units = _ENERGY_UNITS if like == _ELECTRICITY else _PURCHASE_UNITS
    unit = min(units, key=lambda name: abs(math.log(ratio / units[name])))
    guess = f"{unit} or " * (1 / 30 < ratio / units[unit] < 30)
    level = "high" if ratio > 1 else "low"
    return f"which is far too {level} beside the other prices, and may be {guess}in another currency"


def _positive(table: pd.DataFrame | None, name: str) -> list[float]:
    return [] if table is None else [price for price in column(table, name, 0.0) if price > 0]


def _prices(settings: FleetSettings) -> dict[str, float]:
    return {
        "BUS_COST": settings.prices.bus_cost,
        "DIESEL_BUS_COST": settings.prices.diesel_bus_cost,
        "CHARGER_COST": settings.day.costs.charger_cost,
        "DEPOT_CHARGER_COST": settings.prices.depot_charger_cost,
        "DIESEL_PRICE": settings.prices.diesel_price,
        _ELECTRICITY: settings.day.costs.electricity_price,
    }
