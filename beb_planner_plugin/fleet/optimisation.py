"""Runs one search for the fleet's blocks, swaps, buses and stations."""

from __future__ import annotations

import math
from dataclasses import replace

from ..engine import Goal, Problem, SearchResult, Solver
from ..errors import NoPlanError
from ..fleet_settings import Strategy
from ..modelling import Request
from ..progress import Progress
from ..scheduling import least_depot_kwh
from ..settings import SolverSettings
from ..solvers import choose_backend
from ..text import listing
from .depot_limits import DepotLimits
from .model import stored_kw
from .service import FleetService
from .study import FleetStudy
from .tuning import TUNING

TOLERANCE = 1e-9


def optimise_fleet(
    study: FleetStudy, budget: float, limits: DepotLimits, solving: SolverSettings, progress: Progress
) -> tuple[FleetService, Problem, SearchResult]:
    """Finds the cheapest plan that meets the electric share, or with a finite budget the most km in it."""
    solver = Solver(solving, progress)
    service = FleetService(study, limits)
    goal = _goal(service, budget)
    if goal.min_units >= len(service.possible):
        _require_enough_power(service)
    problem = Problem(service, study.timetable.sites, study.inputs.grid, study.inputs.costs, study.schemes, goal)
    service.sunk_cost = 0 if goal.maximises_km else _sunk_cost(service, goal, solving)
    return service, problem, solver.solve(problem, warns=False)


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
