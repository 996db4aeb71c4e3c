"""A fleet's outcome as the whole `FleetPlan`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..engine import Plan, Problem, Proof, Verdict, assemble
from ..grid import power_flow
from ..progress import Recorder
from ..service_day import DEPOT_ONLY, DIESEL, IMPOSSIBLE, ON_ROUTE, Failure
from ..text import count
from .assumptions import fleet_assumptions
from .bus_tables import BOTH, SWAPS, bus_tables
from .depot_tables import depot_charging, depot_connections, depot_loads, depot_plans
from .life_costs import cost_figures, cost_table
from .outcome import Outcome

BUDGET_GAP = "the km within the budget, and on what those km cost"


@dataclass(frozen=True, eq=False)
class FleetPlan(Plan):
    """`depot_loads` has the load curves, `buses` a row for each type, and `phases` for each phase."""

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
        buses = f"{figures['bus_count']:,} electric {'bus' if figures['bus_count'] == 1 else 'buses'}"
        changeable = f"of the {figures['total_cost'] - figures['cost_fixed']:,.0f} that a plan can change"
        measure = changeable if pd.isna(figures["budget"]) else f"on {BUDGET_GAP}"
        return (
            f"{buses}, {count(figures['depot_chg'], 'depot charger')} and "
            f"{count(figures['chargers'], 'charger')} at "
            f"{count(figures['stations'], 'station')} run {figures['beb_pct']:.0f} percent of the km, with "
            f"{count(figures['swaps'], 'swap')} a day. They cost {figures['total_cost']:,.0f} "
            f"({figures['status']}, gap {figures['gap_pct']:.2f} percent {measure}). "
            f"With energy and maintenance that is {figures['life_cost']:,.0f}, against "
            f"{figures['diesel_pv']:,.0f} for diesel."
        )


def fleet_plan(
    outcome: Outcome, problem: Problem, proof: Proof, failures: Mapping[int, Failure], log: Recorder
) -> FleetPlan:
    tables, duties, reliability = bus_tables(outcome, failures, log)
    costs, depots, buses = cost_table(outcome, tables.charging), depot_plans(outcome), _buses(outcome)
    verdict, peaks = _with_depots(outcome)
    if verdict.cost.total > (outcome.service.settings.budget or np.inf):
        log.warn(
            "The plan is over BUDGET, since a depot's nearest grid node cannot bear it "
            "and its line is longer."
        )
    blocks, levels = pd.DataFrame(tables.blocks), outcome.service.settings.day.levels
    tally = blocks["status"].value_counts()
    figures = {
        **cost_figures(outcome, costs),
        **peaks,
        "strategy": outcome.service.settings.strategy.value,
        "init_soc": levels.initial_soc,
        "min_soc": levels.min_soc,
        "budget": outcome.service.settings.budget or np.nan,
        "date": outcome.service.study.timetable.day.date,
        "reliable": reliability.percent,
        "blk_depot": tally.get(DEPOT_ONLY, 0),
        "blk_route": tally.get(ON_ROUTE, 0),
        "blk_swap": tally.get(SWAPS, 0) + tally.get(BOTH, 0),
        "blk_diesel": tally.get(DIESEL, 0),
        "blk_cannot": tally.get(IMPOSSIBLE, 0),
        "blk_fails": 0,
        "swaps": int(blocks["swaps"].sum()),
        "bus_count": buses["bought"].sum(),
        "bus_spare": buses["spare"].sum(),
        "bus_diesel": buses["diesel"].sum(),
        "depot_chg": depots["chargers"].sum(),
        "depot_kw": depots["peak_kw"].sum(),
        "cost_fixed": outcome.service.sunk_cost,
        "kwh_prices": (outcome.prices.min(), outcome.prices.max()),
        "days_a_year": outcome.service.settings.prices.days_a_year,
        "diesel_price": outcome.service.settings.prices.diesel_price,
        "diesel_bus_cost": outcome.service.settings.prices.diesel_bus_cost,
    }
    assumed = dict(fleet_assumptions(outcome))
    plan = assemble(problem, verdict, proof, tables, figures, [], log.warnings)
    parts = {
        **vars(plan),
        "stations": _phased(plan.stations.join(reliability.stations), outcome),
        "connections": pd.DataFrame(
            [*plan.connections.to_dict("records"), *depot_connections(outcome)],
            columns=plan.connections.columns,
        ),
        "assumptions": [*assumed.items(), *(item for item in plan.assumptions if item[0] not in assumed)],
    }
    log.info("Blocks: " + ", ".join(f"{number} {status}" for status, number in tally.items()) + ".")
    return FleetPlan(
        **parts,
        duties=duties,
        depot_charging=depot_charging(outcome),
        depot_plans=depots,
        costs=costs,
        depot_loads=depot_loads(outcome),
        buses=buses,
        phases=_phases(outcome, costs),
    )


def _with_depots(outcome: Outcome) -> tuple[Verdict, dict[str, float]]:
    """The verdict with the depots' lines, and with the harder of the two peaks as the grid's state."""
    verdict, grid = outcome.verdict, outcome.service.study.grid
    if grid is None:
        return verdict, {"day_v_pu": np.nan, "night_v_pu": np.nan}
    states = [(power_flow(grid, kw), kw) for kw in outcome.street.loads(outcome.supplies)]
    flow, added_kw = min(states, key=lambda state: (state[0].v_pu.min(), -state[0].loss_kw))
    cost = replace(verdict.cost, lines=verdict.cost.lines + sum(map(outcome.line_cost, outcome.supplies)))
    lowest = {name: float(state[0].v_pu.min()) for name, state in zip(("day_v_pu", "night_v_pu"), states)}
    return replace(verdict, flow=flow, added_kw=added_kw, cost=cost), lowest


def _phased(stations: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    so_far = [
        {station.site: station.chargers for station in phase.verdict.stations} for phase in outcome.phases
    ]
    chargers = [[built.get(station.site, 0) for built in so_far] for station in outcome.verdict.stations]
    return stations.assign(
        plan="fleet",
        phase=[counts.count(0) + 1 for counts in chargers],
        phase_chg=[", ".join(map(str, counts)) for counts in chargers],
    )


def _buses(outcome: Outcome) -> pd.DataFrame:
    last, types = len(outcome.phases), outcome.service.study.types
    daily, diesels, rows = outcome.daily(last), outcome.diesels(last), []
    for kind, bought in outcome.bought(last).items():
        spare = bought - sum(buses for pool, buses in daily.items() if pool.bus_type == kind)
        rows.append((types[kind].name, bought, spare, diesels[kind], types[kind].purchase_price))
    return pd.DataFrame(rows, columns=["bus_type", "bought", "spare", "diesel", "price"])


def _phases(outcome: Outcome, costs: pd.DataFrame) -> pd.DataFrame:
    """Each row holds all that is there once its phase is done. `cost` is what that phase alone pays."""
    return pd.DataFrame(
        {
            "phase": number,
            "beb_pct": 100 * phase.verdict.km / outcome.service.km.sum(),
            "buses": sum(outcome.bought(number).values()),
            "depot_chg": sum(outcome.daily(number).values()),
            "stations": len(phase.verdict.stations),
            "chargers": sum(station.chargers for station in phase.verdict.stations),
            "jain_index": min(phase.verdict.jain, default=np.nan),
            "cost": costs["electric"][costs["phase"] == number].sum(),
        }
        for number, phase in enumerate(outcome.phases, 1)
    )
