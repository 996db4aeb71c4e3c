"""The optimisation model, written once for every solver. `formulation.py` puts its parts together."""

from .branch_flow import LINE
from .connections import Connections, LossOnly, is_large
from .fairness import ZONE
from .formulation import Formulation, formulate

__all__ = ["LINE", "ZONE", "Connections", "Formulation", "LossOnly", "formulate", "is_large"]
