"""The tests plan with highspy, as most users do, and every kind of plan also works with SciPy alone."""

import math
from dataclasses import replace
from unittest.mock import patch

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.engine.search import outer_approximation
from beb_planner.beb_planner_plugin.planning import check_plan, check_timetable, plan_routes, plan_timetable
from beb_planner.beb_planner_plugin.settings import SolverChoice
from beb_planner.beb_planner_plugin.timetable.service import BlockService
from support.fleet_cases import PLAIN, depots, replayed, shuttle, town
from support.schedules import assert_runnable, cheapest_day, random_day
from support.small_cases import brute_force, random_case

SCIPY = "HiGHS in SciPy"


def round_trips_with_a_station(seed):
    """The first random case from this seed on whose best plan has a station, with that plan's cost."""
    layers, settings = random_case(seed)
    best = brute_force(layers, settings)
    if best is None or best.cost < settings.costs.station_cost:
        return round_trips_with_a_station(seed + 100)
    return layers, settings, best.cost


def day_with_a_station(seed):
    """The first random day from this seed on whose best plan has a station, with that plan's cost."""
    layers, settings = random_day(seed)
    settings = replace(settings, electric_share=100, min_fairness=0)
    cheapest = cheapest_day(layers, settings)
    is_unambiguous = cheapest == cheapest_day(layers, settings, leaves_when_full=True)
    if not (is_unambiguous and 400_000 <= cheapest < math.inf):
        return day_with_a_station(seed + 100)
    return layers, settings, cheapest


def test_a_test_that_names_no_solver_gets_highspy():
    layers, settings, _ = round_trips_with_a_station(0)
    assert settings.solving.solver is SolverChoice.AUTOMATIC
    assert plan_routes(layers, settings).figures["solver"] == "HiGHS"


@pytest.mark.parametrize("seed", range(3))
def test_scipy_alone_plans_and_checks_round_trips(seed, only_scipy):
    layers, settings, cheapest = round_trips_with_a_station(seed)
    plan = plan_routes(layers, settings)
    assert plan.figures[["solver", "status"]].tolist() == [SCIPY, "optimal"]
    assert plan.figures["total_cost"] == approx(cheapest, rel=2e-6)
    check = check_plan(layers, plan.stations, settings)
    assert check.figures["status"] == "valid"
    assert check.figures["beb_count"] >= plan.figures["beb_count"]


# Most random days are proved optimal before branch and price would start, but those of these seeds are not.
@pytest.mark.parametrize("seed", [7, 13])
@pytest.mark.parametrize("method", ["compact model", "branch and price"])
def test_scipy_alone_plans_and_checks_a_timetable(seed, method, only_scipy, monkeypatch):
    if method == "branch and price":
        monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)
    layers, settings, cheapest = day_with_a_station(seed)
    search = BlockService.branch_and_price
    with patch.object(BlockService, "branch_and_price", autospec=True, side_effect=search) as spy:
        plan = plan_timetable(layers, settings)
    assert spy.called == (method == "branch and price")
    assert_runnable(plan, layers, settings)
    assert plan.figures[["solver", "status"]].tolist() == [SCIPY, "optimal"]
    assert plan.figures["total_cost"] == approx(cheapest, rel=2e-6)
    check = check_timetable(layers, plan.stations, settings)
    assert_runnable(check, layers, settings)
    assert check.figures[["status", "total_cost"]].tolist() == ["valid", approx(cheapest, rel=2e-6)]


def test_scipy_alone_checks_a_timetable_with_no_stations(only_scipy):
    layers = town(shuttle("A", 6, [60, 60]), shuttle("B", 6, [20, 20]))
    check = check_timetable(layers, pd.DataFrame({"lon": [], "lat": []}), PLAIN.day)
    assert_runnable(check, layers, PLAIN.day)
    assert check.figures[["total_cost", "blk_depot", "blk_fails"]].tolist() == [0, 1, 1]


def test_scipy_alone_plans_a_fleet_and_its_depot_charging(only_scipy):
    prices = pd.DataFrame({"hour": [7, 22], "price": [0.3, 0.1]})
    layers = town(shuttle("A", 6, [60, 60]), depots=depots(0.01), prices=prices)
    plan = replayed(layers, charger_cost=449_000)
    assert plan.figures[["solver", "status"]].tolist() == [SCIPY, "optimal"]
    assert plan.figures[["bus_count", "chargers", "total_cost"]].tolist() == approx([1, 1, 1_099_000])
    # The bus is back in the morning, so only a solved schedule moves its charging to the cheap hours.
    assert plan.depot_plans["bill"].item() < plan.depot_plans["arrive_bil"].item()
