"""The tables of a fleet plan's buses: its duties, and what becomes of each of the feed's blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..engine import BusTables
from ..progress import Progress
from ..service_day import (
    DEPOT_ONLY,
    IMPOSSIBLE,
    ON_ROUTE,
    Failure,
    Reliability,
    Timetable,
    simulated_block_tables,
)
from ..text import clock, kwh_words
from .depot_tables import bus_name
from .outcome import Outcome
from .service import FleetService

SWAPS, BOTH = "swaps", "charging and swaps"


def impossible_blocks(service: FleetService) -> dict[int, Failure]:
    study, failures = service.study, {}
    for unit in sorted(set(range(len(service.km))) - service.possible):
        duties = study.best_case_duties(unit)
        duty = min(duties, key=lambda duty: min(duty.driven.run.soc))
        if shortfall := duty.driven.run.shortfall:
            when = f"between {clock(duty.start_s)} and {clock(duty.end_s)}"
            reason = f"{kwh_words(shortfall.missing_kwh)} short {when}, with {study.settings.strategy.value}"
            failures[unit] = Failure(IMPOSSIBLE, reason, duty.driven.run)
    return failures


def bus_tables(
    outcome: Outcome, failures: Mapping[int, Failure], progress: Progress
) -> tuple[BusTables, pd.DataFrame, Reliability]:
    """Each duty goes through the timetable plan's tables as a block, and those are then sorted out."""
    timetable, turns = outcome.service.study.timetable, outcome.turns
    driven_blocks = {}
    for number, turn in enumerate(turns):
        block = turn.duty.driven.block
        named = replace(block, chain=replace(block.chain, block_id=outcome.duty_ids[turn]))
        driven_blocks[number] = turn.duty.driven._replace(block=named)
    others = [unit for unit in range(len(timetable.blocks)) if unit not in outcome.phase_of]
    failed = {number: failures[unit] for number, unit in enumerate(others, len(turns)) if unit in failures}
    as_blocks = replace(
        timetable, blocks=[*(o.block for o in driven_blocks.values()), *(timetable.blocks[u] for u in others)]
    )
    tables, reliability = simulated_block_tables(
        as_blocks, driven_blocks, failed, outcome.verdict, progress, noun="duties"
    )

    rows = pd.DataFrame(tables.blocks)
    trip_ids = timetable.day.trips["trip_id"].to_numpy()
    block_of = {
        trip_ids[t]: part.block_id
        for block in timetable.blocks
        for part in block.chain.apart()
        for t in part.trips
    }
    charging = tables.charging.assign(
        duty_id=tables.charging["block_id"], block_id=tables.charging["after_trip"].map(block_of)
    )
    blocks = _blocks(outcome, as_blocks, rows, charging)
    return (
        replace(tables, blocks=blocks, charging=charging),
        _duties(outcome, rows.iloc[: len(turns)], block_of),
        reliability,
    )


def _duties(outcome: Outcome, rows: pd.DataFrame, block_of: Mapping[str, str]) -> pd.DataFrame:
    study, turns = outcome.service.study, outcome.turns
    table = rows[
        [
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
    ]
    table = table.assign(
        duty_id=rows["block_id"],
        bus=[bus_name(turn.bus) for turn in turns],
        next_bus=[bus_name(turn.next_bus) for turn in turns],
        next_s=[turn.next_start_s for turn in turns],
        depot=[study.depots["name"][turn.duty.assignment.pool.depot] for turn in turns],
        bus_type=[study.types[turn.duty.assignment.pool.bus_type].name for turn in turns],
        block_ids=[
            ", ".join(
                dict.fromkeys(
                    block_of[study.timetable.day.trips["trip_id"].iat[t]]
                    for t in turn.duty.driven.block.chain.trips
                )
            )
            for turn in turns
        ],
        start=rows["start_s"].map(clock),
        end=rows["end_s"].map(clock),
        end_soc=[turn.duty.driven.run.soc[-1] for turn in turns],
        phase=[outcome.phase_of[turn.duty.assignment.unit] for turn in turns],
    )
    return table.iloc[
        sorted(range(len(turns)), key=lambda n: (turns[n].bus, turns[n].duty.start_s))
    ].reset_index(drop=True)


def _blocks(
    outcome: Outcome, as_blocks: Timetable, rows: pd.DataFrame, charging: pd.DataFrame
) -> pd.DataFrame:
    """A trip is reckoned with the empty running and waiting after it, and a duty's first with its way out."""
    study, day, records = outcome.service.study, as_blocks.day, rows.to_dict("records")
    row_of, spans = np.zeros(len(day.trips), dtype=int), np.zeros((len(day.trips), 2, 3))
    for number, block in enumerate(as_blocks.blocks):
        starts = {
            leg.trip: block.checkpoints[2 * at + 1] for at, leg in reversed(list(enumerate(block.legs)))
        }
        trips = list(block.chain.trips)
        marks = [block.checkpoints[0], *(starts[trip] for trip in trips[1:]), block.checkpoints[-1]]
        row_of[trips], spans[trips, 0], spans[trips, 1] = number, marks[:-1], marks[1:]
    charges, service_km, found = charging["block_id"].value_counts(), day.service_km, []
    for unit, block in enumerate(study.timetable.blocks):
        for part in block.chain.apart():
            trips = list(part.trips)
            numbers = list(dict.fromkeys(row_of[trips].tolist()))
            own, (_, km, kwh) = [records[n] for n in numbers], (spans[trips, 1] - spans[trips, 0]).sum(axis=0)
            row = {
                **own[0],
                "block_id": part.block_id,
                "routes": ", ".join(as_blocks.routes["route"].to_numpy()[sorted(set(day.route[trips]))]),
                "trips": len(trips),
                "trip_ids": ", ".join(day.trips["trip_id"].to_numpy()[trips]),
                "start_s": spans[trips[0], 0, 0],
                "end_s": spans[trips[-1], 1, 0],
                "km": service_km[trips].sum(),
                "empty_km": max(km - service_km[trips].sum(), 0),
                "kwh": kwh,
                **dict.fromkeys(("depot", "bus_type", "duty_ids"), ""),
                **dict.fromkeys(("swaps", "phase"), np.nan),
            }
            if unit in outcome.phase_of:
                pool, needed = (
                    outcome.turns[numbers[0]].duty.assignment.pool,
                    sorted({s for r in own for s in r["needed_stops"]}),
                )
                buses = [outcome.turns[number].bus for number in numbers]
                swaps = sum(tired != fresh for tired, fresh in zip(buses, buses[1:]))
                row.update(
                    status=[[DEPOT_ONLY, ON_ROUTE], [SWAPS, BOTH]][swaps > 0][part.block_id in charges],
                    charges=charges.get(part.block_id, 0),
                    swaps=swaps,
                    min_soc=min(r["min_soc"] for r in own),
                    reliable=min(r["reliable"] for r in own),
                    needed_stops=needed,
                    needs_stn=", ".join(needed),
                    depot=study.depots["name"][pool.depot],
                    bus_type=study.types[pool.bus_type].name,
                    duty_ids=", ".join(r["block_id"] for r in own),
                    phase=outcome.phase_of[unit],
                )
            elif row["status"] != IMPOSSIBLE:
                row["reason"] = "not chosen"
            found.append(row)
    return pd.DataFrame(found)
