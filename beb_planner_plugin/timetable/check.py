"""Judges stations that an analyst gives, on the timetable. It adds no station.

It takes two steps. First the timetable plan's own search finds the schedule that carries the most km in
service, with the given chargers as the only ones, and with no grid or fairness. Then the independent check
prices that schedule with the real costs, and names each limit of the sites and the grid that it breaks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..engine import (
    FAILS,
    VALID,
    Assumptions,
    Goal,
    Plan,
    Problem,
    Proof,
    SearchResult,
    Solver,
    Verdict,
    check,
)
from ..grid import Grid
from ..ids import column
from ..inputs import Layers, given_grid
from ..progress import SILENT, Progress, Recorder, Step
from ..service_day import (
    IMPOSSIBLE,
    NO_SITE,
    DayStudy,
    Failure,
    Timetable,
    day_assumptions,
    failures_of,
    replay_block,
)
from ..settings import Costs, TimetableSettings
from ..text import count, listing
from .given_stations import (
    GivenStation,
    restricted_to,
    sites_for_search,
    station_table,
    stations_by_site,
    usable_where_given,
    with_all_given_chargers,
)
from .results import day_plan
from .service import BlockService, GivenChargersService, possible_km

# The part of the progress bar that the search takes.
SEARCH_PROGRESS = (0.05, 0.8)
# In the search, only a charger that is added to a station with an open number of them costs anything.
SEARCH_COSTS = Costs(station_cost=0, charger_cost=1)
# The share is divided by at least this many km, in case no block can be done.
MIN_POSSIBLE_KM = 1e-9
# A share that is short by no more than this percent is a rounding error, and passes.
SHARE_TOLERANCE_PERCENT = 1e-6


def check_timetable(
    layers: Layers,
    stations: pd.DataFrame,
    settings: TimetableSettings = TimetableSettings(),
    progress: Progress = SILENT,
) -> Plan:
    """Returns the plan that makes the most of these stations.

    Its status is valid if it breaks no limit, and carries the asked share of the km that can be electric.
    """
    log = Recorder(progress)
    _warn_if_from_fleet_plan(stations, log)
    grid = given_grid(layers)
    study = DayStudy(layers, settings, log)
    given, unrestricted = _read_stations_and_blocks(stations, study, grid, log)
    # This tells the blocks that need other stations from those that no stations could carry.
    unrestricted_service = BlockService(unrestricted.blocks, unrestricted.sites, settings)

    timetable = replace(unrestricted, blocks=[restricted_to(block, given) for block in unrestricted.blocks])
    service = GivenChargersService(timetable.blocks, sites_for_search(timetable.sites, given), settings)
    result, seconds = _search_for_most_km(service, log)

    goal = Goal(min_fairness=settings.min_fairness)
    problem = Problem(service, timetable.sites, grid, settings.costs, study.schemes(timetable, log), goal)
    decision = replace(result.verdict.decision, nodes={site: station.node for site, station in given.items()})
    verdict = check(problem, decision, with_all_given_chargers(result.verdict.replay, given, timetable, log))

    failures = _failures_on_given_stations(timetable, service, decision.electric)
    failures.update(failures_of(unrestricted, unrestricted_service.impossible))
    _warn_of_failures(timetable, failures, log)
    _warn_of_search_and_limits(result, verdict, settings, log)

    status = _status(verdict, possible_km(unrestricted_service), settings)
    proof = Proof(status, 100 * result.gap, seconds, result.solver)
    assumptions = _assumptions(timetable, has_depots=layers.depots is not None)
    return day_plan(timetable, problem, verdict, proof, failures, assumptions, log, with_outages=True)


def _warn_if_from_fleet_plan(stations: pd.DataFrame, progress: Progress) -> None:
    if "fleet" in set(column(stations, "plan", "")):
        progress.warn(
            "These are a fleet plan's stations, but this check swaps no bus. "
            "Blocks that the plan swaps may fail here though the plan is sound."
        )


def _read_stations_and_blocks(
    points: pd.DataFrame, study: DayStudy, grid: Grid | None, progress: Progress
) -> tuple[dict[int, GivenStation], Timetable]:
    """Returns the stations by site, and blocks that may charge at those and at every other usable site."""
    stations = station_table(points, study, progress)
    builder = study.builder(grid, favoured=stations)
    sites = builder.sites
    given = stations_by_site(stations, sites, grid, progress)
    # The blocks are built as if every given station were allowed. The timetable keeps the sites' real
    # limits, so that the verdict can name those that are broken.
    builder.sites = usable_where_given(sites, given)
    return given, replace(study.timetable(builder), sites=sites)


def _search_for_most_km(service: GivenChargersService, progress: Progress) -> tuple[SearchResult, float]:
    """Returns the result of the search, and the seconds that it took."""
    progress.info("Looking for the schedule that carries the most km on these stations.")
    solver = Solver(service.settings.solving, Step(progress, *SEARCH_PROGRESS, quiet=True))
    goal = Goal(maximises_km=True)
    problem = Problem(service, service.sites, grid=None, costs=SEARCH_COSTS, schemes=(), goal=goal)
    result = solver.search(problem)
    if result is None:
        raise RuntimeError("Electrifying nothing is always a plan.")
    return result, solver.seconds


def _failures_on_given_stations(
    timetable: Timetable, service: BlockService, electric: frozenset[int]
) -> dict[int, Failure]:
    """Says of each block that is left out whether the stations are too few, or the chargers too busy."""
    failures = {
        number: failure._replace(reason=f"{failure.reason}, even with every given station to itself")
        for number, failure in failures_of(timetable, service.impossible, FAILS).items()
    }
    for number in sorted(service.possible - electric):
        block = timetable.blocks[number]
        names = [timetable.sites.name(window.site) for window in block.windows if window.site != NO_SITE]
        reason = (
            f"other buses hold the chargers at {listing(dict.fromkeys(names), most=3)} when it needs them"
        )
        without_charging = replay_block(block, [], timetable.settings)
        failures[number] = Failure(FAILS, reason, without_charging)
    return failures


def _warn_of_failures(timetable: Timetable, failures: Mapping[int, Failure], progress: Progress) -> None:
    findings = {FAILS: "cannot run on these stations", IMPOSSIBLE: "cannot be done with any stations"}
    for status, finding in findings.items():
        numbers = sorted(number for number, failure in failures.items() if failure.status == status)
        blocks = [timetable.blocks[number] for number in numbers]
        if blocks:
            percent = 100 * sum(block.service_km for block in blocks) / timetable.day.service_km.sum()
            block_ids = listing(block.chain.block_id for block in blocks)
            progress.warn(
                f"{count(len(blocks), 'block')}, with {percent:.0f} percent of the km, "
                f"{finding}: {block_ids}."
            )


def _warn_of_search_and_limits(
    result: SearchResult, verdict: Verdict, settings: TimetableSettings, progress: Progress
) -> None:
    """Warns if the schedule is not proved to be the best, if it breaks limits, and if it is not fair."""
    if not result.is_proved:
        progress.warn(
            "Time ran out. "
            f"A better schedule might carry up to {100 * result.gap:.3g} percent more km on these stations; "
            "raise TIME_LIMIT to find out."
        )
    if verdict.breaches:
        messages = [breach.message for breach in verdict.breaches]
        progress.warn(f"Limits are broken: {listing(messages, most=10)}.")
    if not verdict.is_fair:
        progress.warn(
            f"Jain's index is {min(verdict.jain):.4f}, below MIN_FAIRNESS {settings.min_fairness:g}."
        )


def _status(verdict: Verdict, km_that_can_be_electric: float, settings: TimetableSettings) -> str:
    share = verdict.km / max(km_that_can_be_electric, MIN_POSSIBLE_KM)
    reaches_share = 100 * share >= settings.electric_share - SHARE_TOLERANCE_PERCENT
    return VALID if reaches_share and not verdict.breaches else FAILS


def _assumptions(timetable: Timetable, has_depots: bool) -> Assumptions:
    share = timetable.settings.electric_share
    return [
        ("Stations", "As given. They carry as many km as they can; the gap is on those km"),
        ("Share", f"They pass with {share:g} percent of the km in service that can be electric"),
        *day_assumptions(timetable, has_depots),
    ]
