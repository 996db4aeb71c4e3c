"""Turns the verdict on a day's blocks into a `Plan`, with its simulated reliability, tables and summary."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..engine import FAILS, Assumptions, Plan, Problem, Proof, Verdict, assemble
from ..progress import Recorder
from ..service_day import (
    DEPOT_ONLY,
    DIESEL,
    IMPOSSIBLE,
    ON_ROUTE,
    Failure,
    Timetable,
    as_driven,
    bookings_by_block,
    simulated_block_tables,
    simulation_assumptions,
)


def day_plan(
    timetable: Timetable,
    problem: Problem,
    verdict: Verdict,
    proof: Proof,
    failures: Mapping[int, Failure],
    assumptions: Assumptions,
    log: Recorder,
    with_outages: bool = False,
) -> Plan:
    """Simulates the verdict's schedule, logs the outcome, and returns the plan with the log's warnings.

    With outages, each station is also simulated with one of its chargers out.
    """
    settings = timetable.settings
    driven_blocks = {
        number: as_driven(timetable.blocks[number], bookings, settings)
        for number, bookings in bookings_by_block(timetable.blocks, verdict.decision).items()
    }
    tables, reliability = simulated_block_tables(
        timetable, driven_blocks, failures, verdict, log, with_outages=with_outages
    )
    blocks = pd.DataFrame(tables.blocks)
    figures = {**_summary_figures(timetable, blocks), "reliable": reliability.percent}
    all_assumptions = [*assumptions, *simulation_assumptions(settings.simulation)]
    plan = assemble(problem, verdict, proof, tables, figures, all_assumptions, log.warnings)
    plan = replace(plan, stations=plan.stations.join(reliability.stations))

    statuses = ", ".join(f"{number} {status}" for status, number in blocks["status"].value_counts().items())
    log.info(f"Blocks: {statuses}.")
    log.info(plan.headline())
    return plan


def _summary_figures(timetable: Timetable, blocks: pd.DataFrame) -> dict[str, object]:
    """Returns the fields that a timetable plan adds to the summary, given its table of blocks."""
    settings = timetable.settings
    status_counts = blocks["status"].value_counts()
    electric_rows = blocks[blocks["is_beb"]]
    electric_blocks = [timetable.blocks[number] for number in electric_rows.index]
    # The diesel km that are avoided come from the blocks as scheduled, since a diesel bus makes no detours.
    diesel_km = sum(block.km for block in electric_blocks)
    # The energy margin is only a reserve, so it is not drawn from the grid.
    margin_kwh = sum(sum(block.leg_kwh) for block in electric_blocks) * settings.margins.energy_margin / 100
    used_kwh = float(electric_rows["kwh"].sum()) - margin_kwh
    drawn_kwh = used_kwh / (settings.conditions.efficiency / 100)
    return {
        "init_soc": settings.levels.initial_soc,
        "min_soc": settings.levels.min_soc,
        "asked_pct": settings.electric_share,
        "blk_depot": status_counts.get(DEPOT_ONLY, 0),
        "blk_route": status_counts.get(ON_ROUTE, 0),
        "blk_diesel": status_counts.get(DIESEL, 0),
        "blk_cannot": status_counts.get(IMPOSSIBLE, 0),
        "blk_fails": status_counts.get(FAILS, 0),
        "date": timetable.day.date,
        "diesel_km": diesel_km,
        "day_kwh": drawn_kwh,
        "co2_kg": diesel_km * settings.diesel_co2 - drawn_kwh * settings.grid_co2,
    }
