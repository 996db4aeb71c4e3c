"""Whole days of real agencies: the hard timetable plans, the fleet plans, and what margins buy."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from measuring import FirstPlan, heading, measure, row

from beb_planner.beb_planner_plugin.fleet import plan_fleet
from beb_planner.beb_planner_plugin.fleet_settings import FleetSettings
from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.settings import Margins, SolverChoice, SolverSettings, TimetableSettings
from beb_planner.beb_planner_plugin.timetable import plan_timetable

HERE = Path(__file__).resolve().parent
SECONDS = 60
# It makes the same blocks, and gives the compact model to HiGHS after a local search.
COMPACT_MODEL_COMMIT = "bd86b95"
HARD_DAYS = [
    *((feed, True) for feed in ("lv_riga", "br_porto_alegre", "ca_halifax")),
    *((feed, False) for feed in ("lv_riga", "ca_halifax", "ca_york")),
]
POWER_SHARES = (90, 75)
MARGINS = (Margins(0, 0), Margins(2, 10), Margins(2, 20), Margins(2, 25), Margins(4, 20), Margins(4, 30))


def cost_and_gap(feed: str, is_winter: bool, solver: str) -> list[float]:
    layers, settings = cases.hard_day(feed, is_winter, SolverSettings(SolverChoice[solver], SECONDS))
    return plan_timetable(layers, settings).figures[["total_cost", "gap_pct"]].tolist()


def _in_tree(tree: Path, *case: object) -> list[float]:
    """With that tree's planner, and these benchmarks' cases."""
    paths = [str(path) for path in (tree / "tools", HERE, HERE.parent / "tests")]
    code = (
        f"import sys; sys.path[:0] = {paths!r}; import headless; headless.register_package(); "
        f"import days; print(days.cost_and_gap(*{case!r}))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def hard() -> None:
    heading(f"{SECONDS} s: millions, and gap", "highspy", "SciPy", "Compact model in highspy")
    gaps = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", HERE.parent, folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", COMPACT_MODEL_COMMIT], cwd=folder, check=True)
        runs = (HERE.parent, "HIGHS"), (HERE.parent, "SCIPY"), (Path(folder), "HIGHS")
        for feed, is_winter in HARD_DAYS:
            found = [_in_tree(tree, feed, is_winter, solver) for tree, solver in runs]
            gaps.append([gap for _, gap in found])
            name = f"`{feed}`, {'winter' if is_winter else 'share, grid and fairness'}"
            row(name, *(f"{cost / 1e6:.2f}, {gap:.1f}%" for cost, gap in found))
    row("Median gap", *(f"{statistics.median(own):.1f}%" for own in zip(*gaps)))


def fleet() -> None:
    def run(feed: str) -> dict:
        watch = FirstPlan()
        return {**plan_fleet(*cases.fleet_day(feed, SECONDS), watch).figures, "first_s": watch.seconds}

    heading(f"Fleet plan, {SECONDS} s", "Time and memory", "First plan", "Blocks not done", "Millions", "Gap")
    for feed in ("us_pvta", "us_skagit", "ca_halifax", "lv_riga"):
        cases.network(feed)
        ours = measure(partial(run, feed))
        found = ours.result
        cost = f"{found['total_cost'] / 1e6:.1f}"
        row(
            f"`{feed}`",
            ours,
            f"{found['first_s']:.1f} s",
            found["blk_cannot"],
            cost,
            f"{found['gap_pct']:.1f}%",
        )


def power() -> None:
    """The depot with the highest peak gets a share of what it draws in the plan without a limit."""

    def cell(figures: pd.Series) -> str:
        counts = f"{figures['bus_count']}, {figures['chargers']}"
        return f"{figures['total_cost'] / 1e6:.1f}, {counts}, {figures['gap_pct']:.0f}%"

    heading(
        f"{SECONDS} s: millions, buses, chargers, gap", "No limit", *(f"{share}%" for share in POWER_SHARES)
    )
    usual = FleetSettings()
    settings = replace(usual, day=replace(usual.day, solving=replace(cases.HIGHS, time_limit=SECONDS)))
    for feed in ("us_skagit", "us_pvta", "ca_halifax"):
        layers, _ = cases.fleet_day(feed, SECONDS)
        depots = layers.depots.assign(name=[f"{number:02d}" for number in range(len(layers.depots))])
        free = plan_fleet(replace(layers, depots=depots), settings)
        name, peak_kw = free.depot_plans.loc[free.depot_plans["peak_kw"].idxmax(), ["name", "peak_kw"]]
        cells = [cell(free.figures)]
        for share in POWER_SHARES:
            limited = depots.assign(max_kw=np.where(depots["name"] == name, share / 100 * peak_kw, np.nan))
            cells.append(cell(plan_fleet(replace(layers, depots=limited), settings).figures))
        row(f"`{feed}`, {peak_kw:,.0f} kW", *cells)


def margins() -> None:
    feeds = "us_pvta", "ca_halifax", "lv_riga"
    heading("Minutes, percent", *(f"`{feed}`" for feed in feeds))
    for own in MARGINS:
        row(f"{own.late_minutes:g}, {own.energy_margin:g}", *(_with_margins(feed, own) for feed in feeds))


def _with_margins(feed: str, own: Margins) -> str:
    found = cases.network(feed)
    settings = TimetableSettings(margins=own, solving=replace(cases.HIGHS, gap=2, time_limit=10))
    figures = plan_timetable(Layers(found.routes, trips=found.trips, stops=found.stops), settings).figures
    share = 100 * figures["beb_km"] / found.trips["km"].sum()
    return f"**{figures['reliable']:.1f}**, {figures['total_cost'] / 1e6:.1f}, {share:.0f}%"
