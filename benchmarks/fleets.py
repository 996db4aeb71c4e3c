"""Fleet plans at their default settings: their gaps, their growth with the feed, and their blocks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import cases
import numpy as np
import pandas as pd
from measuring import heading, measure, row

from beb_planner.beb_planner_plugin.fleet import block_choice, plan_fleet
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings
from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.progress import SILENT
from beb_planner.beb_planner_plugin.service_day import DayStudy
from beb_planner.beb_planner_plugin.solvers import loading

# Each feed with its time limit, and the gap on the total cost that it must reach.
TARGETS = (
    *((feed, 10, 0.5) for feed in ("us_skagit", "us_pvta", "ca_halifax", "lv_riga", "ca_york")),
    ("br_porto_alegre", 30, 1),
    ("id_transjakarta", 120, 1),
)
FEEDS_WITH_BLOCKS = (
    "ca_barrie",
    "ca_halifax",
    "ca_york",
    "de_berlin",
    "lv_riga",
    "us_amazon_shuttle",
    "us_king_county_2021",
    "us_king_county_six_routes",
    "us_pvta",
    "us_seattle_area_2017",
    "us_skagit",
)
POWER_SECONDS = 60
POWER_SHARES = (90, 75)


def _figures(layers: Layers, settings: FleetSettings, has_highspy: bool = True) -> pd.Series:
    """Without highspy, it must run in a process of its own."""
    if not has_highspy:
        loading._known.update(highspy=loading.Loaded(), gurobipy=loading.Loaded())
    return plan_fleet(layers, settings).figures


def fleet() -> None:
    heading("Feed", "Trips", "Limit", "Millions", "highspy", "Gap", "SciPy", "Gap")
    for feed, seconds, target in TARGETS:
        layers, settings = cases.fleet_day(feed, seconds)
        runs = [
            measure(partial(_figures, layers, settings, has_highspy), repeats=1)
            for has_highspy in (True, False)
        ]
        cells = []
        for run in runs:
            gap = run.result["gap_total"]
            cells += [
                f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB",
                f"{gap:.2f}%{' (missed)' * bool(gap > target)}",
            ]
        millions = f"{runs[0].result['total_cost'] / 1e6:,.1f}"
        row(f"`{feed}`", f"{len(layers.trips):,}", f"{seconds} s", millions, *cells)


def growth() -> None:
    """A quarter of Jakarta's routes and then all, each with one chaining and its constructed plan."""
    layers, settings = cases.fleet_day("id_transjakarta", 120)
    routes = layers.routes.iloc[::4]
    quarter = replace(
        layers, routes=routes, trips=layers.trips[layers.trips["route_id"].isin(routes["route_id"])]
    )
    heading("`id_transjakarta`", "Trips", "Time and memory")
    runs = [measure(partial(_one_chaining, own, settings), repeats=1) for own in (quarter, layers)]
    for name, own, run in zip(("Every fourth route", "All routes"), (quarter, layers), runs):
        row(name, f"{len(own.trips):,}", f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB")
    ratios = f"{runs[1].seconds / runs[0].seconds:.1f}, {runs[1].peak_mb / runs[0].peak_mb:.1f}"
    row("Times as much", f"{len(layers.trips) / len(quarter.trips):.1f}", ratios)


def _one_chaining(layers: Layers, settings: FleetSettings) -> None:
    """A smaller feed would use its spare time on further chainings and a closer gap, which this rules out."""
    block_choice.TUNING = replace(block_choice.TUNING, chainings=block_choice.TUNING.chainings[:1])
    solving = replace(settings.day.solving, gap=100, time_limit=600)
    plan_fleet(layers, replace(settings, day=replace(settings.day, solving=solving)))


def blocks() -> None:
    """The diesel buses do not depend on the search, so that stops at its first plans."""
    heading(
        "Feed", "Own blocks", "Estimated", "Difference", "Deadheads", "Late at 25 km/h", "Late by default"
    )
    for feed in FEEDS_WITH_BLOCKS:
        layers, settings = cases.fleet_day(feed, 120)
        settings = replace(
            settings, day=replace(settings.day, solving=replace(settings.day.solving, gap=100))
        )
        hidden = replace(layers, trips=layers.trips.assign(block_id="", blk_next=""))
        real, estimated = (_figures(own, settings)["bus_diesel"] for own in (layers, hidden))
        difference = f"{100 * (estimated / real - 1):+.0f}%"
        row(f"`{feed}`", real, estimated, difference, *_late_deadheads(layers, settings))


def _late_deadheads(layers: Layers, settings: FleetSettings) -> list[int]:
    """The deadheads in the feed's own blocks, and those that would be over a minute late at each speed."""
    late_counts = []
    for operations in (replace(settings.day.operations, empty_speed_kmh=25), settings.day.operations):
        day = DayStudy(layers, replace(settings.day, operations=operations), SILENT).day
        trips = day.trips.assign(number=np.arange(len(day.trips)))[day.trips["block_id"] != ""]
        pairs = trips.assign(later=trips.groupby("block_id")["number"].shift(-1)).dropna(subset=["later"])
        earlier, later = pairs[["number", "later"]].to_numpy(dtype=int).T
        deadhead_s = day.deadhead_s[day.destination[earlier], day.origin[later]]
        layover_s = np.maximum(day.start_s[later] - day.end_s[earlier], 0)
        late_counts.append(int((deadhead_s > layover_s + 60).sum()))
    return [int((deadhead_s > 0).sum()), *late_counts]


def reblocking() -> None:
    heading("60 s", "Own blocks", "Estimated blocks", "Gap")
    for feed in ("pl_bydgoszcz", "us_skagit", "us_pvta", "ca_halifax"):
        layers, settings = cases.fleet_day(feed, 60)
        operations = replace(settings.day.operations, ignore_blocks=True)
        figures = _figures(layers, replace(settings, day=replace(settings.day, operations=operations)))
        own = "none" if pd.isna(figures["own_cost"]) else f"{figures['own_cost'] / 1e6:.1f}"
        row(f"`{feed}`", own, f"{figures['total_cost'] / 1e6:.1f}", f"{figures['gap_total']:.2f}%")


def power() -> None:
    """The depot with the highest peak gets a share of what it draws in the plan without a limit."""

    def cell(figures: pd.Series) -> str:
        counts = f"{figures['bus_count']}, {figures['chargers']}"
        return f"{figures['total_cost'] / 1e6:.1f}, {counts}, {figures['gap_total']:.1f}%"

    shares = (f"{share}%" for share in POWER_SHARES)
    heading(f"{POWER_SECONDS} s: millions, buses, chargers, gap", "No limit", *shares)
    for feed in ("us_skagit", "us_pvta", "ca_halifax"):
        layers, settings = cases.fleet_day(feed, POWER_SECONDS)
        depots = layers.depots.assign(name=[f"{number:02d}" for number in range(len(layers.depots))])
        free = plan_fleet(replace(layers, depots=depots), settings)
        name, peak_kw = free.depot_plans.loc[free.depot_plans["peak_kw"].idxmax(), ["name", "peak_kw"]]
        cells = [cell(free.figures)]
        for share in POWER_SHARES:
            limited = depots.assign(max_kw=np.where(depots["name"] == name, share / 100 * peak_kw, np.nan))
            cells.append(cell(plan_fleet(replace(layers, depots=limited), settings).figures))
        row(f"`{feed}`, {peak_kw:,.0f} kW", *cells)
