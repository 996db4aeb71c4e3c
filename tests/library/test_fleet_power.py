"""A depot whose power is limited: the plans that keep within it, and the errors when none can."""

import math
import random
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import NoPlanError, TimeLimitError
from beb_planner.beb_planner_plugin.fleet.checking import shared_power
from beb_planner.beb_planner_plugin.fleet.checking.max_flow_charging import Demands, find_bottleneck
from beb_planner.beb_planner_plugin.fleet.depot_power.optimal_charging import flattest_schedule
from beb_planner.beb_planner_plugin.fleet.depot_power.schedules import ChargingRequest
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings, Strategy
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.progress import SILENT
from support import DATA, ROOT, needs_data
from support.fleet_cases import (
    changed,
    depot_table_of,
    depots,
    replayed,
    shuttle,
    split_days,
    town,
    use_the_cautious_rule,
)

CASES = ROOT / "tests" / "cases"
DEFAULTS = changed(FleetSettings(), days=2)


def two_buses(**limits):
    """Both are at the depot for 22.25 hours and lack 60 kWh. A top-up at the station saves each 30 kWh."""
    return town(shuttle("A", 6, [30, 30]), shuttle("B", 6, [30, 30]), depots=depots(0.01, **limits))


def stated_kw(layers, *settings, **values):
    with pytest.raises(NoPlanError, match="at least") as error:
        replayed(layers, *settings, **values)
    return float(re.search(r"at least ([\d.]+) kW", str(error.value))[1])


def test_a_bus_tops_up_at_its_idle_charger_to_spare_its_depot(every_method):
    network = import_feed(CASES / "feeds" / "long_layovers")
    weak = pd.read_csv(CASES / "tables" / "depots" / "weak.csv")
    layers = Layers(network.routes, trips=network.trips, stops=network.stops, depots=weak)
    free = replayed(replace(layers, depots=weak.drop(columns="max_kw")), DEFAULTS, spare_ratio=0)
    plan = replayed(layers, DEFAULTS, spare_ratio=0)
    assert plan.depot_plans["peak_kw"][0] <= 30 < free.depot_plans["peak_kw"][0]
    assert plan.figures["status"] == "optimal"
    assert plan.figures["total_cost"] == approx(free.figures["total_cost"])
    assert len(plan.charging) > len(free.charging)
    assert dict(plan.assumptions)["Power at South"].startswith("At most 30 kW, its max_kw")


def test_a_limit_that_does_not_bind_adds_no_charge(every_method):
    layers = town(shuttle("A", 6, [30] * 3), depots=depots(0.01, max_kw=1000))
    assert len(replayed(layers).charging) == 1


@pytest.mark.parametrize(
    ("max_kw", "charger_cost", "wanted"),
    [
        (5.4, 200_000, [2, 0, 1_100_000]),
        (5.3, 200_000, [2, 1, 1_400_000]),
        (5.3, 900_000, [3, 0, 1_650_000]),
        (4.1, 200_000, [2, 1, 1_400_000]),
        (2.7, 200_000, [2, 2, 1_600_000]),
        (2.6, 200_000, [3, 2, 2_150_000]),
    ],
)
def test_less_power_buys_the_cheaper_of_a_charger_and_a_bus(max_kw, charger_cost, wanted):
    """120, 90 and 60 kWh take 5.39, 4.04 and 2.70 kW. A third bus lets the depot charge for 24 hours."""
    figures = replayed(two_buses(max_kw=max_kw), charger_cost=charger_cost).figures
    assert figures[["bus_count", "chargers", "total_cost"]].tolist() == approx(wanted)
    assert figures["status"] == "optimal"


def test_a_bus_that_is_bought_for_lack_of_power_is_named():
    plan = replayed(two_buses(max_kw=5.3), strategy=Strategy.DEPOT_ONLY, phases=(50,))
    assert any("depot X charges so slowly" in text and "are 1 more" in text for text in plan.warnings)
    assert "are 1 more than its duties need" in dict(plan.assumptions)["Power at X"]
    assert plan.phases["buses"].tolist() == [1, 3]


def test_a_depot_without_room_for_that_bus_names_both_limits():
    with pytest.raises(
        NoPlanError, match=r"depot X cannot recharge its buses with 5\.3 kW and its max_buses of 2"
    ):
        replayed(two_buses(max_kw=5.3, max_buses=2), strategy=Strategy.DEPOT_ONLY)


@pytest.mark.parametrize(("strategy", "kw"), [(Strategy.BEST_MIX, 2.5), (Strategy.DEPOT_ONLY, 5)])
def test_the_power_that_an_error_names_is_the_least_that_any_plan_needs(strategy, kw):
    assert stated_kw(two_buses(max_kw=1), strategy=strategy) == kw
    assert stated_kw(two_buses(max_kw=kw - 0.01), strategy=strategy) == kw
    assert replayed(two_buses(max_kw=kw + 0.01), strategy=strategy).figures["beb_pct"] == 100


def test_depots_that_are_all_weak_are_named_together():
    layers = replace(two_buses(), depots=depots(0.01, 0.011, max_kw=1))
    with pytest.raises(NoPlanError, match=r"Depots X.* Y need at least 2\.5 kW together.* allows 2;"):
        replayed(layers)


def test_a_share_leaves_diesel_what_the_depot_cannot_charge():
    plan = replayed(two_buses(max_kw=2.8), strategy=Strategy.DEPOT_ONLY, budget=5e6)
    assert plan.figures[["beb_pct", "bus_count"]].tolist() == [50, 1]
    with pytest.raises(NoPlanError, match="depot X cannot recharge its buses with 2 kW") as error:
        replayed(two_buses(max_kw=2), strategy=Strategy.DEPOT_ONLY, electric_share=50)
    assert "needs" not in str(error.value)


def test_seeded_days_have_a_plan_just_above_the_power_that_their_error_names():
    for seed in range(5):
        layers, settings = split_days(seed)
        settings = changed(settings, strategy=Strategy.BEST_MIX, gap=100, time_limit=20)
        kw = stated_kw(replace(layers, depots=depots(0.03, max_kw=0.1)), settings)
        plan = replayed(replace(layers, depots=depots(0.03, max_kw=1.02 * kw + 0.1)), settings)
        assert plan.depot_charging["kwh"].sum() >= 24 * kw, seed


def test_work_moves_to_the_depot_that_has_the_power():
    layers = replace(two_buses(), depots=depots(0.01, 0.03, max_kw=[3, math.nan]))
    assert replayed(layers).depot_plans["buses"].tolist() == [1, 1]


def test_on_a_large_day_too_work_moves_to_the_depot_that_has_the_power(monkeypatch):
    use_the_cautious_rule(monkeypatch)
    blocks = [shuttle(f"B{n}", 6, [25] * 6, "ab", layover=40) for n in range(8)]
    layers = town(*blocks, depots=depots(0.01, 0.12, max_kw=[6, math.nan]))
    plan = replayed(layers, slot_minutes=10, gap=60, time_limit=20)
    assert plan.figures[["beb_pct", "bus_count"]].tolist() == approx([100, 8])
    assert 0 < plan.depot_plans["buses"][0] < 8


def test_a_large_depot_is_scheduled_exactly_where_quarter_hours_would_break_its_limit():
    """In every quarter hour some buses leave before others come back. The mean load is 80 kW."""
    blocks = [shuttle(f"B{n}", n / 4 + 0.1, [10, 10], layover=1282) for n in range(96)]
    asked = {"depot_kw": 150, "gap": 100, "strategy": Strategy.NO_SWAPS, "detours": False}
    plan = replayed(town(*blocks, depots=depots(0.01, max_kw=80.5)), **asked)
    assert plan.figures[["beb_pct", "stations"]].tolist() == [100, 0]


@pytest.mark.parametrize("seed", range(10))
def test_the_maximum_flow_agrees_with_the_linear_program_on_the_least_power(seed):
    rng = random.Random(seed)
    requests = []
    for _ in range(12):
        arrival_s, stay_s = rng.randrange(100_000), rng.choice([3000, 20_000, 100_000])
        requests.append(ChargingRequest(arrival_s, arrival_s + stay_s, rng.uniform(5, 40), 50))
    least_kw = flattest_schedule(requests, SILENT).peak_kw()
    arrival_s, departure_s, kwh, max_kw = map(np.array, zip(*requests))
    demands = Demands(arrival_s, kwh, max_kw)
    assert find_bottleneck(demands, departure_s, 1.001 * least_kw) is None
    bottleneck = find_bottleneck(demands, departure_s, 0.9 * least_kw)
    hours = bottleneck.seconds_until(86_400) / 3600
    forced_kwh = bottleneck.forced_kwh(demands, departure_s).sum()
    assert bottleneck.missing_kwh == approx(forced_kwh - 0.9 * least_kw * hours, abs=1e-3)


@needs_data
def test_skagit_keeps_its_buses_and_stations_on_less_power():
    network = import_feed(DATA / "feeds/us_skagit.zip", "202,204,205,206,207,208,300,305")
    yard = depot_table_of(DATA / "depots/us_skagit.geojson")
    layers = Layers(network.routes, trips=network.trips, stops=network.stops, depots=yard)
    settings = changed(DEFAULTS, empty_speed_kmh=25, gap=0.01)
    free = replayed(layers, settings).figures
    for max_kw in (252, 215):
        limited = replayed(replace(layers, depots=yard.assign(max_kw=max_kw)), settings).figures
        assert limited["total_cost"] == approx(free["total_cost"])
    # Plans of the same cost have peaks of 264 to 275 kW, so both limits bind.
    assert free["depot_kw"] > 252
    kw = stated_kw(replace(layers, depots=yard.assign(max_kw=100)), settings)
    tight = replayed(replace(layers, depots=yard.assign(max_kw=1.1 * kw)), settings, gap=100).figures
    assert tight["chargers"] > free["chargers"]


def three_long_trips(**limits):
    """Three buses suffice on 4 kW only if they do not pull out first in, first out."""
    trips = [("A", "a", "a", 300, 810, 20), ("B", "a", "a", 780, 870, 10), ("C", "a", "a", 1200, 1830, 60)]
    return town(trips, depots=depots(0.01, max_kw=4, **limits))


@pytest.mark.parametrize("depot_kw", [5, 10, 80])
def test_a_small_depot_gets_the_rotation_with_the_fewest_buses(depot_kw):
    for layers in (three_long_trips(), three_long_trips(max_buses=3)):
        assert replayed(layers, depot_kw=depot_kw).figures[["bus_count", "status"]].tolist() == [3, "optimal"]


def test_a_plan_is_not_called_optimal_if_its_buses_were_counted_by_the_heuristic(monkeypatch):
    monkeypatch.setattr(shared_power, "MAX_EXACT_DUTIES", 0)
    figures = replayed(three_long_trips()).figures
    assert figures["bus_count"] == 4
    assert figures["status"] != "optimal"
    with pytest.raises(TimeLimitError, match="max_kw may also be too low"):
        replayed(three_long_trips(max_buses=3))


@pytest.mark.parametrize("max_exact_duties", [0, 12])
@pytest.mark.parametrize("cheap_km", [61, 63])
def test_the_bus_that_makes_up_for_the_power_is_of_the_cheaper_type(cheap_km, max_exact_duties, monkeypatch):
    monkeypatch.setattr(shared_power, "MAX_EXACT_DUTIES", max_exact_duties)
    layers = town(shuttle("A", 6, [62]), shuttle("B", 6, [cheap_km]), depots=depots(0.01, max_kw=5.25))
    layers = replace(
        layers,
        trips=layers.trips.assign(route_id=["s", "r"]),
        routes=pd.DataFrame({"route_id": ["r", "s"], "route": ["R", "S"], "length_km": 1.0}),
        fleet=pd.DataFrame({"route": ["S"], "battery_kwh": 150.0, "bus_cost": 1.5e6, "model": "Long"}),
    )
    assert replayed(layers).buses["bought"].tolist() == [2, 1]


def test_the_power_that_an_error_names_does_not_rest_on_the_cautious_taper():
    assert stated_kw(two_buses(max_kw=1), taper_soc=50) == 2.5
