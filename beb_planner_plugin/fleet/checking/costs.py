"""The check's own net present values.

Purchases fall in year 0 and running costs at the end of each later year. Both are in today's money, so the
discount rate is the rate above inflation.
"""

from __future__ import annotations

import math

from ...fleet_settings import FleetSettings
from ..bus_types import BusType


def operating_years(settings: FleetSettings) -> range:
    return range(1, round(settings.day.costs.years) + 1)


def discount_factor(year: int, settings: FleetSettings) -> float:
    """Returns the present value of 1 paid at the end of this year."""
    return math.pow(1 + settings.prices.discount_rate / 100, -year)


def annuity_factor(settings: FleetSettings) -> float:
    """Returns the present value of 1 paid in every year of operation."""
    return sum(discount_factor(year, settings) for year in operating_years(settings))


def battery_replacement_years(settings: FleetSettings) -> list[int]:
    """Returns the years in which every bus gets a new battery. None is bought as the buses retire."""
    battery_life = settings.prices.battery_years
    years: list[int] = []
    worn_out = battery_life
    while worn_out < settings.day.costs.years:
        years.append(math.floor(worn_out))
        worn_out = (len(years) + 1) * battery_life
    return years


def battery_price(bus_type: BusType, settings: FleetSettings) -> float:
    return bus_type.battery_kwh * settings.prices.battery_cost_per_kwh


def present_bus_cost(bus_type: BusType, settings: FleetSettings) -> float:
    """Returns the present cost of buying one bus and of all its replacement batteries."""
    factors = [discount_factor(year, settings) for year in battery_replacement_years(settings)]
    return bus_type.purchase_price + battery_price(bus_type, settings) * sum(factors)


def deadhead_present_cost_per_km(settings: FleetSettings) -> float:
    """Returns the present cost of one km of deadhead that is driven on every day of service."""
    yearly_cost = settings.prices.empty_cost_per_km * settings.prices.days_a_year
    return yearly_cost * annuity_factor(settings)
