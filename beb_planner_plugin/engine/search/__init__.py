"""From a problem to its best valid plan and a proved gap. `solver.py` is the way in."""

from .approximation import WarmStart
from .outer_approximation import MAX_COMPACT_SIZE, SearchResult
from .solver import Solver

__all__ = ["MAX_COMPACT_SIZE", "SearchResult", "Solver", "WarmStart"]
