"""Judges stations that an analyst gave: what they cost, which routes they carry, and the grid's state."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..engine import (
    FAILS,
    VALID,
    BatteryTrace,
    Decision,
    Goal,
    Plan,
    Problem,
    Proof,
    Replay,
    assemble,
    check,
    given_node,
    require_zones,
)
from ..errors import InputError, SolverError
from ..ids import align, column
from ..inputs import Layers, given_grid, needed, warn_if_weak_stations
from ..modelling import Model, Request, each
from ..progress import SILENT, Progress, Recorder, stop_if_cancelled
from ..settings import SNAP_METRES, RouteSettings, SolverChoice, require
from ..solvers import choose_backend
from ..text import count, listing, split_names
from .constraints import add_taper, covers
from .points import given_stations, on_route_stops
from .results import route_assumptions, route_figures, route_tables
from .study import RouteStudy
from .visits import RoundTrip


@dataclass(frozen=True)
class _Given:
    """`chargers` is infinite where the station is to have as many as it needs.

    `spare` of them may go to routes that it does not list.
    """

    chargers: float
    spare: float
    routes: frozenset[int]
    node: int


def check_plan(
    layers: Layers,
    stations: pd.DataFrame,
    settings: RouteSettings = RouteSettings(),
    snap_metres: float = SNAP_METRES,
    progress: Progress = SILENT,
) -> Plan:
    require("SNAP_METRES", snap_metres)
    started, log = time.perf_counter(), Recorder(progress)
    if set(column(stations, "plan", "")) & {"timetable", "fleet"}:
        raise InputError(
            "STATIONS are those of a plan on the timetable, which a check of round trips would misjudge; run "
            "'Check stations on the timetable' (checktimetable), or empty their plan field."
        )
    if settings.site_metres and layers.sites is None:
        raise InputError(
            "SITE_METRES joins sites, but SITES is empty; give the plan's sites, or set it to 0."
        )
    is_from_plan = "routes" in stations
    layers = on_route_stops(layers, settings, log)
    rated_kw = (column(stations, "power_kw", np.nan) / column(stations, "chargers", np.nan)).min()
    stations = given_stations(stations, layers, snap_metres, log)
    sites = _with_stations(layers.sites, stations, layers.stops)
    study = RouteStudy(
        replace(layers, sites=sites),
        given_grid(layers),
        settings,
        log,
        any_site=True,
        given=stations["stop_id"],
    )
    require_zones(settings.min_fairness, study.schemes)
    given = _read(study, stations, is_from_plan, log)

    if rated_kw > max(trip.bus.charger_kw for trip in study.trips):
        log.warn(
            f"STATIONS lists {rated_kw:g} kW or more a charger, but is checked at the buses' own "
            "power. This check "
            "follows round trips: it cannot judge a timetable plan; checktimetable can."
        )
    warn_if_weak_stations(stations, "STATIONS", [trip.bus for trip in study.trips], log)
    held = _allot(study.trips, given, settings, progress)
    runs = {
        route: trip.run({site for site in held if route in held[site]}, settings)
        for route, trip in enumerate(study.trips)
    }
    carried = frozenset(route for route, run in runs.items() if not run.shortfall)
    reasons = {}
    for route in sorted(set(runs) - carried):
        runs[route], reasons[route] = _why_not(study, route, runs[route], set(given), settings)

    expected = study.required.union(*(station.routes for station in given.values()))
    goal = Goal(required=expected, min_fairness=settings.min_fairness)
    problem = Problem(study.service(settings), study.sites, study.grid, settings.costs, study.schemes, goal)
    decision = Decision(carried, frozenset(), {site: station.node for site, station in given.items()})
    replay = Replay({route: runs[route] for route in carried}, *_equipment(study, given, held, settings, log))
    verdict = check(problem, decision, replay)
    for route in sorted(expected - carried):
        log.warn(f"Route {study.trips[route].label} {reasons[route]}.")
    if verdict.breaches:
        log.warn(f"Limits are broken: {listing((breach.message for breach in verdict.breaches), 10)}.")
    if not verdict.is_fair:
        log.warn(
            f"Over all the routes that can run, Jain's index is {min(verdict.jain):.4f}, below "
            f"MIN_FAIRNESS {settings.min_fairness:g}."
        )

    at = {route: {site for site in held if route in held[site]} for route in carried}
    buses = route_tables(study.routes, study.trips, runs, study.sites, reasons, at, settings)
    electric = buses.charging["route_id"].isin(study.routes["route_id"].iloc[sorted(carried)])
    buses = replace(
        buses, charging=buses.charging[electric], users={site: sorted(held[site]) for site in held}
    )
    proof = Proof(
        FAILS if verdict.breaches or expected - carried else VALID,
        math.nan,
        time.perf_counter() - started,
        "",
    )
    assumed = [
        ("Stations", f"As given, each on the nearest stop within {snap_metres:g} m"),
        *route_assumptions(study.trips, settings),
    ]
    figures = route_figures(study.trips, carried, settings)
    plan = assemble(problem, verdict, proof, buses, figures, assumed, log.warnings)
    progress.info(plan.headline())
    return plan


def _with_stations(
    sites: pd.DataFrame | None, stations: pd.DataFrame, stops: pd.DataFrame | None
) -> pd.DataFrame:
    extra = stations[["stop_id", "stop_name", "lon", "lat"]]
    if stops is not None:
        names = dict(zip(align(stops["stop_id"], extra["stop_id"]), column(stops, "stop_name", "")))
        extra = extra.assign(
            stop_name=[names.get(stop, name) for stop, name in zip(extra["stop_id"], extra["stop_name"])]
        )
    if sites is None:
        return needed(extra, "STATIONS")
    extra = extra[~extra["stop_id"].isin(sites["stop_id"])]
    return pd.concat([sites, extra], ignore_index=True) if len(extra) else sites


def _read(
    study: RouteStudy, stations: pd.DataFrame, is_from_plan: bool, progress: Progress
) -> dict[int, _Given]:
    sites = study.sites
    number = {stop_id: site for site, stop_id in enumerate(sites.table["stop_id"])}
    given = {}
    for row, listed in zip(stations.to_dict("records"), study.listed_routes(stations)):
        site = number[row["stop_id"]]
        calling = frozenset(route for route in listed if site in study.trips[route].sites)
        if len(calling) < len(split_names(row["routes"])):
            progress.warn(f"Not every route listed at {sites.name(site)} ({row['routes']}) calls there.")
        chargers = row["chargers"] if pd.notna(row["chargers"]) else len(calling) or math.inf
        if chargers:
            # A plan leaves built and required chargers idle where its own routes do not need them.
            idle = sites.min_chargers(site) if is_from_plan else 0
            given[site] = _Given(
                chargers,
                chargers - max(len(calling), idle),
                calling,
                given_node(sites, study.grid, site, row["node_id"], progress),
            )
        else:
            progress.warn(f"{sites.name(site)} has 0 chargers, so it does not count as a station.")
    for site in set(np.flatnonzero(sites.must_open).tolist()) - set(given):
        progress.warn(f"{sites.name(site)} is required or already built, so it counts as a station too.")
        fewest = sites.min_chargers(site)
        given[site] = _Given(fewest, fewest, frozenset(), given_node(sites, study.grid, site, "", progress))
    return given


def _allot(
    trips: list[RoundTrip], given: Mapping[int, _Given], settings: RouteSettings, progress: Progress
) -> dict[int, set[int]]:
    """Which routes hold a charger at each station: those listed, then whichever carry the most route-km."""
    model = Model()
    holds: dict[int, dict[int, int]] = {site: {} for site in given}
    for route, trip in enumerate(trips):
        for site in sorted(set(trip.sites) & set(given)):
            station = given[site]
            has_room = len(station.routes) <= station.chargers
            if route in station.routes or station.spare > 0:
                holds[site][route] = model.add_binary(cost=0.01, forced=has_room and route in station.routes)
        carried = model.add_binary(cost=-(10 + trip.km[-1]))
        for visits, need in covers(trip, settings):
            terms = [
                (holds[site][route], times) for site, times in visits.items() if route in holds.get(site, ())
            ]
            model.add_constraint([*terms, (carried, -need)], lower=0)
        if trip.bus.slow_share(settings.levels.max_soc) < 1:
            add_taper(
                model, trip, settings, {s: at[route] for s, at in holds.items() if route in at}, carried
            )
    for site, station in given.items():
        model.add_constraint(
            each(holds[site].values()),
            upper=min(station.chargers, len(station.routes) + max(station.spare, 0)),
        )
    arrays = model.arrays()
    request = Request(settings.solving.time_limit, cancelled=progress.cancelled)
    values = choose_backend(SolverChoice.AUTOMATIC, arrays).solve(arrays, request).values
    stop_if_cancelled(progress)
    if values is None:
        raise SolverError("The chargers could not be shared out in time; list each station's routes.")
    return {
        site: {route for route, variable in at.items() if values[variable] > 0.5}
        for site, at in holds.items()
    }


def _equipment(
    study: RouteStudy,
    given: Mapping[int, _Given],
    held: Mapping[int, set[int]],
    settings: RouteSettings,
    progress: Progress,
) -> tuple[dict[int, int], dict[int, float]]:
    """Each station's chargers and kW. A charger that was bought for no route is taken to be in use too."""
    chargers, power_kw = {}, {}
    for site, station in given.items():
        chargers[site] = int(station.chargers) if station.chargers < math.inf else max(len(held[site]), 1)
        spare = max(chargers[site] - max(len(held[site]), study.sites.min_chargers(site)), 0)
        power_kw[site] = (
            sum(study.trips[route].bus.charger_kw for route in held[site]) + spare * settings.bus.charger_kw
        )
        if spare:
            progress.warn(
                f"{study.sites.name(site)} has {count(spare, 'charger')} that can carry no further "
                "route; each counts as "
                f"{settings.bus.charger_kw:g} kW."
            )
    return chargers, power_kw


def _why_not(
    study: RouteStudy, route: int, run: BatteryTrace, stations: set[int], settings: RouteSettings
) -> tuple[BatteryTrace, str]:
    trip = study.trips[route]
    with_all = trip.run(stations, settings)
    cure = "" if with_all.shortfall else "; the stations on its way have no charger free for it"
    run = with_all if with_all.shortfall else run
    if run.shortfall is None:
        raise ValueError("This route is carried, so there is nothing to explain.")
    floor = settings.levels.min_soc
    point = next(i for i, soc in enumerate(run.soc) if soc < floor - 1e-9)
    low_km = trip.km[point] - (floor - run.soc[point]) / 100 * trip.bus.battery_kwh / trip.bus.kwh_per_km
    return run, f"runs low at km {abs(low_km):.1f}: {trip.describe(run.shortfall, study.sites)}{cure}"
