"""The table that says what becomes of each of the feed's own blocks.

The plan may join several of those blocks and then cut them into duties at other places. So the km, energy and
times of the duties are first divided among their trips, and then added up again for each block of the feed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...service_day import DEPOT_ONLY, IMPOSSIBLE, ON_ROUTE, Chain, Timetable
from ..rotation import ScheduledDuty
from ..solution import FleetSolution

# The statuses of a block that only a fleet plan has.
SWAPS = "swaps"
BOTH = "charging and swaps"


def block_table(
    solution: FleetSolution, as_run: Timetable, rows: pd.DataFrame, charging: pd.DataFrame
) -> pd.DataFrame:
    """Returns a row for each block of the feed.

    The blocks of `as_run` are the solution's duties and then the diesel blocks. `rows` has a row for each.
    """
    records = rows.to_dict("records")
    shares = _TripShares(as_run)
    charge_counts = charging["block_id"].value_counts()
    table = []
    for unit, block in enumerate(solution.study.timetable.blocks):
        for feed_block in block.chain.feed_blocks():
            positions = shares.positions(feed_block)
            own_records = [records[position] for position in positions]
            row = {
                **own_records[0],
                **shares.totals(feed_block),
                "depot": "",
                "bus_type": "",
                "duty_ids": "",
                "swaps": np.nan,
                "phase": np.nan,
            }
            if unit in solution.phase_of_unit:
                scheduled_duties = [solution.scheduled_duties[position] for position in positions]
                charges = charge_counts.get(feed_block.block_id, 0)
                row.update(_electric_fields(solution, scheduled_duties, own_records, charges))
            elif row["status"] != IMPOSSIBLE:
                row["reason"] = "not chosen"
            table.append(row)
    return pd.DataFrame(table)


class _TripShares:
    """Divides each duty or diesel block among its trips.

    A trip's share includes the deadhead and the waiting after it. The first trip's also has the pull-out.
    """

    def __init__(self, as_run: Timetable) -> None:
        self._day = as_run.day
        self._route_names = as_run.routes["route"].to_numpy()
        self._trip_ids = as_run.day.trips["trip_id"].to_numpy()
        self._service_km = as_run.day.service_km
        trip_count = len(self._trip_ids)
        self._position_of_trip = np.zeros(trip_count, dtype=int)
        # The checkpoints at which each trip's share starts and ends, each as its second, km and kWh.
        self._starts = np.zeros((trip_count, 3))
        self._ends = np.zeros((trip_count, 3))
        for position, block in enumerate(as_run.blocks):
            departures: dict[int, Sequence[float]] = {}
            for leg_number, leg in enumerate(block.legs):
                # A trip that waits on its way has several legs, and departs with the first.
                departures.setdefault(leg.trip, block.departure(leg_number))
            trips = list(block.chain.trips)
            boundaries = [departures[trip] for trip in trips[1:]]
            self._position_of_trip[trips] = position
            self._starts[trips] = [block.checkpoints[0], *boundaries]
            self._ends[trips] = [*boundaries, block.checkpoints[-1]]

    def positions(self, feed_block: Chain) -> list[int]:
        """Returns the positions of the duties, or of the diesel block, that run these trips."""
        return list(dict.fromkeys(self._position_of_trip[list(feed_block.trips)].tolist()))

    def totals(self, feed_block: Chain) -> dict[str, Any]:
        """Returns the fields of a block's row that follow from its trips."""
        trips = list(feed_block.trips)
        start_s, _, _ = self._starts[trips[0]]
        end_s, _, _ = self._ends[trips[-1]]
        _, km, kwh = (self._ends[trips] - self._starts[trips]).sum(axis=0)
        service_km = self._service_km[trips].sum()
        return {
            "block_id": feed_block.block_id,
            "routes": ", ".join(self._route_names[sorted(set(self._day.route[trips]))]),
            "trips": len(trips),
            "trip_ids": ", ".join(self._trip_ids[trips]),
            "start_s": start_s,
            "end_s": end_s,
            "km": service_km,
            "empty_km": max(km - service_km, 0),
            "kwh": kwh,
        }


def _electric_fields(
    solution: FleetSolution,
    scheduled_duties: Sequence[ScheduledDuty],
    duty_records: Sequence[Mapping[str, Any]],
    charges: int,
) -> dict[str, Any]:
    """Returns the fields of an electric block's row that follow from the duties that run it."""
    assignment = scheduled_duties[0].duty.assignment
    buses = [scheduled.bus for scheduled in scheduled_duties]
    # A bus that pulls in and then continues the block itself has not been swapped.
    swaps = len([relief for relieved, relief in zip(buses, buses[1:]) if relief != relieved])
    needed_stops = sorted({stop for record in duty_records for stop in record["needed_stops"]})
    return {
        "status": _electric_status(swaps, charges),
        "charges": charges,
        "swaps": swaps,
        "min_soc": min(record["min_soc"] for record in duty_records),
        "reliable": min(record["reliable"] for record in duty_records),
        "needed_stops": needed_stops,
        "needs_stn": ", ".join(needed_stops),
        "depot": solution.study.inputs.depot_names[assignment.pool.depot],
        "bus_type": solution.study.inputs.types[assignment.pool.bus_type].name,
        "duty_ids": ", ".join(record["block_id"] for record in duty_records),
        "phase": solution.phase_of_unit[assignment.unit],
    }


def _electric_status(swaps: int, charges: int) -> str:
    if swaps > 0:
        return BOTH if charges > 0 else SWAPS
    return ON_ROUTE if charges > 0 else DEPOT_ONLY
