import math
import random
from dataclasses import replace
from functools import cache

import networkx as nx
import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import InputError, NoPlanError
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.settings import (
    BatteryAge,
    Bus,
    ChargeLevels,
    Conditions,
    Costs,
    Operations,
    SolverChoice,
    SolverSettings,
    TimetableSettings,
    Weather,
)
from beb_planner.beb_planner_plugin.timetable import plan_timetable
from support import DATA, needs_data
from support.schedules import assert_runnable, cheapest_day, day_layers, random_day
from support.small_cases import DEGREE_KM, EXACT

# 80 kWh to spend, and 5 kWh a minute from the third minute of a charge.
SETTINGS = TimetableSettings(Bus(100, 1, 300), conditions=Conditions(efficiency=100), solving=EXACT)
STOPS = {"a": 0.0, "b": 0.2, "b2": 0.201, "c": 0.23}


def shuttle(block, layover, km=50, at="b"):
    return [
        (block, "a", at, layover[0] - 60, layover[0], km),
        (block, at, "a", layover[1], layover[1] + 60, km),
    ]


def planned(trips, layers=None, **changes):
    layers, settings = day_layers(trips, STOPS, **(layers or {})), replace(SETTINGS, **changes)
    plan = plan_timetable(layers, settings)
    if layers.fleet is None:
        assert_runnable(plan, layers, settings)
    return plan


@cache
def enumerated(seed):
    layers, settings = random_day(seed)
    return (
        layers,
        settings,
        cheapest_day(layers, settings, leaves_when_full=True),
        cheapest_day(layers, settings),
    )


@pytest.mark.parametrize(
    "solver", [SolverChoice.HIGHS, SolverChoice.SCIPY, SolverChoice.GUROBI], ids=lambda s: s.name
)
@pytest.mark.parametrize("seed", range(60))
def test_optimum_is_that_of_enumeration(seed, solver):
    layers, settings, with_luck, cheapest = enumerated(seed)
    settings = replace(settings, solving=replace(EXACT, solver=solver))
    if with_luck == math.inf:
        with pytest.raises(NoPlanError):
            plan_timetable(layers, settings)
        return
    plan = plan_timetable(layers, settings)
    assert_runnable(plan, layers, settings)
    # A bus that is full leaves early, which can only help. In nearly every case the two are equal.
    assert with_luck * (1 - 2e-6) <= plan.figures["total_cost"] <= cheapest * (1 + 2e-6)


def test_the_enumeration_pins_nearly_every_cost():
    costs = [enumerated(seed)[2:] for seed in range(60)]
    assert sum(low == high and 400_000 <= high < math.inf for low, high in costs) >= 25
    assert sum(low < high for low, high in costs) <= 3


@pytest.mark.parametrize(
    ("second", "slot_minutes", "chargers"),
    [((110, 120), 15, 1), ((109, 119), 15, 2), ((100, 130), 15, 1), ((100, 130), 0, 2)],
)
def test_buses_share_a_charger_unless_they_need_it_at_once(second, slot_minutes, chargers):
    trips = shuttle("A", (100, 110)) + shuttle("B", second, at="b2")
    plan = planned(trips, operations=Operations(slot_minutes=slot_minutes))
    assert list(plan.stations["chargers"]) == [chargers]
    assert plan.figures["total_cost"] == 200_000 + 700_000 * chargers


def test_the_four_kinds_of_block():
    trips = [*shuttle("short", (100, 110), 30), *shuttle("long", (100, 110)), *shuttle("rushed", (100, 103))]
    plan = planned(trips + shuttle("dear", (100, 110), 45, "c"), electric_share=60)
    blocks = plan.blocks.set_index("block_id")
    assert blocks.loc["short", ["status", "min_soc"]].tolist() == ["depot only", 30]
    assert sorted(blocks.loc[["long", "dear"], "status"]) == ["diesel", "on-route charging"]
    assert blocks.loc["rushed", ["status", "short_kwh", "min_soc"]].tolist() == ["cannot be done", 15, -5]
    assert blocks["needs_stn"].str.len().gt(0).sum() == 1
    assert plan.routes["beb_pct"].item() == pytest.approx(100 * plan.figures["beb_km"] / 350)


def test_no_more_blocks_than_the_share_asks_for():
    plan = planned([trip for block in "ABCD" for trip in shuttle(block, (100, 110), 30)], electric_share=50)
    assert (plan.figures["blk_depot"], plan.figures["blk_diesel"]) == (2, 2)
    assert plan.figures["co2_kg"] == pytest.approx(120 * 1.3 - 120 * 0.37)


def test_empty_running_costs_energy_and_time():
    trips = [("A", "a", "b", 40, 100, 50), ("A", "c", "a", 120, 180, 50)]
    depots = pd.DataFrame({"lon": [-0.01, -1], "lat": 0.0})
    only_c = pd.DataFrame({"lon": [0.2301], "lat": 0.0})
    plan = planned(trips, {"depots": depots, "sites": only_c})
    assert plan.blocks["empty_km"].item() == pytest.approx(1.3 * 0.05 * DEGREE_KM)
    assert plan.charging["stop_id"].item() == "site 1"
    assert (
        plan.charging["start_s"].item() == 6000 + math.ceil(144 * 4 + 60 * (1.3 * 0.03 * DEGREE_KM - 4)) + 120
    )


def test_a_hard_day_and_a_demand_charge():
    trips = shuttle("A", (100, 110), 30)
    assert (
        planned(trips, conditions=Conditions(battery_age=BatteryAge.END_OF_LIFE)).blocks["min_soc"].item()
        == 15
    )
    plan = planned(trips, conditions=Conditions(Weather.WINTER), costs=Costs(demand_charge=10))
    assert plan.charging["kwh"].item() == pytest.approx(8 * 5 * 0.95)
    assert plan.figures["cost_dem"] == 300 * 10 * 120


def test_a_block_of_two_routes_gets_the_harder_values_of_each():
    layers = day_layers(shuttle("A", (100, 110)), STOPS)
    routes = pd.DataFrame({"route_id": ["r", "s"], "length_km": 1.0})
    fleet = pd.DataFrame(
        {"route": ["r", "s"], "battery_kwh": [100, 200], "kwh_per_km": [0.5, 1], "charger_kw": [600, 300]}
    )
    layers = replace(layers, routes=routes, fleet=fleet, trips=layers.trips.assign(route_id=["r", "s"]))
    assert plan_timetable(layers, SETTINGS).charging[["kwh", "soc_before"]].values.tolist() == [[40, 40]]
    cut = plan_timetable(replace(layers, routes=routes[:1]), SETTINGS)
    assert cut.blocks[["estimated", "trips"]].values.tolist() == [[True, 1]]


def test_chargers_of_different_power_at_one_station():
    layers = day_layers(shuttle("A", (100, 110)) + shuttle("B", (105, 115)) + shuttle("C", (200, 210)), STOPS)
    routes = pd.DataFrame({"route_id": list("rst"), "length_km": 1.0})
    fleet = pd.DataFrame({"route": list("rst"), "charger_kw": [200, 300, 450]})
    layers = replace(layers, routes=routes, fleet=fleet, trips=layers.trips.assign(route_id=list("rrsstt")))
    plan = plan_timetable(layers, replace(SETTINGS, costs=Costs(demand_charge=1)))
    assert plan.stations[["chargers", "power_kw"]].values.tolist() == [[2, 500]]
    assert plan.figures["status"] == "optimal"


def test_only_missing_and_overlapping_blocks_are_estimated():
    trips = shuttle("good", (100, 110), 5) + shuttle("", (100, 110), 5) + shuttle("clash", (100, 90), 5)
    blocks = planned(trips).blocks
    assert blocks[["block_id", "estimated"]].values.tolist() == [
        ["good", False],
        *([f"est-{n}", True] for n in (1, 2, 3)),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_chaining_needs_the_fewest_buses(seed):
    rng, stops = random.Random(seed), {"a": 0, "a2": 0.001, "b": 0.02, "c": 0.05, "d": 0.3}
    starts = [rng.randrange(400) for _ in range(60)]
    trips = [("", *rng.choices(list(stops), k=2), start, start + rng.randrange(50), 1) for start in starts]
    follows = nx.Graph()
    follows.add_nodes_from(range(60))
    for i, (_, _, here, _, end, _) in enumerate(trips):
        for j, (_, there, _, start, _, _) in enumerate(trips):
            km = 1.3 * DEGREE_KM * abs(stops[here] - stops[there]) * (here[0] != there[0])
            if km <= 10 and end + 5 + km / 25 * 60 <= start:
                follows.add_edge(i, 60 + j)
    layers = day_layers(trips, stops)
    operations = Operations(min_layover_minutes=5, empty_speed_kmh=25)
    plan = plan_timetable(layers, TimetableSettings(operations=operations))
    assert len(plan.blocks) == 60 - len(nx.bipartite.maximum_matching(follows, range(60))) // 2
    for ids in plan.blocks["trip_ids"]:
        numbers = [int(trip[1:]) for trip in ids.split(", ")]
        assert all(follows.has_edge(i, 60 + j) for i, j in zip(numbers, numbers[1:]))


@pytest.mark.parametrize(
    ("layers", "changes", "error", "words"),
    [
        ({"sites": pd.DataFrame({"stop_id": ["x"], "lon": [1], "lat": 0})}, {}, InputError, "within 250 m"),
        (
            {"sites": pd.DataFrame({"stop_id": ["b"], "lon": [0.2], "lat": 0, "max_chg": 1})},
            {},
            NoPlanError,
            "has 2 chargers",
        ),
        (
            {"stops": pd.DataFrame({"stop_id": ["b"], "lon": [0.2], "lat": 0})},
            {},
            InputError,
            r"does not have \(a\)",
        ),
        (
            {},
            {"levels": ChargeLevels(20)},
            NoPlanError,
            "No block can be done: block A, for one, is 50.0 kWh",
        ),
    ],
)
def test_the_error_names_the_cause(layers, changes, error, words):
    with pytest.raises(error, match=words):
        planned(shuttle("A", (100, 110)) + shuttle("B", (100, 110)), layers, **changes)


@needs_data
@pytest.mark.parametrize("feed", ["us_pvta", "lv_riga", "au_cairns", "id_transjakarta"])
def test_a_real_days_schedule_can_be_run(feed):
    network = import_feed(DATA / "feeds" / f"{feed}.zip")
    layers = Layers(network.routes, trips=network.trips, stops=network.stops)
    settings = TimetableSettings(solving=SolverSettings(time_limit=5))
    if feed == "id_transjakarta":
        # Its estimated blocks are so even that the usual battery carries them all.
        settings = replace(settings, bus=replace(settings.bus, battery_kwh=320))
    plan = plan_timetable(layers, settings)
    assert_runnable(plan, layers, settings)
    assert plan.figures["blk_route"] > 0 == plan.figures["blk_diesel"]
    assert plan.blocks["estimated"].all() == (feed in ("au_cairns", "id_transjakarta"))
    assert 0 <= plan.figures["gap_pct"] < 100
    assert (plan.figures["status"] == "optimal") == (plan.figures["gap_pct"] <= 0.01)


def test_a_row_of_stops_does_not_become_one_long_terminal():
    stops = {"a": -1, **{f"s{i}": 0.002 * i for i in range(8)}}
    layers = day_layers(
        [trip for i in range(8) for trip in shuttle(f"B{i}", (100 + 10 * i, 110 + 10 * i), at=f"s{i}")], stops
    )
    plan = plan_timetable(layers, SETTINGS)
    assert_runnable(plan, layers, SETTINGS)
    assert len(plan.stations) == 4


@pytest.mark.parametrize("own", [{"site_cost": [900_000, 100_000]}, {"spare_kw": [100, 2000]}])
def test_the_better_of_two_sites_at_a_terminal_stands_for_it(own):
    sites = pd.DataFrame({"stop_id": ["b", "b2"], "lon": [0.2, 0.201], "lat": 0.0, **own})
    plan = planned(shuttle("A", (100, 110)), {"sites": sites})
    assert list(plan.stations["stop_id"]) == ["b2"]
    assert "terminal of site b, whose own values are not used" in plan.warnings[0]
    assert "TRIPS run only from 00:40 to 02:50" in plan.warnings[1]


@pytest.mark.parametrize("exporter", [1, 2])
def test_a_built_station_that_soaks_up_generation_is_preferred(exporter):
    nodes = {
        "node_id": list("sab"),
        "lon": [1, 0, 0.2],
        "lat": 0.0,
        "kv": 11,
        "is_source": [True, False, False],
    }
    nodes["gen_mw"] = [2 * (node == exporter) for node in range(3)]
    lines = pd.DataFrame({"from_node": "s", "to_node": list("ab"), "r_ohm": 1, "x_ohm": 1})
    sites = pd.DataFrame({"stop_id": list("ab"), "lon": [0, 0.2], "lat": 0.0, "existing": 1})
    trips = [*shuttle("A", (100, 110), 30), ("A", "a", "b", 180, 240, 30)]
    plan = planned(trips, {"sites": sites, "grid_nodes": pd.DataFrame(nodes), "grid_lines": lines})
    assert list(plan.charging["stop_id"]) == ["sab"[exporter]]
