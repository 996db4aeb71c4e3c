"""Plans: from layers to a problem, through the model and its independent check, to result tables."""

from .layers import Layers, ZoneLayer
from .results import Plan
from .route_plan import plan_routes

__all__ = ["Layers", "Plan", "ZoneLayer", "plan_routes"]
