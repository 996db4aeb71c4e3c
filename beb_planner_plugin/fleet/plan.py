"""Plans a fleet from a day's trips, by a sequential decomposition.

Where blocks must be estimated, a chaining of the trips is chosen first. A search then chooses the electric
blocks, swaps, buses and stations, within the depots' limits. The duties are next given to buses, and each
depot's charging is scheduled and joins the grid. If no node can bear a depot, its power is limited to what a
node can spare, and the search is repeated. Last, the plan is divided into phases.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from ..arrays import Floats
from ..engine import Proof
from ..errors import NoPlanError, TimeLimitError
from ..fleet_settings import FleetSettings
from ..inputs import Layers, warn_if_fairness_is_moot, warn_if_fractions, warn_if_unusual_prices
from ..progress import SILENT, Progress, Recorder, Step
from .block_choice import BlockChoice, choose_blocks
from .checking import Shortage
from .depot_limits import DepotLimits
from .depot_power import StationLoad, WeakGridError, hourly_prices, plan_depot_power
from .diesel import plan_diesel_fleet
from .impossible_blocks import report_impossible_blocks
from .inputs import FleetInputs
from .optimisation import FleetSearch, optimise_fleet, resume_search, wanted_total_gap
from .phases import plan_phases
from .results import BUDGET_GAP, FleetPlan, assemble_fleet_plan
from .rotation import rotate_buses
from .solution import FleetSolution
from .study import FleetStudy
from .time_budget import TimeBudget
from .tuning import TUNING

# The parts of the progress bar.
CHOICE_PROGRESS = (0.02, 0.4)
SEARCH_END_PROGRESS = 0.85
PHASES_PROGRESS = (SEARCH_END_PROGRESS, 0.95)


def plan_fleet(
    layers: Layers,
    settings: FleetSettings = FleetSettings(),
    progress: Progress = SILENT,
    input_output_s: float = 0,
) -> FleetPlan:
    """Plans the buses, depots and stations for a day of service, and compares them with diesel buses.

    `input_output_s` is the time that the caller needs for reading and writing, which the limit allows for.
    """
    clock = TimeBudget(settings, input_output_s)
    log = Recorder(progress)
    prices = hourly_prices(layers.prices, settings.day.costs.electricity_price)
    warn_if_unusual_prices(layers, settings, log)
    warn_if_fractions("PHASES", settings.phases, log)
    choice = choose_blocks(layers, settings, clock, Step(log, *CHOICE_PROGRESS))
    failures = report_impossible_blocks(choice.study, log)
    if settings.day.electric_share == 100 and not (settings.budget or settings.phases):
        cure = "set ELECTRIC_SHARE below 100, or give a BUDGET or PHASES"
        warn_if_fairness_is_moot(settings.day.min_fairness, "block", cure, log)
    solution = _solve(choice, clock, prices, log)
    plan = assemble_fleet_plan(solution, failures, log)
    log.info(plan.headline())
    return plan


def _solve(choice: BlockChoice, clock: TimeBudget, prices: Floats, log: Progress) -> FleetSolution:
    """Searches with ever less power for the depots, until the grid can bear each of them."""
    study = choice.study
    total_gap = wanted_total_gap(study.settings)
    limits = DepotLimits.given_in(study.inputs.depots)
    weak_grid: WeakGridError | None = None
    progress_so_far = CHOICE_PROGRESS[1] if choice.chaining_count else CHOICE_PROGRESS[0]
    for attempt in range(TUNING.max_searches):
        step = Step(log, progress_so_far, SEARCH_END_PROGRESS, quiet=attempt > 0)
        deadline = clock.deadline_of_share(1)
        if attempt > 0:
            deadline = max(
                deadline, time.perf_counter() + TUNING.min_repeat_time_share * clock.limit_s / attempt
            )
        try:
            if choice.search and attempt == 0:
                search = resume_search(choice.search, deadline, total_gap, step)
            else:
                search = optimise_fleet(study, limits, deadline, total_gap, step)
        except NoPlanError as error:
            raise _explained(error, weak_grid, limits, study.inputs) from None
        service, problem, result = search
        verdict = result.verdict
        duties = service.duties(verdict.decision)
        scheduled_duties = rotate_buses(duties)
        station_load = StationLoad.of(verdict, duties)
        proof = Proof.of(result, clock.elapsed_s())
        try:
            power_plans = plan_depot_power(study, limits, scheduled_duties, station_load, prices, log)
        except WeakGridError as error:
            weak_grid = error
            limits = replace(limits, max_kw={**limits.max_kw, error.depot: error.max_kw})
            name = study.inputs.depot_names[error.depot]
            log.info(
                f"The grid cannot bear depot {name}. Searching again with {error.max_kw:,.0f} kW for it."
            )
            continue
        if not result.is_proved:
            _warn_of_gap(search, limits, log)
        shortages = service.shortages(verdict.decision)
        _warn_of_extra_buses(shortages, study, limits, log)
        return FleetSolution(
            study=study,
            limits=limits,
            problem=problem,
            verdict=verdict,
            proof=proof,
            total_gap_pct=search.total_gap_pct,
            chaining_count=choice.chaining_count,
            own_blocks=choice.own_blocks.result if choice.own_blocks else None,
            scheduled_duties=scheduled_duties,
            power_plans=power_plans,
            station_load=station_load,
            phases=plan_phases(service, problem, verdict, Step(log, *PHASES_PROGRESS)),
            hourly_prices=prices,
            shortages=shortages,
            diesel=plan_diesel_fleet(
                study, list(dict.fromkeys(duty.assignment for duty in duties)), clock, log
            ),
        )
    raise weak_grid or NoPlanError("No plan keeps within what the grid can spare for the depots.")


def _explained(
    error: NoPlanError, weak_grid: WeakGridError | None, limits: DepotLimits, inputs: FleetInputs
) -> NoPlanError:
    """Returns the error to show for a search that found no plan.

    After the grid has failed to bear a depot, that is the real cause, since the user did not ask for the
    limit that followed.
    """
    if weak_grid is not None:
        if isinstance(error, TimeLimitError):
            return TimeLimitError(f"{weak_grid} A longer TIME_LIMIT may find one.")
        return weak_grid
    if isinstance(error, TimeLimitError):
        time_limit = inputs.settings.day.solving.time_limit
        message = f"No valid plan was found within TIME_LIMIT ({time_limit:g} s); allow more time."
        limited = [name for name in ("max_buses", "max_kw") if getattr(limits, name)]
        if limited:
            message += f" The depots' {' or '.join(limited)} may also be too low for any plan."
        return TimeLimitError(message)
    # This part of the budget was kept for the depots' lines.
    set_aside = inputs.settings.budget - inputs.search_budget
    if set_aside >= 1 and "BUDGET" in str(error):
        return type(error)(f"{error} Add {set_aside:,.0f} to these sums, for the depots' lines to the grid.")
    if inputs.blocking.pieces:
        return type(error)(
            f"{error} This is for the estimated blocks that were tried; others may allow a plan."
        )
    return error


def _warn_of_extra_buses(
    shortages: Sequence[Shortage], study: FleetStudy, limits: DepotLimits, log: Progress
) -> None:
    for shortage in shortages:
        name = study.inputs.depot_names[shortage.depot]
        log.warn(
            f"With {limits.max_kw[shortage.depot]:,.0f} kW, depot {name} charges so slowly that its buses in "
            f"daily use are {shortage.extra_buses} more than its duties need. "
            "Compare the cost of those buses with that of more power there."
        )


def _warn_of_gap(search: FleetSearch, limits: DepotLimits, log: Progress) -> None:
    percent = f"{max(search.total_gap_pct, 0.01):.3g} percent"
    message = "Time ran out. This plan is valid, "
    if search.total_gap_pct >= 100:
        message += "but nothing is proved about how near it is to the best."
    elif search.problem.goal.maximises_km:
        message += f"and within {percent} of the best, on {BUDGET_GAP}."
    else:
        message += f"but a better one could save up to {search.max_saving:,.0f}, or {percent} of the total."
    if limits.max_kw:
        message += " That gap may include much of what the limit on the depots' power has to cost."
    log.warn(message)
