"""The heuristics that find plans."""

from .conflict_repair import Diary
from .local_search import fullest_plans
from .restarts import Hopes
from .rounding import Attempts, Guess, parts_of

__all__ = ["Attempts", "Diary", "Guess", "Hopes", "fullest_plans", "parts_of"]
