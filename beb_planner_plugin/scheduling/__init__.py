"""The charge-scheduling problem and its solvers."""

from .compact_model import add_blocks, peaks
from .covering import CapacityVariable, add_covering
from .options import ChargingNeed, Option, Reservation, charging_need, needed_kwh
from .search import ScheduleSearch
from .time_points import Resource, Task, Total

__all__ = [
    "CapacityVariable",
    "ChargingNeed",
    "Option",
    "Reservation",
    "Resource",
    "ScheduleSearch",
    "Task",
    "Total",
    "add_blocks",
    "add_covering",
    "charging_need",
    "needed_kwh",
    "peaks",
]
