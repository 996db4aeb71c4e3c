"""What decides each station's place in a round-trip plan, as far as replays can show it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..engine import Problem, Station, Verdict
from ..settings import RouteSettings
from .visits import RoundTrip

GIVEN, NEEDED, TIE, VIRTUAL_GRID, COST = "given", "needed", "tie", "virtual grid", "cost"


def charging_sites(trips: Sequence[RoundTrip], verdict: Verdict) -> dict[int, set[int]]:
    """Where each electric route takes energy."""
    return {
        route: {trips[route].sites[charge.point] for charge in run.charges}
        for route, run in verdict.replay.traces.items()
    }


def deciders(
    trips: Sequence[RoundTrip], problem: Problem, verdict: Verdict, settings: RouteSettings
) -> list[str]:
    """For each station. Only one stop is tried in its place at a time, so `COST` may still hide a tie."""
    held, goal, sites = charging_sites(trips, verdict), problem.goal, problem.sites
    is_virtual = problem.grid is not None and problem.grid.is_virtual
    is_any_cut_off = not np.isfinite(sites.reach_km).any(axis=1).all()
    taken = {station.site for station in verdict.stations}
    unavoidable = (
        problem.service.possible if goal.min_units == len(problem.service.possible) else goal.required
    )

    def decider(station: Station) -> str:
        site = station.site
        own = {route: at - {site} for route, at in held.items() if site in at}
        if sites.must_open[site]:
            return GIVEN
        if any(
            trips[r].run(set(trips[r].sites) - {site}, settings).shortfall for r in unavoidable & set(own)
        ):
            return VIRTUAL_GRID if is_virtual and is_any_cut_off else NEEDED
        slack = settings.solving.gap / 100 * verdict.cost.total
        others = [other for other in _stand_ins(trips, own, station, problem, settings) if other not in taken]
        if any(
            _extra_cost(problem, station, other) <= slack
            for other in others
            if _is_twin(problem, station, other)
        ):
            return TIE
        if is_virtual and any(sites.station_cost[other] <= station.station_cost for other in others):
            return VIRTUAL_GRID
        return COST

    return [decider(station) for station in verdict.stations]


def _stand_ins(
    trips: Sequence[RoundTrip],
    own: Mapping[int, set[int]],
    station: Station,
    problem: Problem,
    settings: RouteSettings,
) -> list[int]:
    """The other sites that could take all its chargers, and carry all its routes."""
    sites = problem.sites
    passed = set.intersection(*(set(trips[route].sites) for route in own)) if own else set()
    return [
        other
        for other in sorted(passed - {station.site})
        if station.chargers <= sites.max_chargers[other]
        and station.power_kw <= sites.spare_kw[other]
        and not any(trips[route].run({*at, other}, settings).shortfall for route, at in own.items())
    ]


def _is_twin(problem: Problem, station: Station, other: int) -> bool:
    """On the same node, the grid cannot tell the two apart."""
    return problem.grid is None or problem.sites.nearest_node(other) == station.node


def _extra_cost(problem: Problem, station: Station, other: int) -> float:
    sites = problem.sites
    line_km = 0 if problem.grid is None else sites.reach_km[other, station.node]
    there = (
        sites.station_cost[other] + sites.connection_cost[other] + line_km * problem.costs.line_cost_per_km
    )
    return float(there - station.station_cost - station.line_cost)
