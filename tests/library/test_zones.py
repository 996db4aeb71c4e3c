"""build_zones on made-up tracts."""

import numpy as np
import pandas as pd
import pytest
from shapely import wkb
from shapely.geometry import LineString, MultiLineString, Polygon, box
from shapely.ops import unary_union

from beb_planner.beb_planner_plugin.errors import CancelledError, InputError
from beb_planner.beb_planner_plugin.settings import Layout
from beb_planner.beb_planner_plugin.zones import build_zones
from support import Log

pytestmark = pytest.mark.filterwarnings("error")
BY_PLACE = [layout for layout in Layout if layout is not Layout.RANKED]

SIDE = 0.01


def cell(column, row, margin=0.0):
    return box(column * SIDE + margin, row * SIDE + margin, (column + 1) * SIDE, (row + 1) * SIDE)


def frame(shapes, weights=100.0):
    return pd.DataFrame({"weight": weights, "wkb": [None if s is None else s.wkb for s in shapes]})


def grid(columns, rows, weights=100.0, margin=0.0):
    return frame([cell(c, r, margin) for c in range(columns) for r in range(rows)], weights)


def streets(columns, rows):
    """A route along the middle of each row."""
    heights = (np.arange(rows) + 0.5) * SIDE
    return frame([LineString([(SIDE / 2, y), ((columns - 0.5) * SIDE, y)]) for y in heights])[["wkb"]]


def shapes(zones):
    return [wkb.loads(geometry) for geometry in zones["wkb"]]


def moved(layer, function):
    def move(shape):
        x, y = np.array(getattr(shape, "exterior", shape).coords).T
        return type(shape)(np.column_stack(function(x, y))).wkb

    return layer.assign(wkb=[move(shape) for shape in shapes(layer)])


def test_an_even_square_is_cut_into_quarters():
    log = Log()
    zones = build_zones(grid(6, 6), streets(6, 6), progress=log)
    assert list(zones.columns) == ["zone", "weight", "share_pct", "tracts", "pieces", "wkb"]
    assert zones.drop(columns="wkb").to_numpy().tolist() == [[n, 900, 25, 9, 1] for n in (1, 2, 3, 4)]
    for shape, (x, y) in zip(shapes(zones), [(0, 0), (0, 0.03), (0.03, 0), (0.03, 0.03)]):
        assert shape.geom_type == "MultiPolygon"
        assert shape.bounds == pytest.approx((x, y, x + 0.03, y + 0.03))
    assert log.warnings == []
    assert log.fractions == sorted(log.fractions)
    assert log.fractions[-1] == 1


@pytest.mark.parametrize(("layout", "axis"), [(Layout.WEST_TO_EAST, 0), (Layout.SOUTH_TO_NORTH, 1)])
def test_bands_are_numbered_along_their_direction(layout, axis):
    zones = build_zones(grid(6, 6), streets(6, 6), 3, layout)
    assert [shape.bounds[axis] for shape in shapes(zones)] == pytest.approx([0, 0.02, 0.04])
    assert list(zones["tracts"]) == [12, 12, 12]


def test_only_touched_tracts_count_and_a_border_street_touches_both_sides():
    route = frame([LineString([(0.005, 0.01), (0.035, 0.01)])])
    assert list(build_zones(grid(6, 6), route, 1)["tracts"]) == [8]


@pytest.mark.parametrize("layout", BY_PLACE)
@pytest.mark.parametrize("even", [True, False])
def test_row_order_and_rounding_change_nothing(layout, even):
    random = np.random.default_rng(3)
    tracts, routes = grid(7, 6, 100.0 if even else random.integers(50, 400, 42)), streets(7, 6)
    shaken = moved(tracts.sample(frac=1, random_state=1), lambda x, y: random.normal((x, y), 1e-11))
    first, second = build_zones(tracts, routes, 3, layout), build_zones(shaken, routes[::-1], 3, layout)
    pd.testing.assert_frame_equal(first.drop(columns="wkb"), second.drop(columns="wkb"))
    for one, other in zip(shapes(first), shapes(second)):
        # On Windows, hausdorff_distance warns about an invalid value in these shapes.
        assert one.boundary.buffer(1e-6).contains(other.boundary)
        assert other.boundary.buffer(1e-6).contains(one.boundary)


@pytest.mark.parametrize("seed", range(6))
def test_ragged_tracts_are_shared_out_whole(seed):
    random = np.random.default_rng(seed)
    tracts = grid(5, 5, random.integers(0, 3, 25) ** 4).sample(16, random_state=seed)
    for layout, zone_count in zip(BY_PLACE, random.integers(2, 17, 3).tolist()):
        zones = build_zones(tracts, streets(5, 5), zone_count, layout)
        assert len(zones) == zone_count
        assert zones["weight"].sum() == tracts["weight"].sum()
        assert all(shape.is_valid for shape in shapes(zones))
        assert [shape.area / SIDE**2 for shape in shapes(zones)] == pytest.approx(list(zones["tracts"]))


@pytest.mark.parametrize("layout", BY_PLACE)
@pytest.mark.parametrize("size", [1, 2, 5])
def test_as_many_zones_as_islands(layout, size):
    tracts = frame([cell(2 * column, 0) for column in range(size)])
    assert list(build_zones(tracts, streets(10, 1), size, layout)["tracts"]) == [1] * size


def test_a_zone_follows_a_horseshoe_and_does_not_jump_it():
    cells = [(c, r) for c in range(12) for r in range(3) if r != 1 or c == 0]
    zones = build_zones(frame([cell(*at) for at in cells]), streets(12, 3), 5)
    assert list(zones["tracts"]) == [5] * 5
    assert list(zones["pieces"]) == [1] * 5


def test_an_island_joins_the_nearest_zone():
    log = Log()
    tracts = frame([cell(c, r) for c in range(5) for r in range(3)] + [cell(6, 1)])
    zones = build_zones(tracts, streets(7, 3), 2, progress=log)
    assert list(zones["tracts"]) == [8, 8]
    assert list(zones["pieces"]) == [1, 2]
    assert "2 groups that share no border (of 15, 1 tracts)" in log.text
    assert "zone 2 (2)" in log.text


@pytest.mark.parametrize(("margin", "message"), [(3e-5, "Closed gaps"), (-2e-4, "overlap")])
def test_gaps_and_overlaps_are_mended(margin, message):
    log = Log()
    zones = build_zones(grid(4, 4, margin=margin), streets(4, 4), progress=log)
    assert list(zones["tracts"]) == [4] * 4
    assert list(zones["pieces"]) == [1] * 4
    assert not any(shape.geoms[0].interiors for shape in shapes(zones))
    assert sum(shape.area for shape in shapes(zones)) == pytest.approx(unary_union(shapes(zones)).area)
    assert message in log.text


def test_tracts_that_all_stand_apart_still_make_quarters():
    zones = build_zones(grid(4, 4, margin=0.001), streets(4, 4))
    assert [shape.envelope.area for shape in shapes(zones)] == pytest.approx([0.019**2] * 4)


def test_flawed_tracts_are_handled_and_reported():
    bow_tie = Polygon([(0.01, 0), (0.02, 0.01), (0.02, 0), (0.01, 0.01)])
    sliver = box(0.001, 0.005, 0.002, 0.0050001)
    tracts = frame(
        [cell(0, 0), cell(0, 0), bow_tie, None, sliver, cell(2, 0), cell(3, 0), cell(4, 0)],
        [40, 100, 100, 7, 7, np.nan, -666666666, 200],
    )
    log = Log()
    zones = build_zones(tracts, streets(5, 1), 2, progress=log)
    assert list(zones["weight"]) == [200, 200]
    assert zones["tracts"].sum() == 5
    for flaw in ("no polygon", "slivers", "invalid", "empty", "negative", "repeat"):
        assert [warning for warning in log.warnings if flaw in warning and "1 tract" in warning]


def test_warnings_of_uncovered_routes_and_unequal_zones():
    log = Log()
    build_zones(grid(3, 1, [10, 10, 80]), streets(6, 1), 2, progress=log)
    assert "50% of the routes' length" in log.warnings[0]
    assert "60% from equal" in log.warnings[1]


def test_a_city_across_the_180th_meridian():
    def to_fiji(x, y):
        return (x + 179.975 + 180) % 360 - 180, y - 17

    zones = build_zones(moved(grid(8, 2), to_fiji), moved(streets(8, 2), to_fiji), 2)
    assert list(zones["pieces"]) == [1, 1]
    assert [shape.bounds[0] % 360 for shape in shapes(zones)] == pytest.approx([179.975, 180.015])
    assert [shape.area / SIDE**2 for shape in shapes(zones)] == pytest.approx([8, 8])


@pytest.mark.parametrize(
    ("tracts", "routes", "zone_count", "message"),
    [
        (grid(2, 2, [0, np.nan, -1, 0]), streets(2, 2), 2, "zero, negative or empty.*Choose a field"),
        (grid(2, 2), streets(2, 2), 5, "only 4 tracts. Ask for fewer"),
        (grid(2, 2), streets(2, 2), 0, "ZONE_COUNT is 0"),
        (frame([cell(101, 0)]), streets(2, 1), 1, r"about 110\.6 km.*CRS"),
        (frame([box(5e5, 5e6, 6e5, 6e6)]), streets(2, 1), 1, "CRS"),
        (frame([None]), streets(2, 2), 1, "TRACTS has no polygon"),
        (grid(2, 2)[:0], streets(2, 2), 1, "TRACTS has no polygon"),
        (grid(2, 2), frame([None, MultiLineString()]), 1, "ROUTES has no line"),
    ],
)
def test_unusable_input_names_cause_and_cure(tracts, routes, zone_count, message):
    with pytest.raises(InputError, match=message):
        build_zones(tracts, routes, zone_count)


@pytest.mark.parametrize("part", [0, 0.1, 0.5, 0.999])
def test_cancel_at_any_stage(part):
    whole = Log()
    build_zones(grid(4, 3), streets(4, 3), 2, progress=whole)
    with pytest.raises(CancelledError):
        build_zones(grid(4, 3), streets(4, 3), 2, progress=Log(cancel_after=int(whole.asked * part)))
