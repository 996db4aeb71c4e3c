"""A day of service: its trips, terminals and blocks, the replay of their charging, and simulated days."""

from .assumptions import day_assumptions, simulation_assumptions
from .blocks import Block, ChargingWindow
from .building import BlockBuilder, depot_roads, warn_if_hurried
from .chains import Chain, day_chains
from .day import Day
from .handovers import HANDOVER_S
from .reliability import POOR_BELOW, Reliability
from .replay import (
    Booking,
    DrivenBlock,
    as_driven,
    bookings_by_block,
    replay_block,
    replay_blocks,
    sessions,
)
from .results import DEPOT_ONLY, DIESEL, IMPOSSIBLE, ON_ROUTE, Failure, failures_of, simulated_block_tables
from .study import DayStudy, Timetable
from .terminals import NO_SITE

__all__ = [
    "DEPOT_ONLY",
    "DIESEL",
    "HANDOVER_S",
    "IMPOSSIBLE",
    "NO_SITE",
    "ON_ROUTE",
    "POOR_BELOW",
    "Block",
    "BlockBuilder",
    "Booking",
    "Chain",
    "ChargingWindow",
    "Day",
    "DayStudy",
    "DrivenBlock",
    "Failure",
    "Reliability",
    "Timetable",
    "as_driven",
    "bookings_by_block",
    "day_assumptions",
    "day_chains",
    "depot_roads",
    "failures_of",
    "replay_block",
    "replay_blocks",
    "sessions",
    "simulated_block_tables",
    "simulation_assumptions",
    "warn_if_hurried",
]
