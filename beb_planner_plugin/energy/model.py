"""The physics of a bus: the energy that it takes to move, and to stay warm or cool."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, floats
from .settings import EnergySettings, Heating

GRAVITY, AIR_KG_PER_M3, JOULES_PER_KWH = 9.81, 1.2, 3.6e6
TOP_KMH, STOPS_FROM_KMH = 100, 40


def usual_mass_t(length_m: Floats) -> Floats:
    """With riders: 16.5 t at 12 m, and 24 t at 18 m."""
    return 16.5 + 1.25 * (length_m - 12)


@dataclass(frozen=True)
class Runs:
    """Stretches of driving, one entry each. `hours` includes the time spent waiting."""

    km: Floats
    hours: Floats
    kmh: Floats
    climb_m: Floats
    descent_m: Floats
    temp_c: Floats
    length_m: Floats
    mass_t: Floats

    def take(self, positions: Ints) -> Runs:
        return Runs(**{name: values[positions] for name, values in vars(self).items()})

    def standing(self) -> Runs:
        """An hour at rest, whose kWh are the kW drawn."""
        none = np.zeros_like(self.km)
        return replace(self, km=none, hours=none + 1, kmh=none, climb_m=none, descent_m=none)

    def empty_km(self, kmh: float, climb_m: Floats) -> Runs:
        """A km that ends as high as it starts."""
        one = np.ones_like(self.km)
        return replace(self, km=one, hours=one / kmh, kmh=one * kmh, climb_m=climb_m, descent_m=climb_m)


def heating_kwh(runs: Runs, settings: EnergySettings) -> Floats:
    physics = settings.physics
    heat = physics.heating_kw * np.maximum(physics.heat_below_c - runs.temp_c, 0) * _bus_hours(runs)
    if settings.heating is Heating.HEAT_PUMP:
        # A heat pump gains less as the air cools, and nothing in hard frost.
        return floats(heat / np.interp(runs.temp_c, (-15, 15), (1, 3)))
    return floats(heat * (settings.heating is Heating.ELECTRIC))


def other_kwh(runs: Runs, settings: EnergySettings) -> Floats:
    """All but the heating: driving, cooling and the base load."""
    physics, kg, metres = settings.physics, 1000 * runs.mass_t, 1000 * runs.km
    cruise_kmh = np.minimum(physics.cruise_factor * runs.kmh, TOP_KMH)
    drag = AIR_KG_PER_M3 * physics.drag_area_m2 * (cruise_kmh / 3.6) ** 2 / 2
    road = (physics.rolling_resistance * kg * GRAVITY + drag) * metres
    stops = physics.stops_per_km * runs.km * kg * (np.minimum(cruise_kmh, STOPS_FROM_KMH) / 3.6) ** 2 / 2
    spent = (road + stops + kg * GRAVITY * runs.climb_m) * 100 / physics.drive_efficiency
    regained = (stops + kg * GRAVITY * runs.descent_m) * physics.regeneration / 100
    kw = physics.base_kw + physics.cooling_kw * np.maximum(runs.temp_c - physics.cool_above_c, 0)
    return floats((spent - regained) / JOULES_PER_KWH + kw * _bus_hours(runs))


def _bus_hours(runs: Runs) -> Floats:
    """In hours of a 12 m bus: the cabin's loads grow with its length."""
    return runs.hours * runs.length_m / 12
