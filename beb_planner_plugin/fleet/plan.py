"""Plans a fleet from a day's trips, by a sequential decomposition.

A search first chooses the blocks, swaps, buses and stations, within the depots' limits. The duties are then
given to buses, and each depot's charging is scheduled and joins the grid. If no node can bear a depot, its
power is limited to what a node can spare, and the search is repeated. Last, the plan is divided into phases.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..engine import Proof
from ..errors import InputError, NoPlanError, TimeLimitError
from ..fleet_settings import FleetSettings
from ..inputs import Layers, warn_if_fairness_is_moot, warn_if_fractions, warn_if_unusual_prices
from ..progress import SILENT, Progress, Recorder, Step
from ..settings import SolverSettings
from ..text import listing
from .checking import Shortage
from .depot_limits import DepotLimits
from .depot_power import StationLoad, WeakGridError, connection_km, hourly_prices, plan_depot_power
from .diesel import plan_diesel_fleet
from .impossible_blocks import report_impossible_blocks
from .inputs import FleetInputs
from .chaining import electric_chains
from .optimisation import optimise_fleet
from .phases import plan_phases
from .results import BUDGET_GAP, FleetPlan, assemble_fleet_plan
from .rotation import rotate_buses
from .solution import FleetSolution
from .study import FleetStudy
from .tuning import TUNING

# The parts of the progress bar.
SEARCH_PROGRESS = (0.05, 0.85)
PHASES_PROGRESS = (0.85, 0.95)


def plan_fleet(
    layers: Layers, settings: FleetSettings = FleetSettings(), progress: Progress = SILENT
) -> FleetPlan:
    """Plans the buses, depots and stations for a day of service, and compares them with diesel buses."""
    log = Recorder(progress)
    prices = hourly_prices(layers.prices, settings.day.costs.electricity_price)
    warn_if_unusual_prices(layers, settings, log)
    warn_if_fractions("PHASES", settings.phases, log)
    inputs = FleetInputs(layers, settings, log)
    study = FleetStudy(inputs, electric_chains(inputs, range(999), log), log)
    failures = report_impossible_blocks(study, log)
    budget = _search_budget(study)
    if settings.day.electric_share == 100 and not (settings.budget or settings.phases):
        cure = "set ELECTRIC_SHARE below 100, or give a BUDGET or PHASES"
        warn_if_fairness_is_moot(settings.day.min_fairness, "block", cure, log)
    solution = _solve(study, budget, prices, log)
    plan = assemble_fleet_plan(solution, failures, log)
    log.info(plan.headline())
    return plan


def _solve(study: FleetStudy, budget: float, prices: Floats, log: Progress) -> FleetSolution:
    """Searches with ever less power for the depots, until the grid can bear each of them."""
    started = time.perf_counter()
    limits = DepotLimits.given_in(study.inputs.depots)
    weak_grid: WeakGridError | None = None
    for attempt in range(TUNING.max_searches):
        solving = _next_search_settings(study, elapsed_s=time.perf_counter() - started)
        step = Step(log, *SEARCH_PROGRESS, quiet=attempt > 0)
        try:
            service, problem, result = optimise_fleet(study, budget, limits, solving, step)
        except NoPlanError as error:
            raise _explained(error, weak_grid, limits, set_aside=study.settings.budget - budget) from None
        verdict = result.verdict
        duties = service.duties(verdict.decision)
        scheduled_duties = rotate_buses(duties)
        station_load = StationLoad.of(verdict, duties)
        proof = Proof.of(result, time.perf_counter() - started)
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
            _warn_of_gap(proof, study.settings, limits, log)
        shortages = service.shortages(verdict.decision)
        _warn_of_extra_buses(shortages, study, limits, log)
        return FleetSolution(
            study=study,
            limits=limits,
            problem=problem,
            verdict=verdict,
            proof=proof,
            scheduled_duties=scheduled_duties,
            power_plans=power_plans,
            station_load=station_load,
            phases=plan_phases(service, problem, verdict, Step(log, *PHASES_PROGRESS)),
            hourly_prices=prices,
            shortages=shortages,
            diesel=plan_diesel_fleet(study, list(dict.fromkeys(duty.assignment for duty in duties)), log),
        )
    raise weak_grid or NoPlanError("No plan keeps within what the grid can spare for the depots.")


def _search_budget(study: FleetStudy) -> float:
    """Returns the budget less a line from every depot to its nearest grid node, which the search omits."""
    budget = study.settings.budget or math.inf
    if study.inputs.grid is None:
        return budget
    line_km = connection_km(study, study.inputs.grid).min(axis=1)
    is_out_of_reach = np.isinf(line_km)
    if is_out_of_reach.any():
        raise InputError(
            "No grid node within MAX_CONNECTION_KM takes a connection from depot "
            f"{listing(study.inputs.depots['name'][is_out_of_reach])}; raise it, or extend the grid."
        )
    lines_cost = float(line_km.sum()) * study.inputs.costs.line_cost_per_km
    # If the lines take it all, a token budget lets the search report what the cheapest plan would cost.
    return max(budget - lines_cost, 1)


def _next_search_settings(study: FleetStudy, elapsed_s: float) -> SolverSettings:
    solving = study.settings.day.solving
    seconds = max(solving.time_limit - elapsed_s, solving.time_limit / TUNING.min_time_divisor)
    return replace(solving, time_limit=seconds)


def _explained(
    error: NoPlanError, weak_grid: WeakGridError | None, limits: DepotLimits, set_aside: float
) -> NoPlanError:
    """Returns the error to show for a search that found no plan.

    After the grid has failed to bear a depot, that is the real cause, since the user did not ask for the
    limit that followed. `set_aside` is the part of the budget that was kept for the depots' lines.
    """
    if weak_grid is not None:
        if isinstance(error, TimeLimitError):
            return TimeLimitError(f"{weak_grid} A longer TIME_LIMIT may find one.")
        return weak_grid
    if limits.max_kw and isinstance(error, TimeLimitError):
        return TimeLimitError(f"{error} The depots' max_kw may also be too low for any plan.")
    if set_aside >= 1 and "BUDGET" in str(error):
        return type(error)(f"{error} Add {set_aside:,.0f} to these sums, for the depots' lines to the grid.")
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


def _warn_of_gap(proof: Proof, settings: FleetSettings, limits: DepotLimits, log: Progress) -> None:
    measure = BUDGET_GAP if settings.budget else "the cost that a plan can change"
    message = (
        f"Time ran out. This plan is valid, and within {proof.gap_pct:.3g} percent of the best, on {measure}."
    )
    if limits.max_kw:
        message += " That gap may include much of what the limit on the depots' power has to cost."
    log.warn(message)
