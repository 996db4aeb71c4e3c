"""Fairness zones: making them from tracts, and measuring routes inside them."""

from .build import build_zones
from .overlay import km_in_zones

__all__ = ["build_zones", "km_in_zones"]
