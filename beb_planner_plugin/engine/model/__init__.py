"""The optimisation model, written once for every solver. `formulation.py` puts its parts together.

Numbers in parentheses are those of the paper's equations.
"""

from .branch_flow import LineCone
from .connections import Connections, is_large
from .fairness import ZoneCone
from .formulation import Formulation, formulate

__all__ = ["Connections", "Formulation", "LineCone", "ZoneCone", "formulate", "is_large"]
