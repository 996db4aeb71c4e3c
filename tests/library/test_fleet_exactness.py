"""The fleet plan against enumeration, and its tables against a replay."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin import example
from beb_planner.beb_planner_plugin.errors import NoPlanError
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings, Strategy
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers
from support import DATA, needs_data
from support.fleet_cases import (
    PLAIN,
    changed,
    cheapest_fleet,
    depot_table_of,
    depots,
    random_fleet,
    replayed,
    shuttle,
    town,
    use_the_cautious_rule,
)
from support.fleet_replay import assert_fleet_runs

USUAL = changed(FleetSettings(), late_minutes=2, energy_margin=10, days=2, time_limit=20, gap=60)


def enumerated(layers, **values):
    plan = replayed(layers, **values)
    assert cheapest_fleet(layers, changed(PLAIN, **values)) == approx([plan.figures["total_cost"]] * 2)
    return plan


@pytest.mark.parametrize("is_exact", [True, False], ids=["exact", "cautious"])
def test_seeded_days_cost_what_enumeration_finds(is_exact, monkeypatch):
    if not is_exact:
        use_the_cautious_rule(monkeypatch)
    exact = []
    for seed in range(16):
        layers, settings = random_fleet(seed)
        most, least = cheapest_fleet(layers, settings, is_exact)
        if most == math.inf:
            with pytest.raises(NoPlanError):
                replayed(layers, settings)
            continue
        figures = replayed(layers, settings).figures
        assert figures["status"] == "optimal"
        assert least - 1 <= figures["total_cost"] <= most + 1, seed
        exact += [figures] * (most - least < 1)
    assert len(exact) >= 10
    assert any(figures["swaps"] for figures in exact)
    assert any(figures["stations"] for figures in exact)


@pytest.mark.parametrize(
    ("charger_cost", "wanted"), [(449_000, [1, 1, 0, 1_099_000]), (451_000, [2, 0, 1, 1_100_000])]
)
def test_a_charger_beats_a_bus_until_it_costs_more(charger_cost, wanted):
    """A second bus costs 550,000 with its depot charger, and a station 100,000 without its charger."""
    plan = enumerated(town(shuttle("A", 6, [60, 60])), charger_cost=charger_cost)
    assert plan.figures[["bus_count", "chargers", "swaps", "total_cost"]].tolist() == approx(wanted)


def test_a_full_depot_buys_the_dearer_charger():
    layers = town(shuttle("A", 6, [60, 60]), depots=depots(0.01, max_buses=1))
    plan = enumerated(layers, charger_cost=900_000)
    assert plan.figures[["bus_count", "chargers", "total_cost"]].tolist() == approx([1, 1, 1_550_000])


def test_a_full_depot_sends_a_block_to_the_next():
    blocks = shuttle("A", 6, [20, 20]), shuttle("B", 6, [20, 20], "bb")
    free = enumerated(town(*blocks, depots=depots(0.02, 0.12)))
    bound = enumerated(town(*blocks, depots=depots(0.02, 0.12, max_buses=[1, math.nan])))
    assert free.blocks["depot"].tolist() == ["X", "X"]
    assert bound.blocks["depot"].tolist() == ["X", "Y"]
    assert bound.figures["total_cost"] > free.figures["total_cost"]


def test_the_best_mix_is_never_dearer_for_the_same_work():
    saved = []
    for seed in range(100, 103):
        layers, settings = random_fleet(seed)
        mix, *others = (replayed(layers, settings, strategy=s, electric_share=100).figures for s in Strategy)
        assert (others[0]["stations"], others[1]["swaps"]) == (0, 0)
        assert all(other["beb_km"] <= mix["beb_km"] + 1e-6 for other in others)
        saved += [o["total_cost"] - mix["total_cost"] for o in others if o["beb_km"] == approx(mix["beb_km"])]
    assert len(saved) >= 5
    assert min(saved) > -1
    assert max(saved) > 100_000


def test_the_replay_notices_a_spoilt_table():
    layers = town(shuttle("A", 6, [60, 60]), shuttle("B", 6, [60, 60]))
    plan = replayed(layers)
    for table, field, spoil in [
        ("duties", "trip_ids", lambda ids: ids.iat[0]),
        ("duties", "next_bus", lambda buses: buses.iat[0]),
        ("charging", "charger", lambda _: 1),
        ("charging", "kwh", lambda kwh: kwh / 2),
        ("depot_charging", "charger", lambda _: 1),
        ("depot_charging", "end_s", lambda end_s: end_s - 60),
        ("costs", "electric", lambda paid: paid + 1),
    ]:
        whole = getattr(plan, table)
        with pytest.raises(AssertionError):
            assert_fleet_runs(
                replace(plan, **{table: whole.assign(**{field: spoil(whole[field])})}), layers, PLAIN
            )


def real_layers(feed, depot_file, **more):
    network, yards = import_feed(feed), depot_table_of(depot_file)
    return Layers(network.routes, trips=network.trips, stops=network.stops, depots=yards, **more)


def test_the_example_town_runs_in_phases_on_a_tariff():
    fleet = pd.read_csv(example.FLEET, dtype={"route": str})
    prices = pd.DataFrame({"hour": [7, 16, 21], "price": [0.15, 0.4, 0.08]})
    layers = real_layers(example.FEED, example.DEPOTS, fleet=fleet, prices=prices)
    plan = replayed(layers, USUAL, phases=(30, 60), demand_charge=15, grant_share=40)
    assert plan.figures["beb_pct"] == approx(100)
    assert len(plan.phases) == 3
    assert (plan.depot_plans["bill"] < plan.depot_plans["arrive_bil"]).all()


@needs_data
@pytest.mark.parametrize("name", ["us_pvta", "us_skagit"])
def test_a_real_agency_runs_every_block(name):
    plan = replayed(real_layers(DATA / f"feeds/{name}.zip", DATA / f"depots/{name}.geojson"), USUAL)
    assert plan.blocks["is_beb"].all()
    assert plan.figures["stations"] + plan.figures["swaps"] > 0
    counted = dict(plan.assumptions)["Blocks"]
    assert counted.startswith(f"{len(plan.blocks)} from the feed")
