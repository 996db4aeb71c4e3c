"""What a round-trip plan shows, and what it says when there is none."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import (
    CancelledError,
    InputError,
    NoPlanError,
    SolverError,
    TimeLimitError,
)
from beb_planner.beb_planner_plugin.grid import virtual_grid
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import Layers, ZoneLayer, plan_routes
from beb_planner.beb_planner_plugin.settings import Bus, ChargeLevels, Costs, SolverChoice, SolverSettings
from beb_planner.beb_planner_plugin.sites import select_sites
from support import DATA, Log, king_county, needs_data
from support.hand_cases import ROUTES, corridor, feeder, settings, sites
from support.small_cases import every_option, random_case, strips
from support.solvers import needs_gurobi

TOO_LONG = {**ROUTES, "9": ([("a", 0), ("c", 70)], 75, (0.1, 0.2))}


def test_two_routes_share_a_station_and_each_has_its_charger():
    plan = plan_routes(corridor(**feeder()), settings())
    assert plan.stations[
        ["stop_id", "chargers", "power_kw", "routes", "node_id", "cost"]
    ].values.tolist() == [["b", 2, 300, "1, 2", "nb", 250_000]]
    assert plan.charging[["route", "km", "kwh", "soc_before", "soc_after"]].values.tolist() == [
        ["1", 10, 20, 20, 40],
        ["2", 15, 25, 15, 40],
    ]
    assert plan.figures["total_cost"] == pytest.approx(250_000 + plan.grid_flows["loss_kw"].sum() * 10_950)
    assert list(plan.grid_voltages["charger_kw"]) == [0, 300, 0]


def test_a_route_that_needs_no_charge_buys_no_charger():
    plan = plan_routes(corridor(), settings(levels=ChargeLevels(90, 10, 90)))
    assert (plan.figures["beb_count"], plan.figures["total_cost"], len(plan.stations)) == (2, 0, 0)


def test_a_stop_that_ends_one_direction_and_starts_the_next_is_one_visit():
    routes = {**ROUTES, "3": ([("b", 10), ("b", 10)], 60, (0, 0.1))}
    status = plan_routes(corridor(routes), settings()).routes["status"].iat[2]
    assert status == "left out: 10.0 kWh short between the start and the end at km 60.0"


def test_a_route_out_of_reach_is_left_out_with_its_stretch():
    log = Log()
    plan = plan_routes(corridor(TOO_LONG), settings(), log)
    why = "20.0 kWh short between the start and Cedar (c) at km 70.0"
    assert list(plan.routes["is_beb"]) == [True, True, False]
    assert plan.routes["status"].iat[2] == f"left out: {why}"
    assert why in log.warnings[0]
    assert plan.warnings == log.warnings


def test_the_stretch_starts_where_the_battery_was_last_full():
    routes = {**ROUTES, "3": ([("a", 10), ("b", 95)], 100, (0, 0.1))}
    plan = plan_routes(corridor(routes), settings(levels=ChargeLevels(90, 10, 90)))
    assert "5.0 kWh short between Ash (a) at km 10.0 and Birch (b) at km 95.0" in plan.routes["status"].iat[2]


@pytest.mark.parametrize(
    ("layers", "changes", "error", "words"),
    [
        (
            corridor(TOO_LONG),
            {"required_routes": "9"},
            NoPlanError,
            "Route 9 is required, but it is 20.0 kWh",
        ),
        (corridor(TOO_LONG), {"route_count": 3}, NoPlanError, "only 2 of the 3 routes"),
        (corridor(), {"required_routes": "7"}, InputError, "REQUIRED_ROUTES names 7"),
        (corridor(), {"required_routes": "1,2", "route_count": 1}, InputError, "2 routes are required"),
        (corridor(zones=[]), {"min_fairness": 0.9}, InputError, "MIN_FAIRNESS needs zones"),
        (corridor(), {"budget": 1000}, NoPlanError, "the cheapest costs 225,000"),
        (corridor(**feeder((0.4, None))), {}, NoPlanError, "line source to na carries 0.5"),
        (corridor(**feeder(v_min=[0.9, 0.997, 0.9])), {}, NoPlanError, "node na is at 0.99"),
        (corridor(**feeder((0.1, None))), {}, NoPlanError, "before any charger: line source to na"),
        (corridor(**feeder(p_mw=[0, 0, 90])), {}, NoPlanError, "collapses, first at node nb"),
        (corridor(**feeder(kv=1.2, p_mw=0, v_min=0.01)), {}, NoPlanError, "collapses, first at node nb"),
        (corridor(grid_nodes=feeder()["grid_nodes"]), {}, InputError, "give both"),
        (corridor(sites=sites(lat=1.0)), {}, InputError, "No point of SITES stands at a stop"),
        (
            corridor(sites=sites(stop_id=["a", "a", "b"], lon=[0, 0, 0.01])),
            {},
            InputError,
            "the same stop_id (a)",
        ),
        (corridor({"1": ([("a", 50)], 40, (0, 1))}), {}, InputError, "beyond its length_km"),
    ],
)
def test_the_error_names_the_cause(layers, changes, error, words):
    with pytest.raises(error, match=re.escape(words)):
        plan_routes(layers, settings(**changes))


@pytest.mark.parametrize("seed", range(25))
def test_an_unreachable_fairness_level_gives_the_highest_reachable(seed):
    layers, asked = random_case(seed)
    asked = replace(asked, route_count=1, min_fairness=1)
    reachable = [o.jain for o in every_option(layers, asked)[0] if len(o.routes) == 1 and o.cost < 1e30]
    if max(reachable, default=0) > 1 - 1e-9:
        assert plan_routes(layers, asked).figures["jain_index"] == pytest.approx(1)
        return
    with pytest.raises(NoPlanError) as raised:
        plan_routes(layers, asked)
    named = re.search(r"the highest reachable is ([\d.]+);", str(raised.value))
    assert bool(named) == bool(reachable)
    if named:
        assert float(named[1]) == pytest.approx(max(reachable) - 5e-5, abs=5.1e-5)
        assert (
            plan_routes(layers, replace(asked, min_fairness=float(named[1]))).figures["status"] == "optimal"
        )


def test_a_zone_that_no_route_enters_is_left_out():
    log = Log()
    plan = plan_routes(corridor(zones=[strips(3)]), settings(route_count=1, required_routes="1"), log)
    assert list(plan.zone_shares["beb_pct"]) == pytest.approx([100 * 2 / 3, 0])
    assert plan.figures["jain_index"] == pytest.approx(0.5)
    assert "No route enters zone 3" in log.warnings[0]


def test_electrifying_nothing_in_any_zone_is_not_fair():
    routes = {"in": ROUTES["1"], "out": ([("a", 0)], 5, (0.5, 0.6))}
    plan = plan_routes(corridor(routes, zones=[strips(1)]), settings(route_count=1, min_fairness=0.5))
    assert plan.figures["beb_routes"] == "in"


def test_the_level_holds_under_every_scheme():
    routes = {name: ([("a", 0)], km, span) for name, km, span in [("1", 5, (0, 0.2)), ("2", 40, (0, 0.4))]}
    halves = ZoneLayer("halves", strips(4).zones.iloc[[0, 3]])
    asked = settings(route_count=1, min_fairness=0.99)
    assert plan_routes(corridor(routes), asked).figures["beb_routes"] == "1"
    routes["3"] = ([("a", 0)], 45, (0.3, 0.4))
    plan = plan_routes(corridor(routes, zones=[strips(2), halves]), asked)
    assert plan.figures["beb_routes"] == "2"
    assert plan.fairness == pytest.approx({"strips": 1, "halves": 1})
    assert list(plan.zone_shares["scheme"]) == ["strips", "strips", "halves", "halves"]


def test_fleet_rows_match_names_then_ids_and_strays_are_reported():
    fleet = pd.DataFrame(
        {
            "route": ["01", "id-2", "77"],
            "charger_kw": [200, 300, 400],
            "battery_kwh": None,
            "kwh_per_km": None,
        }
    )
    log = Log()
    plan = plan_routes(corridor(fleet=fleet), settings(), log)
    assert list(plan.routes["charger_kw"]) == [200, 300]
    assert log.warnings == [
        "These FLEET rows match no route's short name or id: 77.",
        "These FLEET rows match no short name, and were taken as ids: id-2 (route 2).",
    ]


def test_the_currency_does_not_change_the_plan():
    rupiah = Costs(*(16_000 * cost for cost in (200_000, 25_000, Costs.line_cost_per_km, 0.2)))
    for seed in range(12):
        layers, asked = random_case(seed)
        layers = replace(layers, grid_nodes=layers.grid_nodes.assign(connect=True))
        asked = replace(
            asked, costs=Costs(), min_fairness=0, route_count=0, levels=ChargeLevels(90), dwell_minutes=30
        )
        costs = [
            plan_routes(layers, replace(asked, costs=c)).figures["total_cost"] for c in (Costs(), rupiah)
        ]
        assert costs[1] == pytest.approx(16_000 * costs[0], rel=2e-6)


def test_no_time_at_all_is_an_error():
    with pytest.raises(TimeLimitError, match="allow more time"):
        plan_routes(corridor(), settings(solving=SolverSettings(time_limit=1e-9)))


@pytest.mark.parametrize("solver", [SolverChoice.HIGHS, SolverChoice.GUROBI])
def test_cancel_stops_at_any_point(solver):
    layers, asked = corridor(**feeder()), settings(solving=SolverSettings(solver))
    whole = Log()
    plan_routes(layers, asked, whole)
    for asks in (0, whole.asked // 2, whole.asked - 1):
        with pytest.raises(CancelledError):
            # How often a solver asks depends on timing. A run that ends before the cancel is tried again,
            # with the cancel at that run's last question.
            for _ in range(20):
                log = Log(cancel_after=asks)
                plan_routes(layers, asked, log)
                assert log.asked <= asks, "the plan went on although it was told to cancel"
                asks = log.asked - 1


@needs_data
@needs_gurobi
def test_automatic_takes_gurobi_only_where_its_licence_fits(automatic_with_gurobi):
    from beb_planner.beb_planner_plugin.solvers import gurobi

    assert plan_routes(corridor(**feeder()), settings()).figures["solver"] == "Gurobi"
    layers, asked = king_county.case({"INITIAL_SOC": 10})
    if gurobi.largest_model() > 2000:
        assert plan_routes(layers, asked).figures["solver"] == "Gurobi"
        return
    assert plan_routes(layers, asked).figures["solver"] == "HiGHS"
    with pytest.raises(SolverError, match="too large for Gurobi's evaluation licence"):
        plan_routes(layers, replace(asked, solving=SolverSettings(SolverChoice.GUROBI)))


@pytest.mark.parametrize(
    ("layers", "changes", "words"),
    [
        (corridor(), {"bus": Bus(313_000)}, "battery_kwh is 313000, where 20 to 2000 is usual"),
        (corridor(), {"levels": ChargeLevels(30, 0.1)}, "MIN_SOC is 0.1 percent. For 10 percent, write 10."),
        (corridor(), {"dwell_minutes": 720}, "DWELL_MINUTES is 720"),
        (corridor(sites=sites(lon=[0, 0.05, 0.02])), {}, "Birch (b) serves no stop"),
    ],
)
def test_a_likely_slip_is_a_warning(layers, changes, words):
    assert words in plan_routes(layers, settings(**changes)).warnings[0]


FEEDS = sorted(path.name for path in (DATA / "feeds").glob("*.zip")) or ["absent"]


@needs_data
@pytest.mark.parametrize("feed", FEEDS)
def test_every_real_feed_plans_with_default_settings(feed):
    network = import_feed(DATA / "feeds" / feed)
    found = select_sites(network.stops, network.route_stops)
    plan = plan_routes(Layers(network.routes, network.route_stops, found, *virtual_grid(found)))
    assert plan.figures["status"] == "optimal"
    assert plan.routes.loc[plan.routes["is_beb"], "min_soc"].min() >= 10 - 1e-6
    assert plan.routes.loc[~plan.routes["is_beb"], "status"].str.contains("kWh short").all()
