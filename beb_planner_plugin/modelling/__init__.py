"""A solver-neutral mixed-integer second-order cone program, and the interface to the solvers' back ends."""

from .interface import Backend, Outcome, Request, Status, cost_scale
from .model import MIN_CONE_SCALE, Arrays, Cone, Inequality, Model, Terms, each

__all__ = [
    "MIN_CONE_SCALE",
    "Arrays",
    "Backend",
    "Cone",
    "Inequality",
    "Model",
    "Outcome",
    "Request",
    "Status",
    "Terms",
    "cost_scale",
    "each",
]
