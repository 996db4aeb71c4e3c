"""Blocks that are estimated: their layovers, their deadheads, and their fit to a fleet's costs."""

import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings, Strategy
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers, plan_fleet, plan_timetable
from beb_planner.beb_planner_plugin.report import plan_report
from beb_planner.beb_planner_plugin.service_day.day import deadhead_seconds
from beb_planner.beb_planner_plugin.service_day.estimation import matching
from beb_planner.beb_planner_plugin.settings import Operations, TimetableSettings
from support import DATA, needs_data
from support.fleet_cases import STOPS, changed, depot_table_of, depots, replayed, shuttle, town
from support.schedules import day_layers


def block_count(trips, stops=STOPS, **operations):
    settings = TimetableSettings(operations=Operations(**operations))
    return len(plan_timetable(day_layers(trips, stops), settings).blocks)


def recovering_at_one_end():
    """One bus runs out in 25 minutes, turns at once, and rests for 10 minutes when it is back."""
    return [
        trip
        for start in range(360, 720, 60)
        for trip in (("", "a", "b", start, start + 25, 5), ("", "b", "a", start + 25, start + 50, 5))
    ]


def test_a_route_that_recovers_at_one_end_only_takes_one_bus():
    assert block_count(recovering_at_one_end()) == 1


@pytest.mark.parametrize(("minutes", "blocks"), [(0, 1), (5, 2), (11, 2)])
def test_a_shortest_layover_that_is_given_holds_at_both_ends(minutes, blocks):
    assert block_count(recovering_at_one_end(), min_layover_minutes=minutes, max_empty_km=0) >= blocks
    settings = changed(min_layover_minutes=minutes)
    layers = town(recovering_at_one_end())
    trips = layers.trips.set_index("trip_id")
    for ids in replayed(layers, settings).blocks["trip_ids"].str.split(", "):
        layovers_s = trips["start_s"][ids[1:]].to_numpy() - trips["end_s"][ids[:-1]].to_numpy()
        assert (layovers_s >= 60 * minutes).all()


def test_a_frequent_route_keeps_its_recovery_time():
    """A loop of 30 minutes leaves every 5. With no recovery it would take six buses."""
    assert block_count([("", "a", "a", start, start + 30, 5) for start in range(360, 600, 5)]) == 7


def test_one_quick_turn_is_no_pattern():
    assert block_count([("", "a", "b", 0, 30, 5), ("", "b", "a", 32, 60, 5)]) == 2


@pytest.mark.parametrize(("km", "minutes"), [(0, 0), (2.5, 6), (4, 9.6), (10, 15.6), (34, 39.6)])
def test_a_deadhead_is_faster_the_longer_it_is(km, minutes):
    assert deadhead_seconds(km, Operations()) == approx(60 * minutes, abs=1)


def test_a_speed_that_is_given_holds_at_any_distance():
    assert deadhead_seconds(50, Operations(empty_speed_kmh=25)) == 7200


@pytest.mark.parametrize(("operations", "is_late"), [({}, False), ({"empty_speed_kmh": 25}, True)])
def test_the_warning_counts_every_deadhead_that_is_late(operations, is_late):
    """Each deadhead is 14.5 km long, and has 25 minutes."""
    trips = [(block, "c", "a", start, start + 35, 15) for block in "AB" for start in (360, 420, 480)]
    plan = plan_timetable(day_layers(trips, STOPS), TimetableSettings(operations=Operations(**operations)))
    assert ("too little time for 4 deadheads in 2 blocks (A, B)" in "".join(plan.warnings)) == is_late


def test_a_bus_that_is_needed_only_in_the_peaks_goes_home_between_them():
    plan = replayed(town(shuttle("", 6, [10, 10], "ab"), shuttle("", 16, [10, 10], "ab")))
    assert plan.blocks["trips"].tolist() == [2, 2]
    assert plan.figures["bus_count"] == 1


def test_tails_are_exchanged_so_that_each_block_fits_its_battery():
    """First in, first out would give one bus both long trips, which take 120 of its 80 kWh."""
    trips = [
        ("", "a", "b", 360, 400, 60),
        ("", "a", "b", 361, 401, 10),
        ("", "b", "a", 420, 460, 60),
        ("", "b", "a", 421, 461, 10),
    ]
    plan = replayed(town(trips), strategy=Strategy.DEPOT_ONLY)
    assert plan.blocks["km"].tolist() == [70, 70]
    assert plan.figures[["bus_count", "swaps"]].tolist() == [2, 0]


def test_with_no_swaps_the_blocks_are_cut_to_what_a_battery_can_do():
    plan = replayed(town(shuttle("", 6, [30] * 8, layover=5)), strategy=Strategy.NO_SWAPS, connect_minutes=5)
    assert plan.figures["beb_pct"] == 100
    assert plan.blocks["km"].max() <= 80


def test_a_feeds_block_whose_bus_cannot_be_full_in_time_is_reported_as_impossible():
    """Its layovers are at the depot, but far too short to recharge in."""
    layers = town(shuttle("A", 6, [30] * 8, layover=5), shuttle("B", 6, [10]))
    plan = replayed(layers, strategy=Strategy.NO_SWAPS, connect_minutes=5)
    assert plan.blocks["is_beb"].tolist() == [False, True]
    assert plan.figures["blk_cannot"] == 1


def test_the_diesel_buses_have_a_chaining_of_their_own():
    """The electric blocks go home to recharge. A diesel bus runs all day, with one pull-out and pull-in."""
    layers = town(shuttle("", 6, [30] * 8, layover=5), depots=depots(0.03))
    figures = replayed(layers, strategy=Strategy.NO_SWAPS, connect_minutes=5).figures
    assert figures["bus_count"] > 1
    assert figures["bus_diesel"] == 1
    assert figures["diesel_km"] == approx(240 + 2 * 1.3 * 0.02 * 111.195, abs=0.01)


def test_routes_with_different_buses_share_no_estimated_block():
    layers = town(shuttle("", 6, [10] * 4))
    routes = layers.routes.loc[[0, 0]].assign(route_id=["r", "s"], route=["R", "S"]).reset_index(drop=True)
    fleet = routes[["route"]].assign(battery_kwh=[100, 200], kwh_per_km=1.0, charger_kw=300.0)
    layers = replace(layers, routes=routes, fleet=fleet, trips=layers.trips.assign(route_id=list("rsrs")))
    assert set(plan_fleet(layers, changed()).blocks["routes"]) == {"R", "S"}


def test_the_report_says_that_the_gap_is_for_the_estimated_blocks():
    plan = replayed(town(recovering_at_one_end()))
    assert "The gap holds for these blocks only" in plan_report(plan)
    assert np.isnan(plan.figures["own_cost"])


def test_ignoring_wasteful_blocks_shows_what_new_ones_save():
    """Each of the agency's blocks deadheads back after its trips, although the other's bus stands there."""
    trips = [
        (block, *ends, start, start + 20, 5)
        for block, ends in (("out", "ab"), ("back", "ba"))
        for start in (360, 420, 480)
    ]
    own = replayed(town(trips)).figures
    plan = replayed(town(trips), ignore_blocks=True)
    assert plan.figures["own_cost"] == approx(own["total_cost"])
    assert plan.figures["total_cost"] < own["total_cost"]
    assert f"New blocks save {own['total_cost'] - plan.figures['total_cost']:,.0f}" in plan_report(plan)


def test_ignoring_the_blocks_keeps_them_if_no_new_ones_are_cheaper():
    """The agency's bus turns sooner than the user allows an estimated block to."""
    layers = town(shuttle("A", 6, [10] * 4, "ab", layover=2))
    plan = replayed(layers, ignore_blocks=True, min_layover_minutes=10)
    assert plan.blocks["block_id"].tolist() == ["A"]
    assert plan.figures["own_cost"] == plan.figures["total_cost"]
    assert "redraws" not in "".join(plan.warnings)
    assert "own blocks are kept" in plan_report(plan)


def random_trips(seed, count):
    rng = random.Random(seed)
    starts = [rng.randrange(300, 1200) for _ in range(count)]
    return [("", *rng.choices(list(STOPS), k=2), start, start + rng.randrange(10, 60), 8) for start in starts]


@pytest.mark.parametrize("seed", range(3))
def test_ignoring_the_blocks_is_never_dearer(seed):
    rng = random.Random(seed)
    blocks = [
        shuttle(block, rng.randrange(20, 36) / 4, [rng.uniform(10, 35)] * 4, rng.sample(list(STOPS), 2))
        for block in "ABC"
    ]
    own = replayed(town(*blocks)).figures["total_cost"]
    assert replayed(town(*blocks), ignore_blocks=True).figures["total_cost"] <= own * (1 + 1e-9)


def test_a_scipy_without_the_sparse_matching_finds_as_few_blocks(monkeypatch):
    trips = random_trips(0, 150)
    usual = block_count(trips)
    monkeypatch.delattr(matching.csgraph, "min_weight_full_bipartite_matching")
    assert block_count(trips) == usual


def test_a_rolling_horizon_runs_every_trip_once_on_about_as_few_blocks(monkeypatch):
    trips = random_trips(1, 300)
    usual = block_count(trips)
    monkeypatch.setattr(matching, "TUNING", replace(matching.TUNING, horizon_arrivals=100))
    blocks = plan_timetable(day_layers(trips, STOPS), TimetableSettings()).blocks
    assert sorted(", ".join(blocks["trip_ids"]).split(", ")) == [f"t{number:03d}" for number in range(300)]
    assert usual <= len(blocks) <= usual + 2


@needs_data
@pytest.mark.parametrize(("feed", "real_buses"), [("us_pvta", 112), ("us_skagit", 26), ("ca_barrie", 37)])
def test_hidden_blocks_are_estimated_within_a_tenth_of_the_real_buses(feed, real_buses):
    network = import_feed(DATA / "feeds" / f"{feed}.zip")
    yards = DATA / "depots" / f"{feed}.geojson"
    yards = depot_table_of(yards) if yards.exists() else None
    layers = Layers(network.routes, trips=network.trips, stops=network.stops, depots=yards)
    settings = changed(FleetSettings(), gap=100, days=1, battery_kwh=2000)
    assert plan_fleet(layers, settings).figures["bus_diesel"] == real_buses
    hidden = replace(layers, trips=network.trips.assign(block_id="", blk_next=""))
    assert plan_fleet(hidden, settings).figures["bus_diesel"] == approx(real_buses, rel=0.1)


def test_a_trip_that_no_bus_can_run_keeps_no_other_trip_diesel():
    plan = replayed(town(shuttle("", 6, [10, 10, 200, 10, 10])))
    assert plan.figures["beb_km"] == 40
    assert plan.blocks.loc[~plan.blocks["is_beb"], "km"].tolist() == [200]


def test_the_timetable_plan_shares_the_km_evenly_among_its_blocks():
    trips = [
        ("", *ends, start + late, start + late + 40, km)
        for ends, start in (("ab", 360), ("ba", 420))
        for late, km in ((0, 60), (1, 10))
    ]
    assert plan_timetable(day_layers(trips, STOPS), TimetableSettings()).blocks["km"].tolist() == [70, 70]
