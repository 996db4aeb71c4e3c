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
from .chaining import electric_chains, ignored_chains
from .depot_limits import DepotLimits
from .impossible_blocks import report_impossible_blocks
from .inputs import FleetInputs
from .optimisation import FleetSearch, optimise_fleet, resume_search, wanted_total_gap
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
    trials = _try_chainings(inputs, clock, log, may_skip_trials=True)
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

    own = _best(_try_chainings(own_inputs, clock, Step(log, 0, OWN_BLOCKS_PROGRESS)))
    trials = _try_chainings(new_inputs, clock, Step(log, OWN_BLOCKS_PROGRESS, 1), own.search)
    if own.search and _best([own, *trials]) is not own:
        # The final search goes to the winner, so the saving would be overstated without this one.
        deadline = clock.deadline_of_share(TUNING.own_blocks_time_share)
        quiet = Step(log, 1, 1, quiet=True)
        own = replace(own, search=resume_search(own.search, deadline, wanted_total_gap(settings), quiet))
    best = _best([own, *trials] if own.search else trials)
    (own_messages if best is own else new_messages).pass_on()
    best.messages.pass_on()
    return BlockChoice(best.study, best.search, len(trials), own.search)


def _try_chainings(
    inputs: FleetInputs,
    clock: TimeBudget,
    log: Progress,
    own_blocks: FleetSearch | None = None,
    may_skip_trials: bool = False,
) -> list[_Trial]:
    """Returns at least one trial, and as many more as there is time for.

    Given a search of the agency's `own_blocks`, the first chaining starts from those. The second then starts
    afresh, as it does if the first had no plan. With `may_skip_trials`, a first chaining that took long to
    prepare is returned unsearched, since there is no time to compare it with another.
    """
    trials: list[_Trial] = []
    trial_s = 0.0
    for number, weights in enumerate(TUNING.chainings):
        started = time.perf_counter()
        if trials and trial_s > TUNING.max_trial_time_share * clock.search_seconds():
            break
        guide = _best(trials).search if trials else own_blocks
        if own_blocks and not trials:
            start: Sequence[Chain] | None = ignored_chains(inputs)
        elif not trials or (number == 1 and (own_blocks or not guide)):
            start = None
        else:
            start = _best(trials).study.chains
        if trials and not guide:
            weights = TUNING.fewest_buses
        stations = guide.station_sites if guide else _usable_sites(inputs)
        deadline = clock.deadline_of_share(TUNING.chaining_time_share)
        chains = electric_chains(inputs, stations, log, weights, start, deadline)
        if all(chains != trial.study.chains for trial in trials):
            step = Step(log, number / len(TUNING.chainings), (number + 1) / len(TUNING.chainings))
            messages = Deferred(log)
            study = _study(inputs, chains, clock, messages)
            is_slow = time.perf_counter() - started > TUNING.max_preparation_share * clock.search_seconds()
            if may_skip_trials and is_slow and not trials:
                return [_Trial(study, None, messages)]
            trials.append(_Trial(study, _trial_search(study, clock, step), messages))
            log.info(f"Tried {_blocks_words(chains)}: {_outcome(trials[-1])}.")
            trial_s = time.perf_counter() - started
    return trials


def _blocks_words(chains: Sequence[Chain]) -> str:
    estimated = sum(chain.is_estimated for chain in chains)
    words = ["the feed's own blocks"] * (estimated < len(chains))
    return " and ".join(words + [count(estimated, "estimated block")] * (estimated > 0))


def _outcome(trial: _Trial) -> str:
    if trial.search is None:
        return "no plan was found"
    percent = 100 * trial.search.km / trial.study.service_km.sum()
    return f"a plan for {percent:.1f} percent of the km costs {trial.search.cost:,.0f}"


def _usable_sites(inputs: FleetInputs) -> Collection[int]:
    if inputs.settings.strategy is Strategy.DEPOT_ONLY:
        return []
    return list(np.flatnonzero(inputs.builder.sites.usable))


def _study(inputs: FleetInputs, chains: Sequence[Chain], clock: TimeBudget, log: Progress) -> FleetStudy:
    started = time.perf_counter()
    study = FleetStudy(inputs, chains, log)
    clock.expect_results_like(study_s=time.perf_counter() - started)
    return study


def _trial_search(study: FleetStudy, clock: TimeBudget, log: Progress) -> FleetSearch | None:
    """Returns None if it finds no plan. If these blocks are still chosen, the final search will say why."""
    quiet = Step(log, 0, 1, quiet=True)
    try:
        report_impossible_blocks(study, quiet)
        limits = DepotLimits.given_in(study.inputs.depots)
        deadline = clock.deadline_of_share(TUNING.trial_time_share)
        return optimise_fleet(study, limits, deadline, TUNING.trial_total_gap, quiet)
    except NoPlanError:
        return None


def _best(trials: Sequence[_Trial]) -> _Trial:
    """Returns the first of the cheapest. More electric km come before that, unless the goal is a share."""
    searches = [trial.search for trial in trials if trial.search]
    settings = trials[0].study.settings
    if searches and (settings.budget or settings.day.electric_share == 100):
        most_km = max(search.km for search in searches)
        searches = [search for search in searches if search.km >= most_km * (1 - KM_TOLERANCE)]
    if not searches:
        # The later trials were chained for the fewest buses.
        return trials[-1]
    cheapest = min(searches, key=lambda search: search.cost)
    return next(trial for trial in trials if trial.search is cheapest)
