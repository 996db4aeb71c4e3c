"""Whole days of real agencies: the hard timetable plans, and what margins buy."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import cases
from measuring import heading, row

from beb_planner.beb_planner_plugin.planning import Layers
from beb_planner.beb_planner_plugin.settings import Margins, SolverChoice, SolverSettings, TimetableSettings
from beb_planner.beb_planner_plugin.timetable import plan_timetable

HERE = Path(__file__).resolve().parent
SECONDS = 60
# It gives the compact model to HiGHS after a local search.
COMPACT_MODEL_COMMIT = "bd86b95"
HARD_DAYS = [
    *((feed, True) for feed in ("lv_riga", "br_porto_alegre", "ca_halifax")),
    *((feed, False) for feed in ("lv_riga", "ca_halifax", "ca_york")),
]
MARGINS = (Margins(0, 0), Margins(2, 10), Margins(2, 20), Margins(2, 25), Margins(4, 20), Margins(4, 30))


def cost_and_gap(feed: str, is_winter: bool, solver: str, blocks_file: str) -> list[float]:
    """The baseline estimates blocks and speeds in another way, so both are given."""
    layers, settings = cases.hard_day(feed, is_winter, SolverSettings(SolverChoice[solver], SECONDS))
    block_of_trip = json.loads(Path(blocks_file).read_text())
    if block_of_trip:
        layers = replace(
            layers, trips=layers.trips.assign(block_id=layers.trips["trip_id"].map(block_of_trip))
        )
    settings = replace(settings, operations=replace(settings.operations, empty_speed_kmh=25))
    return plan_timetable(layers, settings).figures[["total_cost", "gap_pct"]].tolist()


def _estimated_blocks(feed: str) -> dict[str, str]:
    """Each trip's block, if the feed has none of its own."""
    found = cases.network(feed)
    if (found.trips["block_id"] != "").any():
        return {}
    settings = TimetableSettings(solving=replace(cases.HIGHS, gap=100))
    blocks = plan_timetable(Layers(found.routes, trips=found.trips, stops=found.stops), settings).blocks
    return {
        trip: block
        for block, trips in zip(blocks["block_id"], blocks["trip_ids"])
        for trip in trips.split(", ")
    }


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
            blocks_file = Path(folder) / "blocks.json"
            blocks_file.write_text(json.dumps(_estimated_blocks(feed)))
            found = [_in_tree(tree, feed, is_winter, solver, str(blocks_file)) for tree, solver in runs]
            gaps.append([gap for _, gap in found])
            name = f"`{feed}`, {'winter' if is_winter else 'share, grid and fairness'}"
            row(name, *(f"{cost / 1e6:.2f}, {gap:.1f}%" for cost, gap in found))
    row("Median gap", *(f"{statistics.median(own):.1f}%" for own in zip(*gaps)))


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
