"""Each route as one round trip, with the sites that it visits in driving order.

Energy is tracked by visit and not by site, because a route may pass the same site twice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import pandas as pd

from ..engine import BatteryTrace, Shortfall, Sites, replay_battery
from ..errors import InputError
from ..ids import align
from ..progress import Progress
from ..settings import Bus, RouteSettings
from ..sites import ordered_calls
from ..text import kwh_words, listing

# Two calls at a site that are less than this far apart along the route are one visit.
SAME_VISIT_KM = 1e-3
# How many of the latest visits are searched for such a call. Other sites may lie at the same km in between.
RECENT_VISITS = 3
# A route's last stop may lie this far beyond its length, which allows for rounding.
LENGTH_TOLERANCE_KM = 0.01


@dataclass(frozen=True)
class RoundTrip:
    """Visit `v` is at site `sites[v]`, `km[v]` from the start. `km` ends with the round trip's length."""

    label: str
    bus: Bus
    sites: tuple[int, ...]
    km: tuple[float, ...]

    def run(self, charging_at: Collection[int], settings: RouteSettings) -> BatteryTrace:
        """Replay the battery, with a charge on offer at every visit to one of the sites `charging_at`.

        This is part of the independent check, so it works out the energy of a charge by itself.
        """
        dwell_kwh = self.bus.charger_kw * settings.dwell_minutes / 60
        offered = [dwell_kwh if site in charging_at else 0 for site in self.sites]
        used = [km * self.bus.kwh_per_km for km in self.km]
        return replay_battery(used, [*offered, 0], self.bus, settings.levels)

    def describe(self, short: Shortfall, sites: Sites) -> str:
        """Return the words that tell the user by how much the battery falls short, and where."""

        def place(visit: int) -> str:
            where = sites.name(self.sites[visit]) if visit < len(self.sites) else "the end"
            return f"{where} at km {self.km[visit]:.1f}"

        start = "the start" if short.start is None else place(short.start)
        return f"{kwh_words(short.missing_kwh)} short between {start} and {place(short.end)}"


def route_calls(routes: pd.DataFrame, route_stops: pd.DataFrame, progress: Progress) -> pd.DataFrame:
    """Return the stops of these routes in driving order, checked against the routes' lengths."""
    calls = ordered_calls(route_stops.assign(route_id=align(route_stops["route_id"], routes["route_id"])))
    calls = calls[calls["route_id"].isin(routes["route_id"])]
    last_km = routes["route_id"].map(calls.groupby("route_id")["km"].max())
    if last_km.isna().all():
        raise InputError("No route_id of ROUTES is in ROUTE_STOPS; take both layers from the same import.")
    if last_km.isna().any():
        stopless = listing(routes["label"][last_km.isna()])
        progress.warn(f"ROUTE_STOPS has no stop of route {stopless}, so it cannot charge on the way.")
    beyond = last_km > routes["length_km"] + LENGTH_TOLERANCE_KM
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
    """Return each route's round trip, with only the visits at which its bus could charge.

    `can_serve` says whether a site can supply a charger of some kW. A visit at the very end is of no use.
    """
    visits = _visits_by_route(calls, site_ids)
    trips = []
    for route_id, label, length_km, bus in zip(
        routes["route_id"], routes["label"], routes["length_km"], buses
    ):
        useful = [
            visit
            for visit in visits[route_id]
            if visit.km < length_km and can_serve(visit.site, bus.charger_kw)
        ]
        sites = tuple(visit.site for visit in useful)
        visit_km = tuple(visit.km for visit in useful)
        trips.append(RoundTrip(label, bus, sites, km=(*visit_km, length_km)))
    return trips


class _Visit(NamedTuple):
    site: int
    km: float


def _visits_by_route(calls: pd.DataFrame, site_ids: Sequence[str]) -> defaultdict[str, list[_Visit]]:
    site_numbers = {stop_id: site for site, stop_id in enumerate(site_ids)}
    at_sites = calls[calls["stop_id"].isin(site_numbers)]
    visits: defaultdict[str, list[_Visit]] = defaultdict(list)
    for route_id, stop_id, km in zip(at_sites["route_id"], at_sites["stop_id"], at_sites["km"]):
        site = site_numbers[stop_id]
        recent = visits[route_id][-RECENT_VISITS:]
        # A stop that ends one direction and starts the next is one visit.
        if not any(visit.site == site and km - visit.km < SAME_VISIT_KM for visit in recent):
            visits[route_id].append(_Visit(site, km))
    return visits
