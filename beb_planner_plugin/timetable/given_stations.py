"""Judges stations that an analyst gave, on the timetable. It builds nothing.

The search is the plan's own, with these chargers as the only ones, for free, and the most electric km as its
goal. The schedule that it finds is then priced and checked with the real costs, limits and grid.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engine import (
    FAILS,
    VALID,
    Goal,
    Plan,
    Problem,
    Proof,
    Replay,
    SearchResult,
    Sites,
    Solver,
    check,
    given_node,
)
from ..ids import align, column
from ..inputs import Layers, given_grid
from ..progress import SILENT, Progress, Recorder, Step
from ..service_day import (
    NO_SITE,
    Block,
    DayStudy,
    Failure,
    Timetable,
    day_assumptions,
    failures_of,
    replay_block,
)
from ..settings import Costs, TimetableSettings
from ..text import count, listing
from .finishing import day_plan
from .placing import on_terminals
from .service import BlockService, MostService


class _Given(NamedTuple):
    """`chargers` is infinite where the station is to have as many as it needs."""

    chargers: float
    power_kw: float
    node: int


def check_timetable(
    layers: Layers,
    stations: pd.DataFrame,
    settings: TimetableSettings = TimetableSettings(),
    progress: Progress = SILENT,
) -> Plan:
    log = Recorder(progress)
    if "fleet" in set(column(stations, "plan", "")):
        log.warn(
            "These are a fleet plan's stations, but this check swaps no bus. Blocks that the plan swaps "
            "may fail here though the plan is sound."
        )
    grid, study = given_grid(layers), DayStudy(layers, settings, log)
    others = [table for table in (layers.sites, layers.built) if table is not None]
    stations = on_terminals(stations, study.day, others, settings.operations.site_metres, log)
    for name in stations["stop_id"][stations["chargers"] == 0]:
        log.warn(f"The point at {name} has 0 chargers, so it does not count as a station.")
    stations = stations[stations["chargers"] != 0]
    builder = study.builder(grid, stations)
    sites, numbers = builder.sites, pd.Index(builder.sites.table["stop_id"])
    given = {
        site: _Given(row["chargers"], row["power_kw"], given_node(sites, grid, site, row["node_id"], log))
        for site, row in zip(
            numbers.get_indexer(align(stations["stop_id"], numbers)).tolist(),
            stations.assign(chargers=column(stations, "chargers", math.inf)).to_dict("records"),
        )
    }
    for site in sorted(set(np.flatnonzero(sites.must_open).tolist()) - set(given)):
        log.warn(f"{sites.name(site)} is required or already built, so it counts as a station too.")
        given[site] = _Given(sites.fewest_chargers(site), math.nan, given_node(sites, grid, site, "", log))

    # A given station works even where the site's own fields forbid it; the verdict names that.
    is_given = np.isin(np.arange(len(numbers)), list(given))
    builder.sites = replace(
        sites, usable=sites.usable | is_given, spare_kw=np.where(is_given, np.inf, sites.spare_kw)
    )
    anywhere = replace(study.timetable(builder), sites=sites)
    hopeless = BlockService(anywhere.blocks, sites, settings)
    timetable = replace(anywhere, blocks=[_only_at(block, given) for block in anywhere.blocks])
    service = MostService(timetable.blocks, _as_built(sites, given), settings)
    log.info("Looking for the schedule that carries the most km on these stations.")
    solver = Solver(settings.solving, Step(log, 0.05, 0.8, quiet=True))
    found = solver.search(Problem(service, service.sites, None, Costs(0, 1), (), Goal(most_km=True)))
    if found is None:
        raise RuntimeError("Electrifying nothing is always a plan.")

    goal = Goal(min_fairness=settings.min_fairness)
    problem = Problem(service, sites, grid, settings.costs, study.schemes(timetable), goal)
    decision = replace(found.verdict.decision, nodes={site: station.node for site, station in given.items()})
    verdict = check(problem, decision, _equipped(found.verdict.replay, given, timetable, log))
    failures = {**_failures(timetable, service, found), **failures_of(anywhere, hopeless.out_of_reach)}
    carried = verdict.km / max(float(service.km[sorted(hopeless.possible)].sum()), 1e-9)
    is_enough = 100 * carried >= settings.electric_share - 1e-6
    _tell(timetable, failures, found, log)
    if verdict.breaches:
        log.warn(f"Limits are broken: {listing((breach.message for breach in verdict.breaches), 10)}.")
    if not verdict.is_fair:
        log.warn(f"Jain's index is {min(verdict.jain):.4f}, below MIN_FAIRNESS {settings.min_fairness:g}.")

    status = VALID if is_enough and not verdict.breaches else FAILS
    proof = Proof(status, 100 * found.gap, solver.seconds, found.solver)
    assumed = [
        ("Stations", "As given. They carry as many km as they can; the gap is on those km"),
        (
            "Share",
            f"They pass with {settings.electric_share:g} percent of the km in service that can be electric",
        ),
        *day_assumptions(timetable, layers.depots is not None),
    ]
    return day_plan(timetable, problem, verdict, proof, failures, assumed, log, with_outages=True)


def _only_at(block: Block, given: Mapping[int, _Given]) -> Block:
    return replace(
        block,
        windows=tuple(window for window in block.windows if window.site in given or window.site == NO_SITE),
    )


def _as_built(sites: Sites, given: Mapping[int, _Given]) -> Sites:
    """The sites as the search sees them: only a charger that was left open costs anything."""
    most, zeros = np.zeros(len(sites.table)), np.zeros(len(sites.table))
    most[list(given)] = [station.chargers for station in given.values()]
    existing = np.where(np.isinf(most), most > 0, most).astype(np.int64)
    return replace(
        sites,
        station_cost=zeros,
        connection_cost=zeros,
        spare_kw=zeros + np.inf,
        max_chargers=most,
        existing=existing,
        must_open=most > 0,
        reach_km=sites.reach_km[:, :0],
    )


def _equipped(
    replay: Replay, given: Mapping[int, _Given], timetable: Timetable, progress: Progress
) -> Replay:
    """Every charger that was bought is paid for, and is taken to be in use at some time."""
    sites, chargers, power_kw = timetable.sites, {}, {}
    usual_kw = max((block.bus.charger_kw for block in timetable.blocks), default=0)
    weakest_kw = min(block.bus.charger_kw for block in timetable.blocks)
    for site, station in given.items():
        used, drawn_kw = replay.chargers.get(site, 0), replay.power_kw.get(site, 0.0)
        chargers[site] = int(station.chargers) if station.chargers < math.inf else max(used, 1)
        idle = max(chargers[site] - max(used, sites.fewest_chargers(site)), 0)
        # With buses of several powers, the station's own figure tells which of them share it.
        is_plausible = chargers[site] * weakest_kw <= station.power_kw <= chargers[site] * usual_kw
        power_kw[site] = max(drawn_kw, station.power_kw) if is_plausible else drawn_kw + idle * usual_kw
        if idle:
            progress.info(f"This schedule leaves {count(idle, 'charger')} at {sites.name(site)} unused.")
    return Replay(replay.runs, chargers, power_kw)


def _failures(timetable: Timetable, service: BlockService, found: SearchResult) -> dict[int, Failure]:
    failures = failures_of(timetable, service.out_of_reach, FAILS)
    cause = ", even with every given station to itself"
    failures = {
        number: failure._replace(reason=failure.reason + cause) for number, failure in failures.items()
    }
    for number in sorted(service.possible - found.verdict.decision.electric):
        block = timetable.blocks[number]
        names = listing(
            dict.fromkeys(
                timetable.sites.name(window.site) for window in block.windows if window.site != NO_SITE
            ),
            3,
        )
        reason = f"other buses hold the chargers at {names} when it needs them"
        failures[number] = Failure(FAILS, reason, replay_block(block, [], timetable.settings))
    return failures


def _tell(
    timetable: Timetable, failures: Mapping[int, Failure], found: SearchResult, progress: Progress
) -> None:
    for is_fault, words in (
        (True, "cannot run on these stations"),
        (False, "cannot be done with any stations"),
    ):
        blocks = [timetable.blocks[n] for n, f in sorted(failures.items()) if (f.status == FAILS) == is_fault]
        if blocks:
            percent = 100 * sum(block.service_km for block in blocks) / timetable.day.service_km.sum()
            names = listing(block.chain.block_id for block in blocks)
            progress.warn(
                f"{count(len(blocks), 'block')}, with {percent:.0f} percent of the km, {words}: {names}."
            )
    if not found.is_proved:
        progress.warn(
            f"Time ran out. A better schedule might carry up to {100 * found.gap:.3g} "
            "percent more km on these "
            "stations; raise TIME_LIMIT to find out."
        )
