"""A day of bus service, as the timetable plan and the fleet plan both see it. It searches for no plan.

Reading the layers, in the stages that `study.DayStudy` runs:
    trips, legs, day    the trips, cut into legs at their waits, with their terminals and deadheads
    garages, operators  the feed's own garages and pull-outs; the agencies that may share a bus
    terminals           the site, if any, at which each terminal may get a station
    depots              the depots that are near enough to matter, with a name each
    chains              which trips each bus runs; it uses handovers and estimation
    block_builder       each chain's energy and charging windows, as the `Block` that blocks defines

Judging a charging schedule:
    replay              the independent check of the batteries, and the assignment of chargers
    driven              a block with its booked detours counted
    reliability         a Monte Carlo simulation of late days; it uses variation, visits and dispatch

Describing a plan:
    status              what became of a block, and why
    bus_tables          the output tables, from block_tables and charging_tables
    assumptions         the report's list of assumptions
"""

from .assumptions import day_assumptions, simulation_assumptions
from .block_builder import BlockBuilder, depot_distances_km, warn_if_deadheads_do_not_fit
from .blocks import Block, ChargingWindow
from .bus_tables import simulated_block_tables
from .chains import Blocking, Chain, warn_of_chains
from .day import Day
from .depots import MANY_DEPOTS, tell_depots_in_use
from .driven import DrivenBlock, as_driven
from .estimation import Battery, ChainingCosts, Trips, chain_pieces
from .garages import depots_or_garages
from .handovers import MAX_HANDOVER_S
from .reliability import MIN_RELIABLE_PERCENT, Reliability
from .replay import Booking, assign_chargers, bookings_by_block, replay_block, replay_blocks
from .status import DEPOT_ONLY, DIESEL, IMPOSSIBLE, ON_ROUTE, Failure, failures_of
from .study import DayStudy, Timetable
from .terminals import NO_SITE, served_stops

__all__ = [
    "DEPOT_ONLY",
    "DIESEL",
    "IMPOSSIBLE",
    "MANY_DEPOTS",
    "MAX_HANDOVER_S",
    "MIN_RELIABLE_PERCENT",
    "NO_SITE",
    "ON_ROUTE",
    "Battery",
    "Block",
    "BlockBuilder",
    "Blocking",
    "Booking",
    "Chain",
    "ChainingCosts",
    "ChargingWindow",
    "Day",
    "DayStudy",
    "DrivenBlock",
    "Failure",
    "Reliability",
    "Timetable",
    "Trips",
    "as_driven",
    "assign_chargers",
    "bookings_by_block",
    "chain_pieces",
    "day_assumptions",
    "depot_distances_km",
    "depots_or_garages",
    "failures_of",
    "replay_block",
    "replay_blocks",
    "served_stops",
    "simulated_block_tables",
    "simulation_assumptions",
    "tell_depots_in_use",
    "warn_if_deadheads_do_not_fit",
    "warn_of_chains",
]
