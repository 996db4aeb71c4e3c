"""What the report of a fleet plan has beyond that of any plan."""

from __future__ import annotations

import pandas as pd

from ..fleet import ASSUMED_DEPOT
from ..planning import FleetPlan
from ..progress import Progress
from ..text import natural_key
from .fleet_charts import bus_charts, cost_chart, depot_charts

# The assumptions that stand with the prices, and with the late days. All others are the plan's rules.
PRICES = (
    "Electric bus", "Spare buses", "New batteries", "Depot charger", "Station", "Charger", "Connection",
    "Electricity", "Demand charge", "Grid loss", "Maintenance", "Empty driving", "Diesel", "Grant", "Horizon",
    "CO2", "Not counted",
)  # fmt: skip
SIMULATION = ("Simulated days", "Dispatching")
AMOUNTS = ["electric", "diesel", "elec_pv", "diesel_pv"]


def fleet_parts(plan: FleetPlan, progress: Progress) -> dict[str, object]:
    costs, assumed = plan.costs, dict(plan.assumptions)
    is_purchase = costs["year"] == 0
    # The table of costs has no row for a year in which nothing is paid.
    every_year = pd.RangeIndex(plan.figures["years"] + 1, name="year")
    years = (
        costs.groupby("year")[AMOUNTS]
        .sum()
        .reindex(index=every_year, columns=AMOUNTS)
        .fillna(0)
        .reset_index()
    )
    items = costs.groupby("item", sort=False)[["elec_pv", "diesel_pv"]].sum()
    bought = costs[is_purchase].groupby("item")["electric"].sum().to_dict()
    return {
        "prices": [(name, assumed[name]) for name in PRICES if name in assumed],
        "simulation": [(name, assumed[name]) for name in SIMULATION if name in assumed],
        "rules": [item for item in plan.assumptions if item[0] not in (*PRICES, *SIMULATION)],
        "is_depot_assumed": plan.depot_plans["name"].tolist() == [ASSUMED_DEPOT],
        "max_saving": plan.figures["gap_total"] / 100 * plan.figures["total_cost"],
        "bought": bought,
        "first_routes": _first_routes(plan),
        "purchases": costs[is_purchase][["elec_pv", "diesel_pv"]].sum(),
        "items": items.reset_index(),
        "years": years,
        "cost_chart": cost_chart(years) if len(costs) else "",
        "bus_days": bus_charts(plan, progress),
        "depot_loads": depot_charts(plan, progress),
    }


def _first_routes(plan: FleetPlan) -> dict[int, list[str]]:
    """For each phase, the routes that get their first electric buses in it."""
    electric = pd.DataFrame(plan.blocks).dropna(subset=["phase"])
    served = electric.assign(route=electric["routes"].str.split(", ")).explode("route")
    first = served.groupby("route")["phase"].min()
    return {phase: sorted(first.index[first == phase], key=natural_key) for phase in plan.phases["phase"]}
