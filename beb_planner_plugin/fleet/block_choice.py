"""Chooses a fleet plan's blocks, where some must be estimated, by planning several chainings of the trips.

The first chaining hopes for a station at every site. Each later one starts from the cheapest so far, and suits
the stations of its plan. These trials are searched to a wide gap only. With IGNORE_BLOCKS, the agency's own
blocks are planned as well, and are kept unless another chaining is better.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import NoPlanError
from ..fleet_settings import FleetSettings, Strategy
from ..inputs import Layers
from ..progress import Deferred, Progress
from ..service_day import Chain
from .chaining import electric_chains, feed_chains
from .depot_limits import DepotLimits
from .impossible_blocks import report_impossible_blocks
from .inputs import FleetInputs
from .optimisation import FleetSearch, optimise_fleet, wanted_total_gap
from .study import FleetStudy
from .time_budget import TimeBudget
from .tuning import TUNING

# Two plans whose electric km differ by less than this fraction run the same service.
KM_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class BlockChoice:
    """The chosen blocks, and their search so far if there has been one.

    `chaining_count` is the number of chainings that were planned. With IGNORE_BLOCKS, `own_blocks` is the search
    of the agency's own blocks, if it found a plan.
    """

    study: FleetStudy
    search: FleetSearch | None = None
    chaining_count: int = 0
    own_blocks: FleetSearch | None = None


@dataclass(frozen=True, eq=False)
class _Trial:
    """`messages` are those of the study, which the user sees only if it is chosen."""

    study: FleetStudy
    search: FleetSearch | None
    messages: Deferred


def choose_blocks(layers: Layers, settings: FleetSettings, clock: TimeBudget, log: Progress) -> BlockChoice:
    if settings.day.operations.ignore_blocks and _has_blocks(layers):
        return _choose_among_own_and_new(layers, settings, clock, log)
    inputs = FleetInputs(layers, settings, log)
    if not inputs.blocking.pieces:
        return BlockChoice(_study(inputs, inputs.blocking.feed_chains, clock, log))
    best, chaining_count = _best_chaining(inputs, clock, log)
    best.messages.pass_on()
    return BlockChoice(best.study, best.search, chaining_count)


def _has_blocks(layers: Layers) -> bool:
    trips = layers.trips
    return trips is not None and "block_id" in trips and bool((trips["block_id"].fillna("") != "").any())


def _choose_among_own_and_new(
    layers: Layers, settings: FleetSettings, clock: TimeBudget, log: Progress
) -> BlockChoice:
    operations = replace(settings.day.operations, ignore_blocks=False)
    own_messages = Deferred(log)
    own_inputs = FleetInputs(
        layers, replace(settings, day=replace(settings.day, operations=operations)), own_messages
    )
    new_messages = Deferred(log)
    new_inputs = FleetInputs(layers, settings, new_messages)

    own_chains = electric_chains(own_inputs, _usable_sites(own_inputs), log)
    own = _trial(own_inputs, own_chains, clock, TUNING.own_blocks_time_share, wanted_total_gap(settings), log)
    if own.search:
        log.info(f"On the agency's own blocks, the plan costs {own.search.cost:,.0f}.")
    new, chaining_count = _best_chaining(new_inputs, clock, log, own.search)
    best, input_messages = (
        (own, own_messages) if own.search and not _is_better(new, own) else (new, new_messages)
    )
    input_messages.pass_on()
    best.messages.pass_on()
    return BlockChoice(best.study, best.search, chaining_count, own.search)


def _best_chaining(
    inputs: FleetInputs, clock: TimeBudget, log: Progress, own_blocks: FleetSearch | None = None
) -> tuple[_Trial, int]:
    """Returns the best trial, and the number of trials."""
    best: _Trial | None = None
    tried: list[Sequence[Chain]] = []
    trial_s = 0.0
    # Each step has the cost of a swap, and says whether it starts from the agency's own blocks.
    steps = [(share, False) for share in TUNING.swap_bus_shares]
    if own_blocks:
        steps.insert(1, (TUNING.swap_bus_shares[0], True))
    for swap_bus_share, starts_from_own in steps:
        started = time.perf_counter()
        if best and trial_s > TUNING.max_trial_time_share * clock.search_seconds():
            break
        guide = own_blocks if starts_from_own else best and best.search
        stations = guide.station_sites if guide else _usable_sites(inputs)
        start = feed_chains(inputs) if starts_from_own else best and best.study.chains
        deadline = clock.deadline_of_share(TUNING.chaining_time_share)
        chains = electric_chains(inputs, stations, log, swap_bus_share, start, deadline)
        if chains in tried:
            continue
        tried.append(chains)
        trial = _trial(inputs, chains, clock, TUNING.trial_time_share, TUNING.trial_total_gap, log)
        if trial.search:
            log.info(f"Chaining {len(tried)} has {len(chains):,} blocks, and costs {trial.search.cost:,.0f}.")
        if best is None or _is_better(trial, best):
            best = trial
        trial_s = time.perf_counter() - started
    return best or trial, len(tried)


def _usable_sites(inputs: FleetInputs) -> Collection[int]:
    if inputs.settings.strategy is Strategy.DEPOT_ONLY:
        return []
    return list(np.flatnonzero(inputs.builder.sites.usable))


def _study(inputs: FleetInputs, chains: Sequence[Chain], clock: TimeBudget, log: Progress) -> FleetStudy:
    started = time.perf_counter()
    study = FleetStudy(inputs, chains, log)
    clock.expect_results_like(study_s=time.perf_counter() - started)
    return study


def _trial(
    inputs: FleetInputs,
    chains: Sequence[Chain],
    clock: TimeBudget,
    time_share: float,
    total_gap: float,
    log: Progress,
) -> _Trial:
    """Plans these blocks. If that fails and they are still chosen, the final search will say why."""
    messages = Deferred(log)
    study = _study(inputs, chains, clock, messages)
    quiet = Deferred(log)
    try:
        report_impossible_blocks(study, quiet)
        limits = DepotLimits.given_in(inputs.depots)
        search = optimise_fleet(study, limits, clock.deadline_of_share(time_share), total_gap, quiet)
    except NoPlanError:
        return _Trial(study, None, messages)
    return _Trial(study, search, messages)


def _is_better(trial: _Trial, other: _Trial) -> bool:
    """More electric km come first, unless the goal is a share of them."""
    if trial.search is None or other.search is None:
        return trial.search is not None
    settings = trial.study.settings
    km_ratio = trial.search.result.verdict.km / other.search.result.verdict.km
    if (settings.budget or settings.day.electric_share == 100) and abs(km_ratio - 1) > KM_TOLERANCE:
        return km_ratio > 1
    return trial.search.cost < other.search.cost
