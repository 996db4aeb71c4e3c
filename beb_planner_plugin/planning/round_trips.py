"""Each route as one round trip past its sites, and the replay of a plan on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Callable

import pandas as pd

from ..errors import InputError
from ..ids import align
from ..progress import Progress
from ..settings import Bus, RouteSettings
from ..sites import ordered_calls
from ..text import kwh_words, listing
from .battery import Run, Shortfall, drive
from .problem import Decision, Problem, Replay
from .schemes import is_fair
from .sites import Sites

SAME_KM = 1e-3


@dataclass(frozen=True)
class RoundTrip:
    """Visit `v` is at site `sites[v]`, `km[v]` from the start. `km` ends with the round trip's length."""

    label: str
    bus: Bus
    sites: tuple[int, ...]
    km: tuple[float, ...]

    def charge_kwh(self, settings: RouteSettings) -> float:
        return self.bus.charger_kw * settings.dwell_minutes / 60

    def run(self, charging_at: Collection[int], settings: RouteSettings) -> Run:
        offered = [self.charge_kwh(settings) * (site in charging_at) for site in self.sites]
        used = [km * self.bus.kwh_per_km for km in self.km]
        return drive(used, [*offered, 0], self.bus.battery_kwh, settings.levels)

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


def replay_routes(trips: Sequence[RoundTrip], settings: RouteSettings, decision: Decision) -> Replay:
    """A route has a charger of its own wherever it takes energy; a site passed twice needs only one."""
    offered: dict[int, set[int]] = {route: set() for route in sorted(decision.electric)}
    for route, site in decision.charges:
        if route in offered and site in decision.nodes:
            offered[route].add(site)
    runs = {route: trips[route].run(at, settings) for route, at in offered.items()}
    chargers: Counter[int] = Counter()
    power_kw: dict[int, float] = {}
    for route, run in runs.items():
        for site in {trips[route].sites[charge.point] for charge in run.charges}:
            chargers[site] += 1
            power_kw[site] = power_kw.get(site, 0) + trips[route].bus.charger_kw
    return Replay(runs, chargers, power_kw)


def prefer_longer(
    trips: Sequence[RoundTrip], settings: RouteSettings, problem: Problem, decision: Decision
) -> Decision:
    """Equal costs are common. Wherever a longer route can run on another's chargers, it takes its place."""
    held: dict[int, set[int]] = {route: set() for route in decision.electric}
    for route, site in decision.charges:
        held.get(route, set()).add(site)
    goal = problem.goal
    waiting = sorted(problem.service.possible - set(held), key=lambda route: (trips[route].km[-1], -route))
    while waiting:
        longer = waiting.pop()
        trip = trips[longer]
        for shorter in sorted(set(held) - goal.required, key=lambda route: (trips[route].km[-1], -route)):
            at = held[shorter]
            if (
                trips[shorter].km[-1] < trip.km[-1]
                and at <= set(trip.sites)
                and (not at or trip.bus.charger_kw <= trips[shorter].bus.charger_kw)
                and not trip.run(at, settings).shortfall
                and is_fair(problem.schemes, {*held, longer} - {shorter}, goal.min_fairness)
            ):
                held[longer] = held.pop(shorter)
                waiting = sorted([*waiting, shorter], key=lambda route: (trips[route].km[-1], -route))
                break
    charges = frozenset((route, site) for route, at in held.items() for site in at)
    return Decision(frozenset(held), charges, decision.nodes)
