"""Straight segments as arrays, and where a set of borders cuts them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, floats
from ..progress import Progress, stop_if_cancelled

# A street this near a border is on it. Coordinates rounded to six decimals move by up to 8 cm.
ON_BORDER_KM = 0.00025

_SAMPLE_STEP_KM = 0.04
_MOST_SAMPLES = 2_000_000
_BATCH = 50_000


@dataclass(frozen=True)
class Segments:
    """Rows of east and north in km. `path` numbers the run of vertices that a segment came from."""

    start: Floats
    end: Floats
    path: Ints

    @classmethod
    def along(cls, paths: Sequence[Floats]) -> Segments:
        points = np.concatenate([np.empty((0, 2)), *paths])
        path = np.repeat(np.arange(len(paths), dtype=np.int64), [len(vertices) for vertices in paths])
        moves = (points[:-1, 0] != points[1:, 0]) | (points[:-1, 1] != points[1:, 1])
        return cls(points[:-1], points[1:], path[1:]).take((path[:-1] == path[1:]) & moves)

    def __len__(self) -> int:
        return len(self.path)

    def take(self, rows: Ints | Bools | slice) -> Segments:
        return Segments(self.start[rows], self.end[rows], self.path[rows])

    @property
    def vector(self) -> Floats:
        return self.end - self.start

    @property
    def length(self) -> Floats:
        return floats(np.hypot(*self.vector.T))

    def at(self, fraction: Floats) -> Floats:
        return self.start + self.vector * fraction[:, None]

    def samples(self, step_km: float) -> tuple[Floats, Ints]:
        """Points such that all of a segment is within half a step of one, and the segment of each."""
        counts = np.ceil(self.length / step_km).astype(np.int64)
        row = np.repeat(np.arange(len(self), dtype=np.int64), counts)
        place = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        return self.take(row).at(floats((place + 0.5) / counts[row])), row


def cuts(streets: Segments, borders: Segments, progress: Progress) -> tuple[Ints, Floats]:
    """Where streets cross, join or leave a border: the street's row, and the fraction along it.

    A street that comes within ON_BORDER_KM of a border is listed at least once, if only at an end.
    """
    step_km = max(_SAMPLE_STEP_KM, float(streets.length.sum() + borders.length.sum()) / _MOST_SAMPLES)
    street_batches = list(_sampled(streets, step_km, progress))
    rows, fractions = [np.empty(0, dtype=np.int64)], [np.empty(0)]
    for border_tree, border_of in _sampled(borders, step_km, progress):
        for street_tree, street_of in street_batches:
            stop_if_cancelled(progress)
            near = street_tree.sparse_distance_matrix(
                border_tree, step_km + ON_BORDER_KM, output_type="ndarray"
            )
            if len(near):
                street, border = street_of[near["i"]], border_of[near["j"]]
                pair, fraction = _meetings(streets.take(street), borders.take(border))
                rows.append(street[pair])
                fractions.append(fraction)
    return np.concatenate(rows), np.concatenate(fractions)


def _sampled(segments: Segments, step_km: float, progress: Progress) -> Iterator[tuple[Any, Ints]]:
    """Search trees of points along the segments, with each point's row. In batches, to notice Cancel."""
    for first in range(0, len(segments), _BATCH):
        stop_if_cancelled(progress)
        points, row = segments.take(slice(first, first + _BATCH)).samples(step_km)
        yield cKDTree(points, balanced_tree=False), first + row


def _meetings(streets: Segments, borders: Segments) -> tuple[Ints, Floats]:
    """The cuts of each street by the border in the same row."""
    length = streets.length
    east, north = streets.vector.T / length

    def seen_from_street(points: Floats) -> tuple[Floats, Floats]:
        x, y = (points - streets.start).T
        return (x * east + y * north) / length, y * east - x * north

    along1, aside1 = seen_from_street(borders.start)
    along2, aside2 = seen_from_street(borders.end)
    crosses = aside1 * aside2 < 0
    crossing = along1 + (along2 - along1) * aside1 / np.where(crosses, aside1 - aside2, 1.0)
    slack = ON_BORDER_KM / length
    pairs, fractions = [], []
    for meets, along in (
        (crosses, crossing),
        (np.abs(aside1) <= ON_BORDER_KM, along1),
        (np.abs(aside2) <= ON_BORDER_KM, along2),
    ):
        pair = np.flatnonzero(meets & (along >= -slack) & (along <= 1 + slack))
        pairs.append(pair)
        fractions.append(np.clip(along[pair], 0, 1))
    for end, points in enumerate((streets.start, streets.end)):
        pair = np.flatnonzero(_distance_km(points, borders) <= ON_BORDER_KM)
        pairs.append(pair)
        fractions.append(np.full(len(pair), float(end)))
    return np.concatenate(pairs), np.concatenate(fractions)


def _distance_km(points: Floats, segments: Segments) -> Floats:
    (x, y), (east, north) = (points - segments.start).T, segments.vector.T
    nearest = np.clip((x * east + y * north) / (east**2 + north**2), 0, 1)
    return floats(np.hypot(x - nearest * east, y - nearest * north))
