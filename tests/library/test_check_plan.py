from dataclasses import replace

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import InputError, NoPlanError
from beb_planner.beb_planner_plugin.planning import check_plan, plan_routes
from support.hand_cases import corridor, feeder, settings, sites
from support.small_cases import random_case


def drawn(lon, **fields):
    return pd.DataFrame({"lon": lon, "lat": 0.0, **fields})


@pytest.mark.parametrize("seed", range(40))
def test_a_plans_own_stations_give_its_cost(seed):
    layers, asked = random_case(seed)
    layers = replace(layers, grid_nodes=layers.grid_nodes.assign(connect=True))
    try:
        plan = plan_routes(layers, replace(asked, min_fairness=0))
    except NoPlanError:
        plan = plan_routes(layers, asked := replace(asked, min_fairness=0, route_count=0, dwell_minutes=60))
    checked = check_plan(layers, plan.stations, replace(asked, min_fairness=0))
    assert checked.figures["status"] == "valid"
    assert checked.figures["total_cost"] == pytest.approx(plan.figures["total_cost"], rel=1e-12)
    assert checked.routes["is_beb"][plan.routes["is_beb"]].all()


def test_a_bare_point_snaps_and_gets_the_chargers_that_it_needs():
    plan = check_plan(corridor(sites=None, **feeder()), drawn([0.0104]), settings())
    assert plan.stations[["stop_id", "chargers", "routes", "node_id", "lon"]].values.tolist() == [
        ["b", 2, "1, 2", "nb", 0.01]
    ]


def test_a_point_too_far_from_any_stop_is_an_error():
    with pytest.raises(
        InputError, match=r"is 445 m from the nearest stop \(b\); move it, or raise SNAP_METRES"
    ):
        check_plan(corridor(), drawn([0.014]), settings())


def test_a_removed_charger_leaves_the_shorter_route_low():
    plan = check_plan(corridor(), drawn([0.01], chargers=1, routes="1, 2"), settings())
    assert list(plan.routes["is_beb"]) == [False, True]
    assert plan.routes["status"].iat[0].startswith("runs low at km 20.0: 20.0 kWh short")
    assert "no charger free" in plan.routes["status"].iat[0]
    assert (plan.figures["status"], plan.figures["total_cost"]) == ("fails", 225_000)


def test_a_moved_point_counts_where_it_stands():
    stale = drawn([0.0], stop_id="b", stop_name="Birch", chargers=1, node_id="nb", routes="1")
    plan = check_plan(corridor(**feeder()), stale, settings())
    assert plan.stations[["stop_id", "stop_name", "node_id"]].values.tolist() == [["a", "Ash", "na"]]
    assert "now stands at stop a" in plan.warnings[0]


def test_points_on_one_stop_are_one_station_and_spare_chargers_load_the_grid():
    plan = check_plan(corridor(**feeder((None, 0.6))), drawn([0.01, 0.0101], chargers=[2, 3]), settings())
    assert plan.stations[["chargers", "power_kw"]].values.tolist() == [[5, 750]]
    assert plan.figures["status"] == "fails"
    assert "line na to nb carries 0.8" in plan.warnings[-1]
    assert plan.grid_flows["load_pct"].max() > 100


def test_a_collapse_is_reported_without_figures_for_the_grid():
    plan = check_plan(corridor(**feeder()), drawn([0.01], chargers=900), settings())
    assert "collapses" in plan.warnings[-1]
    assert plan.grid_voltages.empty


def test_built_chargers_that_a_plan_leaves_idle_stay_idle():
    layers, asked = corridor(sites=sites(existing=[0, 2, 0]), **feeder((None, 0.3))), settings(route_count=1)
    plan = plan_routes(layers, asked)
    checked = check_plan(layers, plan.stations, asked).figures
    assert (checked["status"], checked["total_cost"]) == ("valid", plan.figures["total_cost"])


def test_a_timetable_plans_stations_are_not_taken_for_a_round_trip_plans():
    plan = check_plan(corridor(), drawn([0.01], chargers=2, power_kw=900), settings())
    assert "cannot judge a timetable plan" in plan.warnings[0]
