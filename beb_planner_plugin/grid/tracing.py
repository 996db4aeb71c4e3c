"""Grid layers from any drawn lines and source points."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from shapely import wkb
from shapely.geometry import LineString, Point
from shapely.ops import substring

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import Plane, line_km
from ..ids import column
from ..progress import SILENT, Progress, stop_if_cancelled
from ..settings import TracingSettings
from ..text import count, listing
from .state import GridTables, in_service, with_state

SAMPLE_KM = 0.05
FAR_LOAD_KM = 2


@dataclass(frozen=True, eq=False)
class _Piece:
    """`row` is the drawn line that it is part of. `path` is in km on the plane."""

    row: int
    path: Any


def trace_grid(
    lines: pd.DataFrame,
    sources: pd.DataFrame,
    loads: pd.DataFrame | None = None,
    settings: TracingSettings = TracingSettings(),
    progress: Progress = SILENT,
) -> GridTables:
    """`lines` has `name` and `wkb`, and may have `r_ohm_per_km`, `x_ohm_per_km` and `rating`.

    Lines join where an end meets another line. Lines that only cross do not.
    """
    lines = lines.sort_values("wkb", kind="stable").reset_index(drop=True)
    plane, reach_km = Plane.around(sources["lon"], sources["lat"]), max(settings.tolerance_m / 1000, 1e-6)
    drawn = [
        _Piece(row, path) for row, shape in enumerate(lines["wkb"]) for path in plane_paths(shape, plane)
    ]
    if not drawn:
        raise InputError("LINES holds no line with a length; choose the layer of feeders.")
    source_km = np.column_stack(plane.to_km(sources["lon"], sources["lat"]))
    stretches = _cut(drawn, np.concatenate([_ends(drawn), source_km]), reach_km, progress)
    load_km = np.zeros((0, 2)) if loads is None else np.column_stack(plane.to_km(loads["lon"], loads["lat"]))
    pieces = _spaced(stretches, reach_km, settings.node_spacing_km, load_km)
    ends = _ends(pieces)
    node_of_end = _joined(ends, reach_km)
    places = ends[np.unique(node_of_end, return_index=True)[1]]

    apart_km, nearest = cKDTree(ends).query(source_km)
    if apart_km.max() > 2 * reach_km:
        far = sources.iloc[int(apart_km.argmax())]
        raise InputError(
            f"The source at {far['lon']:.5f}, {far['lat']:.5f} is not on a line; move it onto one, or raise "
            f"TOLERANCE_M from {settings.tolerance_m:g}."
        )
    lon, lat = plane.to_degrees(*places.T)
    is_source = np.isin(np.arange(len(places)), node_of_end[nearest])
    load_mw = _loads_mw(loads, load_km, places, progress)
    first_row = dict(zip(node_of_end[::-1].tolist(), np.repeat([piece.row for piece in pieces], 2)[::-1]))
    nodes = pd.DataFrame(
        {
            "node_id": [str(number + 1) for number in range(len(places))],
            "name": [f"on {lines['name'].iat[first_row[node]]}" for node in range(len(places))],
            "kv": float(settings.kv),
            "p_mw": load_mw,
            "q_mvar": load_mw * math.tan(math.acos(settings.power_factor)),
            "is_source": is_source,
            "v_min": settings.v_min,
            "v_max": settings.v_max,
            "v_set": np.where(is_source, settings.v_set, np.nan),
            "lon": lon,
            "lat": lat,
        }
    )
    table = _line_table(lines, pieces, node_of_end, places, plane, settings, progress)
    # Without loads, nothing tells a spare line from a feeder that a gap in the drawing cuts off.
    return with_state(*in_service(nodes, table, progress, may_be_spare=loads is not None), progress)


def plane_paths(shape: bytes, plane: Plane) -> list[Any]:
    geometry = wkb.loads(shape)
    parts = [part for part in getattr(geometry, "geoms", [geometry]) if part.length]
    return [LineString(np.column_stack(plane.to_km(*floats(part.coords).T[:2]))) for part in parts]


def _ends(pieces: Sequence[_Piece]) -> Floats:
    return floats([piece.path.coords[end] for piece in pieces for end in (0, -1)])


def _cut(drawn: Sequence[_Piece], points: Floats, reach_km: float, progress: Progress) -> list[_Piece]:
    """Cut each line where a point touches it."""
    tree, pieces = cKDTree(points), []
    for piece in drawn:
        stop_if_cancelled(progress)
        path, length = piece.path, piece.path.length
        vertices = floats(path.coords)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T)))
        steps = np.linspace(0, length, int(length / SAMPLE_KM) + 2)
        samples = np.column_stack([np.interp(steps, along, axis) for axis in vertices.T])
        near = [Point(points[i]) for i in set().union(*tree.query_ball_point(samples, reach_km + SAMPLE_KM))]
        cuts = [0.0]
        for km in sorted(path.project(point) for point in near if path.distance(point) <= reach_km):
            if cuts[-1] + 1e-6 < km < length - 1e-6:
                cuts.append(km)
        pieces += [_Piece(piece.row, substring(path, a, b)) for a, b in zip(cuts, [*cuts[1:], length])]
    return pieces


def _spaced(stretches: Sequence[_Piece], reach_km: float, spacing_km: float, load_km: Floats) -> list[_Piece]:
    """Cut each stretch evenly, since a station can join only at a node.

    Parallel cables stay whole, or the new nodes would make a loop of them. But two ways between the same
    nodes with a load along them are a ring, and are cut.
    """
    parts = []
    for stretch in stretches:
        km = stretch.path.length
        even = np.linspace(0, km, (math.ceil(km / spacing_km) if spacing_km else 1) + 1)
        parts.append([_Piece(stretch.row, substring(stretch.path, a, b)) for a, b in zip(even, even[1:])])
    pieces = [piece for own in parts for piece in own]
    ends = _ends(pieces)
    node_of_end = _joined(ends, reach_km)
    loaded = set(node_of_end[cKDTree(ends).query(load_km)[1]].tolist())
    sizes = np.cumsum([len(own) for own in parts])[:-1]
    chains = [
        [*pairs[:, 0].tolist(), int(pairs[-1, 1])] for pairs in np.split(node_of_end.reshape(-1, 2), sizes)
    ]
    between: dict[frozenset[int], list[int]] = defaultdict(list)
    for i, chain in enumerate(chains):
        between[frozenset((chain[0], chain[-1]))].append(i)
    for pair, members in between.items():
        inner = {frozenset(chains[i][1:-1]) for i in members}
        # Cables drawn on top of each other share their new nodes, and stay parallel.
        if len(pair) == 2 and len(inner) > 1 and not any(nodes & loaded for nodes in inner):
            for i in members:
                parts[i] = [stretches[i]]
    return [piece for own in parts for piece in own]


def _joined(ends: Floats, reach_km: float) -> Ints:
    pairs = cKDTree(ends).query_pairs(reach_km * (1 + 1e-9), output_type="ndarray")
    graph = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), (len(ends), len(ends)))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def _loads_mw(loads: pd.DataFrame | None, load_km: Floats, places: Floats, progress: Progress) -> Floats:
    if loads is None:
        progress.warn(
            "No LOADS are given, so the feeders count as empty. Fill in p_mw, or their room is overstated."
        )
        return np.zeros(len(places))
    apart_km, nearest = cKDTree(places).query(load_km)
    if apart_km.max() > FAR_LOAD_KM:
        progress.warn(
            f"A point of LOADS is {apart_km.max():,.1f} km from the nearest node; check that it belongs here."
        )
    return floats(np.bincount(nearest, floats(loads["kw"]) / 1000, len(places)))


def _line_table(
    lines: pd.DataFrame,
    pieces: Sequence[_Piece],
    node_of_end: Ints,
    places: Floats,
    plane: Plane,
    settings: TracingSettings,
    progress: Progress,
) -> pd.DataFrame:
    rows, lost = [], []
    for piece, (start, end) in zip(pieces, node_of_end.reshape(-1, 2).tolist()):
        shape, snapped = (
            LineString(np.column_stack(plane.to_degrees(*floats(points).T))).wkb
            for points in (piece.path.coords, [places[start], *piece.path.coords[1:-1], places[end]])
        )
        if start == end and piece.path.length <= 3 * settings.tolerance_m / 1000:
            lost.append(piece)
        else:
            rows.append((piece.row, str(start + 1), str(end + 1), line_km(shape), snapped))
    if lost:
        metres = 1000 * sum(piece.path.length for piece in lost)
        progress.info(f"Snapping closed up {count(len(lost), 'stub')}, of {metres:,.0f} m in all.")
    table = pd.DataFrame(rows, columns=["row", "from_node", "to_node", "length_km", "wkb"])
    own = lines.iloc[table["row"]].reset_index(drop=True)
    for field in ("r_ohm_per_km", "x_ohm_per_km", "rating"):
        if field in own and own[field].isna().any():
            progress.warn(
                f"The default {field} stands in on {listing(own['name'][own[field].isna()].unique())}."
            )
    if "rating" in own and (own["rating"] == 0).any():
        progress.warn(
            f"RATING_FIELD is 0 on {listing(own['name'][own['rating'] == 0].unique())}, which counts as no "
            "limit. If it means no room, as on a hosting-capacity map, use 'Give sites their spare capacity'."
        )
    rating = column(own, "rating", settings.rating)
    return table.assign(
        name=own["name"],
        r_ohm=table["length_km"] * column(own, "r_ohm_per_km", settings.r_ohm_per_km),
        x_ohm=table["length_km"] * column(own, "x_ohm_per_km", settings.x_ohm_per_km),
        rating_mva=rating.where(rating > 0)
        * (math.sqrt(3) * settings.kv / 1000 if settings.rating_in_amps else 1),
    )
