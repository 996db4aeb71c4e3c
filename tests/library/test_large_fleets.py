"""The parts of the fleet plan that a large day needs, tried on small days by lowering their thresholds."""

import math
import random
from dataclasses import replace

import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.engine.search import outer_approximation
from beb_planner.beb_planner_plugin.errors import TimeLimitError
from beb_planner.beb_planner_plugin.fleet import optimisation, rotation
from beb_planner.beb_planner_plugin.fleet.depot_power import optimal_charging
from beb_planner.beb_planner_plugin.fleet.time_budget import TimeBudget
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings, Strategy
from beb_planner.beb_planner_plugin.scheduling import search
from beb_planner.beb_planner_plugin.settings import SolverSettings
from support.fleet_cases import (
    PLAIN,
    STOPS,
    changed,
    depots,
    replayed,
    shuttle,
    town,
    use_branch_and_price,
    use_the_cautious_rule,
)
from support.small_cases import strips


def busy_town(seed=0, block_count=12, **more):
    """Each block needs a charge or a swap, and has the layovers for either."""
    rng = random.Random(seed)
    blocks = [
        shuttle(f"B{n}", rng.randrange(80, 192) / 16, [rng.uniform(20, 30)] * 6, rng.sample(list(STOPS), 2))
        for n in range(block_count)
    ]
    return town(*blocks, **more)


@pytest.fixture
def no_search(monkeypatch):
    """Leaves the constructed plans as the only ones, as when the time limit ends every solver."""
    use_the_cautious_rule(monkeypatch)
    monkeypatch.setattr(outer_approximation.PlanSearch, "_search_schedules", lambda *_: None)
    monkeypatch.setattr(outer_approximation.CompactSolver, "solve", lambda *_: None)


@pytest.mark.usefixtures("no_search")
class TestConstruction:
    def test_it_builds_the_stations_that_pay(self):
        with_stations = replayed(busy_town()).figures
        swaps_only = replayed(busy_town(), strategy=Strategy.DEPOT_ONLY).figures
        assert with_stations["stations"] > 0
        assert with_stations["total_cost"] < 0.9 * swaps_only["total_cost"]

    def test_it_builds_no_station_that_does_not_pay(self):
        assert replayed(busy_town(), charger_cost=1e8).figures["stations"] == 0

    @pytest.mark.parametrize("strategy", Strategy)
    def test_it_runs_every_block_under_each_strategy(self, strategy):
        assert replayed(busy_town(), strategy=strategy).figures["beb_pct"] == approx(100)

    def test_it_meets_a_share_and_a_fairness_level(self):
        figures = replayed(busy_town(zones=[strips(2)]), electric_share=40, min_fairness=0.99).figures
        assert 40 <= figures["beb_pct"] < 70
        assert figures["jain_index"] >= 0.99

    def test_it_keeps_within_a_budget(self):
        figures = replayed(busy_town(), budget=4e6).figures
        assert 0 < figures["beb_pct"] < 100
        assert figures["total_cost"] <= 4e6

    def test_it_keeps_a_depots_limit_on_buses(self):
        plan = replayed(busy_town(depots=depots(0.06, 0.2, max_buses=[5, math.nan])))
        assert 0 < plan.depot_plans["buses"].iat[0] <= 5

    def test_it_fills_a_limited_depot_that_is_nearest_to_every_block(self):
        plan = replayed(busy_town(depots=depots(0.06, 0.16, max_buses=[9, math.nan])))
        assert plan.depot_plans["buses"].iat[0] >= 8


@pytest.mark.parametrize("strategy", Strategy)
def test_a_plan_comes_however_short_the_time_limit(strategy):
    assert replayed(busy_town(block_count=20), time_limit=1e-6, strategy=strategy).figures[
        "beb_pct"
    ] == approx(100)


def test_by_default_the_search_ends_on_the_total_cost_and_a_given_gap_holds():
    """The buses are so dear that a quarter of a percent of the total exceeds all that a plan can change."""
    day = replace(PLAIN.day, solving=SolverSettings())
    settings = changed(replace(PLAIN, day=day), bus_cost=1e10)
    layers = town(shuttle("A", 6, [40, 35, 35]), shuttle("B", 6, [30, 30, 25], "ba"))
    usual = replayed(layers, settings).figures
    assert usual["status"] == "optimal"
    assert usual["gap_total"] <= 0.25 < usual["gap_pct"]
    assert replayed(layers, settings, gap=0.01).figures["gap_pct"] <= 0.01


def test_only_the_default_gap_is_on_the_total_cost():
    assert optimisation.wanted_total_gap(changed(FleetSettings(), time_limit=5)) == 0.0025
    assert optimisation.wanted_total_gap(changed(FleetSettings(), gap=0.01)) == 0


def test_the_time_for_the_phases_and_the_results_comes_out_of_the_limit(monkeypatch):
    now = [50.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    clock = TimeBudget(changed(time_limit=100, phases=(50,)))
    now[0] += 10
    clock.expect_results_like(study_s=5)
    assert clock.search_seconds() == 100 - 10 - 20 - 15
    assert clock.deadline_of_share(0.5) == 60 + 55 / 2
    now[0] += 200
    assert clock.search_seconds() == 0


def test_rounding_by_adding_and_dropping_chargers_gives_a_valid_plan_near_the_best(monkeypatch):
    use_branch_and_price(monkeypatch)
    usual = replayed(busy_town(block_count=6), gap=5).figures
    rounding = replace(search.TUNING.rounding, max_repair_options=0)
    monkeypatch.setattr(search, "TUNING", replace(search.TUNING, rounding=rounding))
    greedy = replayed(busy_town(block_count=6), gap=5).figures
    assert greedy["total_cost"] == approx(usual["total_cost"], rel=0.02)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("max_kw", [math.nan, 200])
def test_a_depot_that_is_rotated_and_scheduled_in_parts_needs_no_more_buses(monkeypatch, max_kw):
    layers = busy_town(block_count=16, depots=depots(0.03, max_kw=[max_kw]))
    whole = replayed(layers, strategy=Strategy.DEPOT_ONLY)
    monkeypatch.setattr(rotation, "TUNING", replace(rotation.TUNING, max_rotation_size=7))
    monkeypatch.setattr(optimal_charging, "TUNING", replace(optimal_charging.TUNING, max_charging_part=15))
    in_parts = replayed(layers, strategy=Strategy.DEPOT_ONLY)
    assert in_parts.duties["bus"].nunique() == whole.duties["bus"].nunique()
    assert in_parts.depot_charging["kwh"].sum() == approx(whole.depot_charging["kwh"].sum())
    assert in_parts.figures["depot_kw"] == approx(whole.figures["depot_kw"], rel=0.15)


@pytest.mark.usefixtures("no_search")
def test_a_run_with_no_plan_quotes_the_users_time_limit_and_names_the_depots_limit():
    with pytest.raises(TimeLimitError, match=r"TIME_LIMIT \(7 s\).*max_buses"):
        replayed(busy_town(depots=depots(0.06, max_buses=[2])), time_limit=7)
