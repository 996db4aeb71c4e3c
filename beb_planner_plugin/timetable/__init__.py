"""The plan on the real timetable: whole-day blocks, scheduled layovers and shared chargers."""

from .plan import plan_timetable

__all__ = ["plan_timetable"]
