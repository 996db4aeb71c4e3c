"""Branch and price, which proves the bound."""

from .column_generation import Fractions
from .master import DayProgram
from .tree import Node, Tree

__all__ = ["DayProgram", "Fractions", "Node", "Tree"]
