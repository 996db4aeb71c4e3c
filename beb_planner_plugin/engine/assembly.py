"""Turns the check's verdict into a `Plan`. Its costs, loads and flows are the check's, never the solver's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..grid import Flow, Grid, power_flow
from ..phrases import Phrase
from ..settings import Costs
from ..text import count
from .problem import Problem
from .result_tables import connection_table, flow_table, station_table, voltage_table, zone_share_table
from .results import Assumptions, BusTables, Plan, Proof
from .verdict import Verdict


def assemble(
    problem: Problem,
    verdict: Verdict,
    proof: Proof,
    buses: BusTables,
    figures: Mapping[str, object],
    assumptions: Assumptions,
    warnings: Sequence[str],
) -> Plan:
    """Return the plan. `figures` are the summary's fields that only this kind of plan knows."""
    grid = problem.grid
    flow = _solved_flow(verdict)
    summary = {**_summary(problem, verdict, proof, buses), **figures}
    return Plan(
        stations=station_table(problem, verdict.stations, buses),
        routes=buses.routes,
        connections=connection_table(grid, problem.sites, verdict.stations),
        grid_flows=flow_table(grid, flow) if grid and flow else pd.DataFrame(),
        grid_voltages=voltage_table(grid, flow, verdict.added_kw) if grid and flow else pd.DataFrame(),
        zone_shares=zone_share_table(problem, verdict),
        charging=buses.charging,
        blocks=buses.blocks,
        profiles=buses.profiles,
        summary=pd.DataFrame([summary]),
        fairness={scheme.name: index for scheme, index in zip(problem.schemes, verdict.jain)},
        assumptions=[*assumptions, *_cost_assumptions(problem.costs), ("Grid", _grid_assumption(grid))],
        warnings=list(warnings),
        places=problem.sites.table[["stop_name", "lon", "lat"]],
    )


def _solved_flow(verdict: Verdict) -> Flow | None:
    """Return the plan's power flow, or None if there is no grid or its voltage collapses."""
    return verdict.flow if verdict.flow and verdict.flow.solved else None


def _summary(problem: Problem, verdict: Verdict, proof: Proof, buses: BusTables) -> dict[str, object]:
    grid = problem.grid
    flow = _solved_flow(verdict)
    base_loss_cost = power_flow(grid).loss_kw * problem.costs.per_kw_lost if grid and flow else 0.0
    electric = buses.routes[buses.routes["is_beb"]]
    return {
        "status": proof.status,
        "total_cost": verdict.cost.total,
        "cost_stn": verdict.cost.stations,
        "cost_chg": verdict.cost.chargers,
        "cost_line": verdict.cost.lines,
        "cost_loss": verdict.cost.loss,
        "cost_base": base_loss_cost,
        "cost_dem": verdict.cost.demand,
        **verdict.replay.costs,
        "stations": len(verdict.stations),
        "chargers": sum(station.chargers for station in verdict.stations),
        "power_kw": sum(station.power_kw for station in verdict.stations),
        "beb_count": len(electric),
        "beb_routes": ", ".join(electric["label"]),
        "beb_km": verdict.km,
        "beb_pct": 100 * verdict.km / problem.service.km.sum(),
        "zones": ", ".join(scheme.name for scheme in problem.schemes),
        "min_fair": problem.goal.min_fairness,
        "jain_index": min(verdict.jain, default=np.nan),
        "grid": _grid_kind(grid),
        "loss_kw": flow.loss_kw if flow else np.nan,
        "min_v_pu": flow.v_pu.min() if flow else np.nan,
        "gap_pct": proof.gap_pct,
        "seconds": proof.seconds,
        "solver": proof.solver,
    }


def _grid_kind(grid: Grid | None) -> str:
    if grid is None:
        return "none"
    return "virtual" if grid.is_virtual else "given"


def _cost_assumptions(costs: Costs) -> Assumptions:
    loss = Phrase("{:price} a kWh, {:g} hours a day", costs.electricity_price, costs.loss_hours_per_day)
    assumptions: list[tuple[str, str]] = [
        ("Station", Phrase("{:money}, unless the site has its own cost", costs.station_cost)),
        ("Charger", Phrase("{:money}", costs.charger_cost)),
        ("Connection", Phrase("{:money/km} of straight line", costs.line_cost_per_km)),
        ("Grid loss", loss),
    ]
    if costs.demand_charge:
        assumptions.append(("Demand charge", Phrase("{:price} a kW and month", costs.demand_charge)))
    horizon = f"{costs.years:g} years, not discounted. Buses, depots and driving energy are not costed"
    return [*assumptions, ("Horizon", horizon)]


def _grid_assumption(grid: Grid | None) -> str:
    if grid is None:
        return "No network: only each site's spare kW and connection cost, where given"
    kind = "Virtual, not the utility's network" if grid.is_virtual else "As given"
    return (
        f"{kind}: {count(len(grid.nodes), 'node')}. All stations draw their highest active power at once, "
        "and the loss is the whole grid's, its other load included"
    )
