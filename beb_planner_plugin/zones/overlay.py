"""How many km of each line lie inside each polygon.

An overlay of whole lines would merge a street that is driven twice. So lines are cut into stretches that
cross no border, and each stretch is placed by two probes, one just to its left and one just to its right.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Floats, Ints, floats
from ..geo import Plane, great_circle_km
from ..progress import SILENT, Progress, stop_if_cancelled
from .segments import ON_BORDER_KM, Segments, cuts
from .shapes import contains, load_area, paths_of, rings_of

_LEFT, _RIGHT = 1, 2


@dataclass(frozen=True)
class Streets:
    """The segments of some lines, on a plane around them."""

    plane: Plane
    segments: Segments
    line_of_path: Ints
    line_count: int

    @classmethod
    def of(cls, lines: Sequence[object], progress: Progress) -> Streets:
        paths = []
        for line in lines:
            stop_if_cancelled(progress)
            paths.append(paths_of(line))
        flat = [path for line_paths in paths for path in line_paths]
        plane = Plane.around(*np.array([path[0] for path in flat]).T) if flat else Plane(0, 0)
        segments = Segments.along([np.column_stack(plane.to_km(*path.T)) for path in flat])
        line_of_path = np.repeat(np.arange(len(lines), dtype=np.int64), [len(each) for each in paths])
        return cls(plane, segments, line_of_path, len(lines))


@dataclass(frozen=True)
class Overlay:
    km: Any  # A sparse matrix of lines by areas.
    outside_by_line: Floats
    total_km: float

    @property
    def outside_km(self) -> float:
        return float(self.outside_by_line.sum())


@dataclass(frozen=True)
class _Stretches:
    """Parts of lines that cross no border, each with one of its segments to stand for it."""

    km: Floats
    sample: Segments


def km_in_zones(lines: Sequence[bytes], zones: Sequence[bytes], progress: Progress = SILENT) -> Floats:
    """The great-circle km of each WKB line (rows) inside each WKB polygon (columns).

    A street driven twice counts twice. A street on a border counts once in all, split evenly between the
    two sides. Overlapping zones each count their own km. Missing geometry counts nothing.
    """
    distinct: dict[bytes, int] = {}
    rows = np.array([distinct.setdefault(line, len(distinct)) for line in lines], dtype=np.int64)
    streets = Streets.of(list(distinct), progress)
    areas = []
    for zone in zones:
        stop_if_cancelled(progress)
        areas.append(load_area(zone, streets.plane)[0])
    return floats(overlay_streets(streets, areas, progress).km.toarray()[rows])


def overlay_streets(streets: Streets, areas: Sequence[Any], progress: Progress) -> Overlay:
    """Measure streets in valid areas that lie on the same plane."""
    shape = (streets.line_count, len(areas))
    if not len(streets.segments):
        return Overlay(csr_matrix(shape), np.zeros(streets.line_count), 0.0)
    ends = np.concatenate([streets.segments.start, streets.segments.end])
    low, high = ends.min(axis=0) - ON_BORDER_KM, ends.max(axis=0) + ON_BORDER_KM
    rings = []
    for area in areas:
        stop_if_cancelled(progress)
        # A whole state's tracts may come with one town's routes.
        if not area.is_empty and (area.bounds[:2] <= high).all() and (area.bounds[2:] >= low).all():
            rings += rings_of(area)
    stretches = _stretches(streets, Segments.along(rings), progress)
    stretch, column, sides = _probe(stretches.sample, areas, progress)

    # A stretch on a border is shared only if a zone borders it on each side.
    bordered = np.zeros((len(stretches.km), 2), dtype=bool)
    bordered[stretch[sides == _LEFT], 0] = True
    bordered[stretch[sides == _RIGHT], 1] = True
    shared = (sides != _LEFT + _RIGHT) & bordered.all(axis=1)[stretch]
    km = stretches.km[stretch] * np.where(shared, 0.5, 1.0)
    line = streets.line_of_path[stretches.sample.path]
    outside_km = np.bincount(np.delete(line, stretch), np.delete(stretches.km, stretch), streets.line_count)
    inside_km = csr_matrix((km, (line[stretch], column)), shape=shape)
    return Overlay(inside_km, floats(outside_km), float(stretches.km.sum()))


def _stretches(streets: Streets, borders: Segments, progress: Progress) -> _Stretches:
    segments, plane = streets.segments, streets.plane
    segment_km = great_circle_km(*plane.to_degrees(*segments.start.T), *plane.to_degrees(*segments.end.T))
    row, fraction = cuts(segments, borders, progress)
    is_cut = np.zeros(len(segments), dtype=bool)
    is_cut[row] = True

    # Away from borders, which is nearly everywhere, a whole run of segments is one stretch.
    follows = np.append(False, ~is_cut[:-1] & (segments.path[:-1] == segments.path[1:]))
    opens_run = ~is_cut & ~follows
    run_km = np.bincount(np.cumsum(opens_run)[~is_cut] - 1, weights=segment_km[~is_cut])
    runs = segments.take(opens_run)

    cut = np.flatnonzero(is_cut)
    row = np.concatenate([row, cut, cut])
    fraction = np.concatenate([fraction, np.zeros(len(cut)), np.ones(len(cut))])
    order = np.lexsort((fraction, row))
    row, fraction = row[order], fraction[order]
    # From one segment to the next the fraction falls from 1 to 0, so no piece spans two. A piece of
    # under a micrometre has no direction to probe from.
    piece = np.flatnonzero(np.diff(fraction) * segment_km[row[1:]] > 1e-9)
    whole = segments.take(row[piece])
    return _Stretches(
        np.concatenate([run_km, np.diff(fraction)[piece] * segment_km[row[piece]]]),
        Segments(
            np.concatenate([runs.start, whole.at(fraction[piece])]),
            np.concatenate([runs.end, whole.at(fraction[piece + 1])]),
            np.concatenate([runs.path, whole.path]),
        ),
    )


def _probe(samples: Segments, areas: Sequence[Any], progress: Progress) -> tuple[Ints, Ints, Ints]:
    """Each pair of a sample and an area that holds it, and on which sides: _LEFT, _RIGHT or their sum."""
    middle = (samples.start + samples.end) / 2
    to_left = samples.vector[:, ::-1] * (-ON_BORDER_KM, ON_BORDER_KM) / samples.length[:, None]
    by_east = np.argsort(middle[:, 0])
    east, north = middle[by_east, 0], middle[by_east, 1]
    found = [np.empty((3, 0), dtype=np.int64)]
    for column, area in enumerate(areas):
        stop_if_cancelled(progress)
        progress.advance((column + 1) / len(areas))
        if area.is_empty:
            continue
        left, bottom, right, top = np.add(area.bounds, np.array([-1, -1, 1, 1]) * ON_BORDER_KM)
        band = slice(*np.searchsorted(east, [left, right]))
        near = by_east[band][(north[band] >= bottom) & (north[band] <= top)]
        if len(near):
            probes = np.concatenate([middle[near] + to_left[near], middle[near] - to_left[near]])
            on_left, on_right = contains(area, probes).reshape(2, -1)
            sides = _LEFT * on_left + _RIGHT * on_right
            found.append(np.array([near, np.full(len(near), column), sides])[:, sides > 0])
    stretch, columns, sides = np.concatenate(found, axis=1)
    return stretch, columns, sides
