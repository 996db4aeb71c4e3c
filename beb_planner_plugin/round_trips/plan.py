"""The paper's plan: one round trip a route, and a charger for each route at each of its stations."""

from __future__ import annotations

from ..engine import (
    Plan,
    Solver,
)
from ..inputs import Layers, sound_grid
from ..progress import SILENT, Progress, Recorder, Step
from ..settings import RouteSettings
from .points import on_route_stops
from .study import RouteStudy


def plan_routes(
    layers: Layers, settings: RouteSettings = RouteSettings(), progress: Progress = SILENT
) -> Plan:
    recorder = Recorder(progress)
    study = RouteStudy(on_route_stops(layers, settings, recorder), sound_grid(layers), settings, recorder)
    problem = study.problem(settings, recorder)
    solver = Solver(settings.solving, Step(recorder, 0.05, 1))
    found = solver.solve(problem)
    plan = study.plan(problem, settings, found, solver.seconds, recorder.warnings)
    progress.info(plan.headline())
    return plan
