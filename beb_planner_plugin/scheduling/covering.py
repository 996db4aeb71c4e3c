"""The day without its clock, as a few rows of the model.

A block that needs charging must pass open stations that could give it enough, however busy they are. Every
valid plan does, so the sketch's optimum is a bound; and its stations are a good place to start a search.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ..engine import Siting
from ..service_day import NO_SITE
from .time_points import Task


# The names of the sketch's variables. `kind` keeps two with the same number apart.
class CapacityVariable(NamedTuple):
    lane: Hashable
    kind: str = "room"


class Opening(NamedTuple):
    site: int
    kind: str = "opening"


class Runs(NamedTuple):
    task: int
    kind: str = "runs"


def add_covering(siting: Siting, tasks: Sequence[Task], runs: Sequence[int]) -> dict[Hashable, int]:
    """`runs` are the tasks' binaries. Gives the sketch's variables by name."""
    model = siting.model
    for task, runs_it in zip(tasks, runs):
        kwh: dict[int, float] = defaultdict(float)
        covers: dict[tuple[tuple[int, float], ...], None] = {}
        for options, least in zip(task.needs.layovers, task.needs.leasts) if task.needs else ():
            for site, most in {o.site: o.kwh for o in sorted(options, key=lambda option: option.kwh)}.items():
                kwh[site] += most
            if (short := least - kwh.get(NO_SITE, 0)) > 0:
                covers[
                    tuple((site, min(most / short, 1)) for site, most in kwh.items() if site != NO_SITE)
                ] = None
        for cover in covers:
            model.add_constraint(
                [*((siting.opened(site), part) for site, part in cover), (runs_it, -1)], lower=0
            )
    named: dict[Hashable, int] = {Runs(number): variable for number, variable in enumerate(runs)}
    for site, powers_kw in sorted(users_kw(tasks).items()):
        named[CapacityVariable(site)], named[Opening(site)] = (
            siting.add_charger_count(site, len(powers_kw), min(powers_kw)),
            siting.opened(site),
        )
    return named


def users_kw(tasks: Sequence[Task]) -> dict[int, list[float]]:
    """By site, the power of each task that may charge there."""
    found = defaultdict(list)
    for need in filter(None, (task.needs for task in tasks)):
        for site in {option.site for option in need.options} - {NO_SITE}:
            found[site].append(need.block.bus.charger_kw)
    return dict(found)
