"""A fleet plan's words and figures make sense when prices are 0, or when diesel cannot win."""

import math
import re
from dataclasses import replace

import pytest

from beb_planner.beb_planner_plugin.planning import plan_fleet
from beb_planner.beb_planner_plugin.report import plan_report
from beb_planner.beb_planner_plugin.settings import Costs
from support.fleet_cases import PLAIN, shuttle, town

RUNNING = ("empty_cost_per_km", "upkeep_per_km", "diesel_price", "diesel_upkeep_per_km")
PURCHASES = ("bus_cost", "depot_charger_cost", "battery_cost_per_kwh", "diesel_bus_cost")
FREE = dict.fromkeys((*RUNNING, *PURCHASES), 0)


def planned(**prices):
    """Electricity and stations are free. Returns the plan, and all the words of its headline and report."""
    day = replace(PLAIN.day, costs=Costs(0, 0, 0, electricity_price=0))
    settings = replace(PLAIN, day=day, prices=replace(PLAIN.prices, **prices))
    plan = plan_fleet(town(shuttle("A", 6, [30, 30])), settings)
    page = re.sub(r"<style.*?</style>|<[^>]*>", " ", plan_report(plan), flags=re.S)
    words = " ".join(f"{plan.headline()} {page}".split())
    assert not re.search(r"\b(nan|inf)\b|–|\s-\d", words)
    return plan, words


def test_all_prices_0():
    plan, words = planned(**FREE)
    assert "Over 10 years that costs the same as new diesel buses" in words
    assert "the plan may buy far more buses than it needs" in words
    assert "of the 0 that" not in words
    assert "any price" not in words.lower()
    assert plan.figures[["life_cost", "diesel_pv", "per_km", "even_price", "gap_pct"]].tolist() == [0] * 5


def test_the_horizon_does_not_end_with_the_last_payment():
    _, words = planned(**{**FREE, "bus_cost": 500_000, "diesel_bus_cost": 1})
    assert "Over 10 years that costs 499,999 more than" in words


@pytest.mark.parametrize("diesel_use", [45, 0])
def test_electric_buses_that_win_at_any_price_of_diesel_have_no_negative_break_even_price(diesel_use):
    plan, words = planned(diesel_bus_cost=2e6, diesel_use=diesel_use)
    assert plan.headline().endswith("Electric buses are cheaper at any price of diesel.")
    assert "Any price of diesel leaves electric cheaper" in words
    assert plan.figures["even_price"] == pytest.approx(0 if diesel_use else math.nan, nan_ok=True)


@pytest.mark.parametrize("name", ["diesel_use", "days_a_year"])
def test_without_fuel_no_price_breaks_even(name):
    plan, words = planned(diesel_bus_cost=1, **{name: 0})
    assert "No break-even price of diesel" in words
    assert math.isnan(plan.figures["even_price"])
