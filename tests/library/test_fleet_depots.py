"""The depots of a fleet plan: their charging, their limits and their place in the grid."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import InputError, NoPlanError
from beb_planner.beb_planner_plugin.fleet_settings import Strategy
from support.fleet_cases import depots, replayed, shuttle, town
from support.small_cases import DEGREE_KM, dist_flow

CHEAP_NIGHT = pd.DataFrame({"hour": [2, 4], "price": [0.1, 0.3]})


def two_buses(**more):
    """Both are back at 7:45 and leave at 6:00, and each lacks 60 kWh."""
    return town(shuttle("A", 6, [30, 30]), shuttle("B", 6, [30, 30]), **more)


@pytest.mark.parametrize(
    ("demand_charge", "max_kw", "peak_kw"),
    [(0, math.nan, 60), (9, math.nan, 60), (11, math.nan, 120 / 22.25), (0, 25, 25)],
)
def test_charging_has_the_least_bill(demand_charge, max_kw, peak_kw):
    """One more kW in the two cheap hours saves 0.4 a day, which is 10 a month."""
    layers = two_buses(prices=CHEAP_NIGHT, depots=depots(0.01, max_kw=max_kw))
    depot = replayed(layers, demand_charge=demand_charge).depot_plans.iloc[0]
    assert depot["peak_kw"] == approx(peak_kw)
    assert depot["bill"] == approx(300 * (36 - 0.4 * peak_kw) + 12 * demand_charge * peak_kw)
    assert depot[["arrive_kw", "arrive_bil"]].tolist() == approx([80, 300 * 36 + 12 * demand_charge * 80])


def test_the_load_curves_hold_the_days_energy():
    loads = replayed(two_buses(prices=CHEAP_NIGHT)).depot_loads
    changes = loads[loads["kw"].diff().abs() > 1e-6]
    assert changes["is_planned"].tolist() == [True, True, False, False]
    assert (changes["second"] / 3600).tolist() == [2, 4, 7.75, 9.25]
    assert changes["kw"].tolist() == approx([60, 0, 80, 0])


@pytest.mark.parametrize(
    ("hours", "message"),
    [([1, 24], "from 0 to below 24"), ([1.5, 1.5], "01:30 two prices"), ([3, 3], "hour 3 two prices")],
)
def test_unclear_prices_are_refused(hours, message):
    with pytest.raises(InputError, match=message):
        replayed(two_buses(prices=CHEAP_NIGHT.assign(hour=hours)))


def test_a_depot_with_too_few_places_is_named():
    with pytest.raises(NoPlanError, match=r"depot X needs 2 buses, over its limit of 1"):
        replayed(two_buses(depots=depots(0.01, max_buses=1)))


@pytest.mark.parametrize("none", [None, depots()])
def test_without_depots_one_is_assumed_in_the_middle(none):
    plan = replayed(town(shuttle("A", 6, [20, 20], "ac"), depots=none))
    assert plan.depot_plans[["name", "lon"]].to_numpy().tolist() == [["Assumed depot", approx(0.06)]]
    assert any("one is assumed" in warning for warning in plan.warnings)
    assert "Connecting a depot is not costed" in dict(plan.assumptions)["Grid"]


def feeder(layers, near_kw, far_kw=1000):
    """A source that takes no connection, and two branches: one ends at the depot, and one 1.1 km away."""
    nodes = pd.DataFrame({"node_id": ["source", "near", "far"], "lon": [0.0, 0.01, 0.02], "lat": 0.0})
    nodes = nodes.assign(kv=11.0, p_mw=0.0, q_mvar=0.0, v_min=0.9, v_max=1.1)
    lines = pd.DataFrame({"from_node": "source", "to_node": ["near", "far"], "r_ohm": 2.0, "x_ohm": 1.0})
    return replace(
        layers,
        grid_nodes=nodes.assign(is_source=[True, False, False], connect=[False, True, True]),
        grid_lines=lines.assign(rating_mva=[near_kw / 1000, far_kw / 1000]),
    )


def test_the_nights_peak_keeps_within_the_grid():
    layers = feeder(two_buses(prices=CHEAP_NIGHT), 30.5)
    plan = replayed(layers, electricity_price=0.25)
    assert plan.depot_plans[["node_id", "peak_kw"]].to_numpy().tolist() == [["near", approx(30)]]
    assert plan.figures["min_v_pu"] == plan.figures["night_v_pu"] < plan.figures["day_v_pu"]
    assert "at night, with all depots" in dict(plan.assumptions)["Grid"]
    # The other 60 kWh flow from 7:45 to 9:45. Losses are reckoned on each hour's mean.
    grid = layers.grid_nodes.to_dict("records"), layers.grid_lines.to_dict("records")
    lost_kwh = sum(dist_flow(*grid, {"near": kw})[2] for kw in (30, 30, 7.5, 30, 22.5))
    yearly = plan.costs["electric"][plan.costs["item"] == "Added grid loss"]
    assert yearly.tolist() == approx([300 * 0.25 * lost_kwh] * 10, rel=1e-3)


def test_by_day_a_depot_gets_what_the_stations_leave():
    """Power is cheap from 9 to 10, and the station draws 300 kW until 10."""
    prices = pd.DataFrame({"hour": [9, 10], "price": [0.1, 0.3]})
    layers = town(shuttle("A", 6, [30, 30]), shuttle("B", 8, [60, 60], layover=75), prices=prices)
    plan = replayed(feeder(layers, 312, 1), strategy=Strategy.NO_SWAPS, detours=False, electricity_price=0)
    assert plan.depot_plans["peak_kw"].tolist() == approx([10])
    assert plan.grid_voltages["charger_kw"].tolist() == approx([0, 310, 0])
    assert plan.figures["min_v_pu"] == plan.figures["day_v_pu"] < plan.figures["night_v_pu"]


def test_a_depot_passes_a_weak_node_or_says_what_the_grid_can_spare():
    plan = replayed(feeder(two_buses(), 3.5))
    assert plan.connections[["stop_id", "node_id"]].to_numpy().tolist() == [["depot X", "far"]]
    assert plan.figures["cost_line"] == approx(5_000 * 0.01 * DEGREE_KM)
    with pytest.raises(NoPlanError, match=r"in reach of depot X can spare more than 4 kW"):
        replayed(feeder(two_buses(), 3.5, 4.5))


def test_a_depot_on_a_weak_grid_makes_do_with_what_its_node_can_spare():
    """120 kWh take 5.4 kW in the 22.25 hours that both buses are at home, and 5 kW round the clock."""
    plan = replayed(feeder(two_buses(), 5.2, 1))
    assert plan.depot_plans[["node_id", "buses"]].to_numpy().tolist() == [["near", 3]]
    assert plan.depot_plans["peak_kw"][0] <= 5.2
    assert "what the grid can spare" in dict(plan.assumptions)["Power at X"]


def test_a_budget_that_is_too_small_names_the_depots_lines():
    layers = feeder(two_buses(depots=depots(0.03)), 1000)
    with pytest.raises(NoPlanError, match=r"BUDGET \(494,440\).* Add 5,560 to these sums"):
        replayed(layers, budget=500_000)


def test_two_depots_share_one_node():
    layers = two_buses(prices=CHEAP_NIGHT, depots=depots(0.01, 0.011, max_buses=1))
    plan = replayed(feeder(layers, 6.5, 0.5))
    assert plan.depot_plans["node_id"].tolist() == ["near", "near"]
