"""Fairness zones: making them from tracts, and measuring routes inside them."""

from .overlay import km_in_zones

__all__ = ["km_in_zones"]
