"""Any bus may go home in a long break, and on a small day a better bus or charger never costs more."""

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import NoPlanError
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings, Strategy
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers
from support import ROOT
from support.fleet_cases import (
    changed,
    cheapest_fleet,
    depots,
    replayed,
    shuttle,
    split_days,
    town,
)
from support.small_cases import DEGREE_KM

CASES = ROOT / "tests" / "cases"


def test_one_bus_runs_a_split_day_with_any_battery(every_method):
    network = import_feed(CASES / "feeds" / "split_day")
    yard = pd.read_csv(CASES / "tables" / "depots" / "one_bus.csv")
    layers = Layers(network.routes, trips=network.trips, stops=network.stops, depots=yard)
    settings = changed(FleetSettings(), spare_ratio=0, battery_cost_per_kwh=0, days=2)
    plans = [replayed(layers, settings, battery_kwh=kwh).figures for kwh in (466, 600, 2000)]
    for figures in plans:
        assert figures[["bus_count", "bus_diesel", "status"]].tolist() == [1, 1, "optimal"]
        assert figures["total_cost"] == approx(plans[0]["total_cost"])


def rest_and_noon():
    """A rests from 6:45 to 17:00, and B runs at noon. Their stop is 1.3 * 0.02 degrees from the depot."""
    return town(shuttle("A", 6, [20, 20], layover=615), shuttle("B", 12, [20]), depots=depots(0.03))


@pytest.mark.parametrize(("diesel_bus_cost", "buses", "visits"), [(100_000, 1, 1), (10_000, 2, 0)])
def test_a_diesel_bus_goes_home_if_that_saves_more_than_its_deadhead(diesel_bus_cost, buses, visits):
    """A visit adds 5.8 km at 1.95 a km, which is 34,000 over 3,000 days."""
    plan = replayed(rest_and_noon(), diesel_bus_cost=diesel_bus_cost)
    assert plan.figures["bus_diesel"] == buses
    assert plan.figures["diesel_km"] == approx(60 + (2 + visits) * 2 * 1.3 * 0.02 * DEGREE_KM)


def test_each_phase_has_the_diesel_buses_for_its_own_blocks():
    plan = replayed(rest_and_noon(), phases=(30,))
    assert plan.costs["diesel"][plan.costs["item"] == "Buses"].tolist() == [490_000]


def test_no_bus_goes_home_for_nothing(every_method):
    """The depot is at the stop, so going home is free."""
    plan = replayed(town(shuttle("A", 6, [20, 20], layover=615), shuttle("B", 6, [20])))
    assert len(plan.duties) == 2


def test_on_a_large_day_many_resting_buses_take_the_noon_blocks():
    peaks = [shuttle(f"P{n}", 6, [15, 15], layover=615) for n in range(40)]
    noons = [shuttle(f"N{n}", 12, [15]) for n in range(12)]
    plan = replayed(town(*peaks, *noons, depots=depots(0.03)))
    assert plan.figures[["bus_count", "bus_diesel", "status"]].tolist() == [40, 40, "optimal"]
    assert len(plan.duties) == 40 + 12 + 12


@pytest.mark.parametrize("battery_kwh", [100, 140, 200])
def test_a_bus_that_has_charged_on_its_way_is_ready_as_soon_with_a_larger_battery(battery_kwh):
    """A uses 150 kWh and can come home lacking 50, which take 75 minutes. B leaves after two hours."""
    layers = town(shuttle("A", 6, [50, 50, 50]), shuttle("B", 10.75, [20]))
    figures = replayed(layers, battery_kwh=battery_kwh).figures
    assert figures[["bus_count", "total_cost"]].tolist() == approx([1, 850_000])


def test_seeded_split_days_cost_what_enumeration_finds(every_method):
    for seed in range(10):
        layers, settings = split_days(seed)
        most, least = cheapest_fleet(layers, settings, is_exact=every_method == "exact")
        figures = replayed(layers, settings).figures
        assert figures["status"] == "optimal"
        assert least - 1 <= figures["total_cost"] <= most + 1, seed


@pytest.mark.parametrize(
    ("setting", "ever_better"),
    [
        ("battery_kwh", [100, 120, 160, 300]),
        ("kwh_per_km", [1.1, 0.9, 0.7, 0.4]),
        ("charger_kw", [40, 120, 400]),
        ("depot_kw", [10, 25, 100]),
    ],
)
def test_a_better_bus_or_charger_never_raises_the_optimum(setting, ever_better):
    savings = []
    for seed in range(20, 28):
        layers, settings = split_days(seed)
        plans = []
        for value in ever_better:
            try:
                plans.append(replayed(layers, settings, **{setting: value}).figures)
            except NoPlanError:
                assert not plans
        for worse, better in zip(plans, plans[1:]):
            assert better["status"] == "optimal"
            assert better["beb_km"] >= worse["beb_km"] - 1e-6
            if better["beb_km"] == approx(worse["beb_km"]):
                savings.append(worse["total_cost"] - better["total_cost"])
    assert len(savings) >= 12
    assert min(savings) > -1
    assert max(savings) > 10_000


def test_with_no_swaps_a_resting_bus_stays_with_its_block():
    assert replayed(rest_and_noon(), strategy=Strategy.NO_SWAPS).figures["bus_count"] == 2


def test_with_no_swaps_a_bus_keeps_the_top_up_that_lets_it_go_out_again_in_time():
    """In the hour of its break the depot gives A only 40 kWh, and other buses stand there ready."""
    block = [("A", "a", "a", 360, 405, 30), ("A", "a", "a", 420, 465, 30), ("A", "a", "a", 525, 570, 60)]
    plan = replayed(
        town(block, shuttle("B", 4, [10, 10]), shuttle("C", 3, [10, 10])), strategy=Strategy.NO_SWAPS
    )
    assert plan.figures[["stations", "swaps", "total_cost"]].tolist() == approx([1, 0, 1_400_000])
