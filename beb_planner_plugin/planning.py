"""The library's public face for plans: every plan's function, what it takes and what it gives."""

from .engine import Plan
from .fleet import FleetPlan, plan_fleet
from .inputs import Layers, ZoneLayer
from .round_trips import Comparison, check_plan, compare_plans, plan_routes
from .timetable import check_timetable, plan_timetable

__all__ = [
    "Comparison",
    "FleetPlan",
    "Layers",
    "Plan",
    "ZoneLayer",
    "check_plan",
    "check_timetable",
    "compare_plans",
    "plan_fleet",
    "plan_routes",
    "plan_timetable",
]
