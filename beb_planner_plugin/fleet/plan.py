"""Plans a fleet from a day's trips, by a sequential decomposition.

A search first chooses the blocks, swaps, buses and stations. The duties are then given to buses, and each
depot's charging is scheduled. The search knows nothing of the depots' power, so if a depot cannot deliver its
charging, its work is capped and the search is repeated. Last, the plan is divided into phases.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..engine import MAX_COMPACT_SIZE, Proof
from ..errors import InputError, NoPlanError, TimeLimitError
from ..fleet_settings import FleetSettings
from ..inputs import Layers, warn_if_fairness_is_moot, warn_if_fractions, warn_if_unusual_prices
from ..progress import SILENT, Progress, Recorder, Step
from ..settings import SolverSettings
from ..text import listing
from .checking import Duty, buses_at_depot, daily_buses, reckoned_depot_kwh
from .depot_limits import DepotLimits
from .depot_power import StationLoad, UnderpoweredError, connection_km, hourly_prices, plan_depot_power
from .impossible_blocks import report_impossible_blocks
from .optimisation import optimise_fleet
from .phases import plan_phases
from .results import BUDGET_GAP, FleetPlan, assemble_fleet_plan
from .rotation import rotate_buses
from .service import FleetService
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
    study = FleetStudy(layers, settings, log)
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
    """Searches with ever tighter limits on the depots' work, until every depot can charge its buses."""
    started = time.perf_counter()
    limits = DepotLimits.given_in(study.depots)
    first_shortage: UnderpoweredError | None = None
    for attempt in range(TUNING.max_searches):
        solving = _next_search_settings(study, elapsed_s=time.perf_counter() - started)
        step = Step(log, *SEARCH_PROGRESS, quiet=attempt > 0)
        try:
            service, problem, result = optimise_fleet(study, budget, limits, solving, step)
        except NoPlanError as error:
            raise _explained(error, first_shortage, set_aside=study.settings.budget - budget) from None
        verdict = result.verdict
        duties = service.duties(verdict.decision)
        scheduled_duties = rotate_buses(duties)
        station_load = StationLoad.of(verdict, duties)
        proof = Proof.of(result, time.perf_counter() - started)
        try:
            power_plans = plan_depot_power(study, scheduled_duties, station_load, prices, log)
        except UnderpoweredError as shortage:
            first_shortage = first_shortage or shortage
            limits = _tightened_limits(service, duties, shortage)
            name = study.depot_names[shortage.depot]
            log.info(f"Depot {name} lacks the power. Searching with less work for it.")
            continue
        if not result.is_proved:
            _warn_of_gap(proof, study.settings, log)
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
        )
    raise first_shortage or NoPlanError("No plan keeps within the depots' power; raise their max_kw.")


def _search_budget(study: FleetStudy) -> float:
    """Returns the budget less a line from every depot to its nearest grid node, which the search omits."""
    budget = study.settings.budget or math.inf
    if study.grid is None:
        return budget
    line_km = connection_km(study, study.grid).min(axis=1)
    is_out_of_reach = np.isinf(line_km)
    if is_out_of_reach.any():
        raise InputError(
            "No grid node within MAX_CONNECTION_KM takes a connection from depot "
            f"{listing(study.depots['name'][is_out_of_reach])}; raise it, or extend the grid."
        )
    lines_cost = float(line_km.sum()) * study.costs.line_cost_per_km
    # If the lines take it all, a token budget lets the search report what the cheapest plan would cost.
    return max(budget - lines_cost, 1)


def _next_search_settings(study: FleetStudy, elapsed_s: float) -> SolverSettings:
    """Gives a search the remaining time, or only part of it if a depot's max_kw may call for another."""
    solving = study.settings.day.solving
    seconds = max(solving.time_limit - elapsed_s, solving.time_limit / TUNING.min_time_divisor)
    if np.isfinite(study.depots["max_kw"]).any():
        seconds *= TUNING.search_time_share
    return replace(solving, time_limit=seconds)


def _tightened_limits(
    service: FleetService, duties: Sequence[Duty], shortage: UnderpoweredError
) -> DepotLimits:
    """Caps the work of the depot that lacks power at a little less than it seems able to deliver."""
    limits = service.limits
    depot = shortage.depot
    share = TUNING.depot_cap_share * min(shortage.deliverable_share, TUNING.depot_cap_share)
    if service.size <= MAX_COMPACT_SIZE:
        max_kwh = share * reckoned_depot_kwh(duties, depot)
        return replace(limits, max_kwh={**limits.max_kwh, depot: max_kwh})
    # Branch and price, which solves large days, can limit a depot's buses but not their energy.
    max_buses = math.floor(share * buses_at_depot(daily_buses(duties), depot))
    return replace(limits, max_buses={**limits.max_buses, depot: max_buses})


def _explained(error: NoPlanError, shortage: UnderpoweredError | None, set_aside: float) -> NoPlanError:
    """Returns the error to show for a search that found no plan.

    After a shortage of power, that shortage is the real cause, since the user did not ask for the cap that
    followed it. `set_aside` is the part of the budget that was kept from the search for the depots' lines.
    """
    if shortage is not None:
        if isinstance(error, TimeLimitError):
            return TimeLimitError(f"{shortage} A longer TIME_LIMIT may find a plan with less work for it.")
        return shortage
    if set_aside >= 1 and "BUDGET" in str(error):
        return type(error)(f"{error} Add {set_aside:,.0f} to these sums, for the depots' lines to the grid.")
    return error


def _warn_of_gap(proof: Proof, settings: FleetSettings, log: Progress) -> None:
    measure = BUDGET_GAP if settings.budget else "the cost that a plan can change"
    log.warn(
        f"Time ran out. This plan is valid, and within {proof.gap_pct:.3g} percent of the best, on {measure}."
    )
