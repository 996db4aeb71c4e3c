"""A site's or a station's position decides which stop it serves, in every kind of plan."""

from dataclasses import replace

import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.grid import virtual_grid
from beb_planner.beb_planner_plugin.grid.hosting import hosting_capacity
from beb_planner.beb_planner_plugin.planning import (
    check_plan,
    check_timetable,
    compare_plans,
    plan_fleet,
    plan_routes,
    plan_timetable,
)
from beb_planner.beb_planner_plugin.settings import Sweep
from support import Log
from support.fleet_cases import PLAIN, changed, shuttle, town
from support.hand_cases import corridor, feeder, settings, sites
from support.small_cases import DEGREE_KM

METRE = 0.001 / DEGREE_KM
A, B, C = 0.01, 0.06, 0.11
# Each block needs a charge at its far end, which is b for one and c for the other.
BLOCKS = (shuttle("to b", 6, [45, 45], "ab", 400), shuttle("to c", 6, [35, 35], "ac", 400))
DAY = changed(PLAIN, detours=False, kwh_per_km=1.2).day


def points(lon, **fields):
    return pd.DataFrame({"lon": lon, "lat": 0.0, **fields})


def day(**layers):
    return town(*BLOCKS, **layers)


def charged_at(plan):
    return sorted(set(plan.charging["stop_id"]))


def said(plan, words):
    return [warning for warning in plan.warnings if words in warning]


def test_a_site_that_is_moved_to_another_terminal_serves_that_one():
    plan = plan_timetable(day(sites=points([C], stop_id="b", stop_name="Birch")), DAY)
    assert plan.stations[["stop_id", "stop_name", "lon"]].values.tolist() == [["c", "", C]]
    assert plan.blocks.set_index("block_id")["is_beb"].to_dict() == {"to b": False, "to c": True}
    assert said(plan, "In SITES, Birch (b) now stands at stop c, 5.6 km from the stop that it names")


def test_a_site_that_is_moved_away_serves_nothing():
    plan = plan_timetable(day(sites=points([0.3, C], stop_id=["b", "c"])), DAY)
    assert charged_at(plan) == ["c"]
    assert said(plan, "the point b serves no terminal, as the nearest is 21.1 km away")


def test_a_plan_goes_on_without_stations_if_its_only_site_is_moved_away():
    layers = town(BLOCKS[0], shuttle("short", 6, [5, 5], "ab"), sites=points([0.3], stop_id="b"))
    plan = plan_timetable(layers, DAY)
    assert plan.stations.empty
    assert plan.blocks.set_index("block_id")["is_beb"].to_dict() == {"short": True, "to b": False}


@pytest.mark.parametrize(("metres", "site_metres"), [(3, 0), (20, 250), (240, 250)])
def test_a_site_that_is_moved_a_little_keeps_its_terminal_and_its_place(metres, site_metres):
    lon = [B + metres * METRE, C]
    asked = replace(DAY, operations=replace(DAY.operations, site_metres=site_metres))
    plan = plan_timetable(day(sites=points(lon, stop_id=["b", "c"])), asked)
    assert plan.stations[["stop_id", "lon"]].values.tolist() == [["b", lon[0]], ["c", C]]
    assert not said(plan, "SITES")


@pytest.mark.parametrize("stop_id", ["b", "lot 7", ""])
def test_a_copied_site_serves_the_terminal_where_it_is_put(stop_id):
    plan = plan_timetable(day(sites=points([B, C], stop_id=stop_id)), DAY)
    assert plan.stations["lon"].tolist() == [B, C]
    assert plan.stations["stop_id"].is_unique
    assert plan.blocks["is_beb"].all()
    assert bool(said(plan, "at 0.11000, 0.00000 now stands at stop c")) == bool(stop_id)


def test_sites_keep_ids_of_their_own_and_drawn_ones_take_no_id_that_is_in_use():
    plan = plan_timetable(day(sites=points([B, C], stop_id=["", "site 1"])), DAY)
    assert dict(zip(plan.stations["lon"], plan.stations["stop_id"])) == {B: "site 3", C: "site 1"}
    assert not said(plan, "SITES")


def test_of_two_sites_at_one_stop_the_cheaper_counts():
    layers = day(sites=points([B, B, C], stop_id=["a", "b", "c"], site_cost=[5, 900, 0]))
    plan = plan_timetable(layers, DAY)
    assert plan.figures["cost_stn"] == 5
    assert said(plan, "Several points of SITES stand at stop b")


def test_a_site_at_its_own_stop_along_the_way_is_mentioned_but_no_warning():
    layers, log = day(sites=points([B, C, 0.03], stop_id=["b", "c", "m"])), Log()
    layers = replace(layers, stops=pd.concat([layers.stops, points([0.03], stop_id="m")]))
    assert not said(plan_timetable(layers, DAY, log), "SITES")
    assert (
        "No terminal is within 250 m of 1 point of SITES, so no bus charges there: the point m." in log.infos
    )


@pytest.mark.parametrize("stop_id", ["", "a", "b"])
@pytest.mark.parametrize(("planner", "asked"), [(plan_timetable, DAY), (plan_fleet, replace(PLAIN, day=DAY))])
def test_a_built_station_is_free_where_it_stands(planner, asked, stop_id):
    plan = planner(day(built=points([B + 30 * METRE], stop_id=stop_id, chargers=2)), asked)
    at_b = plan.stations.set_index("stop_id").loc["b"]
    assert at_b[["chargers", "cost"]].tolist() == [2, 0]
    assert "a" not in set(plan.stations["stop_id"])
    assert bool(said(plan, "In BUILT_STATIONS, the point a now stands at stop b")) == (stop_id == "a")


def test_a_built_station_that_is_moved_away_saves_nothing():
    plan = plan_timetable(day(built=points([0.3], stop_id="b", chargers=1)), DAY)
    assert plan.stations.set_index("stop_id")["cost"].to_dict() == {"b": 300_000, "c": 300_000, "point 1": 0}
    assert said(plan, "the point b, which the results call point 1, serves no terminal")


def test_built_points_at_one_stop_add_up_but_an_exact_copy_does_not():
    plan = plan_timetable(day(built=points([B, B, B + 9 * METRE], chargers=[1, 1, 2])), DAY)
    assert plan.stations.set_index("stop_id").loc["b", "chargers"] == 3
    assert said(plan, "exact copies")
    assert said(plan, "Several points of BUILT_STATIONS stand at stop b")


def test_a_station_that_is_moved_off_a_drawn_site_does_not_keep_it():
    drawn = points([B + 50 * METRE, C + 50 * METRE])
    stations = plan_timetable(day(sites=drawn), DAY).stations
    assert check_timetable(day(sites=drawn), stations, DAY).figures["status"] == "valid"
    plan = check_timetable(day(sites=drawn), stations.assign(lon=[0.3, drawn["lon"][1]]), DAY)
    assert charged_at(plan) == ["site 2"]
    assert said(plan, "In STATIONS, the point site 1, which the results call point 1, serves no terminal")


def test_rows_with_no_position_stand_at_the_stops_that_they_name():
    listed = pd.DataFrame({"stop_id": ["b", "c", "gone"]})
    plan = plan_timetable(day(sites=listed, built=listed[:1].assign(chargers=1)), DAY)
    assert plan.stations[["stop_id", "lon", "cost"]].values.tolist() == [["b", B, 0], ["c", C, 300_000]]
    assert said(plan, "(gone). They are left out")
    assert charged_at(check_timetable(day(), listed[:2], DAY)) == ["b", "c"]
    assert check_plan(corridor(), listed[:1], settings()).stations["lon"].tolist() == [0.01]
    with pytest.raises(InputError, match=r"STATIONS has rows with no position.*\(gone\)"):
        check_timetable(day(), listed, DAY)


def test_round_trips_charge_where_a_moved_site_stands():
    """Cedar stands at stop b, where both routes call."""
    layers = corridor(sites=sites().iloc[2:].assign(lon=0.01))
    plan = plan_routes(layers, settings())
    assert plan.stations[["stop_id", "routes"]].values.tolist() == [["b", "1, 2"]]
    comparison = compare_plans(layers, Sweep(initial_socs=(30,)), settings())
    assert comparison.stations["stop_id"].tolist() == ["b"]
    checked = check_plan(layers, plan.stations, settings())
    for result in (plan, comparison, checked):
        assert len(said(result, "In SITES, Cedar (c) now stands at stop b")) == 1


def test_round_trips_take_a_drawn_built_station_and_rewire_a_moved_one():
    for built in (points([0.0101]), points([0.0101], stop_id="a", node_id="na")):
        plan = plan_routes(corridor(built=built.assign(chargers=2), **feeder()), settings())
        assert plan.stations[["stop_id", "node_id", "cost"]].values.tolist() == [["b", "nb", 0]]


def test_a_plan_on_a_site_beside_its_stop_passes_its_check():
    layers = corridor(sites=sites(lon=[0, 0.01 + 200 * METRE, 0.02]), **feeder())
    plan = plan_routes(layers, settings())
    checked = check_plan(layers, plan.stations, settings())
    assert checked.figures[["status", "total_cost"]].tolist() == ["valid", plan.figures["total_cost"]]
    assert plan.warnings == checked.warnings == []


@pytest.mark.parametrize(("metres", "stop_id"), [(0, "b"), (12, "b"), (19, "c"), (40, "c")])
def test_a_nudge_towards_the_stop_across_the_street_keeps_the_stop(metres, stop_id):
    layers = corridor(sites=None)
    across = layers.route_stops["lon"].mask(layers.route_stops["stop_id"] == "c", 0.01 + 20 * METRE)
    layers = replace(layers, route_stops=layers.route_stops.assign(lon=across))
    plan = check_plan(layers, points([0.01 + metres * METRE], stop_id="b"), settings())
    assert plan.stations["stop_id"].tolist() == [stop_id]


def test_the_virtual_grid_reaches_copied_and_drawn_sites():
    log = Log()
    nodes, _ = virtual_grid(points([A, B, C], stop_id=["a", "a", ""]), progress=log)
    assert sorted(nodes["lon"]) == [A, B, C]
    assert "the same stop_id (a)" in log.warnings[0]


def test_hosting_capacity_loads_the_nearest_node_and_doubts_a_far_one():
    nodes, lines = feeder((None, 1)).values()

    def spare_kw(node_id, log):
        station = points([0.011], node_id=node_id, power_kw=300)
        return hosting_capacity(nodes, lines, station, log).set_index("node_id").loc["nb", "spare_kw"]

    drawn, named, stale = Log(), Log(), Log()
    assert spare_kw("", drawn) == spare_kw("nb", named) < spare_kw("na", stale)
    assert drawn.warnings == named.warnings == []
    assert "loads node na, which is 1.2 km away" in stale.warnings[0]


def test_a_drawn_built_station_with_no_number_has_one_charger():
    plan = plan_timetable(day(built=points([B, C], chargers=[None, 2])), DAY)
    assert plan.stations[["chargers", "cost"]].values.tolist() == [[1, 0], [2, 0]]
    assert said(plan, "no number of chargers at b, so each counts as 1")


@pytest.mark.parametrize(("power_kw", "is_doubted"), [(100, True), (400, True), (300, False), (600, False)])
def test_a_station_that_states_less_power_than_its_buses_take_is_doubted(power_kw, is_doubted):
    """Buses take 300 kW. A plan's own station states that if one of its two chargers is idle."""
    stations = points([B, C], chargers=2, power_kw=power_kw)
    for plan in (check_timetable(day(), stations, DAY), plan_fleet(day(built=stations), PLAIN)):
        assert bool(said(plan, "power_kw at b")) == is_doubted
