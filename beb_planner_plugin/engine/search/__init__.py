"""Finds the best valid plan of a problem, and proves how near the optimum it is.

Read `solver.py` first, which is the entry point, and then `outer_approximation.py`, which is one search.
"""

from .outer_approximation import MAX_COMPACT_SIZE, SearchResult
from .solver import Solver
from .warm_start import WarmStart

__all__ = ["MAX_COMPACT_SIZE", "SearchResult", "Solver", "WarmStart"]
