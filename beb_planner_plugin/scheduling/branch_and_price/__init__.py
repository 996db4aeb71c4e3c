"""Branch and price, which proves the lower bound on a large day. See docs/method.md for the equations.

From the top down:

- `tree.py` is the branch and bound, `branching.py` chooses the variable to branch on, and `propagation.py`
  tightens a child's bounds on the variables.
- `column_generation.py` solves one node. It takes some steps of `pdhg.py` on the linear program of
  `master.py`, and then asks `pricing.py` for new `columns.py`.
- `lagrangian.py` turns the inexact duals into a valid bound. The proved gap rests on it and on `pricing.py`.
"""

from .column_generation import ColumnGeneration
from .master import RestrictedMaster
from .tree import BranchAndPrice, Node

__all__ = ["BranchAndPrice", "ColumnGeneration", "Node", "RestrictedMaster"]
