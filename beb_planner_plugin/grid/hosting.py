"""How much more load each grid node can take, one node at a time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import distances_km
from ..ids import align, column
from ..progress import SILENT, Progress, stop_if_cancelled
from ..text import listing
from .limits import are_within, breaches
from .network import ODD_WIRING_KM, Grid, build_grid
from .powerflow import power_flow, power_flows

MOST_KW = 2.0**24
BATCH = 64


def hosting_capacity(
    nodes: pd.DataFrame,
    lines: pd.DataFrame,
    stations: pd.DataFrame | None = None,
    progress: Progress = SILENT,
) -> pd.DataFrame:
    """Whole kW of active load by the exact power flow, on top of `stations` (node_id, power_kw)."""
    grid = build_grid(nodes, lines)
    for remark in grid.remarks:
        progress.warn(remark)
    if grid.is_virtual:
        progress.warn("This grid is virtual, so its room says nothing about the utility's.")
    given_kw = _station_load(grid, stations, progress)
    table = grid.nodes[["node_id", "kv", "lon", "lat"]].assign(connect=grid.can_connect)
    broken = breaches(grid, power_flow(grid, given_kw), given_kw)
    if broken:
        progress.warn(
            f"The grid is already outside its limits: {listing(breach.message for breach in broken)}."
        )
        return table.assign(spare_kw=0.0, limit="already outside", limit_at=broken[0].message)

    spare_kw, limits = np.full(len(table), np.nan), [("none", "")] * len(table)
    fed = np.flatnonzero(~grid.is_source)
    for first in range(0, len(fed), BATCH):
        batch = fed[first : first + BATCH]
        for node, kw in zip(batch.tolist(), _most_kw(grid, given_kw, batch, progress)):
            over_kw = given_kw + (kw + 1) * (np.arange(len(table)) == node)
            for breach in breaches(grid, power_flow(grid, over_kw), over_kw)[:1]:
                kind, position = breach.limit
                spare_kw[node] = kw
                limits[node] = (
                    kind,
                    grid.line_name(position) if kind == "rating" else grid.node_name(position),
                )
        progress.advance((first + len(batch)) / len(fed))
    return table.assign(
        spare_kw=spare_kw, limit=[kind for kind, _ in limits], limit_at=[at for _, at in limits]
    )


def room_kw(grid: Grid, given_kw: Floats, node: int) -> float:
    """How many more whole kW one node can take."""
    return float(_most_kw(grid, given_kw, np.array([node]), SILENT)[0])


def _station_load(grid: Grid, stations: pd.DataFrame | None, progress: Progress) -> Floats:
    """Each station loads the node that it names, or else the nearest that takes a connection."""
    if stations is None or stations.empty:
        return np.zeros(len(grid.nodes))
    node_ids = column(stations, "node_id", "")
    nodes = pd.Index(grid.nodes["node_id"]).get_indexer(align(node_ids, grid.nodes["node_id"]))
    km = distances_km(stations.reindex(columns=["lon", "lat"]), grid.nodes)
    connectable_km = np.where(grid.can_connect & ~np.isnan(km), km, np.inf)
    nearest_km = connectable_km.min(axis=1)
    nodes = np.where((node_ids == "") & np.isfinite(nearest_km), connectable_km.argmin(axis=1), nodes)
    if (nodes < 0).any():
        raise InputError(
            f"STATIONS connect at node {listing(node_ids[nodes < 0].replace('', '(empty)'))}, "
            "which GRID_NODES does not have; give the grid that they were planned on."
        )
    # A plan may pass over a full node for a farther one, so a long connection is not always a mistake.
    own_km = km[np.arange(len(nodes)), nodes]
    for row in np.flatnonzero(own_km > nearest_km + ODD_WIRING_KM):
        progress.warn(
            f"The station at {stations['lon'].iat[row]:.5f}, {stations['lat'].iat[row]:.5f} loads node "
            f"{node_ids.iat[row]}, which is {own_km[row]:,.1f} km away, although another is "
            f"{nearest_km[row]:,.1f} km away. If the station was moved, empty its node_id to take that one."
        )
    return floats(np.bincount(nodes, floats(stations["power_kw"]), len(grid.nodes)))


def _most_kw(grid: Grid, given_kw: Floats, batch: Ints, progress: Progress) -> Floats:
    """Doubling until a limit breaks, then bisection, for all the batch's nodes at once."""
    holds, fails = np.zeros(len(batch)), np.full(len(batch), np.inf)
    while len(unsettled := np.flatnonzero((fails - holds > 1) & (holds < MOST_KW))):
        stop_if_cancelled(progress)
        low, high = holds[unsettled], fails[unsettled]
        trial = np.where(np.isinf(high), np.maximum(2 * low, 256), np.floor((low + high) / 2))
        added_kw = np.repeat(given_kw[:, None], len(unsettled), axis=1)
        added_kw[batch[unsettled], np.arange(len(unsettled))] += trial
        is_within = are_within(grid, power_flows(grid, added_kw))
        holds[unsettled], fails[unsettled] = np.where(is_within, trial, low), np.where(is_within, high, trial)
    return holds
