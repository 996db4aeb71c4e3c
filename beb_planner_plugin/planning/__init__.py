"""Plans: from layers to a problem, through the model and its independent check, to result tables."""

from .compare import compare_plans
from .comparison import Comparison
from .given_plan import check_plan
from .layers import Layers, ZoneLayer
from .results import Plan
from .route_plan import plan_routes

__all__ = ["Comparison", "Layers", "Plan", "ZoneLayer", "check_plan", "compare_plans", "plan_routes"]
