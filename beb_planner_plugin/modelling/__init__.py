"""A mixed-integer program that belongs to no solver, and what a solver is asked and answers."""

from .interface import Backend, Outcome, Request, Status, cost_unit
from .model import Arrays, Cone, Model, Terms, each

__all__ = ["Arrays", "Backend", "Cone", "Model", "Outcome", "Request", "Status", "Terms", "cost_unit", "each"]
