"""The terms on which each site may get a station.

In go the sites' table, the stations already built and the grid. Out comes `Sites`: arrays, by site number, of
what each site costs, allows and already has, and which grid nodes it may join. The model and the check both
read these, so the sites' optional fields are interpreted here alone.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import distances_km
from ..grid import Grid
from ..ids import align, column, unique_by
from ..progress import Progress
from ..settings import Costs
from ..text import listing

NO_NODE = -1
FAR_GRID_KM = 30
ODD_WIRING_KM = 1


@dataclass(frozen=True, eq=False)
class Sites:
    """`reach_km` is from each site to each grid node, and infinite where that connection is not allowed."""

    table: pd.DataFrame
    station_cost: Floats
    connection_cost: Floats
    spare_kw: Floats
    max_chargers: Floats
    existing: Ints
    must_open: NDArray[np.bool_]
    usable: NDArray[np.bool_]
    reach_km: Floats

    def name(self, site: int) -> str:
        stop_id, name = self.table["stop_id"].iat[site], self.table["stop_name"].iat[site]
        return f"{name} ({stop_id})" if name else f"stop {stop_id}"

    def fewest_chargers(self, site: int) -> int:
        return max(int(self.existing[site]), int(self.must_open[site]))

    def nodes_by_distance(self, site: int) -> Ints:
        """The grid nodes that the site may join, nearest first."""
        km = self.reach_km[site]
        return np.argsort(km, kind="stable")[: np.isfinite(km).sum()].astype(np.int64)

    def nearest_node(self, site: int) -> int:
        return int(self.reach_km[site].argmin()) if self.reach_km.shape[1] else NO_NODE

    def can_serve(self, site: int, charger_kw: float) -> bool:
        return bool(self.usable[site] and charger_kw <= self.spare_kw[site])


def prepare_sites(
    table: pd.DataFrame,
    built: pd.DataFrame | None,
    grid: Grid | None,
    costs: Costs,
    max_connection_km: float,
    progress: Progress,
) -> Sites:
    """`table` is in the order of the site numbers, and holds the built stations' stops."""
    table = table.assign(stop_name=column(table, "stop_name", ""))
    existing, wired_to = _already_there(table, built)
    is_built, required = existing > 0, column(table, "required", False).to_numpy()
    excluded = column(table, "excluded", False).to_numpy()
    max_chargers = np.maximum(np.where(excluded, 0, np.floor(column(table, "max_chg", np.inf))), existing)
    spare_kw, connection_cost = (
        floats(column(table, "spare_kw", np.inf)),
        floats(column(table, "conn_cost", 0)),
    )
    if grid is None:
        reach_km = np.zeros((len(table), 0))
        progress.info("With no grid layers, power is limited only by the sites' spare_kw, and has no loss.")
    else:
        for remark in grid.remarks:
            progress.warn(remark)
        if np.isfinite(spare_kw).any() or connection_cost.any():
            progress.warn("The sites' spare_kw and conn_cost are not used, because grid layers are given.")
        spare_kw, connection_cost = np.full(len(table), np.inf), np.zeros(len(table))
        reach_km = _reach(table, grid, max_connection_km, is_built, wired_to, progress)
        if FAR_GRID_KM < reach_km.min() < np.inf:
            progress.warn(
                f"The grid is {reach_km.min():,.0f} km from the nearest site; check its coordinates."
            )
    connectable = np.isfinite(reach_km).any(axis=1) | (grid is None)
    if not connectable.all():
        cut_off = listing(table["stop_id"][~connectable])
        progress.warn(f"No grid node within MAX_CONNECTION_KM takes a connection from sites {cut_off}.")
    usable = connectable & (max_chargers > 0)
    if (required & ~usable).any():
        raise InputError(
            f"Site {listing(table['stop_id'][required & ~usable])} is required, but is excluded, allows no "
            "charger or cannot reach the grid; change one of the two."
        )
    return Sites(
        table=table,
        station_cost=np.where(is_built, 0.0, column(table, "site_cost", costs.station_cost)),
        connection_cost=np.where(is_built, 0.0, connection_cost),
        spare_kw=spare_kw,
        max_chargers=floats(max_chargers),
        existing=existing,
        must_open=required | is_built,
        usable=usable,
        reach_km=reach_km,
    )


def site_table(sites: pd.DataFrame, built: pd.DataFrame | None, stop_ids: Iterable[str]) -> pd.DataFrame:
    """One row a site, with the built stations among them, under the timetable's spelling of the ids."""
    known = set(stop_ids)
    sites = sites.assign(stop_id=align(sites["stop_id"], known))
    if built is not None:
        built = built.assign(stop_id=align(built["stop_id"], known), stop_name=column(built, "stop_name", ""))
        others = built.loc[~built["stop_id"].isin(sites["stop_id"]), ["stop_id", "stop_name", "lon", "lat"]]
        if len(others):
            sites = pd.concat([sites, others])
    return unique_by(sites, ["stop_id"], "SITES")


def _already_there(table: pd.DataFrame, built: pd.DataFrame | None) -> tuple[Ints, list[str]]:
    """Each site's chargers, and the grid node that they are wired to where that is known."""
    existing = column(table, "existing", 0).to_numpy().astype(np.int64)
    wired_to = [""] * len(table)
    if built is not None:
        built = unique_by(built, ["stop_id"], "BUILT_STATIONS")
        position = {stop_id: i for i, stop_id in enumerate(table["stop_id"])}
        stops = align(built["stop_id"], position)
        for stop_id, chargers, node in zip(stops, built["chargers"], column(built, "node_id", "")):
            site = position[stop_id]
            existing[site], wired_to[site] = max(existing[site], chargers), node
    return existing, wired_to


def _reach(
    table: pd.DataFrame,
    grid: Grid,
    max_km: float,
    is_built: NDArray[np.bool_],
    wired_to: list[str],
    progress: Progress,
) -> Floats:
    if not grid.can_connect.any():
        raise InputError("No grid node takes a connection; set connect on at least one node of GRID_NODES.")
    km = distances_km(table, grid.nodes)
    allowed = np.where(grid.can_connect, km, np.inf)
    reach = np.where(allowed <= (max_km or np.inf), allowed, np.inf)
    position = {node: i for i, node in enumerate(grid.nodes["node_id"])}
    wired_to = align(wired_to, position)
    for site in np.flatnonzero(is_built):
        if wired_to[site] and wired_to[site] not in position:
            raise InputError(
                f"The built station at stop {table['stop_id'].iat[site]} is on node {wired_to[site]}, which "
                "GRID_NODES does not have; correct its node_id, or empty it to take the nearest node."
            )
        node = position.get(wired_to[site], int(allowed[site].argmin()))
        if km[site, node] > allowed[site].min() + ODD_WIRING_KM:
            progress.warn(
                f"The built station at stop {table['stop_id'].iat[site]} is on node {wired_to[site]}, "
                f"{km[site, node]:,.1f} km away. If the grid was made anew, empty its node_id."
            )
        reach[site] = np.inf
        reach[site, node] = km[site, node]
    return floats(reach)


def given_node(sites: Sites, grid: Grid | None, site: int, node_id: str, progress: Progress) -> int:
    """The node of a station that is to be checked: the one that it names, else the nearest."""
    if grid is None:
        return NO_NODE
    if sites.existing[site]:
        return sites.nearest_node(site)
    if not node_id:
        return int(
            np.where(grid.can_connect, distances_km(sites.table.iloc[[site]], grid.nodes)[0], np.inf).argmin()
        )
    known = grid.nodes["node_id"].tolist()
    (node_id,) = align([node_id], known)
    if node_id not in known or not grid.can_connect[known.index(node_id)]:
        raise InputError(
            f"{sites.name(site)} is to connect at node {node_id}, which GRID_NODES does not have or allow; "
            "correct its node_id, or empty it to take the nearest node."
        )
    if not np.isfinite(sites.reach_km[site, known.index(node_id)]):
        progress.warn(f"The connection of {sites.name(site)} is longer than MAX_CONNECTION_KM.")
    return int(known.index(node_id))
