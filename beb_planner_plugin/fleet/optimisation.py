"""Runs one search for the fleet's blocks, swaps, buses and stations."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import NamedTuple

from ..engine import (
    Decision,
    Goal,
    Problem,
    SearchResult,
    SideConstraints,
    Solver,
    StationPrices,
    WarmStart,
    check,
)
from ..errors import NoPlanError
from ..fleet_settings import DEFAULT_TOTAL_GAP_PCT, FleetSettings, Strategy
from ..modelling import Request
from ..progress import Progress, stop_if_cancelled
from ..scheduling import Construction, least_depot_kwh
from ..settings import Default, SolverSettings
from ..solvers import choose_backend
from ..text import listing
from .depot_limits import DepotLimits
from .model import stored_kw
from .service import FleetService
from .study import FleetStudy
from .tuning import TUNING

TOLERANCE = 1e-9


class FleetSearch(NamedTuple):
    service: FleetService
    problem: Problem
    result: SearchResult

    @property
    def cost(self) -> float:
        return self.result.verdict.cost.total

    @property
    def km(self) -> float:
        return self.result.verdict.km

    @property
    def max_saving(self) -> float:
        """The most that a better plan could save, if the goal has no budget."""
        return max(self.cost - self.service.sunk_cost - self.result.bound, 0)

    @property
    def total_gap_pct(self) -> float:
        """The gap in percent of the whole cost. Under a budget, the search's own gap is that already."""
        if self.problem.goal.maximises_km or not self.cost:
            return 100 * self.result.gap
        return 100 * self.max_saving / self.cost

    @property
    def station_sites(self) -> list[int]:
        return [station.site for station in self.result.verdict.stations]


def wanted_total_gap(settings: FleetSettings) -> float:
    """Returns the share of the total cost within which a search may end, or 0 if the user gave a gap."""
    return DEFAULT_TOTAL_GAP_PCT / 100 if isinstance(settings.day.solving.gap, Default) else 0


def optimise_fleet(
    study: FleetStudy, limits: DepotLimits, deadline: float, total_gap: float, progress: Progress
) -> FleetSearch:
    """Finds the cheapest plan that meets the electric share, or with a budget the most km in it.

    `deadline` is a time on `time.perf_counter`. The first plans are constructed before any solver runs.
    """
    inputs = study.inputs
    service = FleetService(study, limits)
    goal = _goal(service, inputs.search_budget)
    if goal.min_units >= len(service.possible):
        _require_enough_power(service)
    sites = study.timetable.sites
    problem = Problem(service, sites, inputs.grid, inputs.costs, study.schemes, goal, total_gap=total_gap)
    decisions = _constructed_plans(service, problem, deadline, progress)
    service.sunk_cost = (
        0 if goal.maximises_km else _sunk_cost(service, goal, _until(deadline, study.settings))
    )
    solver = Solver(_until(deadline, study.settings), progress, WarmStart(decisions=decisions))
    return FleetSearch(service, problem, solver.solve(problem, warns=False))


def resume_search(search: FleetSearch, deadline: float, total_gap: float, progress: Progress) -> FleetSearch:
    """Goes on from a search's plan and bound."""
    service, problem, result = search
    problem = replace(problem, total_gap=total_gap)
    warm_start = WarmStart(decisions=[result.verdict.decision])
    solver = Solver(_until(deadline, service.settings), progress, warm_start)
    resumed = solver.solve(problem, known_bound=result.bound, warns=False)
    if problem.goal.maximises_km and math.isclose(resumed.verdict.km, search.km, rel_tol=TOLERANCE):
        # Under a budget the search begins with no bound, but the earlier gap still holds for the same km.
        resumed = replace(resumed, gap=min(resumed.gap, result.gap))
    return FleetSearch(service, problem, resumed)


def _until(deadline: float, settings: FleetSettings) -> SolverSettings:
    solving = settings.day.solving
    min_seconds = TUNING.min_search_time_share * solving.time_limit
    return replace(solving, time_limit=max(deadline - time.perf_counter(), min_seconds))


def _constructed_plans(
    service: FleetService, problem: Problem, deadline: float, progress: Progress
) -> list[Decision]:
    """Returns a plan with the chargers that pay, and if the check refuses it, one with as few as can be."""
    started = time.perf_counter()
    model = service.model
    prices = StationPrices(problem.sites, problem.grid, problem.costs)
    scheduling_problem = model.scheduling_problem(model.plain_tasks, prices, sunk_cost=0)
    construction = Construction(scheduling_problem, problem.sites)
    # A plan with no stations may be a quarter too dear, so they get their time even if the limit has passed.
    min_seconds = TUNING.min_construction_time_factor * (time.perf_counter() - started)
    seconds = max(
        TUNING.construction_time_share * (deadline - started), min_seconds, TUNING.min_construction_s
    )

    def should_continue() -> bool:
        stop_if_cancelled(progress)
        return time.perf_counter() < started + seconds

    side_constraints = SideConstraints(service.km, service.possible, problem.goal, problem.schemes)
    *_, best = plans = list(construction.first_plans(problem.goal, side_constraints, should_continue))
    return [best] if check(problem, best).is_valid else plans[::-1]


def _goal(service: FleetService, budget: float) -> Goal:
    settings = service.settings
    share = settings.day.electric_share
    goal = Goal(
        min_units=1, min_fairness=settings.day.min_fairness, budget=budget, maximises_km=budget < math.inf
    )
    if share == 100:
        # This share asks for every block that can be run, or with a budget for no minimum at all.
        return goal if goal.maximises_km else replace(goal, min_units=len(service.possible))
    reachable_pct = 100 * service.km[sorted(service.possible)].sum() / service.km.sum()
    if reachable_pct < share - TOLERANCE:
        rounded_down = math.floor(10 * reachable_pct) / 10
        raise NoPlanError(
            f"ELECTRIC_SHARE is {share:g}, but with {settings.strategy.value} only {rounded_down:g} percent "
            "of the km can be electric; lower it, or choose another STRATEGY or a larger battery."
        )
    return replace(goal, min_km=share / 100 * float(service.km.sum()))


def _require_enough_power(service: FleetService) -> None:
    """Raises an error if the depots could not give the blocks' energy under the most favourable conditions.

    So the kW that it names are a lower bound: no plan needs less, though every plan may need more.
    """
    model = service.model
    least_kwh = dict.fromkeys(service.possible, math.inf)
    for number, task in model.tasks.items():
        kwh = model.least_depot_kwh.get(number, 0)
        if kwh and task.need and task.need.taper_share < 1:
            # The model's taper errs on the safe side, which a lower bound may not.
            kwh = least_depot_kwh(replace(task, need=replace(task.need, taper_share=1)))
        least_kwh[task.unit] = min(least_kwh[task.unit], kwh)
    needed_kw = sum(least_kwh.values()) / (24 * stored_kw(1, service.settings.day))
    max_kw = service.limits.max_kw
    given_kw = sum(max_kw.values())
    if needed_kw <= given_kw * (1 + TOLERANCE):
        return
    names = listing([service.study.inputs.depot_names[depot] for depot in max_kw])
    rounded_down = math.floor(10 * needed_kw) / 10
    need = (
        f"Depot {names} needs at least {rounded_down:,g} kW"
        if len(max_kw) == 1
        else f"Depots {names} need at least {rounded_down:,g} kW together"
    )
    top_ups = "" if service.settings.strategy is Strategy.DEPOT_ONLY else " and a free charger at every site"
    raise NoPlanError(
        f"{need}, even with charging round the clock{top_ups}, but max_kw allows {given_kw:,g}; "
        "raise it, add a depot, or electrify less."
    )


def _sunk_cost(service: FleetService, goal: Goal, solving: SolverSettings) -> float:
    """Returns a lower bound on the cost of the buses, their depot chargers and their deadhead."""
    arrays = service.model.sunk_cost_program(goal).arrays()
    time_limit = TUNING.sunk_cost_time_share * solving.time_limit + TUNING.sunk_cost_extra_s
    result = choose_backend(solving.solver, arrays).solve(arrays, Request(time_limit))
    return max(result.bound, 0.0)
