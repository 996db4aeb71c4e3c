"""Trips' own kWh, margins, and buses that accept less power or charge slowly when nearly full."""

import math
import random
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import NoPlanError
from beb_planner.beb_planner_plugin.planning import Layers, check_plan, plan_routes, plan_timetable
from beb_planner.beb_planner_plugin.settings import (
    Bus,
    ChargeLevels,
    Conditions,
    Costs,
    Margins,
    Operations,
    RouteSettings,
    TimetableSettings,
    Weather,
)
from support.schedules import day_layers
from support.small_cases import DEGREE_KM, EXACT

# 80 kWh to spend, and 5 kWh a minute from the third minute of a charge.
SETTINGS = TimetableSettings(Bus(100, 1, 300), conditions=Conditions(efficiency=100), solving=EXACT)
STOPS = {"a": 0.0, "b": 0.2, "c": 0.23}
SHUTTLE = [("A", "a", "b", 0, 60, 50), ("A", "b", "a", 70, 130, 50)]
# Power falls evenly from 50 percent to a twentieth at 100, so to 0.24 at 90.
SLOW = 0.76 / math.log(1 / 0.24)


def planned(trips=SHUTTLE, fields=None, fleet=None, **changes):
    layers = day_layers(trips, STOPS, fleet=fleet and pd.DataFrame([{"route": "R", **fleet}]))
    return plan_timetable(
        replace(layers, trips=layers.trips.assign(**(fields or {}))), replace(SETTINGS, **changes)
    )


def test_own_kwh_are_used_as_they_are_and_winter_applies_to_the_rest():
    plan = planned(fields={"kwh": [10, None]}, conditions=Conditions(Weather.WINTER))
    assert plan.blocks["kwh"].item() == pytest.approx(10 + 50 * 1.4)
    assert any("does not change the 1 trip with" in warning for warning in plan.warnings)


def test_a_trip_that_gains_energy_counts_as_none():
    assert planned(fields={"kwh": [-5, 30]}).blocks["kwh"].item() == 30


def test_heating_runs_while_a_bus_waits_and_empty_runs_have_their_own_rate():
    trips = [("A", "a", "b", 0, 60, 50), ("A", "c", "a", 120, 180, 50)]
    empty_km = 1.3 * 0.03 * DEGREE_KM
    waiting_s = 3600 - math.ceil(3600 * 4 / 25 + 3600 * (empty_km - 4) / 60)
    plan = planned(trips, {"kwh": 20, "wait_kw": 12, "empty_rate": 2})
    assert plan.blocks["kwh"].item() == pytest.approx(40 + 2 * empty_km + 12 * waiting_s / 3600)


def test_heating_in_a_wait_inside_a_trip_counts_once():
    plan = planned([("A", "a", "a", 0, 130, 100)], {"kwh": 70, "wait_kw": 12, "waits": "3600-4200@50@b;"})
    assert plan.blocks["kwh"].item() == pytest.approx(70)


def test_a_bus_that_waits_long_in_the_cold_charges_late_enough():
    trips = [("A", "a", "b", 0, 60, 1), ("A", "b", "a", 180, 240, 1)]
    plan = planned(trips, {"kwh": [20, 70], "wait_kw": 20})
    # From 150 minutes on, no more than 10 kWh of heating follow the charge.
    assert plan.charging["start_s"].item() >= 150 * 60
    assert plan.blocks["min_soc"].item() >= 10 - 1e-6


def test_late_minutes_come_off_the_layover():
    plan = planned(margins=Margins(late_minutes=3))
    assert plan.charging[["start_s", "end_s", "kwh"]].values.tolist() == [[3900, 4200, 25]]
    with pytest.raises(NoPlanError, match=r"5\.0 kWh short"):
        planned(margins=Margins(late_minutes=5))


def test_the_energy_margin_is_kept_in_hand_and_not_used():
    plan = planned(margins=Margins(energy_margin=10))
    assert plan.blocks[["kwh", "min_soc"]].values.tolist() == [pytest.approx([110, 20])]
    assert plan.figures["day_kwh"] == pytest.approx(100)


def test_a_bus_takes_no_more_power_than_it_accepts():
    plan = planned(fleet={"max_kw": 180})
    assert (plan.charging["kwh"].item(), plan.stations["power_kw"].item()) == (24, 180)


def test_charging_slows_above_the_taper_level():
    charge = planned(fleet={"taper_soc": 50}).charging.iloc[0]
    assert charge["kwh"] == pytest.approx(10 + 30 * SLOW)
    assert charge["end_s"] - charge["start_s"] == 480


def survives(legs, offers, start=90):
    """A leg is the kWh of driving, and those used while the bus then stands."""
    level = start
    for (kwh, standing), offer in zip(legs, [*offers, 0]):
        level -= kwh
        if level < 10 - 1e-6:
            return False
        level = max(level, min(level + offer, 50 + SLOW * (level + offer - 50), 90)) - standing
    return True


@pytest.mark.parametrize("seed", range(25))
def test_slow_charging_and_heating_against_enumeration(seed):
    rng, stops = random.Random(seed), {name: 0.1 * i for i, name in enumerate("abcdefg")}
    names, kwh = list(stops), [rng.uniform(15, 40) for _ in range(6)]
    pauses, prices = [rng.choice([6, 9, 14]) for _ in range(5)], [rng.randrange(1, 99) for _ in stops]
    starts = [30 * i + sum(pauses[:i]) for i in range(6)]
    layers = day_layers([("A", *names[i : i + 2], starts[i], starts[i] + 30, 1) for i in range(6)], stops)
    layers = replace(
        layers,
        trips=layers.trips.assign(kwh=kwh, wait_kw=12),
        sites=layers.stops.assign(site_cost=prices),
        fleet=pd.DataFrame({"route": ["R"], "taper_soc": 50}),
    )
    legs = list(zip(kwh, [pause / 5 for pause in [*pauses, 0]]))
    costs = [
        sum(price * used for price, used in zip(prices[1:], uses))
        for uses in product([0, 1], repeat=5)
        if survives(legs, [5 * (pause - 2) * used for pause, used in zip(pauses, uses)])
    ]
    settings = replace(SETTINGS, costs=Costs(charger_cost=0), operations=Operations(slot_minutes=0))
    if costs:
        assert plan_timetable(layers, settings).figures[["total_cost", "status"]].tolist() == [
            min(costs),
            "optimal",
        ]
    else:
        with pytest.raises(NoPlanError):
            plan_timetable(layers, settings)


@pytest.mark.parametrize("seed", range(25))
def test_slow_charging_on_a_round_trip_against_enumeration(seed):
    rng = random.Random(seed)
    legs = [rng.uniform(8, 42) for _ in range(7)]
    prices, start = [rng.randrange(1, 99) for _ in range(6)], rng.choice([55, 90])
    calls = pd.DataFrame({"stop_id": list("abcdef"), "km": pd.Series(legs[:6]).cumsum(), "seq": range(6)})
    calls = calls.assign(route_id="r", direction=0, lon=calls["km"] / 100, lat=0.0)
    layers = Layers(
        pd.DataFrame({"route_id": ["r"], "length_km": [sum(legs)]}),
        calls,
        calls[["stop_id", "lon", "lat"]].assign(site_cost=prices),
        fleet=pd.DataFrame({"route": ["r"], "taper_soc": 50, "max_kw": 200}),
    )
    settings = RouteSettings(
        Bus(100, 1, 600), ChargeLevels(start), costs=Costs(charger_cost=0), solving=EXACT
    )
    costs = [
        sum(price * used for price, used in zip(prices, uses))
        for uses in product([0, 1], repeat=6)
        if survives([(kwh, 0) for kwh in legs], [40 * used for used in uses], start)
    ]
    if not costs:
        with pytest.raises(NoPlanError):
            plan_routes(layers, settings)
        return
    plan = plan_routes(layers, settings)
    assert plan.figures[["total_cost", "status"]].tolist() == [min(costs), "optimal"]
    assert check_plan(layers, plan.stations.drop(columns="routes"), settings).routes["is_beb"].item()
