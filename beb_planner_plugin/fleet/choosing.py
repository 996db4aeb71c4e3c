"""Chooses the fleet's blocks, swaps, buses and stations: the goal, and the searches that reach it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ..engine import Goal, Problem, SearchResult, Solver
from ..errors import NoPlanError
from ..modelling import Model, Request, each
from ..progress import Progress
from ..settings import SolverSettings
from ..solvers import choose_backend
from .pool_constraints import add_pools
from .service import FleetService
from .study import FleetStudy


def choose_fleet(
    study: FleetStudy,
    budget: float,
    most_kwh: Mapping[int, float],
    solving: SolverSettings,
    progress: Progress,
) -> tuple[FleetService, Problem, SearchResult]:
    solver = Solver(solving, progress)
    service = FleetService(study, study.settings.strategy, most_kwh)
    goal = _goal(service, budget)
    problem = Problem(service, study.timetable.sites, study.grid, study.costs, study.schemes, goal)
    service.sunk_cost = 0 if goal.most_km else _sunk_cost(service, goal, solving)
    return service, problem, solver.solve(problem, warns=False)


def _goal(service: FleetService, budget: float) -> Goal:
    day = service.settings.day
    goal = Goal(fewest=1, min_fairness=day.min_fairness, budget=budget, most_km=budget < math.inf)
    if day.electric_share == 100:
        return goal if goal.most_km else replace(goal, fewest=len(service.possible))
    reachable = 100 * service.km[sorted(service.possible)].sum() / service.km.sum()
    if reachable < day.electric_share - 1e-9:
        raise NoPlanError(
            f"ELECTRIC_SHARE is {day.electric_share:g}, but with {service.strategy.value} only "
            f"{math.floor(10 * reachable) / 10:g} percent of the km can be electric; lower "
            "it, or choose another "
            "STRATEGY or a larger battery."
        )
    return replace(goal, min_km=day.electric_share / 100 * float(service.km.sum()))


def _sunk_cost(service: FleetService, goal: Goal, solving: SolverSettings) -> float:
    """What the buses and their runs from and to the depots would cost if no battery ever ran low."""
    model = Model()
    electric = {
        unit: model.add_variable(float(goal.fewest >= len(service.possible)), 1) for unit in service.possible
    }
    bases = service.add_bases(model, electric)
    model.integer = [False] * len(model.integer)
    model.add_constraint(each(electric.values()), lower=goal.fewest)
    model.add_constraint(
        [(variable, float(service.km[unit])) for unit, variable in electric.items()], lower=goal.min_km
    )
    add_pools(model, service.least_holds(bases), service.study.types, {}, service.settings)
    arrays = model.arrays()
    return max(
        choose_backend(solving.solver, arrays).solve(arrays, Request(0.05 * solving.time_limit + 1)).bound,
        0.0,
    )
