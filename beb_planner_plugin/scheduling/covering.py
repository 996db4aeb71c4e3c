"""The covering relaxation, (7) of docs/method.md: a facility location model that ignores the time of day.

It asks only that each electric block passes open stations that could give it enough energy if no other bus
were there. Every valid plan does so, which makes its optimum a lower bound. Its stations are also where the
heuristics start.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ..engine import Siting
from ..service_day import NO_SITE
from .problem import ChargingNeed, Task


@dataclass(frozen=True)
class CapacityVariable:
    """The name of the relaxation's variable for the capacity of a resource."""

    resource: Hashable


@dataclass(frozen=True)
class OpenVariable:
    """The name of the relaxation's variable that says whether a site has a station."""

    site: int


@dataclass(frozen=True)
class TaskVariable:
    """The name of the relaxation's variable that says whether the task at this position is run."""

    task: int


def add_covering(siting: Siting, tasks: Sequence[Task], task_variables: Sequence[int]) -> dict[Hashable, int]:
    """Adds the covering constraints of each task, and returns the relaxation's variables by name."""
    for task, is_run in zip(tasks, task_variables):
        if task.need is None:
            continue
        for cover in _covers(task.need):
            stations = [(siting.opened(site), share) for site, share in cover]
            siting.model.add_constraint([*stations, (is_run, -1)], lower=0)
    named: dict[Hashable, int] = {
        TaskVariable(task): variable for task, variable in enumerate(task_variables)
    }
    for site, powers_kw in sorted(charging_powers_kw(tasks).items()):
        named[CapacityVariable(site)] = siting.add_charger_count(site, len(powers_kw), min(powers_kw))
        named[OpenVariable(site)] = siting.opened(site)
    return named


def _covers(need: ChargingNeed) -> list[tuple[tuple[int, float], ...]]:
    """For each layover, the share of what the bus must have gained by then that each site could have given.

    What the depot or a swap could give takes no station, and is deducted first. Equal covers are given once.
    """
    available_kwh: dict[int, float] = defaultdict(float)
    covers = []
    for options, min_departure_gain in zip(need.layovers, need.min_departure_gains):
        largest_kwh = {option.site: option.kwh for option in sorted(options, key=lambda option: option.kwh)}
        for site, kwh in largest_kwh.items():
            available_kwh[site] += kwh
        missing_kwh = min_departure_gain - available_kwh.get(NO_SITE, 0)
        if missing_kwh > 0:
            shares = [(site, min(kwh / missing_kwh, 1)) for site, kwh in available_kwh.items()]
            covers.append(tuple((site, share) for site, share in shares if site != NO_SITE))
    return list(dict.fromkeys(covers))


def charging_powers_kw(tasks: Sequence[Task]) -> dict[int, list[float]]:
    """For each site at which some task may charge, the charging power of each such task."""
    powers_kw = defaultdict(list)
    for task in tasks:
        if task.need is not None:
            for site in {option.site for option in task.options} - {NO_SITE}:
                powers_kw[site].append(task.need.block.bus.charger_kw)
    return dict(powers_kw)
