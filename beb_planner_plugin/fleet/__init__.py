"""The whole fleet: buses, depots and stations together, against diesel. It builds on the timetable plan."""

from .bus_tables import BOTH, SWAPS
from .depots import ASSUMED_DEPOT
from .plan import plan_fleet
from .results import FleetPlan

__all__ = ["ASSUMED_DEPOT", "BOTH", "SWAPS", "FleetPlan", "plan_fleet"]
