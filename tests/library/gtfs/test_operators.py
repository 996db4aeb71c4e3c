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
