"""The tables of a round-trip plan's buses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from ..engine import Assumptions, BatteryTrace, BusTables, Sites
from ..phrases import bus_words
from ..settings import RouteSettings
from ..text import count, listing
from .visits import RoundTrip

CHARGING = ["route_id", "route", "stop_id", "stop_name", "km", "kwh", "soc_before", "soc_after"]


def route_tables(
    routes: pd.DataFrame,
    trips: Sequence[RoundTrip],
    runs: Mapping[int, BatteryTrace],
    sites: Sites,
    reasons: Mapping[int, str],
    held: Mapping[int, set[int]],
    settings: RouteSettings,
) -> BusTables:
    """`runs` may hold routes that fall short. `reasons` says why a route is not electric.

    `held` has the sites where each electric route has a charger.
    """
    charging, profiles = [], []
    users: dict[int, set[int]] = defaultdict(set)
    stop_ids, stop_names = sites.table["stop_id"].tolist(), sites.table["stop_name"].tolist()
    for route, run in sorted(runs.items()):
        trip, after = trips[route], {charge.point: charge.soc_after for charge in run.charges}
        names = routes["route_id"].iat[route], routes["route"].iat[route]
        for charge in run.charges:
            site = trip.sites[charge.point]
            users[site].add(route)
            amounts = trip.km[charge.point], charge.kwh, charge.soc_before, charge.soc_after
            charging.append((*names, stop_ids[site], stop_names[site], *amounts))
        start = run.soc[0] + 100 * trip.km[0] * trip.bus.kwh_per_km / trip.bus.battery_kwh
        profiles.append((trip.label, 0.0, start))
        for point, (km, soc) in enumerate(zip(trip.km, run.soc)):
            profiles += [(trip.label, km, soc), (trip.label, km, after.get(point, soc))]

    def status(route: int) -> str:
        if route in reasons:
            return reasons[route]
        if route not in runs:
            return "not chosen"
        charges = len(runs[route].charges)
        return f"BEB, {count(charges, 'charge')} a round trip" if charges else "BEB, no charge on the way"

    def needed_stops(route: int) -> list[str]:
        at = held.get(route, set())
        return [stop_ids[site] for site in sorted(at) if trips[route].run(at - {site}, settings).shortfall]

    is_beb = np.array([route in runs and route not in reasons for route in routes.index], dtype=bool)
    table = routes.assign(
        is_beb=is_beb,
        status=[status(route) for route in routes.index],
        beb_pct=100.0 * is_beb,
        charges=[len(runs[route].charges) if is_beb[route] else np.nan for route in routes.index],
        min_soc=[min(runs[route].soc) if route in runs else np.nan for route in routes.index],
        charger_kw=[trip.bus.charger_kw for trip in trips],
        needed_stops=[needed_stops(route) for route in routes.index],
    )
    return BusTables(
        routes=table,
        charging=pd.DataFrame(charging, columns=CHARGING),
        profiles=pd.DataFrame(profiles, columns=["name", "x", "soc"]),
        users={site: sorted(found) for site, found in users.items()},
    )


def route_assumptions(trips: Sequence[RoundTrip], settings: RouteSettings) -> Assumptions:
    levels = settings.levels
    fleet = defaultdict(list)
    for trip in trips:
        fleet[trip.bus].append(trip.label)
    joined = f"Those within {settings.site_metres:g} m share a station; the drive between them is not counted"
    return [
        ("Service", "One round trip a route, on the pattern with the most stops in each direction"),
        *(
            (
                "Bus" if len(fleet) == 1 else f"Bus of {listing(labels, 20)}",
                bus_words(bus, levels.max_soc),
            )
            for bus, labels in fleet.items()
        ),
        ("Charge at the start", f"{levels.initial_soc:g} percent"),
        ("Charge levels", f"Between {levels.min_soc:g} and {levels.max_soc:g} percent"),
        (
            "Charging",
            f"Up to {settings.dwell_minutes:g} minutes at any station; each route has its own charger",
        ),
        *[("Sites", joined)] * bool(settings.site_metres),
    ]


def route_figures(
    trips: Sequence[RoundTrip], electric: Collection[int], settings: RouteSettings
) -> dict[str, object]:
    """`free_soc` is the charge at the start from which no electric route needs a station."""
    own = [trips[route] for route in electric]
    needs = [settings.levels.min_soc + 100 * t.km[-1] * t.bus.kwh_per_km / t.bus.battery_kwh for t in own]
    return {
        "free_soc": max(needs, default=np.nan),
        "max_soc": settings.levels.max_soc,
        "long_routes": sum(need > settings.levels.max_soc for need in needs),
        "init_soc": settings.levels.initial_soc,
        "min_soc": settings.levels.min_soc,
        "budget": settings.budget or np.nan,
    }
