"""Chooses a fleet plan's blocks, where some must be estimated, by planning several chainings of the trips.

The first chaining hopes for a station at every site. Each later one starts from the cheapest so far, and
suits the stations of its plan. These trials are searched to a wide gap only. With IGNORE_BLOCKS, the agency's
own blocks are planned as well, and are kept unless another chaining is better.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import NoPlanError
from ..fleet_settings import FleetSettings, Strategy
from ..ids import column
from ..inputs import Layers
from ..progress import Deferred, Progress, Step
from ..service_day import Chain
from ..text import count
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
# The part of the progress bar that the agency's own blocks take.
OWN_BLOCKS_PROGRESS = 0.3


@dataclass(frozen=True, eq=False)
class BlockChoice:
    """The chosen blocks, and their search so far if there has been one.

    `chaining_count` is the number of chainings that were planned. With IGNORE_BLOCKS, `own_blocks` is the
    search of the agency's own blocks, if it found a plan.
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
    trials = _try_chainings(inputs, clock, log)
    best = _best(trials)
    best.messages.pass_on()
    return BlockChoice(best.study, best.search, len(trials))


def _has_blocks(layers: Layers) -> bool:
    return layers.trips is not None and bool((column(layers.trips, "block_id", "") != "").any())


def _choose_among_own_and_new(
    layers: Layers, settings: FleetSettings, clock: TimeBudget, log: Progress
) -> BlockChoice:
    operations = replace(settings.day.operations, ignore_blocks=False)
    own_settings = replace(settings, day=replace(settings.day, operations=operations))
    own_messages = Deferred(log)
    own_inputs = FleetInputs(layers, own_settings, own_messages)
    new_messages = Deferred(log)
    new_inputs = FleetInputs(layers, settings, new_messages)

    deadline = clock.deadline_of_share(TUNING.chaining_time_share)
    own_chains = electric_chains(own_inputs, _usable_sites(own_inputs), log, deadline=deadline)
    step = Step(log, 0, OWN_BLOCKS_PROGRESS)
    own = _trial(
        own_inputs, own_chains, clock, TUNING.own_blocks_time_share, wanted_total_gap(settings), step
    )
    if own.search:
        log.info(f"On the agency's own blocks, the plan costs {own.search.cost:,.0f}.")
    trials = _try_chainings(new_inputs, clock, Step(log, OWN_BLOCKS_PROGRESS, 1), own.search)
    best = _best([own, *trials] if own.search else trials)
    (own_messages if best is own else new_messages).pass_on()
    best.messages.pass_on()
    return BlockChoice(best.study, best.search, len(trials), own.search)


def _try_chainings(
    inputs: FleetInputs, clock: TimeBudget, log: Progress, own_blocks: FleetSearch | None = None
) -> list[_Trial]:
    """Returns at least one trial, and as many more as there is time for."""
    trials: list[_Trial] = []
    trial_s = 0.0
    for number, swap_bus_share in enumerate(TUNING.swap_bus_shares):
        started = time.perf_counter()
        if trials and trial_s > TUNING.max_trial_time_share * clock.search_seconds():
            break
        guide = _best(trials).search if trials else None
        start = _best(trials).study.chains if trials else None
        if own_blocks and number == 1:
            guide = own_blocks
            start = feed_chains(inputs)
        stations = guide.station_sites if guide else _usable_sites(inputs)
        deadline = clock.deadline_of_share(TUNING.chaining_time_share)
        chains = electric_chains(inputs, stations, log, swap_bus_share, start, deadline)
        if any(chains == trial.study.chains for trial in trials):
            continue
        step = Step(log, number / len(TUNING.swap_bus_shares), (number + 1) / len(TUNING.swap_bus_shares))
        trial = _trial(inputs, chains, clock, TUNING.trial_time_share, TUNING.trial_total_gap, step)
        trials.append(trial)
        outcome = f"costs {trial.search.cost:,.0f}" if trial.search else "has no plan yet"
        log.info(f"Chaining {len(trials)} of the trips makes {count(len(chains), 'block')}, and {outcome}.")
        trial_s = time.perf_counter() - started
    return trials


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
    quiet = Step(log, 0, 1, quiet=True)
    try:
        report_impossible_blocks(study, quiet)
        limits = DepotLimits.given_in(inputs.depots)
        search = optimise_fleet(study, limits, clock.deadline_of_share(time_share), total_gap, quiet)
    except NoPlanError:
        return _Trial(study, None, messages)
    return _Trial(study, search, messages)


def _best(trials: Sequence[_Trial]) -> _Trial:
    """Returns the first of the cheapest. More electric km come before that, unless the goal is a share."""
    searches = [trial.search for trial in trials if trial.search]
    settings = trials[0].study.settings
    if searches and (settings.budget or settings.day.electric_share == 100):
        most_km = max(search.km for search in searches)
        searches = [search for search in searches if search.km >= most_km * (1 - KM_TOLERANCE)]
    cheapest = min(searches, key=lambda search: search.cost, default=None)
    return next(trial for trial in trials if trial.search is cheapest)
