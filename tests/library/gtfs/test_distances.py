"""Stops on shapes, and when shape_dist_traveled is believed."""

import pytest
from pytest import approx
from shapely import wkb

from beb_planner.beb_planner_plugin.geo import KM_PER_DEGREE
from support import Log
from support.feeds import Feed, lengths_km, town

UNITS = {"feet": 3280.839895, "metres": 1000, "kilometres": 1, "miles": 0.621371192}
STREET = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "D": (3, 0), "E": (4, 0)}
SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)]


def one_trip(stops_km, calls, shape=None, distances=None):
    feed = Feed(**stops_km)
    if shape:
        feed.shape("s", *shape)
    feed.trip("t", calls, shape_id="s" if shape else "", distances=distances)
    return feed


def km(network):
    return approx(network.route_stops["km"].tolist(), abs=0.001)


@pytest.mark.parametrize(
    ("stops_km", "calls", "shape", "expected"),
    [
        pytest.param({"A": (0, 0), "B": (2, 2)}, "ABA", SQUARE, [0, 4, 8], id="loop"),
        pytest.param({"A": (0, 0)}, "AA", SQUARE, [0, 8], id="loop with one stop"),
        pytest.param(
            {"A": (-3, 0), "B": (-1, 0.01), "C": (2, 2)},
            "ABCBA",
            [(-3, 0), *SQUARE, (-3, 0)],
            [0, 2, 7, 12, 14],
            id="lollipop",
        ),
        pytest.param(
            {"A": (0, 0), "B": (1, 1), "C": (1, 2), "D": (2, 0)},
            "ABCBD",
            [(0, 0), (1, 0), (1, 2), (1, 0), (2, 0)],
            [0, 2, 3, 4, 6],
            id="spur",
        ),
        pytest.param(
            {"A": (0, 0), "B": (1, 0.015), "C": (3, 0), "D": (0, 0.02)},
            "ABCD",
            [(0, 0), (3, 0), (3, 0.02), (0, 0.02)],
            [0, 1, 3, 6.02],
            id="stop nearer the other lane",
        ),
        pytest.param(STREET, "ABC", [(0, 0), (4, 0), (0, 0)], [0, 1, 2], id="short turn on a full shape"),
        pytest.param(STREET, "ABE", [(4, 0), (0, 0)], [0, 1, 4], id="shape drawn backwards"),
        pytest.param(
            {"A": (2, 0), "B": (0, 2), "C": (0, 0)}, "ABCA", SQUARE, [0, 4, 6, 8], id="ring started elsewhere"
        ),
        pytest.param(STREET, "ABCDE", [(1, 0), (2.5, 0)], [0, 1.2, 2.2, 3.3, 4.5], id="shape too short"),
        pytest.param(STREET, "ABBC", [(0, 0), (4, 0)], [0, 1, 2], id="a wait given two rows"),
    ],
)
def test_stops_are_placed_in_order(load, stops_km, calls, shape, expected):
    assert km(load(one_trip(stops_km, calls, shape))) == expected


def test_the_shape_is_cut_at_the_first_and_last_stop(load):
    network = load(one_trip(STREET, "BD", [(0, 0), (4, 0)]))
    assert km(network) == [0, 2]
    assert wkb.loads(network.routes["wkb"][0]).geoms[0].length * KM_PER_DEGREE == approx(2)
    assert any("is not counted" in note for note in network.notes)


@pytest.mark.parametrize("shape", [[(0, 0), (4, 0)], None], ids=["shape", "no shape"])
@pytest.mark.parametrize("unit", UNITS)
def test_an_agreeing_column_is_used_in_any_unit(load, unit, shape):
    stated = [0, 1.01, 2.01, 3.02, 4.02]
    feed = one_trip(STREET, "ABCDE", shape, [(0.5 + value) * UNITS[unit] for value in stated])
    for point, other_unit in zip(feed["shapes"], [0, 4.02 * 77]):
        point["shape_dist_traveled"] = other_unit
    network = load(feed)
    assert km(network) == stated
    assert any(f" {unit}" in note for note in network.notes)


@pytest.mark.parametrize(
    ("distances", "expected"),
    [
        pytest.param([0, "", "", "", 4020], [0, 1.005, 2.01, 3.015, 4.02], id="blank between"),
        pytest.param(["", 1000, "n/a", 3020, ""], [0, 1, 2.01, 3.02, 4.02], id="blank ends"),
        pytest.param([0, 1005, 300, 3015, 4020], [0, 1.005, 2.01, 3.015, 4.02], id="one falls"),
        pytest.param([4000, 3000, 2000, 1000, 0], [0, 1, 2, 3, 4], id="all fall"),
        pytest.param([0, 1000, 2000, 3000, 0], [0, 1, 2, 3, 4], id="last at zero"),
        pytest.param([0, 1100, 2200, 3300, 4400], [0, 1, 2, 3, 4], id="a tenth too long"),
        pytest.param([0, 100, 200, 300, 400], [0, 1, 2, 3, 4], id="no known unit"),
        pytest.param([0, 0, 0, 0, 0], [0, 1, 2, 3, 4], id="zeros"),
    ],
)
def test_the_geometry_overrules_the_column(load, distances, expected):
    assert km(load(one_trip(STREET, "ABCDE", [(0, 0), (4, 0)], distances))) == expected


@pytest.mark.parametrize("stated", [1, 7])
def test_the_column_tells_which_pass_serves_a_stop(load, stated):
    assert km(load(one_trip(STREET, "ABA", [(0, 0), (4, 0), (0, 0)], [0, stated, 8]))) == [0, stated, 8]


@pytest.mark.parametrize(
    ("distances", "expected"),
    [
        pytest.param([0, 1000, 2050, 4000, 6500], [0, 1, 2.05, 4, 6.5], id="winding, yet not miles"),
        pytest.param([0, 1100, "", 3300, ""], [0, 1.1, 2.2, 3.3, 4.5], id="partly blank"),
        pytest.param([0, 1100, 2200, 3300, 0], [0, 1.1, 2.2, 3.4, 4.6], id="last at zero"),
        pytest.param([0, 100, 200, 300, 400], [0, 1.2, 2.4, 3.6, 4.8], id="no known unit"),
        pytest.param([0, 1000, 2000, 3000, 90000], [0, 1.2, 2.4, 3.6, 4.8], id="far too long"),
    ],
)
def test_without_a_shape_the_column_must_be_plausible(load, distances, expected):
    assert km(load(one_trip(STREET, "ABCDE", None, distances))) == expected


def test_the_detour_factor_applies_only_to_trips_without_a_shape(load):
    feed = town()
    feed.trip("bare", "AB", direction_id=0, shape_id="lost")
    log = Log()
    network = load(feed, detour_factor=1.5, progress=log)
    assert lengths_km(network) == approx({"1": 14, "2": 6})
    assert network.trips.set_index("trip_id")["km"]["bare"] == approx(3)
    assert "detour factor 1.5" in log.warnings[0] and "shape_id without a line" in log.warnings[1]


@pytest.mark.parametrize(
    ("stops_km", "shape", "expected_km", "warning"),
    [
        (STREET, [(0, 9), (4, 9)], 4.8, "do not pass their trips' stops"),
        ({**STREET, "C": (2, 1)}, [(0, 0), (4, 0)], 4, "over 200 m from the shape"),
        (STREET, [(0, 0), (2, 0), (2, 10), (2, 0), (4, 0)], 24, "several times as long"),
        ({**STREET, "E": (203, 0)}, None, 243.6, "over 100 km apart"),
    ],
)
def test_doubtful_geometry_is_a_warning(load, stops_km, shape, expected_km, warning):
    log = Log()
    assert load(one_trip(stops_km, "ABCDE", shape), progress=log).trips["km"][0] == approx(expected_km)
    assert any(warning in line for line in log.warnings)


@pytest.mark.parametrize(
    "change", [{"shape_pt_lat": 0, "shape_pt_lon": 0}, {"shape_pt_lat": ""}, {"shape_pt_sequence": 2}]
)
def test_unusable_shape_points_are_skipped(load, change):
    feed = one_trip(STREET, "AE", [(0, 0), (1, 5), (2, 0), (4, 0)])
    feed["shapes"][1].update(change)
    log = Log()
    assert km(load(feed, progress=log)) == [0, 4]
    assert "1 shape (s)" in log.warnings[0]


def test_distances_that_are_not_numbers_are_a_warning(load):
    log = Log()
    assert km(load(one_trip(STREET, "AE", [(0, 0), (4, 0)], [0, "4,020.0"]), progress=log)) == [0, 4]
    assert "not plain numbers" in log.warnings[0]


def test_a_turning_loop_past_the_last_stop_is_driven(load):
    shape = [(0, 0), (4.5, 0), (4.5, 0.02), (4, 0.02)]
    assert km(load(one_trip(STREET, "AE", shape))) == [0, 5.02]
