"""km_in_zones: the km of lines inside polygons."""

import numpy as np
import pytest
from shapely.geometry import LineString, MultiLineString, MultiPolygon, Point, Polygon, box

from beb_planner.beb_planner_plugin.errors import CancelledError
from beb_planner.beb_planner_plugin.geo import KM_PER_DEGREE, great_circle_km
from beb_planner.beb_planner_plugin.zones import km_in_zones
from support import Log

pytestmark = pytest.mark.filterwarnings("error")

WEST, EAST = box(0, 0, 0.1, 0.1), box(0.1, 0, 0.2, 0.1)


def hundredths(points, *zones):
    """One line's length in each zone, in hundredths of a degree at the equator."""
    line = LineString(points) if isinstance(points, list) else points
    lengths = km_in_zones([line.wkb], [zone.wkb for zone in zones])[0] / KM_PER_DEGREE * 100
    return pytest.approx(list(lengths), abs=1e-3)


def test_a_line_is_clipped_to_each_zone():
    assert hundredths([(-0.05, 0.05), (0.13, 0.05)], WEST, EAST) == [10, 3]


def test_a_street_driven_twice_counts_twice():
    assert hundredths([(0.05, 0.05), (0.13, 0.05), (0.05, 0.05)], WEST, EAST) == [10, 6]


def test_the_gap_between_parts_is_not_driven():
    line = MultiLineString([[(0.01, 0.05), (0.02, 0.05)], [(0.15, 0.05), (0.18, 0.05)]])
    assert hundredths(line, WEST, EAST) == [1, 3]


@pytest.mark.parametrize("error", [0, 1e-13, -1e-9, 5e-7])
def test_a_street_on_a_border_is_split_evenly(error):
    line = [(0.1 + error, -0.03), (0.1 - error, 0.04), (0.1 + error, 0.06), (0.1 + error, 0.15)]
    assert hundredths(line, WEST, EAST) == [5, 5]


def test_a_street_may_join_and_leave_a_border():
    line = [(0.05, 0.02), (0.08, 0.02), (0.1, 0.02), (0.1, 0.03), (0.1, 0.06), (0.11, 0.06), (0.12, 0.06)]
    assert hundredths(line, WEST, EAST) == [7, 4]


def test_a_street_on_the_outer_border_counts_in_full():
    assert hundredths([(0, 0.02), (0, 0.06)], WEST, EAST) == [4, 0]


def test_overlapping_zones_each_count_their_own():
    both = box(0, 0, 0.2, 0.1)
    assert hundredths([(0.1, 0.02), (0.1, 0.06)], WEST, EAST, both) == [2, 2, 4]
    assert hundredths([(0, 0.02), (0, 0.06), (0.05, 0.06)], WEST, WEST) == [9, 9]


def test_holes_are_left_out_and_invalid_polygons_repaired():
    ring = WEST.difference(box(0.04, 0.04, 0.06, 0.06))
    bow_tie = Polygon([(0, 0), (0.1, 0.1), (0.1, 0), (0, 0.1)])
    overlapping_parts = MultiPolygon([WEST, box(0.05, 0, 0.15, 0.1)])
    assert hundredths([(0, 0.045), (0.2, 0.045)], ring, bow_tie, overlapping_parts) == [8, 9, 15]


def test_the_180th_meridian_is_no_border():
    across = Polygon([(179.9, 0), (-179.9, 0), (-179.9, 0.1), (179.9, 0.1)])
    far_side = box(-1, -1, 1, 1)
    line = [(179.95, 0.05), (-179.97, 0.05)]
    assert hundredths(line, across, box(-180, 0, -179, 1), far_side) == [8, 3, 0]


def test_repeated_and_missing_geometry_keep_their_rows_and_columns():
    line = LineString([(0.05, 0.01), (0.05, 0.02)]).wkb
    km = km_in_zones([line, None, line, Point(0, 0).wkb], [None, WEST.wkb, line])
    assert km / KM_PER_DEGREE == pytest.approx(np.outer([0.01, 0, 0.01, 0], [0, 1, 0]))
    assert km_in_zones([], [WEST.wkb]).shape == (0, 1)
    assert km_in_zones([line], []).shape == (1, 0)


def test_random_lines_agree_with_clipping_each_segment():
    random = np.random.default_rng(1)
    zones = [Point(*random.normal((10, 60), 0.02)).buffer(0.03) for _ in range(4)]
    paths = [np.add((10, 60), random.normal(0, 0.005, (80, 2)).cumsum(axis=0)) for _ in range(6)]
    expected = np.zeros((len(paths), len(zones)))
    for row, path in enumerate(paths):
        for start, end in zip(path, path[1:]):
            segment, km = LineString([start, end]), great_circle_km(*start, *end)
            expected[row] += [km * segment.intersection(zone).length / segment.length for zone in zones]
    found = km_in_zones([LineString(path).wkb for path in paths], [zone.wkb for zone in zones])
    assert found == pytest.approx(expected, abs=1e-3)


def test_cancel():
    with pytest.raises(CancelledError):
        km_in_zones([LineString([(0, 0), (1, 1)]).wkb], [WEST.wkb], Log(cancel_after=2))
