"""The types of bus in a fleet, and the type that runs each block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..fleet_settings import FleetSettings
from ..progress import Progress
from ..service_day import Chain, Day
from ..settings import Bus
from ..text import count, listing


@dataclass(frozen=True)
class BusType:
    """`battery_kwh` is the size of a new battery, even if the plan is made for aged ones."""

    name: str
    purchase_price: float
    battery_kwh: float


class BusCatalogue:
    """Groups the routes' buses into `types`, which are in order of battery size.

    Two routes have the same type if their buses differ in nothing but consumption.
    """

    def __init__(self, day: Day, route_buses: Sequence[Bus], settings: FleetSettings) -> None:
        self._route_of_trip: list[int] = day.route.tolist()
        self._route_buses = route_buses
        self._conditions = settings.day.conditions
        without_consumption = [replace(bus, kwh_per_km=1) for bus in route_buses]
        self._type_buses = sorted(set(without_consumption), key=lambda bus: (bus.battery_kwh, repr(bus)))
        self._type_of_route = [self._type_buses.index(bus) for bus in without_consumption]
        self.types = [
            BusType(name, bus.bus_cost or settings.prices.bus_cost, bus.battery_kwh)
            for name, bus in zip(_distinct_names(self._type_buses), self._type_buses)
        ]

    def type_number(self, trips: Sequence[int]) -> int:
        """Returns the block's type. If its routes have several, that with the smallest battery is taken."""
        return min(self._types_of(trips))

    def bus(self, trips: Sequence[int]) -> Bus:
        """Returns the block's bus in the day's conditions, with the highest consumption of its routes."""
        kwh_per_km = max(self._route_buses[route].kwh_per_km for route in self._routes_of(trips))
        bus = replace(self._type_buses[self.type_number(trips)], kwh_per_km=kwh_per_km)
        return self._conditions.applied_to(bus)

    def warn_if_mixed(self, chains: Sequence[Chain], progress: Progress) -> None:
        mixed = [chain.block_id for chain in chains if len(self._types_of(chain.trips)) > 1]
        if mixed:
            progress.warn(
                f"The routes of {count(len(mixed), 'block')} ({listing(mixed, 5)}) have different buses in "
                "FLEET. Each such block gets the one with the smallest battery."
            )

    def _routes_of(self, trips: Sequence[int]) -> set[int]:
        return {self._route_of_trip[trip] for trip in trips}

    def _types_of(self, trips: Sequence[int]) -> set[int]:
        return {self._type_of_route[route] for route in self._routes_of(trips)}


def _distinct_names(buses: Sequence[Bus]) -> pd.Series:
    """Names each bus by its model or else its battery, and numbers the names that repeat."""
    names = pd.Series([bus.model or f"{bus.battery_kwh:g} kWh" for bus in buses])
    occurrence = names.groupby(names).cumcount() + 1
    numbered = names + " (" + occurrence.astype(str) + ")"
    return names.where(~names.duplicated(keep=False), numbered)
