"""The layers of a round-trip plan, read and checked once, and turned into problems and plans."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from ..engine import (
    Goal,
    Plan,
    Problem,
    Proof,
    SearchResult,
    Service,
    assemble,
    measure_schemes,
    prepare_sites,
    require_zones,
    site_table,
)
from ..errors import InputError, NoPlanError
from ..grid import Grid
from ..ids import align, column, routes_named
from ..inputs import (
    Layers,
    needed,
    ordered_routes,
    route_buses,
    route_lines,
    warn_if_fairness_is_moot,
    warn_if_unusual,
    warn_if_unusual_buses,
    warn_if_weak_stations,
)
from ..phrases import Phrase
from ..progress import Progress
from ..settings import RouteSettings
from ..sites import joined_sites, standing
from ..text import count, listing, split_names
from .points import check_served
from .results import route_assumptions, route_figures, route_tables
from .service import RouteService
from .siting import charging_sites, deciders
from .visits import round_trips, route_calls


class RouteStudy:
    """The layers, prepared once for any number of charge levels, route counts and fairness levels."""

    def __init__(
        self,
        layers: Layers,
        grid: Grid | None,
        settings: RouteSettings,
        progress: Progress,
        any_site: bool = False,
        given: Collection[str] = (),
    ) -> None:
        """`layers` are those from `on_route_stops`, whose ids say where the points stand.

        With `any_site`, buses may also charge where a site's own limits forbid it. The `given` stops are
        sites of their own, whatever lies near them.
        """
        self.grid = grid
        self.routes = ordered_routes(layers.routes)
        calls = route_calls(self.routes, needed(layers.route_stops, "ROUTE_STOPS"), progress)
        table = site_table(needed(layers.sites, "SITES"), layers.built, calls["stop_id"])
        check_served(table, layers, calls, progress)
        if settings.site_metres:
            built_ids = [] if layers.built is None else align(layers.built["stop_id"], table["stop_id"])
            table, calls = _at_joined_sites(table, calls, [*built_ids, *given], settings, progress)
        self.sites = prepare_sites(
            table, layers.built, grid, settings.costs, settings.max_connection_km, progress
        )
        buses = route_buses(self.routes, layers.fleet, settings.bus, progress)
        warn_if_weak_stations(layers.built, "BUILT_STATIONS", buses, progress)
        warn_if_unusual_buses(buses, settings.levels, progress)
        warn_if_unusual("DWELL_MINUTES", settings.dwell_minutes, progress)
        can_serve = (lambda site, kw: True) if any_site else self.sites.can_serve
        self.trips = round_trips(self.routes, calls, buses, table["stop_id"].tolist(), can_serve)
        self.schemes = (
            measure_schemes(layers.zones, route_lines(self.routes), progress) if layers.zones else ()
        )
        self.required = self._named(settings.required_routes) | self._earlier_routes(layers.built, progress)

    def service(self, settings: RouteSettings) -> Service:
        possible = frozenset(range(len(self.trips))) - set(self.out_of_reach(settings))
        return RouteService(self.trips, settings, possible)

    def out_of_reach(self, settings: RouteSettings) -> Mapping[int, str]:
        """The routes that fall short even with a charger at every site, and where."""
        runs = {route: trip.run(set(trip.sites), settings) for route, trip in enumerate(self.trips)}
        return {
            route: self.trips[route].describe(run.shortfall, self.sites)
            for route, run in runs.items()
            if run.shortfall
        }

    def problem(self, settings: RouteSettings, progress: Progress) -> Problem:
        require_zones(settings.min_fairness, self.schemes)
        cure = "add a site there, or raise INITIAL_SOC, DWELL_MINUTES, the battery or the charger's power"
        service = self.service(settings)
        for route, why in self.out_of_reach(settings).items():
            label = self.trips[route].label
            if route in self.required:
                raise NoPlanError(f"Route {label} is required, but it is {why} even with every site; {cure}.")
            if not service.possible:
                raise NoPlanError(f"No route can be carried: route {label}, for one, is {why}; {cure}.")
            progress.warn(f"Route {label} is left out: it is {why}, even with a charger at every site.")
        goal = self._goal(settings, service)
        if goal.min_units == len(service.possible) > 1:
            cure = f"set ROUTE_COUNT below {goal.min_units}" + ", or give a BUDGET" * (
                not settings.route_count
            )
            warn_if_fairness_is_moot(settings.min_fairness, "route", cure, progress)
        return Problem(service, self.sites, self.grid, settings.costs, self.schemes, goal)

    def plan(
        self,
        problem: Problem,
        settings: RouteSettings,
        found: SearchResult,
        seconds: float,
        warnings: list[str],
    ) -> Plan:
        reasons = {route: f"left out: {why}" for route, why in self.out_of_reach(settings).items()}
        verdict = found.verdict
        held = charging_sites(self.trips, verdict)
        buses = route_tables(
            self.routes, self.trips, verdict.replay.traces, self.sites, reasons, held, settings
        )
        asked = [("Routes", self._asked(settings)), *route_assumptions(self.trips, settings)]
        proof = Proof.of(found, seconds)
        figures = route_figures(self.trips, held, settings)
        plan = assemble(problem, verdict, proof, buses, figures, asked, warnings)
        decided_by = deciders(self.trips, problem, verdict, settings)
        return replace(plan, stations=plan.stations.assign(decided_by=decided_by))

    def _goal(self, settings: RouteSettings, service: Service) -> Goal:
        wanted, possible = settings.route_count, len(service.possible)
        if wanted > possible:
            raise NoPlanError(
                f"ROUTE_COUNT is {wanted}, but charging can carry only {possible} of the "
                f"{count(len(self.trips), 'route')}; lower it, or set it to 0 for all."
            )
        if 0 < wanted < len(self.required):
            raise InputError(
                f"ROUTE_COUNT is {wanted}, but {len(self.required)} routes are required; raise it, "
                "or require fewer."
            )
        free_count = bool(settings.budget) and not wanted
        return Goal(
            required=self.required,
            min_units=1 if free_count else wanted or possible,
            max_units=wanted or possible,
            min_fairness=settings.min_fairness,
            budget=settings.budget or math.inf,
            maximises_km=bool(settings.budget),
        )

    def _asked(self, settings: RouteSettings) -> str:
        asked = f"Exactly {settings.route_count}" if settings.route_count else "All that charging can carry"
        if settings.budget:
            within = Phrase("longest routes in all within a total cost of {:money}", settings.budget)
            asked = (
                Phrase("{}, with the {}", asked, within) if settings.route_count else Phrase("The {}", within)
            )
        required = listing((self.trips[route].label for route in sorted(self.required)), 50)
        return Phrase("{}; required: {}", asked, required) if required else asked

    def _named(self, names: str) -> frozenset[int]:
        found = {name: routes_named(name, self.routes) for name in split_names(names)}
        unknown = [name for name, routes in found.items() if not routes]
        if unknown:
            raise InputError(
                f"REQUIRED_ROUTES names {listing(unknown)}, which ROUTES does not have; use short "
                "names or ids "
                f"such as {listing(self.routes['route'], 5)}."
            )
        return frozenset(route for routes in found.values() for route in routes)

    def listed_routes(self, stations: pd.DataFrame) -> list[list[int]]:
        """The routes that each station names. Its `route_ids` tell apart routes that share a name."""
        listed = []
        for names, ids in zip(column(stations, "routes", ""), column(stations, "route_ids", "")):
            routes: list[int] = []
            for name in [names] if routes_named(names, self.routes) else split_names(names):
                named = routes_named(name, self.routes)
                exact = [route for route in named if self.routes["route_id"].iat[route] in split_names(ids)]
                routes += exact or named
            listed.append(sorted(set(routes)))
        return listed

    def _earlier_routes(self, built: pd.DataFrame | None, progress: Progress) -> frozenset[int]:
        """Routes that charge at built stations stay electric, or new routes would take their chargers."""
        if built is None:
            return frozenset()
        listed = self.listed_routes(built)
        earlier = frozenset(route for routes in listed for route in routes)
        if earlier:
            labels = listing((self.trips[route].label for route in sorted(earlier)), 20)
            progress.info(f"Kept electric, as they charge at built stations: routes {labels}.")
        named = [len(split_names(names)) for names in column(built, "routes", "")]
        if any(len(routes) < number for routes, number in zip(listed, named)):
            progress.warn(
                "BUILT_STATIONS names routes that ROUTES does not have; their chargers count as free."
            )
        return earlier


def _at_joined_sites(
    sites: pd.DataFrame,
    calls: pd.DataFrame,
    kept: Collection[str],
    settings: RouteSettings,
    progress: Progress,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sites that stand for those near them, and the calls with every joined stop under that site's id."""
    claims = standing(sites, kept, settings.bus.charger_kw, settings.costs.station_cost)
    claims["calls"] = sites["stop_id"].map(calls["stop_id"].value_counts()).fillna(0)
    stands_for = joined_sites(sites, claims, settings.site_metres, progress)
    return (
        sites[sites["stop_id"].isin(stands_for)].reset_index(drop=True),
        calls.assign(stop_id=calls["stop_id"].map(stands_for).fillna(calls["stop_id"])),
    )
