"""Alderwick, a made-up town to try the planner on. `generate.py` writes these files."""

from .files import DEPOTS, FEED, FLEET, TRACTS
from .handout import hand_out

__all__ = ["DEPOTS", "FEED", "FLEET", "TRACTS", "hand_out"]
