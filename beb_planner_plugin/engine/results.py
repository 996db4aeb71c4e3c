"""A checked plan as tables.

In go the verdict and the tables that only one kind of plan can make. Out comes a `Plan`, with a data frame
for each output layer. Every figure is read from the verdict, never from the solver.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..geo import straight_line
from ..grid import Flow, Grid, power_flow
from ..ids import column
from ..phrases import Phrase
from ..settings import Costs
from ..text import count
from .problem import Problem
from .search import SearchResult
from .site_terms import Sites
from .verdict import Station, Verdict

OPTIMAL, TIME_LIMIT, VALID, FAILS = "optimal", "time limit", "valid", "fails"

Assumptions = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Proof:
    status: str
    gap_pct: float
    seconds: float
    solver: str

    @classmethod
    def of(cls, found: SearchResult, seconds: float) -> Proof:
        return cls(OPTIMAL if found.is_proved else TIME_LIMIT, 100 * found.gap, seconds, found.solver)


@dataclass(frozen=True, eq=False)
class BusTables:
    """`profiles` has each unit's charge level (`name`, `x`, `soc`) by km, or in a timetable plan by second.

    `users` gives the positions in `routes` of the routes that charge at each site. The units' own table,
    `blocks` or else `routes`, has `needed_stops`: the stations without any one of which a unit runs low.
    """

    routes: pd.DataFrame
    charging: pd.DataFrame
    profiles: pd.DataFrame
    users: Mapping[int, Sequence[int]]
    blocks: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """`places` are all the sites, whose names help to read a map."""

    stations: pd.DataFrame
    routes: pd.DataFrame
    connections: pd.DataFrame
    grid_flows: pd.DataFrame
    grid_voltages: pd.DataFrame
    zone_shares: pd.DataFrame
    charging: pd.DataFrame
    blocks: pd.DataFrame | None
    profiles: pd.DataFrame
    summary: pd.DataFrame
    fairness: Mapping[str, float]
    assumptions: Assumptions
    warnings: Sequence[str]
    places: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def figures(self) -> pd.Series:
        """The summary's one row."""
        return self.summary.iloc[0]

    def default_label(self) -> str:
        """What tells this plan from others of a batch."""
        figures = self.figures
        parts = [figures["zones"], f"fairness {figures['min_fair']:g}" if figures["min_fair"] else ""]
        size = (
            count(figures["beb_count"], "route")
            if self.blocks is None
            else f"{figures['beb_pct']:.0f}% electric"
        )
        return ", ".join(part for part in (*parts, size) if part)

    def headline(self) -> str:
        figures = self.figures
        fair = f" Jain's index is {figures['jain_index']:.4f}." if self.fairness else ""
        base = f" Of that, {figures['cost_base']:,.0f} is loss that the grid has anyway." * bool(
            figures["cost_base"]
        )
        gap = "" if pd.isna(figures["gap_pct"]) else f", gap {figures['gap_pct']:.4f} percent"
        return (
            f"{count(figures['beb_count'], 'BEB route')} of {len(self.routes)} "
            f"({figures['beb_pct']:.0f} percent of the km), "
            f"{count(figures['stations'], 'station')} and {count(figures['chargers'], 'charger')} cost "
            f"{figures['total_cost']:,.0f} ({figures['status']}{gap}).{base}{fair}"
        )


def assemble(
    problem: Problem,
    verdict: Verdict,
    proof: Proof,
    buses: BusTables,
    figures: Mapping[str, object],
    assumptions: Assumptions,
    warnings: Sequence[str],
) -> Plan:
    """`figures` are the summary's fields that only this kind of plan knows."""
    grid, flow = problem.grid, verdict.flow
    has_flow = grid is not None and flow is not None and bool(flow.solved)
    stations = _stations(problem, verdict.stations, buses)
    flows, voltages = (
        grid_tables(grid, flow, verdict) if grid and flow and has_flow else (pd.DataFrame(),) * 2
    )
    electric = buses.routes[buses.routes["is_beb"]]
    summary = {
        "status": proof.status,
        "total_cost": verdict.cost.total,
        "cost_stn": verdict.cost.stations,
        "cost_chg": verdict.cost.chargers,
        "cost_line": verdict.cost.lines,
        "cost_loss": verdict.cost.loss,
        "cost_base": power_flow(grid).loss_kw * problem.costs.per_kw_lost if grid and has_flow else 0.0,
        "cost_dem": verdict.cost.demand,
        **verdict.replay.costs,
        "stations": len(stations),
        "chargers": sum(station.chargers for station in verdict.stations),
        "power_kw": sum(station.power_kw for station in verdict.stations),
        "beb_count": len(electric),
        "beb_routes": ", ".join(electric["label"]),
        "beb_km": verdict.km,
        "beb_pct": 100 * verdict.km / problem.service.km.sum(),
        "zones": ", ".join(scheme.name for scheme in problem.schemes),
        "min_fair": problem.goal.min_fairness,
        "jain_index": min(verdict.jain, default=np.nan),
        "grid": "none" if grid is None else "virtual" if grid.is_virtual else "given",
        "loss_kw": flow.loss_kw if flow and has_flow else np.nan,
        "min_v_pu": flow.v_pu.min() if flow and has_flow else np.nan,
        "gap_pct": proof.gap_pct,
        "seconds": proof.seconds,
        "solver": proof.solver,
        **figures,
    }
    return Plan(
        stations=stations,
        routes=buses.routes,
        connections=_connections(grid, problem.sites, verdict.stations),
        grid_flows=flows,
        grid_voltages=voltages,
        zone_shares=_zone_shares(problem, verdict),
        charging=buses.charging,
        blocks=buses.blocks,
        profiles=buses.profiles,
        summary=pd.DataFrame([summary]),
        fairness={scheme.name: index for scheme, index in zip(problem.schemes, verdict.jain)},
        assumptions=[*assumptions, *_cost_assumptions(problem.costs), ("Grid", _grid_assumption(grid))],
        warnings=list(warnings),
        places=problem.sites.table[["stop_name", "lon", "lat"]],
    )


def _stations(problem: Problem, stations: Sequence[Station], buses: BusTables) -> pd.DataFrame:
    def users(name: str) -> list[str]:
        return [", ".join(buses.routes[name].iloc[sorted(buses.users.get(s.site, ()))]) for s in stations]

    grid = problem.grid
    table = problem.sites.table.iloc[[station.site for station in stations]].reset_index(drop=True)
    return table[["stop_id", "stop_name", "lon", "lat"]].assign(
        chargers=[station.chargers for station in stations],
        new_chg=[station.new_chargers for station in stations],
        power_kw=[station.power_kw for station in stations],
        routes=users("route"),
        route_ids=users("route_id"),
        node_id=[grid.nodes["node_id"].iat[station.node] if grid else "" for station in stations],
        plan="round trips" if buses.blocks is None else "timetable",
        cost=[station.station_cost + station.charger_cost + station.line_cost for station in stations],
        **_use(table["stop_id"], buses),
    )


def _use(stop_ids: pd.Series, buses: BusTables) -> dict[str, object]:
    """In a day, or in one round trip of each route."""
    charging = buses.charging
    if buses.blocks is None:
        units, km = buses.routes, buses.routes["length_km"]
        kw = charging["route_id"].map(units.set_index("route_id")["charger_kw"])
        minutes = 60 * charging["kwh"] / kw
    else:
        units, km = buses.blocks, buses.blocks["km"]
        minutes = (charging["end_s"] - charging["start_s"]) / 60
    here = [charging["stop_id"] == stop_id for stop_id in stop_ids]
    needs = list(zip(km, units["needed_stops"]))
    return {
        "charges": [int(own.sum()) for own in here],
        "kwh": [float(charging["kwh"][own].sum()) for own in here],
        "busy_min": [float(minutes[own].sum()) for own in here],
        "needed_km": [float(sum(km for km, stops in needs if stop_id in stops)) for stop_id in stop_ids],
    }


def _connections(grid: Grid | None, sites: Sites, stations: Sequence[Station]) -> pd.DataFrame:
    columns = ["stop_id", "node_id", "length_km", "power_kw", "cost", "wkb"]
    if grid is None:
        return pd.DataFrame([], columns=columns)
    rows = []
    for station in stations:
        site, node = sites.table.iloc[station.site], grid.nodes.iloc[station.node]
        line = straight_line(site["lon"], site["lat"], node["lon"], node["lat"])
        rows.append(
            (site["stop_id"], node["node_id"], station.line_km, station.power_kw, station.line_cost, line)
        )
    return pd.DataFrame(rows, columns=columns)


def grid_tables(grid: Grid, flow: Flow, verdict: Verdict) -> tuple[pd.DataFrame, pd.DataFrame]:
    lon, lat, names = (grid.nodes[name].to_numpy() for name in ("lon", "lat", "node_id"))
    ends = zip(column(grid.lines, "wkb", ""), grid.circuits.near, grid.circuits.far)
    base = power_flow(grid)
    rated = np.where(np.isfinite(grid.rating_mva), grid.rating_mva, np.nan)
    towards = np.where(grid.lines["from_node"].to_numpy() == names[grid.circuits.near], 1, -1)
    flows = grid.lines[["from_node", "to_node"]].assign(
        p_mw=towards * flow.sent_mva.real,
        q_mvar=towards * flow.sent_mva.imag,
        flow_mva=np.abs(flow.sent_mva),
        added_kw=1000 * (flow.sent_mva - base.sent_mva).real,
        loss_kw=flow.line_loss_kw,
        rating_mva=rated,
        load_pct=100 * flow.current_mva / rated,
        wkb=[drawn or straight_line(lon[a], lat[a], lon[b], lat[b]) for drawn, a, b in ends],
    )
    voltages = grid.nodes[["node_id", "kv", "lon", "lat"]].assign(
        v_pu=flow.v_pu,
        v_before=base.v_pu,
        v_min=grid.v_min,
        v_max=grid.v_max,
        charger_kw=verdict.added_kw,
        is_source=grid.is_source,
    )
    return flows, voltages


def _zone_shares(problem: Problem, verdict: Verdict) -> pd.DataFrame:
    tables = []
    for scheme in problem.schemes:
        shares, total_km = scheme.shares(verdict.decision.electric), scheme.km.sum(axis=0)
        tables.append(
            scheme.zones.assign(
                scheme=scheme.name, total_km=total_km, beb_km=shares * total_km, beb_pct=100 * shares
            )
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _cost_assumptions(costs: Costs) -> Assumptions:
    demand = [("Demand charge", Phrase("{:price} a kW and month", costs.demand_charge))] * bool(
        costs.demand_charge
    )
    return [
        ("Station", Phrase("{:money}, unless the site has its own cost", costs.station_cost)),
        ("Charger", Phrase("{:money}", costs.charger_cost)),
        ("Connection", Phrase("{:money/km} of straight line", costs.line_cost_per_km)),
        (
            "Grid loss",
            Phrase("{:price} a kWh, {:g} hours a day", costs.electricity_price, costs.loss_hours_per_day),
        ),
        *demand,
        (
            "Horizon",
            f"{costs.years:g} years, not discounted. Buses, depots and driving energy are not costed",
        ),
    ]


def _grid_assumption(grid: Grid | None) -> str:
    if grid is None:
        return "No network: only each site's spare kW and connection cost, where given"
    kind = "Virtual, not the utility's network" if grid.is_virtual else "As given"
    return (
        f"{kind}: {count(len(grid.nodes), 'node')}. All stations draw their highest active power at once, "
        "and the loss is the whole grid's, its other load included"
    )
