"""The constraints of a depot whose power is limited, which are (F5) of docs/method.md.

The depot's *backlog* is the energy that all the buses standing there lack together. It rises at each pull-in,
and falls no faster than the depot's power allows. Only a full bus pulls out, so the backlog must always fit
into the buses that stay behind. Less power therefore calls for more charging on the route, or for more buses.

This is a relaxation, because it lets the backlog gather in as few buses as could hold it. The check follows
each bus, and so may count more.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ...engine import Siting
from ...modelling import Model
from ...scheduling import Task
from ...settings import TimetableSettings
from ...units import DAY_S
from ..assignments import Pool
from .pull_ins import ModelledPullIn


class _Event(NamedTuple):
    """A pull-in or a pull-out, with the terms that it adds to the backlog and to the room for it."""

    second_of_day: int
    backlog: list[tuple[int, float]]
    room: tuple[int, float]


def stored_kw(max_kw: float, settings: TimetableSettings) -> float:
    """Returns the part of a depot's power that reaches the batteries."""
    return max_kw * settings.conditions.efficiency / 100


def add_backlog(
    model: Model,
    pull_ins: Sequence[ModelledPullIn],
    daily_buses: Mapping[Pool, int],
    max_kw: float,
    settings: TimetableSettings,
) -> None:
    """Adds the backlog of the depot of these pull-ins, and the room for it, at every pull-in and pull-out."""
    room_per_bus = _room_per_bus(pull_ins, settings)
    # These terms add up to the most that the buses at the depot can lack, at first just before midnight.
    room = [(daily_buses[pool], kwh) for pool, kwh in room_per_bus.items()]
    events = []
    for pull_in, happens, missing_kwh in pull_ins:
        kwh = room_per_bus[pull_in.candidate.assignment.pool]
        in_s = pull_in.returned.pull_in.second
        out_s = pull_in.candidate.pull_out_s(pull_in.swap)
        events.append(_Event(in_s % DAY_S, [(missing_kwh, 1)], (happens, kwh)))
        events.append(_Event(out_s % DAY_S, [], (happens, -kwh)))
        room.append((happens, -kwh * (in_s // DAY_S - out_s // DAY_S)))

    events.sort(key=lambda event: event.second_of_day)
    at_second = [
        (second, list(own)) for second, own in groupby(events, key=lambda event: event.second_of_day)
    ]
    backlogs = [model.add_variable() for _ in at_second]
    for position, (second, own) in enumerate(at_second):
        elapsed_s = (second - at_second[position - 1][0]) % DAY_S or DAY_S
        arriving = [(variable, -kwh) for event in own for variable, kwh in event.backlog]
        model.add_constraint(
            [(backlogs[position], 1), (backlogs[position - 1], -1), *arriving],
            lower=-stored_kw(max_kw, settings) * elapsed_s / 3600,
        )
        new_room = model.add_variable()
        model.add_equality([*room, *(event.room for event in own), (new_room, -1)])
        room = [(new_room, 1)]
        model.add_constraint([(backlogs[position], 1), (new_room, -1)], upper=0)


def _room_per_bus(pull_ins: Sequence[ModelledPullIn], settings: TimetableSettings) -> dict[Pool, float]:
    """Returns the most that one bus of each pool can lack."""
    usable_share = (settings.levels.initial_soc - settings.levels.min_soc) / 100
    room: dict[Pool, float] = defaultdict(float)
    for pull_in, _, _ in pull_ins:
        assignment = pull_in.candidate.assignment
        kwh = min(pull_in.returned.pull_in.kwh, usable_share * assignment.block.bus.battery_kwh)
        room[assignment.pool] = max(room[assignment.pool], kwh)
    return room


def add_daily_energy(
    siting: Siting, tasks: Sequence[tuple[Task, int, float]], max_kw: float, settings: TimetableSettings
) -> None:
    """For the covering relaxation: in 24 hours, a depot must give what its blocks cannot get at stations.

    Each of the depot's tasks comes with its variable, and with the least kWh that it can need there.
    """
    model = siting.model
    max_kwh = 24 * stored_kw(max_kw, settings)
    if sum(max(_kwh_without_stations(task), least_kwh) for task, _, least_kwh in tasks) <= max_kwh:
        return
    needed = []
    for task, is_run, least_kwh in tasks:
        kwh = model.add_variable()
        needed.append((kwh, 1.0))
        model.add_constraint([(kwh, 1), (is_run, -least_kwh)], lower=0)
        without_stations_kwh = _kwh_without_stations(task)
        stations = [
            (siting.opened(site), min(site_kwh, without_stations_kwh))
            for site, site_kwh in task.kwh_by_site.items()
        ]
        model.add_constraint([(kwh, 1), *stations, (is_run, -without_stations_kwh)], lower=0)
    model.add_constraint(needed, upper=max_kwh)


def _kwh_without_stations(task: Task) -> float:
    """Returns a lower bound on all that the task uses. A swap adds deadhead, but may save some waiting."""
    swaps = (option.pull_in.kwh - option.max_gain for option in task.options if option.pull_in)
    whole_block_kwh = task.pull_in.kwh if task.pull_in else 0
    return max(whole_block_kwh + sum(min(added_kwh, 0) for added_kwh in swaps), 0)
