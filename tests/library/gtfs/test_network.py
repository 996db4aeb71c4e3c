"""What the frames hold, and which routes and stops get into them."""

import numpy as np
import pytest
from pytest import approx
from shapely import wkb

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.geo import KM_PER_DEGREE
from support import Log
from support.feeds import Feed, assert_same_network, lengths_km, town


def test_frames_of_a_clean_feed(load):
    network = load(town())
    assert list(network.stops) == ["stop_id", "stop_name", "lon", "lat", "is_garage"]
    assert list(network.routes) == ["route_id", "route", "long_name", "length_km", "agency", "wkb"]
    assert list(network.route_stops) == ["route_id", "direction", "seq", "stop_id", "km", "lon", "lat"]
    assert lengths_km(network) == approx({"1": 14, "2": 4.8})
    first = network.route_stops.query("route_id == '1'")
    assert first[["direction", "seq", "stop_id"]].values.tolist() == [
        [0, 1, "A"], [0, 2, "B"], [0, 3, "C"], [1, 4, "C"], [1, 5, "B"], [1, 6, "A"],
    ]  # fmt: skip
    assert first["km"].tolist() == approx([0, 2, 7, 7, 12, 14])
    assert first["km"].iloc[2] == first["km"].iloc[3]
    assert network.trips.drop(columns="wkb").values.tolist() == [
        ["out", "1", "b1", "A", "C", 28800, 28920, approx(7), False, "", "back", "2025-01-06", "1"],
        ["spur", "2", "", "A", "D", 28800, 28860, approx(2.4), False, "", "", "2025-01-06", "2"],
        ["back", "1", "b1", "C", "A", 29400, 30600, approx(7), False, "", "out", "2025-01-06", "1"],
    ]


def test_ids_are_plain_text(load):
    network = load(town())
    for frame in (network.stops, network.routes, network.route_stops, network.trips):
        for name in frame.filter(regex="_id$|_stop$|name|^route$"):
            assert frame[name].dtype == object
            assert {type(value) for value in frame[name]} == {str}


def test_a_route_has_a_part_for_each_direction_and_an_empty_return_is_drawn(load):
    both_ways, one_way = (wkb.loads(line) for line in load(town()).routes["wkb"])
    assert [part.length * KM_PER_DEGREE for part in both_ways.geoms] == approx([7, 7])
    out, back = one_way.geoms
    assert list(back.coords) == list(out.coords)[::-1]


def test_trips_of_a_pattern_share_one_simplified_line(load):
    feed = Feed(A=(0, 0), B=(3, 1))
    feed.shape("s", (0, 0), (1, 0.005), (2, 0), (3, 0), (3, 1))
    feed.trip("early", "AB", shape_id="s")
    feed.trip("late", "AB", shape_id="s", times=["9:00:00", "9:10:00"])
    early, late = load(feed).trips["wkb"]
    assert early is late
    assert len(wkb.loads(early).coords) == 3


def test_a_city_across_the_180th_meridian(load):
    network = load(town(origin_lon=179.99))
    assert lengths_km(network) == approx({"1": 14, "2": 4.8})
    for line in [*network.routes["wkb"], *network.trips["wkb"]]:
        west, _, east, _ = wkb.loads(line).bounds
        assert east - west < 0.1


def test_the_account_is_sent_with_warnings_for_distances(load):
    log = Log()
    network = load(town(), progress=log)
    assert sorted(network.notes) == sorted(log.infos + log.warnings)
    assert ["busiest ordinary day" in line for line in log.infos] == [True]
    assert "detour factor 1.2 on 1 route (2)" in log.warnings[0]
    assert "drives back empty" in log.warnings[1]
    assert (np.diff(log.fractions) >= 0).all() and log.fractions[-1] == 1


def modes():
    feed = Feed(A=(0, 0), B=(2, 0))
    kinds = {
        "bus": 3,
        "coach": 200,
        "local": 700,
        "last": 799,
        "tram": 0,
        "ferry": 4,
        "wire": 11,
        "wire2": 800,
    }
    for name, route_type in kinds.items():
        feed.route(f"id-{name}", name, route_type)
        feed.trip(name, "AB", route_id=f"id-{name}")
    return feed


@pytest.mark.parametrize(
    ("route_filter", "expected"),
    [
        ("", ["bus", "coach", "last", "local"]),
        (" bus , id-coach,", ["bus", "coach"]),
        ("BUS", ["bus"]),
        ("wire,id-wire2", ["wire", "wire2"]),
    ],
)
def test_buses_only_and_trolleybuses_by_name(load, route_filter, expected):
    network = load(modes(), route_filter=route_filter)
    assert network.routes["route"].tolist() == expected
    assert sorted(network.trips["trip_id"]) == expected


@pytest.mark.parametrize(("route_filter", "message"), [("bus,99", "matches 99"), ("tram", "no bus runs on")])
def test_a_filter_that_misses_is_an_error(load, route_filter, message):
    with pytest.raises(InputError, match=message):
        load(modes(), route_filter=route_filter)


def test_a_name_means_the_bus_before_a_trolleybus_or_another_routes_id(load):
    feed = Feed(A=(0, 0), B=(2, 0))
    for route_id, name, route_type in [("bus5", "5", 3), ("wire5", "5", 11), ("5", "X", 3)]:
        feed.route(route_id, name, route_type)
        feed.trip(route_id, "AB", route_id=route_id)
    network = load(feed, route_filter="5")
    assert list(lengths_km(network)) == ["bus5"]
    assert "also fits 2 other routes (5, wire5)" in network.notes[0]


def test_a_feed_without_buses_is_an_error(load):
    feed = town()
    for route in feed["routes"]:
        route["route_type"] = 2
    with pytest.raises(InputError, match="route_type holds only 2"):
        load(feed)


def test_names_fall_back_to_the_long_name_then_the_id(load):
    feed = town()
    feed["routes"][0].update(route_short_name="", route_long_name="Harbour")
    feed["routes"][1].update(route_short_name="")
    assert load(feed).routes[["route", "long_name"]].values.tolist() == [["2", ""], ["Harbour", "Harbour"]]


def test_routes_that_share_a_name_stay_separate(load):
    feed = Feed(A=(0, 0), B=(2, 0))
    for route_id, stops in [("east", "AB"), ("west", "BA")]:
        feed.route(route_id, "7", agency_id=route_id)
        feed.trip(route_id, stops, route_id=route_id)
    log = Log()
    assert lengths_km(load(feed, route_filter="7", progress=log)) == approx({"east": 4.8, "west": 4.8})
    assert "give their trips one route_id" in log.warnings[-1]


def test_routes_without_trips_and_flexible_trips_are_left_out(load):
    feed = town()
    feed.route("idle")
    feed.trip("zone", ["", ""], route_id="flexible")
    feed.trip("bare", [], route_id="flexible")
    log = Log()
    assert_same_network(load(feed, progress=log), load(town()))
    assert "Left out 2 routes (flexible, idle) without usable trips." in log.warnings


def test_stations_and_entrances_need_no_coordinates(load):
    feed = town()
    feed.add("stops", stop_id="door", location_type=2)
    feed.add("stops", **{**feed["stops"][1], "stop_id": "station", "location_type": 1})
    feed["stops"][1].update(stop_lat="", stop_lon="", parent_station="station")
    assert_same_network(load(feed), load(town()))


@pytest.mark.parametrize(
    "change", [{"stop_lat": 0, "stop_lon": 0}, {"stop_lat": ""}, {"stop_lat": 95}, {"stop_id": "Z"}]
)
def test_a_stop_that_is_nowhere_is_skipped_with_a_warning(load, change):
    feed = town()
    feed["stops"][1].update(change)
    log = Log()
    network = load(feed, progress=log)
    assert lengths_km(network)["1"] == approx(14)
    assert "B" not in set(network.route_stops["stop_id"])
    assert "(B)" in log.warnings[0]


def test_stop_ids_that_do_not_match_are_an_error(load):
    feed = town()
    for stop in feed["stops"][1:]:
        stop["stop_id"] = "00" + stop["stop_id"]
    with pytest.raises(InputError, match="leading zeros"):
        load(feed)


def test_rows_that_refer_to_nothing_are_reported(load):
    feed = town()
    feed.trip("orphan", "AB", route_id="gone")
    feed["routes"].pop()
    feed.add("stop_times", trip_id="ghost", stop_id="A", stop_sequence=1)
    feed.add("frequencies", trip_id="typo", start_time="6:00:00", end_time="7:00:00", headway_secs=600)
    log = Log()
    assert_same_network(load(feed, progress=log), load(town()))
    assert [line.split("(")[1].split(")")[0] for line in log.warnings[:3]] == ["gone", "ghost", "typo"]


@pytest.mark.parametrize("factor", [0.5, float("nan"), 120])
def test_an_impossible_detour_factor_is_an_error(load, factor):
    with pytest.raises(InputError, match="detour factor"):
        load(town(), detour_factor=factor)
