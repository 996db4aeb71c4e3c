"""Plans the cheapest stations and chargers that carry a share of a day's blocks, with their schedule."""

from __future__ import annotations

from ..engine import Goal, Plan, Problem, Proof, Solver, Verdict
from ..errors import NoPlanError
from ..inputs import Layers, sound_grid, warn_if_fairness_is_moot
from ..progress import SILENT, Progress, Recorder, Step
from ..service_day import DayStudy, Failure, Timetable, day_assumptions, failures_of
from ..settings import TimetableSettings
from ..text import count, listing
from .results import day_plan
from .service import BlockService, possible_km

# The part of the progress bar that the search takes.
SEARCH_PROGRESS = (0.05, 0.95)


def plan_timetable(
    layers: Layers, settings: TimetableSettings = TimetableSettings(), progress: Progress = SILENT
) -> Plan:
    """Returns the cheapest checked plan that the search finds for the asked share of electric km."""
    log = Recorder(progress)
    timetable, problem, failures = timetable_problem(layers, settings, log)
    if settings.electric_share == 100:
        warn_if_fairness_is_moot(settings.min_fairness, "block", "set ELECTRIC_SHARE below 100", log)
    solver = Solver(settings.solving, Step(log, *SEARCH_PROGRESS))
    result = solver.solve(problem)

    share = f"At least {settings.electric_share:g} percent of the km in service that can be electric"
    if settings.electric_share < 100 or failures:
        share += f". {_describe_share_reached(problem, result.verdict)}"
        log.info(f"{share}.")
    assumptions = [("Share", share), *day_assumptions(timetable, has_depots=layers.depots is not None)]
    proof = Proof.of(result, solver.seconds)
    return day_plan(timetable, problem, result.verdict, proof, failures, assumptions, log)


def timetable_problem(
    layers: Layers, settings: TimetableSettings, progress: Progress
) -> tuple[Timetable, Problem, dict[int, Failure]]:
    """Returns the day's blocks, the problem to solve, and the blocks that no charging can carry."""
    grid = sound_grid(layers)
    study = DayStudy(layers, settings, progress)
    timetable = study.timetable(study.builder(grid))
    service = BlockService(timetable.blocks, timetable.sites, settings)
    failures = failures_of(timetable, service.impossible)
    failed_ids = [timetable.blocks[number].chain.block_id for number in failures]
    if not service.possible:
        raise NoPlanError(
            f"No block can be done: block {failed_ids[0]}, for one, is {failures[0].reason}; "
            "raise the battery or the charger's power, or allow more sites."
        )
    if failures:
        progress.warn(
            f"{count(len(failed_ids), 'block')} cannot be done even with a charger at every layover: "
            f"{listing(failed_ids)}."
        )
    goal = _goal(service, settings)
    problem = Problem(
        service, timetable.sites, grid, settings.costs, study.schemes(timetable, progress), goal
    )
    return timetable, problem, failures


def _goal(service: BlockService, settings: TimetableSettings) -> Goal:
    """Asks for every possible block, or for at least one block and the share of the possible blocks' km."""
    if settings.electric_share == 100:
        return Goal(min_units=len(service.possible), min_fairness=settings.min_fairness)
    min_km = settings.electric_share / 100 * possible_km(service)
    return Goal(min_units=1, min_km=min_km, min_fairness=settings.min_fairness)


def _describe_share_reached(problem: Problem, verdict: Verdict) -> str:
    """Gives the share both of the possible km and of all km, which differ if some blocks cannot be done."""
    service = problem.service
    percent_of_possible = 100 * verdict.km / possible_km(service)
    percent_of_all = 100 * verdict.km / service.km.sum()
    return (
        f"The plan has {percent_of_possible:.1f} percent of those, "
        f"which is {percent_of_all:.1f} percent of all the km in service, "
        f"on {len(verdict.decision.electric):,} of {count(len(service.km), 'block')}"
    )
