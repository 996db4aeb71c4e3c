"""The check's own account of how fast a bus charges."""

from __future__ import annotations

import math

from ...engine import tapered_power_share
from ...settings import Bus, TimetableSettings

# A time is rounded up to whole seconds only if it exceeds a whole second by more than this.
ROUNDING_TOLERANCE_S = 1e-6


def _drawn_kw(bus: Bus, rated_kw: float) -> float:
    return min(rated_kw, bus.max_kw) if bus.max_kw else rated_kw


def depot_charger_kw(bus: Bus, settings: TimetableSettings) -> float:
    """Returns the power that the bus draws from a depot charger until its charging tapers."""
    return _drawn_kw(bus, settings.operations.depot_kw)


def refill_s(missing_kwh: float, bus: Bus, settings: TimetableSettings) -> int:
    """Returns the whole seconds in which a depot charger brings a bus back to its initial state of charge."""
    full_kwh = settings.levels.initial_soc / 100 * bus.battery_kwh
    arrival_kwh = full_kwh - missing_kwh
    taper_kwh = bus.taper_soc / 100 * bus.battery_kwh
    tapered_kwh = max(full_kwh - max(taper_kwh, arrival_kwh), 0)

    stored_kw = depot_charger_kw(bus, settings) * settings.conditions.efficiency / 100
    tapered_kw = stored_kw * tapered_power_share(bus, settings.levels)
    hours = (missing_kwh - tapered_kwh) / stored_kw + tapered_kwh / tapered_kw
    return math.ceil(3600 * hours - ROUNDING_TOLERANCE_S)


def depot_demand(missing_kwh: float, bus: Bus, settings: TimetableSettings) -> tuple[float, float]:
    """Returns the kWh that a bus draws at its depot, and the most kW. With a taper, that is the mean."""
    kwh = missing_kwh / (settings.conditions.efficiency / 100)
    max_kw = depot_charger_kw(bus, settings)
    if bus.taper_soc < settings.levels.initial_soc and kwh > 0:
        # The time to refill is rounded up. A second is taken off so that the mean power is not understated.
        charging_s = max(refill_s(missing_kwh, bus, settings) - 1, 1)
        max_kw = min(3600 * kwh / charging_s, max_kw)
    return kwh, max_kw


def booking_kwh(booked_s: float, bus: Bus, settings: TimetableSettings) -> float:
    """Returns what an on-route charger can store in a booking of this length, if charging does not taper."""
    charging_hours = (booked_s - 60 * settings.operations.connect_minutes) / 3600
    return charging_hours * _drawn_kw(bus, bus.charger_kw) * settings.conditions.efficiency / 100
