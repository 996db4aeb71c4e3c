"""The plan on the real timetable, in which whole-day blocks share chargers in their scheduled layovers.

Its modules:
    plan            `plan_timetable` finds the cheapest stations, with a charging schedule for them
    check           `check_timetable` judges stations that are given; it uses given_stations
    service         presents the blocks to the engine, which runs the search for both
    results         turns the verdict of either into a `Plan`

The blocks come from the package `service_day`, and the methods that schedule their charges from `scheduling`.
"""

from .check import check_timetable
from .plan import plan_timetable

__all__ = ["check_timetable", "plan_timetable"]
