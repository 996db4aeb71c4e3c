"""Each route as one round trip past its sites."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Callable

import pandas as pd

from ..engine import BatteryTrace, Shortfall, Sites, replay_battery
from ..errors import InputError
from ..ids import align
from ..progress import Progress
from ..settings import Bus, RouteSettings
from ..sites import ordered_calls
from ..text import kwh_words, listing

SAME_KM = 1e-3


@dataclass(frozen=True)
class RoundTrip:
    """Visit `v` is at site `sites[v]`, `km[v]` from the start. `km` ends with the round trip's length."""

    label: str
    bus: Bus
    sites: tuple[int, ...]
    km: tuple[float, ...]

    def run(self, charging_at: Collection[int], settings: RouteSettings) -> BatteryTrace:
        dwell_kwh = self.bus.charger_kw * settings.dwell_minutes / 60
        offered = [dwell_kwh if site in charging_at else 0 for site in self.sites]
        used = [km * self.bus.kwh_per_km for km in self.km]
        return replay_battery(used, [*offered, 0], self.bus, settings.levels)

    def describe(self, short: Shortfall, sites: Sites) -> str:
        def place(visit: int) -> str:
            where = sites.name(self.sites[visit]) if visit < len(self.sites) else "the end"
            return f"{where} at km {self.km[visit]:.1f}"

        start = "the start" if short.start is None else place(short.start)
        return f"{kwh_words(short.missing_kwh)} short between {start} and {place(short.end)}"


def route_calls(routes: pd.DataFrame, route_stops: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """The stops of these routes in driving order, checked against the routes' lengths."""
    calls = ordered_calls(route_stops.assign(route_id=align(route_stops["route_id"], routes["route_id"])))
    calls = calls[calls["route_id"].isin(routes["route_id"])]
    last_km = routes["route_id"].map(calls.groupby("route_id")["km"].max())
    if last_km.isna().all():
        raise InputError("No route_id of ROUTES is in ROUTE_STOPS; take both layers from the same import.")
    if last_km.isna().any():
        stopless = listing(routes["label"][last_km.isna()])
        progress.warn(f"ROUTE_STOPS has no stop of route {stopless}, so it cannot charge on the way.")
    beyond = last_km > routes["length_km"] + 0.01
    if beyond.any():
        raise InputError(
            f"Route {listing(routes['label'][beyond])} has a stop whose km in ROUTE_STOPS is beyond its "
            "length_km in ROUTES; length_km must be the whole round trip, in km."
        )
    return calls


def round_trips(
    routes: pd.DataFrame,
    calls: pd.DataFrame,
    buses: Sequence[Bus],
    site_ids: Sequence[str],
    can_serve: Callable[[int, float], bool],
) -> list[RoundTrip]:
    number = {stop_id: site for site, stop_id in enumerate(site_ids)}
    visits: dict[str, list[tuple[int, float]]] = {route_id: [] for route_id in routes["route_id"]}
    at_sites = calls[calls["stop_id"].isin(number)]
    for route_id, stop_id, km in zip(at_sites["route_id"], at_sites["stop_id"], at_sites["km"]):
        site, earlier = number[stop_id], visits[route_id]
        # A stop that ends one direction and starts the next is one visit.
        if not any(site == other and km - other_km < SAME_KM for other, other_km in earlier[-3:]):
            earlier.append((site, km))
    trips = []
    for route_id, label, length_km, bus in zip(
        routes["route_id"], routes["label"], routes["length_km"], buses
    ):
        useful = [(s, km) for s, km in visits[route_id] if km < length_km and can_serve(s, bus.charger_kw)]
        trips.append(
            RoundTrip(label, bus, tuple(s for s, _ in useful), (*(km for _, km in useful), length_km))
        )
    return trips
