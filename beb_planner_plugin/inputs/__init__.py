"""The tables that a plan starts from, checked and put in order."""

from .layers import Layers, ZoneLayer, given_grid, needed, sound_grid
from .plausibility import (
    warn_if_fairness_is_moot,
    warn_if_fraction,
    warn_if_fractions,
    warn_if_unusual,
    warn_if_unusual_buses,
    warn_if_weak_stations,
)
from .points import merged, snapped_stations, with_located_points
from .price_checks import warn_if_unusual_prices
from .routes import ordered_routes, route_buses, route_lines
from .snapping import ChargingStops

__all__ = [
    "ChargingStops",
    "Layers",
    "ZoneLayer",
    "given_grid",
    "merged",
    "needed",
    "ordered_routes",
    "route_buses",
    "route_lines",
    "snapped_stations",
    "sound_grid",
    "warn_if_fairness_is_moot",
    "warn_if_fraction",
    "warn_if_fractions",
    "warn_if_unusual",
    "warn_if_unusual_buses",
    "warn_if_unusual_prices",
    "warn_if_weak_stations",
    "with_located_points",
]
