"""The report of one plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from .. import palette
from ..benefits import Benefits
from ..engine import FAILS, VALID
from ..fleet import BOTH, SWAPS
from ..ids import column
from ..planning import FleetPlan, Plan
from ..progress import SILENT, Progress, stop_if_cancelled
from ..round_trips import TIE
from ..service_day import DEPOT_ONLY, DIESEL, IMPOSSIBLE, MIN_RELIABLE_PERCENT, ON_ROUTE
from ..units import Units
from .charts import battery_charts, voltage_chart
from .day_charts import load_charts, occupancy_charts
from .fleet_page import fleet_parts
from .front import (
    ROOM_FOR_WARNINGS,
    SAID_OF_A_COMPARED_FLEET,
    SAID_OF_A_PLAN,
    front_parts,
    little_used,
    named,
    zone_ranges,
)
from .maps import benefits_map, overview_map, plan_map
from .page import render

MOST_PROFILES = 36
MOST_WEAK_BLOCKS = 20
COST_PARTS = (
    ("Stations", "cost_stn"),
    ("Chargers", "cost_chg"),
    ("Grid connections", "cost_line"),
    ("Grid loss", "cost_loss"),
    ("Demand charges", "cost_dem"),
)


def plan_report(
    plan: Plan,
    label: str = "",
    progress: Progress = SILENT,
    units: Units = Units(),
    warnings: Sequence[str] = (),
    benefits: Benefits | None = None,
) -> str:
    """`warnings` are shown after the plan's own, such as those of the stages before it."""
    progress.info("Drawing the report.")
    figures = plan.figures
    largest_first = plan.stations.sort_values(["chargers", "kwh"], ascending=False, kind="stable")
    plan = replace(plan, stations=named(largest_first))
    overview = overview_map(plan, units)
    stop_if_cancelled(progress)
    has_more_to_map = (
        plan.fairness or len(plan.grid_flows) or len(plan.routes) <= palette.MOST_COLOURED_ROUTES
    )
    room = ROOM_FOR_WARNINGS // (2 if isinstance(plan, FleetPlan) else 1)
    said = SAID_OF_A_COMPARED_FLEET if plan.figures.get("own_cost", 0) > 0 else SAID_OF_A_PLAN
    shared = {
        **front_parts(plan.routes, plan.assumptions, [*plan.warnings, *warnings], units, room, said),
        "plan": plan,
        "label": label,
        "figures": figures,
        "is_check": figures["status"] in (VALID, FAILS),
        "to_build": figures[["cost_stn", "cost_chg", "cost_line"]].sum(),
        "little_used": little_used(plan),
        "zone_ranges": zone_ranges(plan),
        "costs": [(name, figures[field]) for name, field in COST_PARTS if figures[field]],
        "overview": overview,
        "map": plan_map(plan, units) if has_more_to_map else "",
        "benefits": benefits,
        "benefits_map": benefits_map(plan, benefits, units) if benefits else "",
        "voltages": voltage_chart(plan.grid_voltages),
    }
    if plan.blocks is None:
        return render("plan.html", units, **shared, **_route_parts(plan, units, progress))
    if isinstance(plan, FleetPlan):
        statuses = (DEPOT_ONLY, ON_ROUTE, SWAPS, BOTH, DIESEL, IMPOSSIBLE)
        day = _day_parts(plan, plan.blocks, plan.duties, progress)
        return render("fleet.html", units, **shared, **day, **fleet_parts(plan, progress), statuses=statuses)
    day = _day_parts(plan, plan.blocks, plan.blocks, progress)
    return render("timetable.html", units, **shared, **day, **_block_parts(plan, plan.blocks, progress))


def _route_parts(plan: Plan, units: Units, progress: Progress) -> dict[str, object]:
    driven = plan.routes.dropna(subset=["min_soc"])
    hardest = driven.sort_values(["is_beb", "length_km"], ascending=[True, False])["label"][:MOST_PROFILES]
    profiles = plan.profiles[plan.profiles["name"].isin(hardest)]
    return {
        "ties": int((column(plan.stations, "decided_by", "") == TIE).sum()),
        "profiles_left_out": len(driven) - len(hardest),
        "batteries": battery_charts(profiles, plan.figures["min_soc"], "Route", progress, units.km_per_unit),
    }


def _block_parts(plan: Plan, blocks: pd.DataFrame, progress: Progress) -> dict[str, object]:
    hardest = blocks[blocks["status"] == ON_ROUTE].nlargest(MOST_PROFILES, "kwh")["block_id"]
    profiles = plan.profiles[plan.profiles["name"].isin(hardest)]
    return {
        "statuses": (DEPOT_ONLY, ON_ROUTE, FAILS if plan.figures["blk_fails"] else DIESEL, IMPOSSIBLE),
        "most_profiles": MOST_PROFILES,
        "batteries": battery_charts(profiles, plan.figures["min_soc"], "Block", progress, x_scale=3600),
    }


def _day_parts(
    plan: Plan, blocks: pd.DataFrame, outings: pd.DataFrame, progress: Progress
) -> dict[str, object]:
    """`outings` are what the late days were tried on: the blocks, or a fleet's duties."""
    needs = list(zip(blocks["block_id"], blocks["needed_stops"]))
    return {
        "poor_below": MIN_RELIABLE_PERCENT,
        "weakest": outings[outings["reliable"] < 100].nsmallest(MOST_WEAK_BLOCKS, "reliable"),
        "loads": load_charts(plan.stations, plan.charging, progress),
        "occupancy": occupancy_charts(plan.stations, plan.charging, progress),
        "outages": [
            (station, [block for block, stops in needs if station["stop_id"] in stops])
            for station in plan.stations.to_dict("records")
        ],
    }
