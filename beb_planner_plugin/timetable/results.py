"""From a verdict on a day's blocks to the whole `Plan`: simulated days, tables and figures."""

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
    settings, bookings = timetable.settings, bookings_by_block(timetable.blocks, verdict.decision)
    driven_blocks = {n: as_driven(timetable.blocks[n], booked, settings) for n, booked in bookings.items()}
    buses, reliability = simulated_block_tables(
        timetable, driven_blocks, failures, verdict, log, with_outages
    )
    blocks = pd.DataFrame(buses.blocks)
    figures = {**day_figures(timetable, blocks), "reliable": reliability.percent}
    assumed = [*assumptions, *simulation_assumptions(settings.simulation)]
    plan = assemble(problem, verdict, proof, buses, figures, assumed, log.warnings)
    plan = replace(plan, stations=plan.stations.join(reliability.stations))
    tally = blocks["status"].value_counts()
    log.info("Blocks: " + ", ".join(f"{number} {status}" for status, number in tally.items()) + ".")
    log.info(plan.headline())
    return plan


def day_figures(timetable: Timetable, blocks: pd.DataFrame) -> dict[str, object]:
    settings = timetable.settings
    electric, tally = blocks[blocks["is_beb"]], blocks["status"].value_counts()
    # A diesel bus would make no detours.
    diesel_km = sum(timetable.blocks[number].km for number in electric.index)
    # The margin is kept in hand, not used.
    margin_kwh = (
        sum(sum(timetable.blocks[n].leg_kwh) for n in electric.index) * settings.margins.energy_margin / 100
    )
    drawn_kwh = (float(electric["kwh"].sum()) - margin_kwh) / (settings.conditions.efficiency / 100)
    return {
        "init_soc": settings.levels.initial_soc,
        "min_soc": settings.levels.min_soc,
        "asked_pct": settings.electric_share,
        "blk_depot": tally.get(DEPOT_ONLY, 0),
        "blk_route": tally.get(ON_ROUTE, 0),
        "blk_diesel": tally.get(DIESEL, 0),
        "blk_cannot": tally.get(IMPOSSIBLE, 0),
        "blk_fails": tally.get(FAILS, 0),
        "date": timetable.day.date,
        "diesel_km": diesel_km,
        "day_kwh": drawn_kwh,
        "co2_kg": diesel_km * settings.diesel_co2 - drawn_kwh * settings.grid_co2,
    }
