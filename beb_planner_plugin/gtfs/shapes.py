"""shapes.txt: the lines that trips follow. Their lengths come from their points alone."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, floats
from ..progress import Progress, stop_if_cancelled
from .lines import Line
from .notes import Notes
from .stops import on_earth
from .tables import Layout, Tables
from .values import Flags, check_sequence, in_sequence, ints, positions, run_starts, texts

_NUMBERS = ("shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
_LAYOUT = Layout("shapes.txt", required=("shape_id", *_NUMBERS), numbers=_NUMBERS)


def read_shapes(tables: Tables, wanted: set[str], notes: Notes, progress: Progress) -> dict[str, Line]:
    """Those of the wanted shapes that have two or more distinct points."""
    ids = texts(sorted(wanted - {""}))
    if not len(ids):
        return {}
    table = tables.read(_LAYOUT)
    shape = positions(table["shape_id"], ids)
    lat, lon, sequence = (floats(table[name]) for name in _NUMBERS)
    placed = on_earth(lon, lat)
    notes.warn_about(
        ids[shape[(shape >= 0) & ~placed]],
        "shape",
        "Skipped points that are blank, 0,0 or out of range in {}.",
    )
    rows = ints(np.flatnonzero((shape >= 0) & placed))
    check_sequence(sequence[rows], "shapes.txt", "shape_pt_sequence")
    rows = rows[in_sequence(shape[rows], sequence[rows], progress)]
    unordered = _unordered(shape[rows], sequence[rows], lon[rows], lat[rows])
    notes.warn_about(
        ids[shape[rows[unordered]]], "shape", "Skipped different points that share a shape_pt_sequence in {}."
    )
    rows = rows[~unordered]

    shapes = {}
    for points in np.split(rows, run_starts(shape[rows])[1:]):
        stop_if_cancelled(progress)
        moved = (np.diff(lon[points]) != 0) | (np.diff(lat[points]) != 0)
        if moved.any():
            kept = points[np.concatenate([[True], moved])]
            shapes[ids[shape[kept[0]]]] = Line.through(lon[kept], lat[kept])
    return shapes


def _unordered(shape: Ints, sequence: Floats, lon: Floats, lat: Floats) -> Flags:
    """The points, in sorted rows, that share their number with a point elsewhere."""
    if not len(shape):
        return np.zeros(0, dtype=bool)
    tied = (np.diff(shape) == 0) & (np.diff(sequence) == 0)
    clash = tied & ((np.diff(lon) != 0) | (np.diff(lat) != 0))
    number = np.cumsum(np.r_[True, ~tied])
    return np.isin(number, number[1:][clash])
