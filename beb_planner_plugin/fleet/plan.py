"""From a day's trips to a fleet that can run them: the way through the other modules.

First the search chooses blocks, swaps, buses and stations. Then the buses are given their duties, and the
depots their charging. If a depot cannot deliver that, its work is capped and the search runs again.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..engine import MAX_COMPACT_SIZE, Proof, SearchResult
from ..errors import InputError, NoPlanError, TimeLimitError
from ..fleet_settings import FleetSettings
from ..inputs import Layers, warn_if_fairness_is_moot
from ..progress import SILENT, Progress, Recorder, Step
from ..service_day import Failure
from ..text import count, listing
from .bus_tables import impossible_blocks
from .checking import Duty, buses_at_depot, daily_buses, reckoned_depot_kwh
from .depots import DepotLimits
from .optimisation import optimise_fleet
from .outcome import Outcome
from .phases import plan_phases
from .results import BUDGET_GAP, FleetPlan, fleet_plan
from .rotation import rotate
from .service import FleetService
from .study import FleetStudy
from .supply import Street, UnderpoweredError, reach_km, supply_depots
from .tariff import hourly_prices

# Searches for a depot's power. Each takes this part of the time that is left, if one has a max_kw.
MOST_SEARCHES, SEARCH_SHARE = 5, 0.6


def plan_fleet(
    layers: Layers, settings: FleetSettings = FleetSettings(), progress: Progress = SILENT
) -> FleetPlan:
    log = Recorder(progress)
    prices = hourly_prices(layers.prices, settings.day.costs.electricity_price)
    study = FleetStudy(layers, settings, log)
    failures, budget, solving = _failures(study, log), _budget(study), settings.day.solving
    if settings.day.electric_share == 100 and not (settings.budget or settings.phases):
        cure = "set ELECTRIC_SHARE below 100, or give a BUDGET or PHASES"
        warn_if_fairness_is_moot(settings.day.min_fairness, "block", cure, log)
    started, share = time.monotonic(), SEARCH_SHARE if np.isfinite(study.depots["max_kw"]).any() else 1
    limits = DepotLimits.given_in(study.depots)
    first_error: UnderpoweredError | None = None
    for search in range(MOST_SEARCHES):
        seconds = share * max(solving.time_limit - (time.monotonic() - started), solving.time_limit / 10)
        try:
            step = Step(log, 0.05, 0.85, quiet=search > 0)
            service, problem, found = optimise_fleet(
                study, budget, limits, replace(solving, time_limit=seconds), step
            )
        except NoPlanError as error:
            raise _explained(error, first_error, settings.budget - budget) from None
        duties = service.duties(found.verdict.decision)
        turns, street = rotate(duties), _street(found, duties)
        proof = Proof.of(found, time.monotonic() - started)
        try:
            supplies = supply_depots(study, turns, street, prices, log)
        except UnderpoweredError as error:
            first_error = first_error or error
            part = 0.98 * min(error.part, 0.98)
            if service.size <= MAX_COMPACT_SIZE:
                max_kwh = part * reckoned_depot_kwh(duties, error.depot)
                limits = replace(limits, max_kwh={**limits.max_kwh, error.depot: max_kwh})
            else:
                # The search of a large day can keep to a number of buses, but not to their energy.
                buses = math.floor(part * buses_at_depot(daily_buses(duties), error.depot))
                limits = replace(limits, max_buses={**limits.max_buses, error.depot: buses})
            log.info(
                f"Depot {study.depots['name'][error.depot]} lacks the power. Searching with less work for it."
            )
            continue
        if not found.is_proved:
            measure = BUDGET_GAP if settings.budget else "the cost that a plan can change"
            log.warn(
                f"Time ran out. This plan is valid, and within {proof.gap_pct:.3g} percent of the best, on "
                f"{measure}."
            )
        phases = plan_phases(service, problem, found.verdict, Step(log, 0.85, 0.95))
        outcome = Outcome(service, found.verdict, turns, supplies, street, phases, prices)
        plan = fleet_plan(outcome, problem, proof, failures, log)
        log.info(plan.headline())
        return plan
    raise first_error or NoPlanError("No plan keeps within the depots' power; raise their max_kw.")


def _explained(error: NoPlanError, underpowered: NoPlanError | None, set_aside: float) -> NoPlanError:
    """Why a search found nothing, in the user's terms. `set_aside` is the budget for the depots' lines."""
    if underpowered and isinstance(error, TimeLimitError):
        return TimeLimitError(f"{underpowered} A longer TIME_LIMIT may find a plan with less work for it.")
    if not underpowered and set_aside >= 1 and "BUDGET" in str(error):
        return type(error)(f"{error} Add {set_aside:,.0f} to these sums, for the depots' lines to the grid.")
    return underpowered or error


def _failures(study: FleetStudy, progress: Progress) -> dict[int, Failure]:
    service = FleetService(study, DepotLimits({}, {}))
    failures = impossible_blocks(service)
    names = [study.timetable.blocks[unit].chain.block_id for unit in failures]
    if not service.possible:
        raise NoPlanError(
            f"No block can be done: block {names[0]}, for one, is {failures[0].reason}; "
            "raise the battery, lower "
            "ENERGY_MARGIN, or choose another STRATEGY."
        )
    if failures:
        percent = 100 * service.km[sorted(failures)].sum() / service.km.sum()
        progress.warn(
            f"With {study.settings.strategy.value}, {count(len(names), 'block')} with {percent:.0f} "
            "percent of the km cannot "
            f"be done: {listing(names)}."
        )
    return failures


def _budget(study: FleetStudy) -> float:
    """What is left for the search once every depot has its line to the nearest grid node."""
    if study.grid is None:
        return study.settings.budget or math.inf
    line_km = reach_km(study, study.grid).min(axis=1)
    if np.isinf(line_km).any():
        raise InputError(
            f"No grid node within MAX_CONNECTION_KM takes a connection from depot "
            f"{listing(study.depots['name'][np.isinf(line_km)])}; raise it, or extend the grid."
        )
    return max((study.settings.budget or math.inf) - float(line_km.sum()) * study.costs.line_cost_per_km, 1)


def _street(found: SearchResult, duties: list[Duty]) -> Street:
    bookings = [booking for duty in duties for booking in duty.driven.bookings]
    start_s, end_s = (
        min((b.start_s for b in bookings), default=0),
        max((b.end_s for b in bookings), default=0),
    )
    return Street(found.verdict.added_kw, start_s, end_s)
