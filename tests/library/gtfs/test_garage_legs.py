"""Stops without pickup or drop-off at the ends of trips with riders."""

import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.geo import line_km
from beb_planner.beb_planner_plugin.planning import plan_timetable
from beb_planner.beb_planner_plugin.settings import Operations, TimetableSettings
from support.feeds import layers_of, shuttle


def add(feed, trip_id, stops, times, closed="GW", **more):
    feed.trip(trip_id, stops, times=times.split(","), **more)
    for row in feed["stop_times"][-len(stops) :]:
        row.update(dict.fromkeys(("pickup_type", "drop_off_type"), int(row["stop_id"] in closed)))
    return feed


def garage_day(block_id="b"):
    """The bus comes from G by way of W, runs four trips and goes back the same way."""
    feed = shuttle(block_id=block_id)
    add(feed, "first", "GWAB", "5:45,5:50,6:00,6:50", block_id=block_id, direction_id=0)
    add(feed, "second", "BA", "7:00,7:50", block_id=block_id, direction_id=1)
    add(feed, "third", "AB", "8:00,8:50", block_id=block_id, direction_id=0)
    return add(feed, "last", "BAWG", "9:00,9:50,,10:05", block_id=block_id, direction_id=1)


def garages(network):
    return network.stops["stop_id"][network.stops["is_garage"]].tolist()


@pytest.mark.parametrize("shape", ["none", "whole", "without the garage"])
def test_garage_legs_become_empty_trips(load, shape):
    feed = garage_day()
    if shape != "none":
        west = -5 if shape == "whole" else 0
        feed.shape("out", (west, 0), (20, 0))
        feed.shape("in", (20, 0), (west, 0))
        feed["trips"][0]["shape_id"], feed["trips"][-1]["shape_id"] = "out", "in"
    network = load(feed, detour_factor=1)
    trips = network.trips
    ids = ["first/before", "first", "second", "third", "last", "last/after"]
    assert trips["trip_id"].tolist() == ids
    assert trips["blk_next"].tolist() == [*ids[1:], ids[0]]
    assert trips["is_empty"].tolist() == [True, False, False, False, False, True]
    assert "".join(trips["from_stop"]) + "".join(trips["to_stop"]) == "GABABA" + "ABABAG"
    assert (trips["start_s"] / 60).tolist() == [345, 360, 420, 480, 540, 590]
    assert (trips["end_s"] / 60).tolist() == [360, 410, 470, 530, 590, 605]
    for km in (trips["km"].tolist(), [line_km(line) for line in trips["wkb"]]):
        assert km == approx([5, 20, 20, 20, 20, 5], abs=0.01)
    assert network.routes["length_km"].tolist() == approx([40], abs=0.01)
    assert set(network.route_stops["stop_id"]) == {"A", "B"}
    assert garages(network) == ["G"]


@pytest.mark.parametrize(
    ("pickups", "drop_offs", "is_split"),
    [("001", "100", False), ("100", "001", False), ("1  ", "  1", True), ("303", "303", False)],
)
def test_ends_that_allow_one_direction_are_ordinary(load, pickups, drop_offs, is_split):
    feed = shuttle()
    feed.trip("t", "GWAB")
    for row, place in zip(feed["stop_times"], (0, 1, 1, 2)):
        row.update(pickup_type=pickups[place], drop_off_type=drop_offs[place])
    assert load(feed).trips["is_empty"].tolist() == ([True, False, True] if is_split else [False])


def test_a_closed_call_at_a_stop_that_riders_use_is_named_and_stays_in_service(load):
    network = load(add(shuttle(7, 8), "t", "WAB", "6:00,6:05,6:55", closed="B"))
    assert not network.trips["is_empty"].any() and not garages(network)
    assert "without pickup or drop-off at 1 stop (Stop B)" in " ".join(network.notes)


def test_a_trip_from_the_garage_to_its_only_stop_is_empty(load):
    network = load(add(shuttle(6, 7), "out", "GA", "5:40,5:55", block_id="b"))
    assert network.trips["is_empty"].tolist() == [True, False, False]
    assert garages(network) == ["G"]


@pytest.mark.parametrize("block_id", ["b", ""])
def test_a_layover_point_is_no_garage_and_stays_in_the_round_trip(load, block_id):
    feed = shuttle()
    for hour in (6, 8, 10):
        add(feed, f"o{hour}", "WAB", f"{hour}:00,{hour}:05,{hour}:50", block_id=block_id, direction_id=0)
        times = f"{hour + 1}:00,{hour + 1}:45,{hour + 1}:50"
        add(feed, f"i{hour}", "BAW", times, block_id=block_id, direction_id=1)
    network = load(feed, detour_factor=1)
    assert network.routes["length_km"].tolist() == approx([44], abs=0.01)
    assert not garages(network)
    (block,) = plan_timetable(layers_of(network), TimetableSettings()).blocks.itertuples()
    assert (block.km, block.empty_km) == approx((120, 12), abs=0.01)


def test_blank_times_and_waits_are_shared_out(load):
    feed = add(shuttle(), "t", "GABAG", "23:45,,00:50,01:40,02:00")
    feed["stop_times"][2]["departure_time"] = "00:55"
    feed["stop_times"][3]["departure_time"] = "01:45"
    trips = load(feed, detour_factor=1).trips
    assert (trips["start_s"] / 60).tolist() == [1425, 1439, 1540]
    assert trips["waits"].tolist() == ["", "3060-3360@20.000@B;", "0-300@0.000@A;"]


def test_each_departure_of_a_frequency_is_split(load):
    feed = add(shuttle(), "t", "GAB", "0:00,0:10,1:00")
    feed.add("frequencies", trip_id="t", start_time="6:00", end_time="8:00", headway_secs=3600)
    assert (load(feed).trips["start_s"] / 60).tolist() == [360, 370, 420, 430]


@pytest.mark.parametrize(
    ("block_id", "ignore", "empty_km"), [("b", False, 10), ("", False, 10), ("b", True, 0)]
)
def test_a_garage_leg_never_takes_a_bus_of_its_own(load, block_id, ignore, empty_km):
    layers = layers_of(load(garage_day(block_id), detour_factor=1))
    plan = plan_timetable(layers, TimetableSettings(operations=Operations(ignore_blocks=ignore)))
    assert plan.blocks[["km", "empty_km"]].values.tolist() == [approx([80, empty_km], abs=0.01)]
