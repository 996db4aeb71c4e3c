"""The report of one plan."""

from __future__ import annotations

from dataclasses import replace

from ..planning import Plan
from ..progress import SILENT, Progress, stop_if_cancelled
from .charts import battery_charts, voltage_chart
from .maps import plan_map
from .page import render

COST_PARTS = (
    ("Stations", "cost_stn"),
    ("Chargers", "cost_chg"),
    ("Grid connections", "cost_line"),
    ("Grid loss", "cost_loss"),
    ("Demand charges", "cost_dem"),
)


def plan_report(plan: Plan, label: str = "", progress: Progress = SILENT) -> str:
    progress.info("Drawing the report.")
    figures = plan.figures
    largest_first = plan.stations.sort_values("chargers", ascending=False, kind="stable")
    plan = replace(plan, stations=largest_first)
    drawn_map = plan_map(plan)
    stop_if_cancelled(progress)
    return render(
        "plan.html",
        plan=plan,
        label=label,
        figures=figures,
        costs=[(name, figures[field]) for name, field in COST_PARTS if figures[field] or field != "cost_dem"],
        map=drawn_map,
        voltages=voltage_chart(plan.grid_voltages),
        batteries=battery_charts(plan.profiles, figures["min_soc"], "Route", progress),
    )
