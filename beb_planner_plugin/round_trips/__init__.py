"""The paper's plan, on one round trip a route; sweeps of many such plans; and the check of given stations."""

from .given_stations import check_plan
from .plan import plan_routes
from .siting import TIE
from .sweep import compare_plans
from .sweep_tables import Comparison

__all__ = ["TIE", "Comparison", "check_plan", "compare_plans", "plan_routes"]
