"""A utility's network file as grid layers on the map."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays import floats
from ..errors import InputError
from ..geo import great_circle_km, straight_line
from ..ids import align, column, unique_by
from ..progress import SILENT, Progress, stop_if_cancelled
from ..settings import CSV_BASE_MVA, require
from ..tables import read_text
from ..text import listing
from .files import read_csv, read_json, read_m
from .state import GridTables, in_service, with_state

MOST_BYTES = 200_000_000
HIGHEST_MEDIUM_KV = 52


def import_grid(
    path: str | Path,
    coordinates: pd.DataFrame | None = None,
    base_mva: float = CSV_BASE_MVA,
    progress: Progress = SILENT,
) -> GridTables:
    """`coordinates` (node_id, lon, lat) take the place of the file's own."""
    require("BASE_MVA", base_mva, above=True)
    path = Path(path)
    nodes, lines = _read(path, base_mva, progress)
    stop_if_cancelled(progress)
    _check_numbers(nodes, lines, path.name)
    nodes, lines = in_service(nodes, lines, progress)
    nodes = nodes.assign(lon=column(nodes, "lon", np.nan), lat=column(nodes, "lat", np.nan))
    if nodes["lon"].notna().any() and not _is_geographic(nodes, lines):
        progress.warn(
            f"The coordinates in {path.name} are not longitudes and latitudes, so they are not used."
        )
        nodes, lines = nodes.assign(lon=np.nan, lat=np.nan), lines.assign(wkb=None)
    if coordinates is not None:
        nodes, lines = _placed(nodes, coordinates), lines.assign(wkb=None)
    unplaced = nodes["node_id"][nodes["lon"].isna()]
    if len(unplaced) == len(nodes) and coordinates is None:
        progress.warn(f"{path.name} has no coordinates. Give COORDINATES before planning on this grid.")
    elif len(unplaced):
        raise InputError(
            f"Grid node {listing(unplaced)} has no position; give COORDINATES a point with each node's id."
        )
    else:
        lines = _drawn(nodes, lines)

    is_high = nodes["kv"] > HIGHEST_MEDIUM_KV
    if is_high.any() and not is_high.all():
        nodes = nodes.assign(connect=~is_high)
        progress.info(
            f"No station may connect above {HIGHEST_MEDIUM_KV} kV: node {listing(nodes['node_id'][is_high])}."
        )
    return with_state(nodes, lines, progress)


def _read(path: Path, base_mva: float, progress: Progress) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path} is not a file of at most {MOST_BYTES // 10**6} MB; choose the network file."
        )
    # A wrong code page can spoil only comments and labels, so the remarks on it are left out.
    source, _ = read_text(path)
    suffix = path.suffix.lower()
    if suffix == ".m":
        return read_m(source, path.name, progress)
    if suffix == ".json":
        return read_json(source, path.name, progress)
    if suffix not in (".csv", ".tsv", ".txt"):
        raise InputError(
            f"{path.name} is of no known kind; give a MATPOWER .m or .csv file, or pandapower's .json. "
            "Export an OpenDSS, CYME or Synergi model as one of those, or as GIS lines."
        )
    return read_csv(source, path.name, base_mva, progress)


def _check_numbers(nodes: pd.DataFrame, lines: pd.DataFrame, file_name: str) -> None:
    bad_nodes = ~np.isfinite(nodes[["kv", "p_mw", "q_mvar", "v_min", "v_max"]].to_numpy(dtype=float)).all(
        axis=1
    )
    bad_lines = ~np.isfinite(lines[["r_ohm", "x_ohm"]].to_numpy(dtype=float)).all(axis=1) | (
        floats(lines["r_ohm"]) < 0
    )
    names = [f"node {name}" for name in nodes["node_id"][bad_nodes]]
    names += [f"line {a} to {b}" for a, b in zip(lines["from_node"][bad_lines], lines["to_node"][bad_lines])]
    if names:
        raise InputError(
            f"In {file_name}, {listing(names)} has a value that is no number, or a negative "
            "resistance; correct it."
        )


def _spans_km(nodes: pd.DataFrame, lines: pd.DataFrame) -> pd.Series:
    places = nodes.set_index("node_id")[["lon", "lat"]]
    start, end = (places.loc[lines[side]].to_numpy(dtype=float).T for side in ("from_node", "to_node"))
    return pd.Series(great_circle_km(*start, *end), index=lines.index)


def _is_geographic(nodes: pd.DataFrame, lines: pd.DataFrame) -> bool:
    """A diagram's coordinates can pass for degrees, but then its lines span far more than their length."""
    if (nodes["lon"].abs() > 180).any() or (nodes["lat"].abs() > 90).any():
        return False
    stretch = (_spans_km(nodes, lines) / column(lines, "length_km", np.nan)).dropna()
    return bool(stretch.empty or stretch.median() < 5)


def _placed(nodes: pd.DataFrame, coordinates: pd.DataFrame) -> pd.DataFrame:
    points = coordinates[["node_id", "lon", "lat"]].assign(
        node_id=align(coordinates["node_id"], nodes["node_id"])
    )
    points = unique_by(points, ["node_id"], "COORDINATES").set_index("node_id")
    return nodes.assign(
        **{axis: nodes["node_id"].map(points[axis]).fillna(nodes[axis]) for axis in ("lon", "lat")}
    )


def _drawn(nodes: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    place = dict(zip(nodes["node_id"], zip(nodes["lon"], nodes["lat"])))
    ends = zip(column(lines, "wkb", ""), lines["from_node"], lines["to_node"])
    return lines.assign(
        wkb=[own or straight_line(*place[a], *place[b]) for own, a, b in ends],
        length_km=column(lines, "length_km", np.nan).fillna(_spans_km(nodes, lines)),
    )
