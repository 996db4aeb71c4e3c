"""The tables of a fleet plan's duties, blocks and on-route charging, and its simulated reliability.

The tables of a timetable plan are reused. Each duty is passed to them as a block of its own, followed by the
blocks that stay diesel. The resulting rows are then regrouped by duty and by the feed's own blocks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...engine import BusTables
from ...progress import Progress
from ...service_day import DrivenBlock, Failure, Reliability, Timetable, simulated_block_tables
from ...text import clock
from ..checking import Duty
from ..solution import FleetSolution
from .block_table import block_table

# The columns that a duty takes unchanged from its row as a block.
COPIED_COLUMNS = [
    "routes",
    "trips",
    "start_s",
    "end_s",
    "km",
    "empty_km",
    "kwh",
    "charges",
    "min_soc",
    "trip_ids",
    "reliable",
]


def bus_name(number: int) -> str:
    return f"bus-{number}"


def bus_tables(
    solution: FleetSolution, failures: Mapping[int, Failure], progress: Progress
) -> tuple[BusTables, pd.DataFrame, Reliability]:
    """Returns the tables that every plan has, the table of duties, and the result of the simulated days."""
    timetable = solution.study.timetable
    driven_duties = _duties_as_blocks(solution)
    blocks = [driven.block for driven in driven_duties.values()]
    renumbered_failures = {}
    for unit, block in enumerate(timetable.blocks):
        if unit not in solution.phase_of_unit:
            if unit in failures:
                renumbered_failures[len(blocks)] = failures[unit]
            blocks.append(block)
    as_run = replace(timetable, blocks=blocks)
    tables, reliability = simulated_block_tables(
        as_run, driven_duties, renumbered_failures, solution.verdict, progress, noun="duties"
    )

    rows = pd.DataFrame(tables.blocks)
    block_of_trip = _feed_block_ids(timetable)
    charging = tables.charging.assign(
        duty_id=tables.charging["block_id"], block_id=tables.charging["after_trip"].map(block_of_trip)
    )
    tables = replace(tables, blocks=block_table(solution, as_run, rows, charging), charging=charging)
    duties = _duty_table(solution, rows.iloc[: len(driven_duties)], block_of_trip)
    return tables, duties, reliability


def _duties_as_blocks(solution: FleetSolution) -> dict[int, DrivenBlock]:
    """Returns each duty by its position, as a block whose id is the duty's."""
    driven_duties = {}
    for number, scheduled in enumerate(solution.scheduled_duties):
        driven = scheduled.duty.driven
        chain = replace(driven.block.chain, block_id=solution.duty_ids[scheduled])
        driven_duties[number] = driven._replace(block=replace(driven.block, chain=chain))
    return driven_duties


def _feed_block_ids(timetable: Timetable) -> dict[str, str]:
    """Returns, by trip id, the id that the trip's block had before blocks were joined."""
    trip_ids = timetable.day.trips["trip_id"].to_numpy()
    feed_blocks = (part for block in timetable.blocks for part in block.chain.feed_blocks())
    return {trip_ids[trip]: part.block_id for part in feed_blocks for trip in part.trips}


def _duty_table(
    solution: FleetSolution, rows: pd.DataFrame, block_of_trip: Mapping[str, str]
) -> pd.DataFrame:
    """Returns the duties by bus and then by time. `rows` has them as blocks, in the solution's order."""
    study = solution.study
    scheduled_duties = solution.scheduled_duties
    duties = solution.duties
    trip_ids = study.timetable.day.trips["trip_id"].to_numpy()

    def block_ids(duty: Duty) -> str:
        of_each_trip = (block_of_trip[trip_ids[trip]] for trip in duty.driven.block.chain.trips)
        return ", ".join(dict.fromkeys(of_each_trip))

    table = rows[COPIED_COLUMNS].assign(
        duty_id=rows["block_id"],
        bus=[bus_name(scheduled.bus) for scheduled in scheduled_duties],
        next_bus=[bus_name(scheduled.next_bus) for scheduled in scheduled_duties],
        next_s=[scheduled.next_start_s for scheduled in scheduled_duties],
        depot=[study.inputs.depot_names[duty.assignment.pool.depot] for duty in duties],
        bus_type=[study.inputs.types[duty.assignment.pool.bus_type].name for duty in duties],
        block_ids=[block_ids(duty) for duty in duties],
        start=rows["start_s"].map(clock),
        end=rows["end_s"].map(clock),
        end_soc=[duty.driven.trace.soc[-1] for duty in duties],
        phase=[solution.phase_of_unit[duty.assignment.unit] for duty in duties],
    )
    order = sorted(range(len(duties)), key=lambda row: (scheduled_duties[row].bus, duties[row].start_s))
    return table.iloc[order].reset_index(drop=True)
