"""From a day's trips to a checked charging schedule."""

from __future__ import annotations

from ..engine import Goal, Plan, Problem, Proof, Service, Solver, Verdict
from ..errors import NoPlanError
from ..inputs import Layers, sound_grid, warn_if_fairness_is_moot
from ..progress import SILENT, Progress, Recorder, Step
from ..service_day import DayStudy, Failure, Timetable, day_assumptions, failures_of
from ..settings import TimetableSettings
from ..text import count, listing
from .finishing import day_plan
from .service import BlockService


def plan_timetable(
    layers: Layers, settings: TimetableSettings = TimetableSettings(), progress: Progress = SILENT
) -> Plan:
    log = Recorder(progress)
    timetable, problem, failures = timetable_problem(layers, settings, log)
    if settings.electric_share == 100:
        warn_if_fairness_is_moot(settings.min_fairness, "block", "set ELECTRIC_SHARE below 100", log)
    solver = Solver(settings.solving, Step(log, 0.05, 0.95))
    found = solver.solve(problem)
    share = f"At least {settings.electric_share:g} percent of the km in service that can be electric"
    if settings.electric_share < 100 or failures:
        share += f". {_share_reached(problem.service, found.verdict)}"
        log.info(f"{share}.")
    assumptions = [("Share", share), *day_assumptions(timetable, layers.depots is not None)]
    return day_plan(
        timetable, problem, found.verdict, Proof.of(found, solver.seconds), failures, assumptions, log
    )


def timetable_problem(
    layers: Layers, settings: TimetableSettings, progress: Progress
) -> tuple[Timetable, Problem, dict[int, Failure]]:
    grid, study = sound_grid(layers), DayStudy(layers, settings, progress)
    timetable = study.timetable(study.builder(grid))
    service = BlockService(timetable.blocks, timetable.sites, settings)
    failures = failures_of(timetable, service.out_of_reach)
    names = [timetable.blocks[number].chain.block_id for number in failures]
    if not service.possible:
        raise NoPlanError(
            f"No block can be done: block {names[0]}, for one, is {failures[0].reason}; raise the battery or "
            "the charger's power, or allow more sites."
        )
    if failures:
        progress.warn(
            f"{count(len(names), 'block')} cannot be done even with a charger at every "
            f"layover: {listing(names)}."
        )
    goal = _goal(service, settings)
    return (
        timetable,
        Problem(service, timetable.sites, grid, settings.costs, study.schemes(timetable), goal),
        failures,
    )


def _goal(service: Service, settings: TimetableSettings) -> Goal:
    if settings.electric_share == 100:
        return Goal(fewest=len(service.possible), min_fairness=settings.min_fairness)
    min_km = settings.electric_share / 100 * float(service.km[sorted(service.possible)].sum())
    return Goal(fewest=1, min_km=min_km, min_fairness=settings.min_fairness)


def _share_reached(service: Service, verdict: Verdict) -> str:
    """Blocks that cannot be done make the share of all the km smaller than the share asked for."""
    of_possible = 100 * verdict.km / service.km[sorted(service.possible)].sum()
    return (
        f"The plan has {of_possible:.1f} percent of those, which is "
        f"{100 * verdict.km / service.km.sum():.1f} percent of all the km in service, on "
        f"{len(verdict.decision.electric):,} of {count(len(service.km), 'block')}"
    )
