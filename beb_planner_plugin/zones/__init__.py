"""Fairness zones: making them from tracts, and measuring routes inside them."""

from .build import build_zones
from .census import counts
from .overlay import Streets, km_in_zones, overlay_streets
from .ranked import Ranking
from .tracts import distinct_tracts, is_touched, no_touch_error

__all__ = [
    "Ranking",
    "Streets",
    "build_zones",
    "counts",
    "distinct_tracts",
    "is_touched",
    "km_in_zones",
    "no_touch_error",
    "overlay_streets",
]
