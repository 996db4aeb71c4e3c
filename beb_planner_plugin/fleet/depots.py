"""The depots and the types of bus, as the fleet plan sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..fleet_settings import FleetCosts, FleetSettings
from ..geo import Plane
from ..ids import column
from ..progress import Progress
from ..service_day import Chain, Day
from ..settings import Bus
from ..text import count, listing

ASSUMED_DEPOT = "Assumed depot"


def depot_table(depots: pd.DataFrame | None, day: Day, progress: Progress) -> pd.DataFrame:
    """name, lon, lat, max_buses and max_kw, by name. A limit that is not given is infinite."""
    if depots is None or depots.empty:
        ends = day.stops.iloc[np.concatenate([day.origin, day.end])]
        plane = Plane.around(ends["lon"], ends["lat"])
        lon, lat = plane.to_degrees(*(km.mean() for km in plane.to_km(ends["lon"], ends["lat"])))
        depots = pd.DataFrame(
            {"name": [ASSUMED_DEPOT], "lon": (float(lon) + 180) % 360 - 180, "lat": float(lat)}
        )
        progress.warn(
            "No DEPOTS are given, so one is assumed in the middle of the trips' ends. The empty running, the "
            "swaps and the number of buses all depend on it; give the real ones before you buy."
        )
    depots = (
        depots.assign(name=column(depots, "name", ""))
        .sort_values(["name", "lon", "lat"])
        .reset_index(drop=True)
    )
    names = depots["name"].where(depots["name"] != "", "Depot")
    numbered = names + " " + (names.groupby(names).cumcount() + 1).astype(str)
    return depots[["lon", "lat"]].assign(
        name=names.where(~names.duplicated(keep=False), numbered),
        max_buses=np.floor(column(depots, "max_buses", np.inf)),
        max_kw=column(depots, "max_kw", np.inf),
    )


@dataclass(frozen=True)
class BusType:
    """`renewal` is the price of one new battery."""

    name: str
    cost: float
    renewal: float


def diesel_cost(bus_type: BusType, prices: FleetCosts) -> float:
    """A type that costs more than the usual electric bus is taken to do so as a diesel too."""
    return prices.diesel_bus_cost * (bus_type.cost / prices.bus_cost if prices.bus_cost else 1)


class BusTypes:
    """Routes whose buses differ in anything but consumption have different types."""

    def __init__(self, day: Day, buses: Sequence[Bus], settings: FleetSettings) -> None:
        self._day, self._buses, self._settings = day, buses, settings
        kinds = [replace(bus, kwh_per_km=1) for bus in buses]
        self._kinds = sorted(set(kinds), key=lambda bus: (bus.battery_kwh, repr(bus)))
        self._of_route = [self._kinds.index(kind) for kind in kinds]
        names = pd.Series([bus.model or f"{bus.battery_kwh:g} kWh" for bus in self._kinds])
        numbered = names + " (" + (names.groupby(names).cumcount() + 1).astype(str) + ")"
        prices = settings.prices
        self.types = [
            BusType(name, bus.bus_cost or prices.bus_cost, bus.battery_kwh * prices.battery_cost_per_kwh)
            for name, bus in zip(names.where(~names.duplicated(keep=False), numbered), self._kinds)
        ]

    def _routes(self, chain: Chain) -> set[int]:
        return set(self._day.route[list(chain.trips)].tolist())

    def number(self, chain: Chain) -> int:
        """A block that serves several types' routes takes the one with the smallest battery."""
        return min(self._of_route[route] for route in self._routes(chain))

    def bus(self, chain: Chain) -> Bus:
        """As on that day, with the highest consumption of the block's routes."""
        rate = max(self._buses[route].kwh_per_km for route in self._routes(chain))
        return self._settings.day.conditions.applied_to(
            replace(self._kinds[self.number(chain)], kwh_per_km=rate)
        )

    def warn_if_mixed(self, chains: Sequence[Chain], progress: Progress) -> None:
        mixed = [c.block_id for c in chains if len({self._of_route[route] for route in self._routes(c)}) > 1]
        if mixed:
            progress.warn(
                f"The routes of {count(len(mixed), 'block')} ({listing(mixed, 5)}) have "
                "different buses in FLEET. "
                "Each such block gets the one with the smallest battery."
            )
