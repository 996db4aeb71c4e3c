"""The output tables that every kind of plan has: stations, connections, the grid's state and zone shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..geo import straight_line
from ..grid import Flow, Grid, power_flow
from ..ids import column
from .problem import Problem
from .results import BusTables
from .site_terms import Sites
from .verdict import Station, Verdict


def station_table(problem: Problem, stations: Sequence[Station], buses: BusTables) -> pd.DataFrame:
    def routes_at_each_station(column_name: str) -> list[str]:
        names = buses.routes[column_name]
        return [", ".join(names.iloc[sorted(buses.users.get(station.site, ()))]) for station in stations]

    grid = problem.grid
    table = problem.sites.table.iloc[[station.site for station in stations]].reset_index(drop=True)
    return table[["stop_id", "stop_name", "lon", "lat"]].assign(
        chargers=[station.chargers for station in stations],
        new_chg=[station.new_chargers for station in stations],
        power_kw=[station.power_kw for station in stations],
        routes=routes_at_each_station("route"),
        route_ids=routes_at_each_station("route_id"),
        node_id=[grid.nodes["node_id"].iat[station.node] if grid else "" for station in stations],
        plan="round trips" if buses.blocks is None else "timetable",
        cost=[station.station_cost + station.charger_cost + station.line_cost for station in stations],
        **_usage_columns(table["stop_id"], buses),
    )


def _usage_columns(stop_ids: pd.Series, buses: BusTables) -> dict[str, object]:
    """Return how much each station is used: in a day, or in one round trip of each route."""
    charging = buses.charging
    if buses.blocks is None:
        units = buses.routes
        unit_km = units["length_km"]
        kw = charging["route_id"].map(units.set_index("route_id")["charger_kw"])
        minutes = 60 * charging["kwh"] / kw
    else:
        units = buses.blocks
        unit_km = units["km"]
        minutes = (charging["end_s"] - charging["start_s"]) / 60

    def km_that_needs(stop_id: str) -> float:
        return float(sum(km for km, needed in zip(unit_km, units["needed_stops"]) if stop_id in needed))

    masks = [charging["stop_id"] == stop_id for stop_id in stop_ids]
    return {
        "charges": [int(is_here.sum()) for is_here in masks],
        "kwh": [float(charging["kwh"][is_here].sum()) for is_here in masks],
        "busy_min": [float(minutes[is_here].sum()) for is_here in masks],
        "needed_km": [km_that_needs(stop_id) for stop_id in stop_ids],
    }


def connection_table(grid: Grid | None, sites: Sites, stations: Sequence[Station]) -> pd.DataFrame:
    columns = ["stop_id", "node_id", "length_km", "power_kw", "cost", "wkb"]
    if grid is None:
        return pd.DataFrame([], columns=columns)
    rows = []
    for station in stations:
        site = sites.table.iloc[station.site]
        node = grid.nodes.iloc[station.node]
        line = straight_line(site["lon"], site["lat"], node["lon"], node["lat"])
        rows.append(
            (site["stop_id"], node["node_id"], station.line_km, station.power_kw, station.line_cost, line)
        )
    return pd.DataFrame(rows, columns=columns)


def flow_table(grid: Grid, flow: Flow) -> pd.DataFrame:
    """Return each line's flow. `p_mw` and `q_mvar` are positive from its `from_node` to its `to_node`."""
    lon = grid.nodes["lon"].to_numpy()
    lat = grid.nodes["lat"].to_numpy()
    geometries = [
        drawn or straight_line(lon[near], lat[near], lon[far], lat[far])
        for drawn, near, far in zip(column(grid.lines, "wkb", ""), grid.circuits.near, grid.circuits.far)
    ]
    # The power flow measures each line from its end that is nearer to the source.
    near_node_ids = grid.nodes["node_id"].to_numpy()[grid.circuits.near]
    sign = np.where(grid.lines["from_node"].to_numpy() == near_node_ids, 1, -1)
    rating_mva = np.where(np.isfinite(grid.rating_mva), grid.rating_mva, np.nan)
    return grid.lines[["from_node", "to_node"]].assign(
        p_mw=sign * flow.sent_mva.real,
        q_mvar=sign * flow.sent_mva.imag,
        flow_mva=np.abs(flow.sent_mva),
        added_kw=1000 * (flow.sent_mva - power_flow(grid).sent_mva).real,
        loss_kw=flow.line_loss_kw,
        rating_mva=rating_mva,
        load_pct=100 * flow.current_mva / rating_mva,
        wkb=geometries,
    )


def voltage_table(grid: Grid, flow: Flow, added_kw: Floats) -> pd.DataFrame:
    return grid.nodes[["node_id", "kv", "lon", "lat"]].assign(
        v_pu=flow.v_pu,
        v_before=power_flow(grid).v_pu,
        v_min=grid.v_min,
        v_max=grid.v_max,
        charger_kw=added_kw,
        is_source=grid.is_source,
    )


def zone_share_table(problem: Problem, verdict: Verdict) -> pd.DataFrame:
    tables = []
    for scheme in problem.schemes:
        shares = scheme.shares(verdict.decision.electric)
        total_km = scheme.km.sum(axis=0)
        tables.append(
            scheme.zones.assign(
                scheme=scheme.name, total_km=total_km, beb_km=shares * total_km, beb_pct=100 * shares
            )
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
