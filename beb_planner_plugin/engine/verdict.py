"""Judges a decision without the model.

In go a problem and a decision, from a solver, a local search or an analyst. The service replays every
battery, the grid gets an exact AC power flow, and the costs are added up anew. Out comes a `Verdict`: the
stations, the cost, every broken limit, and whether the plan is valid. No plan is shown without one, and the
costs shown are these, so a mistake in the model's rows cannot reach a result unseen.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geo import great_circle_km
from ..grid import Breach, Flow, breaches, power_flow
from .problem import Problem
from .schemes import jain_index
from .service import Decision, Replay

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Station:
    site: int
    chargers: int
    new_chargers: int
    power_kw: float
    node: int
    line_km: float
    station_cost: float
    charger_cost: float
    line_cost: float


@dataclass(frozen=True)
class CostParts:
    stations: float
    chargers: float
    lines: float
    loss: float
    demand: float
    service: float

    @property
    def total(self) -> float:
        return float(sum(vars(self).values()))


@dataclass(frozen=True, eq=False)
class Verdict:
    decision: Decision
    replay: Replay
    stations: tuple[Station, ...]
    added_kw: Floats
    flow: Flow | None
    cost: CostParts
    km: float
    jain: tuple[float, ...]
    breaches: tuple[Breach, ...]
    is_fair: bool
    is_valid: bool


def check(problem: Problem, decision: Decision, replay: Replay | None = None) -> Verdict:
    replay = replay or problem.service.replay(decision)
    grid, goal, costs = problem.grid, problem.goal, problem.costs
    built = sorted({*replay.chargers, *np.flatnonzero(problem.sites.must_open).tolist()})
    stations = tuple(_station(problem, site, decision.nodes, replay) for site in built)
    broken = [*replay.breaches, *(b for station in stations for b in _site_breaches(problem, station))]

    flow, added_kw = None, np.zeros(len(grid.nodes) if grid else 0)
    if grid is not None:
        for station in stations:
            added_kw[station.node] += station.power_kw
        flow = power_flow(grid, added_kw)
        broken += breaches(grid, flow, added_kw)
    broken = [breach for breach in broken if problem.enforces(*breach.limit)]

    # The model has its own prices for a kW, `Costs.per_kw_lost` and `Costs.per_kw_drawn`, which the check
    # must not use.
    lost_kwh_a_year = flow.loss_kw * costs.loss_hours_per_day * 365 if flow and flow.solved else 0.0
    demand_charges_a_year = 12 * costs.demand_charge * sum(station.power_kw for station in stations)
    cost = CostParts(
        stations=sum(station.station_cost for station in stations),
        chargers=sum(station.charger_cost for station in stations),
        lines=sum(station.line_cost for station in stations),
        loss=costs.years * lost_kwh_a_year * costs.electricity_price,
        demand=costs.years * demand_charges_a_year,
        service=sum(replay.costs.values()),
    )
    km = float(problem.service.km[sorted(decision.electric)].sum())
    jain = tuple(jain_index(scheme.shares(decision.electric)) for scheme in problem.schemes)
    fair = problem.is_fair(decision.electric)
    is_valid = (
        fair
        and not broken
        and not any(run.shortfall for run in replay.runs.values())
        and goal.required <= decision.electric
        and goal.fewest <= len(decision.electric) <= goal.most
        and goal.min_km * (1 - TOLERANCE) <= km <= goal.max_km * (1 + TOLERANCE)
        and cost.total <= goal.budget * (1 + TOLERANCE)
    )
    return Verdict(decision, replay, stations, added_kw, flow, cost, km, jain, tuple(broken), fair, is_valid)


def _station(problem: Problem, site: int, nodes: Mapping[int, int], replay: Replay) -> Station:
    sites, costs = problem.sites, problem.costs
    # A built or required station stands even if the decision has no use for it.
    node = nodes.get(site, sites.nearest_node(site))
    chargers = max(replay.chargers.get(site, 0), sites.fewest_chargers(site))
    new_chargers = chargers - int(sites.existing[site])
    line_km = 0.0
    if problem.grid is not None:
        here, there = sites.table, problem.grid.nodes
        ends = here["lon"].iat[site], here["lat"].iat[site], there["lon"].iat[node], there["lat"].iat[node]
        line_km = float(great_circle_km(*ends))
    return Station(
        site=site,
        chargers=chargers,
        new_chargers=new_chargers,
        power_kw=float(replay.power_kw.get(site, 0)),
        node=node,
        line_km=line_km,
        station_cost=float(sites.station_cost[site]),
        charger_cost=new_chargers * costs.charger_cost,
        line_cost=0.0
        if sites.existing[site]
        else line_km * costs.line_cost_per_km + sites.connection_cost[site],
    )


def _site_breaches(problem: Problem, station: Station) -> list[Breach]:
    sites, site, found = problem.sites, station.site, []
    if station.chargers > sites.max_chargers[site]:
        message = f"has {station.chargers} chargers, over its limit of {sites.max_chargers[site]:g}"
        found.append(Breach(("chargers", site), f"{sites.name(site)} {message}"))
    if station.power_kw > sites.spare_kw[site] * (1 + TOLERANCE):
        message = f"draws {station.power_kw:g} kW, over its spare {sites.spare_kw[site]:g} kW"
        found.append(Breach(("spare", site), f"{sites.name(site)} {message}"))
    return found
