"""Which routes are buses, and which agencies' trips one bus may run."""

import pytest

from beb_planner.beb_planner_plugin.planning import plan_timetable
from beb_planner.beb_planner_plugin.settings import Operations, TimetableSettings
from support import Log
from support.feeds import layers_of, shuttle


def two_agencies(block_ids=("", ""), names=("North", "South")):
    """Route 2 leaves A ten minutes after route 1 has come back to it."""
    feed = shuttle()
    for route_id, block_id, hour in zip("12", block_ids, (6, 8)):
        feed.route(route_id, agency_id=f"a{route_id}")
        shuttle(hour, hour + 1, block_id=block_id, route_id=route_id, feed=feed)
    for route_id, name in zip("12", names):
        feed.add("agency", agency_id=f"a{route_id}", agency_name=name)
    return feed


def blocks(network, log=None, **operations):
    settings = TimetableSettings(operations=Operations(**operations))
    return plan_timetable(layers_of(network), settings, log or Log()).blocks["trip_ids"].tolist()


@pytest.mark.parametrize(("names", "listed"), [(("North", "South"), "North, South"), ((), "a1, a2")])
def test_estimated_blocks_stay_within_an_agency(load, names, listed):
    log = Log()
    assert blocks(load(two_agencies(names=names)), log) == ["6, 7", "8, 9"]
    assert any(f"2 operators ({listed})" in warning for warning in log.warnings)


def test_blocks_are_not_joined_across_agencies(load):
    assert blocks(load(two_agencies("xy")), join_blocks=True) == ["x6, x7", "y8, y9"]
    assert len(blocks(load(two_agencies("xy", ("One", "One"))), join_blocks=True)) == 1


@pytest.mark.parametrize("ignore_blocks", [False, True])
def test_brands_that_share_a_block_are_one_operator(load, ignore_blocks):
    log = Log()
    assert blocks(load(two_agencies("xx")), log, ignore_blocks=ignore_blocks) == ["x6, x7, x8, x9"]
    assert "operators" not in log.text
    assert "North, South are treated as one operator, since they share 1 block (x)" in log.text


def shared_ids(**starts):
    """For each block id, the starts of North's trips and of South's."""
    feed = shuttle()
    for place, name in enumerate(("North", "South")):
        feed.add("agency", agency_id=name, agency_name=name)
        feed.route(name, agency_id=name)
        for block_id, both in starts.items():
            shuttle(*both[place], block_id=block_id, route_id=name, feed=feed)
    return feed


QUICK, SLOW = ((6, 7), (8, 9)), ((6.1, 7.1), (15, 16))
CLASH, OTHER_CLASH = ((10, 11), (10.5, 11.5)), ((12, 13), (12.5, 13.5))


@pytest.mark.parametrize(
    ("starts", "whole"),
    [
        pytest.param({"x": SLOW}, "", id="a long gap"),
        pytest.param({"x": QUICK, "y": SLOW}, "xy", id="a long gap between brands that interline"),
        pytest.param({"x": QUICK, "y": SLOW, "z": CLASH}, "x", id="mixed evidence"),
        pytest.param({"x": QUICK, "y": CLASH, "z": OTHER_CLASH}, "", id="a short layover by chance"),
        pytest.param({"x": ((22, 23), (0, 1))}, "x", id="a short layover at midnight"),
    ],
)
def test_a_shared_id_is_one_bus_only_if_the_agencies_interline(load, starts, whole):
    network = load(shared_ids(**starts))
    split = {f"{name} ({number})" for name in starts if name not in whole for number in (1, 2)}
    assert set(network.trips["block_id"]) == set(whole) | split
    assert ("Split by agency" in " ".join(network.notes)) == bool(split)
    assert ("one operator" in " ".join(network.notes)) == bool(whole)


def test_a_coincidence_of_ids_does_not_make_one_operator(load):
    feed = shared_ids(x=SLOW, **{"": ((6.5, 7.5), (8.5, 9.5))})
    assert sorted(blocks(load(feed))) == ["6.5, 7.5", "8.5, 9.5", "x15, x16", "x6.1, x7.1"]


def test_a_deadhead_of_tods_stays_with_its_trips_when_an_id_is_split(load):
    feed = shared_ids(x=SLOW)
    feed.add(
        "trips_supplement",
        route_id="North",
        service_id="daily",
        trip_id="out",
        block_id="x",
        TODS_trip_type="pull-out",
    )
    for number, (stop_id, time) in enumerate([("G", "14:40:00"), ("A", "14:55:00")]):
        feed.add(
            "stop_times_supplement",
            trip_id="out",
            stop_id=stop_id,
            stop_sequence=number,
            arrival_time=time,
            departure_time=time,
        )
    assert load(feed).trips["block_id"].tolist() == ["x (1)"] * 2 + ["x (2)"] * 3


def test_the_log_says_why_agencies_without_a_shared_block_are_one_operator(load):
    assert "share 1 name (One)" in " ".join(load(two_agencies(names=("One", "One"))).notes)
    network, log = load(two_agencies()), Log()
    network.routes.loc[network.routes["agency"] == "South", "agency"] = ""
    assert blocks(network, log) == ["6, 7, 8, 9"]
    assert "blank agency are treated as one operator with North" in log.text


@pytest.mark.parametrize("route_type", [715, 717, 1500, 1501, 1505])
def test_taxis_and_on_demand_routes_are_left_out_with_a_note(load, route_type):
    feed = shuttle(6, 7)
    feed.route("T", route_type=route_type)
    network = load(shuttle(8, 9, block_id="t", route_id="T", feed=feed))
    assert set(network.trips["route_id"]) == set(network.routes["route_id"]) == {"1"}
    assert any("route (T)" in note and "taxi" in note for note in network.notes)


@pytest.mark.parametrize(
    ("route_type", "route_filter"), [(717, "T"), (708, ""), (712, ""), (714, ""), (204, "")]
)
def test_other_buses_and_named_share_taxis_are_read(load, route_type, route_filter):
    feed = shuttle()
    feed.route("T", route_type=route_type)
    network = load(shuttle(8, 9, route_id="T", feed=feed), route_filter=route_filter)
    assert len(network.trips) == 2
    assert ("special needs" in " ".join(network.notes)) == (route_type == 708)
