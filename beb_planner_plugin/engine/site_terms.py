"""The terms on which each site may get a station: its costs, its limits and the grid nodes within its reach.

They come from the optional fields of the sites' layer, from the stations that are built already, and from the
grid. Those fields are interpreted here and nowhere else, and both the model and the check read the result.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints, floats
from ..errors import InputError
from ..geo import distances_km
from ..grid import ODD_WIRING_KM, Grid
from ..ids import align, column, unique_by
from ..progress import Progress
from ..settings import Costs
from ..text import listing

# Stands for a station's grid node in a problem that has no grid.
NO_NODE = -1
# A grid that is farther than this from every site probably has wrong coordinates, and gets a warning.
FAR_GRID_KM = 30


@dataclass(frozen=True, eq=False)
class Sites:
    """A site is its position in `table`, and each array has an entry for each site."""

    table: pd.DataFrame
    # The costs of a new station and of its connection. Both are zero where a station is built already.
    station_cost: Floats
    connection_cost: Floats
    # The limits on a station's power and chargers, which are infinite where there is none.
    spare_kw: Floats
    max_chargers: Floats
    # The number of chargers that are built already.
    existing: Ints
    # Whether every plan has a station there, because one is required or built.
    must_open: Bools
    # Whether the site allows a charger and can be connected.
    usable: Bools
    # The distance from each site to each grid node, which is infinite where the connection is not allowed.
    reach_km: Floats

    def name(self, site: int) -> str:
        """Return what messages call the site."""
        stop_id = self.table["stop_id"].iat[site]
        name = self.table["stop_name"].iat[site]
        return f"{name} ({stop_id})" if name else f"stop {stop_id}"

    def min_chargers(self, site: int) -> int:
        """Return the number of chargers that the site has in every plan."""
        required = 1 if self.must_open[site] else 0
        return max(int(self.existing[site]), required)

    def nodes_by_distance(self, site: int) -> Ints:
        """Return the grid nodes that the site may connect to, nearest first."""
        km = self.reach_km[site]
        allowed_count = np.count_nonzero(np.isfinite(km))
        return np.argsort(km, kind="stable")[:allowed_count].astype(np.int64)

    def nearest_node(self, site: int) -> int:
        return int(self.reach_km[site].argmin()) if self.reach_km.shape[1] else NO_NODE

    def can_serve(self, site: int, charger_kw: float) -> bool:
        """Return whether a bus that charges at this power could do so at the site."""
        return bool(self.usable[site] and charger_kw <= self.spare_kw[site])


def prepare_sites(
    table: pd.DataFrame,
    built: pd.DataFrame | None,
    grid: Grid | None,
    costs: Costs,
    max_connection_km: float,
    progress: Progress,
) -> Sites:
    """Return the terms of the sites in `table`, which must include the stops of the built stations."""
    table = table.assign(stop_name=column(table, "stop_name", ""))
    existing, wired_to = _existing_stations(table, built)
    is_built = existing > 0
    required = column(table, "required", False).to_numpy()
    excluded = column(table, "excluded", False).to_numpy()
    allowed_chargers = np.where(excluded, 0, np.floor(column(table, "max_chg", np.inf)))
    max_chargers = np.maximum(allowed_chargers, existing)
    spare_kw = floats(column(table, "spare_kw", np.inf))
    connection_cost = floats(column(table, "conn_cost", 0))
    if grid is None:
        reach_km = np.zeros((len(table), 0))
        connectable = np.ones(len(table), dtype=bool)
        progress.info("With no grid layers, power is limited only by the sites' spare_kw, and has no loss.")
    else:
        for remark in grid.remarks:
            progress.warn(remark)
        if np.isfinite(spare_kw).any() or connection_cost.any():
            progress.warn("The sites' spare_kw and conn_cost are not used, because grid layers are given.")
        spare_kw = np.full(len(table), np.inf)
        connection_cost = np.zeros(len(table))
        reach_km = _reach_km(
            table, grid, max_km=max_connection_km, is_built=is_built, wired_to=wired_to, progress=progress
        )
        connectable = np.isfinite(reach_km).any(axis=1)
        if FAR_GRID_KM < reach_km.min(initial=np.inf) < np.inf:
            progress.warn(
                f"The grid is {reach_km.min():,.0f} km from the nearest site; check its coordinates."
            )
    if not connectable.all():
        unconnectable = listing(table["stop_id"][~connectable])
        progress.warn(f"No grid node within MAX_CONNECTION_KM takes a connection from sites {unconnectable}.")
    usable = connectable & (max_chargers > 0)
    if (required & ~usable).any():
        raise InputError(
            f"Site {listing(table['stop_id'][required & ~usable])} is required, "
            "but is excluded, allows no charger or cannot reach the grid; change one of the two."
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
    """Return one row for each site and each built station, with the ids spelled as they are in `stop_ids`."""
    known = set(stop_ids)
    sites = sites.assign(stop_id=align(sites["stop_id"], known))
    if built is not None:
        built = built.assign(stop_id=align(built["stop_id"], known), stop_name=column(built, "stop_name", ""))
        others = built.loc[~built["stop_id"].isin(sites["stop_id"]), ["stop_id", "stop_name", "lon", "lat"]]
        if len(others):
            sites = pd.concat([sites, others])
    return unique_by(sites, ["stop_id"], "SITES")


def _existing_stations(table: pd.DataFrame, built: pd.DataFrame | None) -> tuple[Ints, list[str]]:
    """Return each site's built chargers, and the id of their grid node, which is "" if it is not given."""
    existing = column(table, "existing", 0).to_numpy().astype(np.int64)
    wired_to = [""] * len(table)
    if built is not None:
        built = unique_by(built, ["stop_id"], "BUILT_STATIONS")
        position = {stop_id: i for i, stop_id in enumerate(table["stop_id"])}
        stops = align(built["stop_id"], position)
        for stop_id, chargers, node in zip(stops, built["chargers"], column(built, "node_id", "")):
            site = position[stop_id]
            existing[site] = max(existing[site], chargers)
            wired_to[site] = node
    return existing, wired_to


def _reach_km(
    table: pd.DataFrame,
    grid: Grid,
    max_km: float,
    is_built: Bools,
    wired_to: list[str],
    progress: Progress,
) -> Floats:
    """Return `Sites.reach_km`. A built station may use only its own node, however far away that is."""
    if not grid.can_connect.any():
        raise InputError("No grid node takes a connection; set connect on at least one node of GRID_NODES.")
    km = distances_km(table, grid.nodes)
    connectable_km = np.where(grid.can_connect, km, np.inf)
    reach = np.where(connectable_km <= (max_km or np.inf), connectable_km, np.inf)
    position = {node: i for i, node in enumerate(grid.nodes["node_id"])}
    wired_to = align(wired_to, position)
    for site in np.flatnonzero(is_built):
        if wired_to[site] and wired_to[site] not in position:
            raise InputError(
                f"The built station at stop {table['stop_id'].iat[site]} is on node {wired_to[site]}, "
                "which GRID_NODES does not have; correct its node_id, or empty it to take the nearest node."
            )
        node = position.get(wired_to[site], int(connectable_km[site].argmin()))
        if km[site, node] > connectable_km[site].min() + ODD_WIRING_KM:
            progress.warn(
                f"The built station at stop {table['stop_id'].iat[site]} is on node {wired_to[site]}, "
                f"{km[site, node]:,.1f} km away. "
                "If it was moved, or the grid was made anew, empty its node_id."
            )
        reach[site] = np.inf
        reach[site, node] = km[site, node]
    return floats(reach)


def given_node(sites: Sites, grid: Grid | None, site: int, node_id: str, progress: Progress) -> int:
    """Return the node of a station that the user gives to be checked: the one it names, or else the nearest.

    A station that is built already keeps its own node.
    """
    if grid is None:
        return NO_NODE
    if sites.existing[site]:
        return sites.nearest_node(site)
    if not node_id:
        km = distances_km(sites.table.iloc[[site]], grid.nodes)[0]
        return int(np.where(grid.can_connect, km, np.inf).argmin())
    known = grid.nodes["node_id"].tolist()
    (node_id,) = align([node_id], known)
    if node_id not in known or not grid.can_connect[known.index(node_id)]:
        raise InputError(
            f"{sites.name(site)} is to connect at node {node_id}, which GRID_NODES does not have or allow; "
            "correct its node_id, or empty it to take the nearest node."
        )
    node = int(known.index(node_id))
    if not np.isfinite(sites.reach_km[site, node]):
        progress.warn(f"The connection of {sites.name(site)} is longer than MAX_CONNECTION_KM.")
    return node
