"""Places a trip's stops on its shape in order, so that on a street driven twice each gets its own pass."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geo import great_circle_km
from .lines import Line

# Farther than this from its shape, a stop is not on it.
OFF_SHAPE_KM = 0.2

# Where passes are about equally near, these small costs (km of offset, per km along) choose between them.
_PULL_TO_SHAPE_END = 0.1
_MOST_PULL_TO_END_KM = 0.03
_PULL_TO_SHORTER_TRIP = 0.005
_PULL_TO_HINT = 0.1
_MOST_PULL_TO_HINT_KM = 0.1

_CELLS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Placement:
    """For each stop, how far along `shape` it lies and how far beside it."""

    shape: Line
    along_km: Floats
    offset_km: Floats


def best_placement(stops: Line, shape: Line) -> Placement:
    """Also tries a shape that fits badly backwards and, if it is a ring, from another starting point."""
    best = place(stops, shape)
    if best.offset_km.max() > OFF_SHAPE_KM:
        others = [shape.reversed()]
        if great_circle_km(shape.lon[0], shape.lat[0], shape.lon[-1], shape.lat[-1]) < OFF_SHAPE_KM:
            twice = Line(np.tile(shape.lon, 2), np.tile(shape.lat, 2))
            others += [twice, twice.reversed()]
        for other in others:
            placement = place(stops, other)
            once_at_most = np.ptp(placement.along_km) < shape.along_km[-1] + 2 * OFF_SHAPE_KM
            if once_at_most and placement.offset_km.sum() < best.offset_km.sum() / 2:
                best = placement
    return best


def place(stops: Line, shape: Line, hint_km: Floats | None = None) -> Placement:
    """The ordered placement with the least total offset, by dynamic programming over the shape's segments.

    `hint_km` is where the feed says that each stop lies, or NaN.
    """
    along, cost = _projections(stops, shape)
    total_km = shape.along_km[-1]
    cost[0] += _end_cost(along[0], total_km)
    cost[-1] += _end_cost(total_km - along[-1], total_km)
    if hint_km is not None:
        for stop in np.flatnonzero(~np.isnan(hint_km)):
            cost[stop] += np.minimum(
                _PULL_TO_HINT * np.abs(along[stop] - hint_km[stop]), _MOST_PULL_TO_HINT_KM
            )

    # The stop before lies on an earlier segment, or on the same one, where stepping back costs its length.
    for stop in range(1, len(cost)):
        before = cost[stop - 1] + np.maximum(along[stop - 1] - along[stop], 0)
        np.minimum(before[1:], np.minimum.accumulate(cost[stop - 1, :-1]), out=before[1:])
        cost[stop] += before

    along_km = np.empty(len(cost))
    segment = int(cost[-1].argmin())
    along_km[-1] = along[-1, segment]
    for stop in range(len(cost) - 2, -1, -1):
        cost[stop, segment] += max(along[stop, segment] - along_km[stop + 1], 0)
        segment = int(cost[stop, : segment + 1].argmin())
        along_km[stop] = along[stop, segment]
    along_km = np.maximum.accumulate(along_km)
    lon, lat = (np.interp(along_km, shape.along_km, degrees) for degrees in (shape.lon, shape.lat))
    return Placement(shape, along_km, great_circle_km(stops.lon, stops.lat, lon, lat))


def _end_cost(from_end_km: Floats, total_km: float) -> Floats:
    """A trip's end belongs at its shape's end. Failing that, it is a short turn: take the first pass."""
    short_turn = _MOST_PULL_TO_END_KM + _PULL_TO_SHORTER_TRIP * (total_km - from_end_km)
    return np.asarray(np.minimum(_PULL_TO_SHAPE_END * from_end_km, short_turn))


def _projections(stops: Line, shape: Line) -> tuple[Floats, Floats]:
    """By stop (row) and segment (column): how far the nearest point is along the shape and from the stop."""
    plane = shape.plane
    stop_x, stop_y = plane.to_km(stops.lon, stops.lat)
    x, y = plane.to_km(shape.lon, shape.lat)
    dx, dy = np.diff(x), np.diff(y)
    squared = np.maximum(dx * dx + dy * dy, 1e-18)
    along, offset = np.empty((len(stop_x), len(dx))), np.empty((len(stop_x), len(dx)))
    # A few rows at a time keeps the intermediate arrays in the processor's cache.
    step = max(_CELLS_AT_ONCE // len(dx), 1)
    for start in range(0, len(stop_x), step):
        rows = slice(start, start + step)
        east, north = stop_x[rows, None] - x[:-1], stop_y[rows, None] - y[:-1]
        part = np.clip((east * dx + north * dy) / squared, 0, 1)
        along[rows] = shape.along_km[:-1] + part * shape.legs_km
        offset[rows] = np.sqrt((east - part * dx) ** 2 + (north - part * dy) ** 2)
    return along, offset
