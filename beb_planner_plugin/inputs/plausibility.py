"""Warnings about values that are allowed, but look like a slip of the unit or can have no effect."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..progress import Progress
from ..settings import Bus, ChargeLevels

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
