"""Gives each depot its power: a grid node, and a charging schedule that the node and the depot can bear.

The stations are settled by now. The exact power flow is run twice: for the day, with every station at its
highest power and every depot at its peak of the stations' hours, and for the night, with the depots at
theirs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from ..engine import NO_NODE
from ..errors import NoPlanError
from ..geo import distances_km
from ..grid import Grid, power_flow, room_kw
from ..progress import Progress
from ..units import DAY_S
from .checking import depot_charger_kw, refill_s
from .depot_charging import Cap, Schedule, Stay, cheapest, flattest, on_arrival
from .rotation import Turn
from .study import FleetStudy

MOST_NODES_TRIED = 200


class UnderpoweredError(NoPlanError):
    """`part` is about how much of its present charging the depot could deliver."""

    def __init__(self, message: str, depot: int, part: float) -> None:
        super().__init__(message)
        self.depot, self.part = depot, part


@dataclass(frozen=True, eq=False)
class Supply:
    """`turns` are those whose stays the schedules' draws number."""

    turns: Sequence[Turn]
    schedule: Schedule
    on_arrival: Schedule
    node: int = NO_NODE
    line_km: float = 0


@dataclass(frozen=True, eq=False)
class Street:
    """The stations' kW at each grid node, and the part of the day in which any of them is in use."""

    kw: Floats
    start_s: int
    end_s: int

    def loads(self, supplies: Mapping[int, Supply]) -> tuple[Floats, Floats]:
        """The kW at each node by day, and at the depots' own peaks."""
        day, night = self.kw.copy(), np.zeros(len(self.kw))
        for supply in supplies.values():
            day[supply.node] += supply.schedule.peak_kw(self.start_s, self.end_s)
            night[supply.node] += supply.schedule.peak_kw()
        return day, night


def supply_depots(
    study: FleetStudy, turns: Sequence[Turn], street: Street, prices: Floats, progress: Progress
) -> dict[int, Supply]:
    of_depot = {
        depot: [turn for turn in turns if turn.duty.assignment.pool.depot == depot]
        for depot in study.depots.index
    }
    largest_first = sorted(
        of_depot, key=lambda depot: -sum(turn.duty.missing_kwh for turn in of_depot[depot])
    )
    used = {depot: of_depot[depot] for depot in largest_first if of_depot[depot]}
    try:
        return _in_turn(study, used, street, prices, False, progress)
    except UnderpoweredError:
        if study.grid is None or len(used) < 2:
            raise
    # An earlier depot's cheap hours may have taken the room that a later one needs.
    progress.info("To share the grid, each depot keeps its peak as low as it can.")
    return _in_turn(study, used, street, prices, True, progress)


def _in_turn(
    study: FleetStudy,
    used: Mapping[int, Sequence[Turn]],
    street: Street,
    prices: Floats,
    is_flat: bool,
    progress: Progress,
) -> dict[int, Supply]:
    supplies: dict[int, Supply] = {}
    for depot, turns in used.items():
        stays, name = [_stay(turn, study) for turn in turns], study.depots["name"][depot]
        max_kw = float(study.depots["max_kw"][depot])
        flat = flattest(stays, progress) if max_kw < math.inf or study.grid else on_arrival(stays)
        least_kw = flat.peak_kw()
        needs = f"Depot {name} needs {math.ceil(least_kw - 1e-6):,} kW to have its buses ready"
        if least_kw > max_kw + 1e-6:
            cure = "raise that, add a depot, or electrify less"
            raise UnderpoweredError(
                f"{needs}, but its max_kw is {max_kw:,.0f}; {cure}.", depot, max_kw / least_kw
            )
        own, most_kw = Cap(min(max_kw, 1.001 * least_kw) if is_flat else max_kw), 0.0
        for node, km, day_kw, night_kw in _nodes(study, depot, street.loads(supplies if study.grid else {})):
            caps = [own, Cap(day_kw, street.start_s, street.end_s), Cap(night_kw)]
            most_kw = max(most_kw, min(day_kw, night_kw))
            if night_kw < least_kw:
                continue
            # Quarter hours overstate a large depot's load, so they may rule out a schedule that does fit.
            schedule = cheapest(stays, prices, caps, study.settings, progress) or flat
            if schedule.keeps(caps):
                supplies[depot] = Supply(turns, schedule, on_arrival(stays), node, km)
                break
        else:
            raise UnderpoweredError(
                f"{needs}, but no grid node in reach can spare more than {most_kw:,.0f} "
                "kW beside the stations; "
                "strengthen the grid there, raise MAX_CONNECTION_KM, or electrify less.",
                depot,
                most_kw / max(least_kw, 1e-9),
            )
    return dict(sorted(supplies.items()))


def _stay(turn: Turn, study: FleetStudy) -> Stay:
    """A bus whose charging slows is given its mean power."""
    duty, day = turn.duty, study.settings.day
    kwh = duty.missing_kwh / (day.conditions.efficiency / 100)
    bus = duty.assignment.block.bus
    kw = depot_charger_kw(bus, day)
    if bus.taper_soc < day.levels.initial_soc:
        kw = min(3600 * kwh / max(refill_s(duty.missing_kwh, bus, day) - 1, 1), kw) or kw
    return Stay(duty.end_s, turn.next_start_s, kwh, kw)


def _nodes(
    study: FleetStudy, depot: int, loads: tuple[Floats, Floats]
) -> Iterator[tuple[int, float, float, float]]:
    """The nodes that a depot may join, nearest first: each with its km, and its room by day and at night."""
    if study.grid is None:
        yield NO_NODE, 0, math.inf, math.inf
        return
    km = reach_km(study, study.grid)[depot]
    for node in np.argsort(km, kind="stable")[: min(np.isfinite(km).sum(), MOST_NODES_TRIED)].tolist():
        yield node, float(km[node]), room_kw(study.grid, loads[0], node), room_kw(study.grid, loads[1], node)


def reach_km(study: FleetStudy, grid: Grid) -> Floats:
    """From each depot to each node, and infinite where that connection is not allowed."""
    km = distances_km(study.depots, grid.nodes)
    return np.where(grid.can_connect & (km <= (study.settings.day.max_connection_km or np.inf)), km, np.inf)


def depot_loss_kwh(grid: Grid, supplies: Mapping[int, Supply]) -> Floats:
    """What the depots add to the grid's loss in each hour of the day, at their mean load in it."""
    added_kw, hours = np.zeros((24, len(grid.nodes))), np.arange(0, DAY_S + 1, 3600)
    for supply in supplies.values():
        seconds, kw = supply.schedule.curve()
        added_kw[:, supply.node] += (
            np.diff(np.interp(hours, seconds, np.append(0, np.cumsum(kw[:-1] * np.diff(seconds))))) / 3600
        )
    return floats([power_flow(grid, load).loss_kw - power_flow(grid).loss_kw for load in added_kw])
