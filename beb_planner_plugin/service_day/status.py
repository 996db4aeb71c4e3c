"""The statuses that a block can have in a plan, and the reasons why a block cannot be electric."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..engine import BatteryTrace
from .study import Timetable

# The block is electric, and needs no charge during its day.
DEPOT_ONLY = "depot only"
# The block is electric, and charges during its day.
ON_ROUTE = "on-route charging"
# The block could be electric, but was not chosen.
DIESEL = "diesel"
# The block runs low even with a charger at every layover.
IMPOSSIBLE = "cannot be done"


class Failure(NamedTuple):
    """Why a block that should be electric is not. `trace` is a replay in which its battery runs low."""

    status: str
    reason: str
    trace: BatteryTrace


def failures_of(
    timetable: Timetable, traces: Mapping[int, BatteryTrace], status: str = IMPOSSIBLE
) -> dict[int, Failure]:
    """Returns a failure with this status for each block, by number, whose trace runs low."""
    return {
        number: Failure(status, timetable.describe(timetable.blocks[number], trace.shortfall), trace)
        for number, trace in traces.items()
        if trace.shortfall
    }
