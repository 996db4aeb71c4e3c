"""Warnings about values that are allowed, but look like a slip of the unit or can have no effect."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from ..ids import column
from ..progress import Progress
from ..settings import Bus, ChargeLevels
from ..text import listing

USUAL = {
    "battery_kwh": (20, 2000),
    "kwh_per_km": (0.3, 6),
    "charger_kw": (20, 3000),
    "DWELL_MINUTES": (1, 120),
}


def warn_if_unusual(name: str, value: float, progress: Progress) -> None:
    low, high = USUAL[name]
    if not low <= value <= high:
        progress.warn(f"{name} is {value:g}, where {low:g} to {high:g} is usual; check its unit.")


def warn_if_fraction(name: str, value: float, progress: Progress) -> None:
    if 0 < value <= 1:
        progress.warn(f"{name} is {value:g} percent. For {100 * value:g} percent, write {100 * value:g}.")


def warn_if_fractions(name: str, values: Sequence[float], progress: Progress) -> None:
    """One value above 1 shows that a list is in percent."""
    if values and max(values) <= 1:
        given, meant = (", ".join(f"{factor * value:g}" for value in values) for factor in (1, 100))
        progress.warn(f"{name} is {given} percent. For {meant} percent, write {meant}.")


def warn_if_weak_stations(
    stations: pd.DataFrame | None, layer: str, buses: Sequence[Bus], progress: Progress
) -> None:
    """Buses charge at their own `charger_kw`, so a station that states less power is not what it seems."""
    if stations is None:
        return
    bus_kw = min(bus.charger_kw for bus in buses)
    power_kw = column(stations, "power_kw", 0.0)
    # In a plan's own stations, the power leaves out any charger that stands idle.
    is_weak = (power_kw < bus_kw * column(stations, "chargers", 1.0)) & (
        power_kw.round(3) % round(bus_kw, 3) > 0
    )
    if is_weak.any():
        progress.warn(
            f"In {layer}, power_kw at {listing(stations['stop_id'][is_weak])} is less than {bus_kw:g} kW a "
            "charger, but buses charge at that power or more. To use weaker chargers, lower "
            "CHARGER_KW, or charger_kw in FLEET."
        )


def warn_if_unusual_buses(buses: Iterable[Bus], levels: ChargeLevels, progress: Progress) -> None:
    for name, value in dict.fromkeys(item for bus in buses for item in vars(bus).items() if item[0] in USUAL):
        warn_if_unusual(name, value, progress)
    for name, value in vars(levels).items():
        warn_if_fraction(name.upper(), value, progress)


def warn_if_fairness_is_moot(level: float, noun: str, cure: str, progress: Progress) -> None:
    """For a plan that has no routes or blocks to choose between."""
    if level:
        progress.warn(
            f"MIN_FAIRNESS cannot change this plan, since every {noun} that can be electric has to be. To "
            f"let it choose between them, {cure}."
        )
