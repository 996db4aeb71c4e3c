"""What each heuristic of the search gives: the hard days are planned again with that one switched off."""

from __future__ import annotations

import multiprocessing
import statistics
import time
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import cases
from days import HARD_DAYS
from measuring import heading, row

from beb_planner.beb_planner_plugin.engine.search.incumbent import Incumbent
from beb_planner.beb_planner_plugin.planning import plan_fleet, plan_timetable
from beb_planner.beb_planner_plugin.scheduling import search
from beb_planner.beb_planner_plugin.scheduling.tuning import TUNING

SECONDS = 30
SEEDS = (0, 1000)
WINTER_SHARE = 85
DAYS = {
    "winter": [feed for feed, is_winter in HARD_DAYS if is_winter],
    "fairness": [feed for feed, is_winter in HARD_DAYS if not is_winter],
    "share": ["lv_riga"],
    "fleet": ["ca_halifax", "lv_riga"],
}


class Switch(NamedTuple):
    """The change to one part of the tuning that turns a heuristic off, and the kinds of day that use it."""

    part: str
    changes: dict[str, Any]
    kinds: tuple[str, ...] = tuple(DAYS)


SWITCHES = {
    "Nothing": Switch("tree", {}),
    "Duals in conflict repair": Switch("repair", {"uses_duals": False}),
    "Overtime for a repair": Switch("repair", {"overtime_share": 0}),
    "Restarts": Switch("rounding", {"max_failures": 1}),
    "Exchanging blocks": Switch("repair", {"exchange_probability": 0}, ("fairness", "share")),
    "Growing depots halfway": Switch("local_search", {"grows_depots_halfway": False}, ("fleet",)),
    "The descent": Switch("local_search", {"iteration_limits": ()}),
    "The dive": Switch("tree", {"dive_time_share": 0}),
    "Branching on integer totals": Switch("tree", {"min_relative_bound_rise": 1e9}),
    "Branching on busy sites": Switch("tree", {"max_branching_capacity": 1}),
    "Postponing nodes": Switch("tree", {"postponing_share": 1}, ("fleet",)),
    "The compact model at leaves": Switch("tree", {"max_leaf_options": -1, "quick_leaf_options": -1}),
}


@cache
def _case(kind: str, feed: str) -> tuple[Any, Any]:
    solving = replace(cases.HIGHS, time_limit=SECONDS)
    if kind == "share":
        layers, settings = cases.hard_day(feed, True, solving)
        return layers, replace(settings, electric_share=WINTER_SHARE)
    if kind != "fleet":
        return cases.hard_day(feed, kind == "winter", solving)
    # A gap that is given keeps the search going for the whole time.
    layers, settings = cases.fleet_day(feed, SECONDS)
    return layers, replace(settings, day=replace(settings.day, solving=replace(solving, gap=0.01)))


def _gaps(name: str, kind: str, feed: str, seed: int) -> tuple[float, float]:
    """The mean gap from the first plan until the time limit, and the gap at the end, both in percent."""
    switch = SWITCHES[name]
    part = replace(getattr(TUNING, switch.part), **switch.changes)
    search.TUNING = replace(TUNING, seed=seed, **{switch.part: part})
    history = []
    should_stop = Incumbent.should_stop

    def recording(incumbent: Incumbent, *bound: float) -> bool:
        if incumbent.best and (not history or history[-1][1] != incumbent.gap):
            history.append((time.perf_counter(), incumbent.gap))
        return should_stop(incumbent, *bound)

    Incumbent.should_stop = recording
    started = time.perf_counter()
    plan = (plan_fleet if kind == "fleet" else plan_timetable)(*_case(kind, feed))
    final_gap = plan.figures["gap_pct"] / 100
    end = started + SECONDS
    history.append((time.perf_counter(), final_gap))
    times = [min(second, end) for second, _ in history]
    integral = sum(gap * (until - since) for (_, gap), since, until in zip(history, times, [*times[1:], end]))
    return 100 * integral / (end - times[0]), 100 * final_gap


def heuristics() -> None:
    for kind, feeds in DAYS.items():
        for feed in feeds:
            _case(kind, feed)
    heading("Switched off", *(kind.capitalize() for kind in DAYS))
    # Each run has a process of its own, since it changes the tuning. The search itself uses one core.
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        pending = {
            (name, kind): [
                pool.apply_async(_gaps, (name, kind, feed, seed)) for feed in DAYS[kind] for seed in SEEDS
            ]
            for name, switch in SWITCHES.items()
            for kind in switch.kinds
        }
        for name in SWITCHES:
            row(name, *(_cell([run.get() for run in pending.get((name, kind), ())]) for kind in DAYS))


def _cell(runs: list[tuple[float, float]]) -> str:
    if not runs:
        return "not used"
    return ", ".join(f"{statistics.mean(gaps):.1f}" for gaps in zip(*runs))
