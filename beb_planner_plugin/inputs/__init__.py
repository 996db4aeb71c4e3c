"""The tables that a plan starts from, checked and put in order."""

from .layers import Layers, ZoneLayer, given_grid, needed, sound_grid
from .plausibility import (
    warn_if_fairness_is_moot,
    warn_if_fraction,
    warn_if_fractions,
    warn_if_unusual,
    warn_if_unusual_buses,
)
from .price_checks import warn_if_unusual_prices
from .routes import ordered_routes, route_buses, route_lines
from .snapping import merged, snap

__all__ = [
    "Layers",
    "ZoneLayer",
    "given_grid",
    "merged",
    "needed",
    "ordered_routes",
    "route_buses",
    "route_lines",
    "snap",
    "sound_grid",
    "warn_if_fairness_is_moot",
    "warn_if_fraction",
    "warn_if_fractions",
    "warn_if_unusual",
    "warn_if_unusual_buses",
    "warn_if_unusual_prices",
]
