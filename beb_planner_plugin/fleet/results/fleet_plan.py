"""The public result of a fleet plan, and its assembly from the tables of the other modules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...engine import Assumptions, Plan, Verdict, assemble
from ...grid import power_flow
from ...progress import Recorder
from ...service_day import DEPOT_ONLY, DIESEL, IMPOSSIBLE, ON_ROUTE, Failure, tell_depots_in_use
from ...text import count
from ..depot_power import node_loads_kw
from ..solution import FleetSolution
from .assumptions import fleet_assumptions
from .block_table import BOTH, SWAPS
from .bus_tables import bus_tables
from .depot_tables import depot_charging_table, depot_connections, depot_load_table, depot_plan_table
from .ownership_costs import NEGLIGIBLE_COST, cost_figures, cost_table

# What the optimality gap is measured on if there is a budget.
BUDGET_GAP = "the km within the budget, and on what those km cost"


@dataclass(frozen=True, eq=False)
class FleetPlan(Plan):
    """A plan with the fleet's own tables.

    `depot_loads` has the depots' load curves, `buses` a row for each type, and `phases` a row for each phase.
    """

    duties: pd.DataFrame = field(default_factory=pd.DataFrame)
    depot_charging: pd.DataFrame = field(default_factory=pd.DataFrame)
    depot_plans: pd.DataFrame = field(default_factory=pd.DataFrame)
    costs: pd.DataFrame = field(default_factory=pd.DataFrame)
    depot_loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    buses: pd.DataFrame = field(default_factory=pd.DataFrame)
    phases: pd.DataFrame = field(default_factory=pd.DataFrame)

    def default_label(self) -> str:
        return f"{self.figures['strategy']}, {super().default_label()}"

    def headline(self) -> str:
        figures = self.figures
        if not pd.isna(figures["budget"]):
            proof = f"gap {figures['gap_pct']:.2f} percent on {BUDGET_GAP}"
        elif figures["total_cost"] - figures["cost_fixed"] < NEGLIGIBLE_COST:
            proof = "the least that any plan can cost"
        else:
            proof = f"gap {figures['gap_total']:.2f} percent of that, for these blocks"
        headline = (
            f"{_bus_count(figures['bus_count'], 'electric ')}, "
            f"{count(figures['depot_chg'], 'depot charger')} and "
            f"{count(figures['chargers'], 'charger')} at {count(figures['stations'], 'station')} "
            f"run {figures['beb_pct']:.0f} percent of the km, with {count(figures['swaps'], 'swap')} a day. "
            f"They cost {figures['total_cost']:,.0f} ({figures['status']}, {proof}). "
            f"With energy and maintenance that is {figures['life_cost']:,.0f}, "
            f"against {figures['diesel_pv']:,.0f} for diesel."
        )
        if figures["wins_at_any_price"]:
            headline += " Electric buses are cheaper at any price of diesel."
        if figures["own_cost"] == figures["total_cost"]:
            headline += " The agency's own blocks are kept, since no new ones that were tried are cheaper."
        elif not pd.isna(figures["own_cost"]):
            headline += (
                f" On the agency's own blocks, {figures['own_pct']:.0f} percent of the km would cost "
                f"{figures['own_cost']:,.0f}."
            )
        if not figures["own_is_proved"]:
            headline += " Time ran out for that plan, so a better one on those blocks may exist."
        return headline


def assemble_fleet_plan(solution: FleetSolution, failures: Mapping[int, Failure], log: Recorder) -> FleetPlan:
    """Builds every table. `failures` has the blocks that cannot be run, by unit."""
    tables, duties, reliability = bus_tables(solution, failures, log)
    blocks = pd.DataFrame(tables.blocks)
    costs = cost_table(solution, tables.charging)
    depots = depot_plan_table(solution)
    tell_depots_in_use(_buses_by_depot(depots), solution.study.inputs.day_study.given_depot_count, log)
    buses = _bus_type_table(solution)
    if (buses["price"] == 0).any() and not solution.settings.prices.depot_charger_cost:
        log.warn(
            "BUS_COST and DEPOT_CHARGER_COST are 0, so the plan may buy far more buses than it needs. "
            "Give them a price to get the number of buses."
        )
    verdict, voltage_figures = _with_depots_on_grid(solution)
    if verdict.cost.total > (solution.settings.budget or np.inf):
        log.warn(
            "The plan is over BUDGET, since a depot's nearest grid node cannot bear it "
            "and its line is longer."
        )
    figures = {
        **cost_figures(solution, costs),
        **voltage_figures,
        **_setting_figures(solution),
        "reliable": reliability.percent,
        **_count_figures(blocks, buses, depots),
        "cost_fixed": solution.problem.service.sunk_cost,
        "gap_total": solution.total_gap_pct,
        **_own_block_figures(solution, verdict),
        **_price_figures(solution),
    }
    plan = assemble(
        solution.problem, verdict, solution.proof, tables, figures, assumptions=[], warnings=log.warnings
    )
    connections = [*plan.connections.to_dict("records"), *depot_connections(solution)]
    plan = replace(
        plan,
        stations=_with_phases(plan.stations.join(reliability.stations), solution),
        connections=pd.DataFrame(connections, columns=plan.connections.columns),
        assumptions=_merged(fleet_assumptions(solution), plan.assumptions),
    )
    statuses = blocks["status"].value_counts()
    log.info("Blocks: " + ", ".join(f"{number} {status}" for status, number in statuses.items()) + ".")
    return FleetPlan(
        **vars(plan),
        duties=duties,
        depot_charging=depot_charging_table(solution),
        depot_plans=depots,
        costs=costs,
        depot_loads=depot_load_table(solution),
        buses=buses,
        phases=_phase_table(solution, costs),
    )


def _buses_by_depot(depots: pd.DataFrame) -> dict[str, str]:
    used = depots[depots["buses"] > 0].sort_values("buses", ascending=False, kind="stable")
    return {name: _bus_count(buses) for name, buses in zip(used["name"], used["buses"])}


def _bus_count(number: int, kind: str = "") -> str:
    return f"{number:,} {kind}{'bus' if number == 1 else 'buses'}"


def _setting_figures(solution: FleetSolution) -> dict[str, Any]:
    settings = solution.settings
    return {
        "strategy": settings.strategy.value,
        "init_soc": settings.day.levels.initial_soc,
        "min_soc": settings.day.levels.min_soc,
        "budget": settings.budget or np.nan,
        "date": solution.study.timetable.day.date,
    }


def _own_block_figures(solution: FleetSolution, verdict: Verdict) -> dict[str, Any]:
    """The plan on the agency's own blocks is taken to have the same lines to its depots as this one."""
    if solution.own_blocks is None:
        return {"own_cost": np.nan, "own_pct": np.nan, "own_is_proved": True}
    is_kept = not solution.settings.day.operations.ignore_blocks
    own = solution.verdict if is_kept else solution.own_blocks.verdict
    depot_lines = verdict.cost.total - solution.verdict.cost.total
    return {
        "own_cost": verdict.cost.total if is_kept else own.cost.total + depot_lines,
        "own_pct": 100 * own.km / solution.study.service_km.sum(),
        "own_is_proved": is_kept or solution.own_blocks.is_proved,
    }


def _count_figures(blocks: pd.DataFrame, buses: pd.DataFrame, depots: pd.DataFrame) -> dict[str, Any]:
    statuses = blocks["status"].value_counts()
    return {
        "blk_depot": statuses.get(DEPOT_ONLY, 0),
        "blk_route": statuses.get(ON_ROUTE, 0),
        "blk_swap": statuses.get(SWAPS, 0) + statuses.get(BOTH, 0),
        "blk_diesel": statuses.get(DIESEL, 0),
        "blk_cannot": statuses.get(IMPOSSIBLE, 0),
        "blk_fails": 0,
        "swaps": int(blocks["swaps"].sum()),
        "bus_count": buses["bought"].sum(),
        "bus_spare": buses["spare"].sum(),
        "bus_diesel": buses["diesel"].sum(),
        "depot_chg": depots["chargers"].sum(),
        "depot_kw": depots["peak_kw"].sum(),
    }


def _price_figures(solution: FleetSolution) -> dict[str, Any]:
    prices = solution.settings.prices
    return {
        "kwh_prices": (solution.hourly_prices.min(), solution.hourly_prices.max()),
        "days_a_year": prices.days_a_year,
        "diesel_price": prices.diesel_price,
        "diesel_bus_cost": prices.diesel_bus_cost,
    }


def _merged(fleet: Assumptions, general: Assumptions) -> Assumptions:
    """Returns the fleet's assumptions, followed by the engine's on any other topics."""
    by_topic = dict(fleet)
    return [*by_topic.items(), *((topic, text) for topic, text in general if topic not in by_topic)]


def _with_depots_on_grid(solution: FleetSolution) -> tuple[Verdict, dict[str, float]]:
    """Adds the depots' lines and loads to the verdict, and returns it with the lowest voltages as figures.

    The verdict gets the power flow of the day or of the night, whichever has the lower voltage. If those are
    equal, it gets the one with the higher loss.
    """
    verdict = solution.verdict
    grid = solution.study.inputs.grid
    if grid is None:
        return verdict, {"day_v_pu": np.nan, "night_v_pu": np.nan}
    day_kw, night_kw = node_loads_kw(solution.station_load, solution.power_plans.values())
    day_flow = power_flow(grid, day_kw)
    night_flow = power_flow(grid, night_kw)
    day_v_pu = float(day_flow.v_pu.min())
    night_v_pu = float(night_flow.v_pu.min())
    if (night_v_pu, -night_flow.loss_kw) < (day_v_pu, -day_flow.loss_kw):
        verdict = replace(verdict, flow=night_flow, added_kw=night_kw)
    else:
        verdict = replace(verdict, flow=day_flow, added_kw=day_kw)
    depot_lines = sum(solution.depot_line_cost(depot) for depot in solution.power_plans)
    cost = replace(verdict.cost, lines=verdict.cost.lines + depot_lines)
    return replace(verdict, cost=cost), {"day_v_pu": day_v_pu, "night_v_pu": night_v_pu}


def _with_phases(stations: pd.DataFrame, solution: FleetSolution) -> pd.DataFrame:
    """Adds the phase in which each station is built, and its chargers in every phase."""
    chargers_by_phase = [
        {station.site: station.chargers for station in phase.stations} for phase in solution.phases
    ]
    first_phases = []
    charger_lists = []
    for station in solution.verdict.stations:
        chargers = [of_site.get(station.site, 0) for of_site in chargers_by_phase]
        phases_without = chargers.count(0)
        first_phases.append(phases_without + 1)
        charger_lists.append(", ".join(map(str, chargers)))
    return stations.assign(plan="fleet", phase=first_phases, phase_chg=charger_lists)


def _bus_type_table(solution: FleetSolution) -> pd.DataFrame:
    daily = solution.daily_buses(solution.final_phase)
    diesel = solution.diesel_buses(solution.final_phase)
    rows = []
    for number, bought in solution.buses_bought(solution.final_phase).items():
        bus_type = solution.study.inputs.types[number]
        in_use = sum(buses for pool, buses in daily.items() if pool.bus_type == number)
        rows.append((bus_type.name, bought, bought - in_use, diesel[number], bus_type.purchase_price))
    return pd.DataFrame(rows, columns=["bus_type", "bought", "spare", "diesel", "price"])


def _phase_table(solution: FleetSolution, costs: pd.DataFrame) -> pd.DataFrame:
    """Each row counts all that exists once its phase is complete. Only `cost` is of that phase alone."""
    return pd.DataFrame(
        {
            "phase": number,
            "beb_pct": 100 * phase.km / solution.study.service_km.sum(),
            "buses": sum(solution.buses_bought(number).values()),
            "depot_chg": sum(solution.daily_buses(number).values()),
            "stations": len(phase.stations),
            "chargers": sum(station.chargers for station in phase.stations),
            "jain_index": min(phase.jain, default=np.nan),
            "cost": costs["electric"][costs["phase"] == number].sum(),
        }
        for number, phase in enumerate(solution.phases, 1)
    )
