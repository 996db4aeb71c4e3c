"""Prices that change within an hour, and prices that seem to be in another unit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.fleet.depot_power import energy_bill, hourly_prices
from beb_planner.beb_planner_plugin.fleet_settings import FleetCosts, FleetSettings
from beb_planner.beb_planner_plugin.inputs import Layers, warn_if_unusual_prices
from beb_planner.beb_planner_plugin.planning import plan_fleet
from support import Log
from support.fleet_cases import PLAIN, shuttle, town


def test_energy_is_billed_at_the_minute_of_each_price():
    prices = hourly_prices(pd.DataFrame({"hour": [5.5, 23 + 50 / 60], "price": [0.3, 0.1]}), 9)
    start_s, end_s = np.array([23 * 3600]), np.array([30 * 3600])
    bill = energy_bill(prices, start_s, end_s, np.array([60]))
    assert bill == approx(50 * 0.3 + 340 * 0.1 + 30 * 0.3)


def test_depots_charge_in_a_cheap_quarter_hour():
    """Two buses of 40 kW each lack 60 kWh, and get 10 kWh each from 02:30 to 02:45."""
    prices = pd.DataFrame({"hour": [2.5, 2.75], "price": [0.1, 0.3]})
    layers = town(shuttle("A", 6, [30, 30]), shuttle("B", 6, [30, 30]), prices=prices)
    plan = plan_fleet(layers, PLAIN)
    assert plan.depot_plans["bill"].tolist() == approx([300 * (20 * 0.1 + 100 * 0.3)])


def doubts(tariff=(), bus_costs=(), exchange_rate=1, **changes):
    usual = FleetSettings()
    names = ("bus_cost", "diesel_bus_cost", "depot_charger_cost", "diesel_price")
    prices = FleetCosts(
        **{**{name: exchange_rate * getattr(usual.prices, name) for name in names}, **changes}
    )
    costs = replace(usual.day.costs, charger_cost=exchange_rate * usual.day.costs.charger_cost)
    settings = replace(usual, prices=prices, day=replace(usual.day, costs=costs))
    tables = {"prices": pd.DataFrame({"price": tariff}), "fleet": pd.DataFrame({"bus_cost": bus_costs})}
    log = Log()
    warn_if_unusual_prices(Layers(pd.DataFrame(), **tables), settings, log)
    return log.warnings


@pytest.mark.parametrize("rate", [0.3, 1, 150, 16_000])
def test_prices_in_any_one_currency_are_not_doubted(rate):
    tariff = [rate * price for price in (-0.02, 0, 0.01, 0.08, 0.6)]
    assert doubts(tariff, [rate * 250_000, rate * 1_400_000], rate) == []


@pytest.mark.parametrize("rate", [1, 150])
@pytest.mark.parametrize(
    ("tariff", "bus_costs", "words"),
    [
        ([8, 22, 15], [], "may be in cents"),
        ([80, 220, 150], [], "may be per MWh"),
        ([0.08, 22, 0.15], [], "may be in cents"),
        ([0.2], [0.95, 1.4], "may be in millions"),
        ([0.2], [950_000, 1400], "may be in thousands"),
    ],
)
def test_a_price_out_of_line_with_the_others_is_doubted(rate, tariff, bus_costs, words):
    (warning,) = doubts([rate * price for price in tariff], [rate * cost for cost in bus_costs], rate)
    assert words in warning


def test_a_parameter_is_doubted_too():
    (warning,) = doubts(bus_cost=0.98)
    assert warning.startswith("BUS_COST is 0.98, which is far too low")
