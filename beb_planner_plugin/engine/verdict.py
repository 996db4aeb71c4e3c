"""The independent check, which judges a decision without the optimisation model.

The decision may come from a solver, a heuristic or an analyst. The service replays every battery, the grid
gets an exact AC power flow, and the costs are added up anew. No plan is shown without this check, and the
costs that are shown are the check's, so a mistake in the model's constraints cannot reach a result unseen.

The check derives physics and costs from the plain fields of the settings. It never calls `Bus.slow_share`,
`Costs.per_kw_lost`, `Costs.per_kw_drawn` or any code of the model. What it does share with the model is the
inputs as they were prepared, so it cannot catch a mistake in these:

- the settings, and the service's routes or blocks with their distances and energy;
- the sites' costs and limits in `Sites`, and the formula for the length of a connection;
- the `Grid`, whose exact power flow also gives the model its base loss, marginal losses and tangents;
- the km of each unit in each zone, in `Scheme`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geo import great_circle_km
from ..grid import Breach, Flow, breaches, power_flow
from ..settings import Costs
from .goal import Goal
from .problem import Problem
from .schemes import jain_index
from .service import Decision, Replay
from .site_terms import Sites

# A plan may miss a bound on its km, cost or power by this fraction, which allows for rounding.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Station:
    """One station of a checked plan. `line_cost` includes the site's own cost of a connection."""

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
    """A plan's costs over the horizon. `demand` is the demand charges, and `service` sums `Replay.costs`."""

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
    """All that the check found out about a decision."""

    decision: Decision
    replay: Replay
    stations: tuple[Station, ...]
    # The stations' load on each grid node, and the power flow under it. There is no flow without a grid.
    added_kw: Floats
    flow: Flow | None
    cost: CostParts
    # The electric km in service.
    km: float
    # Jain's index in each zone scheme.
    jain: tuple[float, ...]
    # The enforced limits of the service, the sites and the grid that the plan breaks.
    breaches: tuple[Breach, ...]
    is_fair: bool
    # Whether the plan is fair, breaks no limit, lets no battery run low, and meets the goal.
    is_valid: bool


def check(problem: Problem, decision: Decision, replay: Replay | None = None) -> Verdict:
    """Return the verdict on a decision. A caller that has replayed it already may pass that replay."""
    replay = replay or problem.service.replay(decision)
    # A station that is built or required stands even if the decision has no use for it.
    station_sites = sorted({*replay.chargers, *np.flatnonzero(problem.sites.must_open).tolist()})
    stations = tuple(_station(problem, site, decision.nodes, replay) for site in station_sites)
    all_breaches = list(replay.breaches)
    for station in stations:
        all_breaches += _site_breaches(problem.sites, station)

    grid = problem.grid
    flow = None
    added_kw = np.zeros(len(grid.nodes) if grid else 0)
    if grid is not None:
        for station in stations:
            added_kw[station.node] += station.power_kw
        flow = power_flow(grid, added_kw)
        all_breaches += breaches(grid, flow, added_kw)
    enforced_breaches = tuple(breach for breach in all_breaches if problem.enforces(*breach.limit))

    cost = _cost_parts(problem.costs, stations, flow, replay)
    km = float(problem.service.km[sorted(decision.electric)].sum())
    is_fair = problem.is_fair(decision.electric)
    runs_low = any(trace.shortfall for trace in replay.traces.values())
    meets_goal = _meets_goal(problem.goal, decision.electric, km, cost.total)
    return Verdict(
        decision=decision,
        replay=replay,
        stations=stations,
        added_kw=added_kw,
        flow=flow,
        cost=cost,
        km=km,
        jain=tuple(jain_index(scheme.shares(decision.electric)) for scheme in problem.schemes),
        breaches=enforced_breaches,
        is_fair=is_fair,
        is_valid=is_fair and not enforced_breaches and not runs_low and meets_goal,
    )


def _meets_goal(goal: Goal, electric: frozenset[int], km: float, cost: float) -> bool:
    return (
        goal.required <= electric
        and goal.min_units <= len(electric) <= goal.max_units
        and goal.min_km * (1 - TOLERANCE) <= km <= goal.max_km * (1 + TOLERANCE)
        and cost <= goal.budget * (1 + TOLERANCE)
    )


def _cost_parts(costs: Costs, stations: Sequence[Station], flow: Flow | None, replay: Replay) -> CostParts:
    lost_kwh_a_year = flow.loss_kw * costs.loss_hours_per_day * 365 if flow and flow.solved else 0.0
    demand_charges_a_year = 12 * costs.demand_charge * sum(station.power_kw for station in stations)
    return CostParts(
        stations=sum(station.station_cost for station in stations),
        chargers=sum(station.charger_cost for station in stations),
        lines=sum(station.line_cost for station in stations),
        loss=costs.years * lost_kwh_a_year * costs.electricity_price,
        demand=costs.years * demand_charges_a_year,
        service=sum(replay.costs.values()),
    )


def _station(problem: Problem, site: int, nodes: Mapping[int, int], replay: Replay) -> Station:
    sites = problem.sites
    node = nodes.get(site, sites.nearest_node(site))
    chargers = max(replay.chargers.get(site, 0), sites.min_chargers(site))
    new_chargers = chargers - int(sites.existing[site])
    line_km = 0.0
    if problem.grid is not None:
        site_position = sites.table["lon"].iat[site], sites.table["lat"].iat[site]
        node_position = problem.grid.nodes["lon"].iat[node], problem.grid.nodes["lat"].iat[node]
        line_km = float(great_circle_km(*site_position, *node_position))
    line_cost = 0.0
    if not sites.existing[site]:
        line_cost = line_km * problem.costs.line_cost_per_km + sites.connection_cost[site]
    return Station(
        site=site,
        chargers=chargers,
        new_chargers=new_chargers,
        power_kw=float(replay.power_kw.get(site, 0)),
        node=node,
        line_km=line_km,
        station_cost=float(sites.station_cost[site]),
        charger_cost=new_chargers * problem.costs.charger_cost,
        line_cost=line_cost,
    )


def _site_breaches(sites: Sites, station: Station) -> list[Breach]:
    site = station.site
    found = []
    if station.chargers > sites.max_chargers[site]:
        message = f"has {station.chargers} chargers, over its limit of {sites.max_chargers[site]:g}"
        found.append(Breach(("chargers", site), f"{sites.name(site)} {message}"))
    if station.power_kw > sites.spare_kw[site] * (1 + TOLERANCE):
        message = f"draws {station.power_kw:g} kW, over its spare {sites.spare_kw[site]:g} kW"
        found.append(Breach(("spare", site), f"{sites.name(site)} {message}"))
    return found
