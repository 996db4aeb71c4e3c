"""Finds the cheapest buses with which a small depot's power suffices, by a mixed-integer program.

Each stay at the depot ends with one of its pool's pull-outs, either the next such one or whole days later.
Every further day takes another bus. Within its stay, each bus must draw its energy from the depot's power.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...modelling import Model, Request, Status, each
from ...settings import SolverChoice
from ...solvers import choose_backend
from ...units import DAY_S
from .max_flow_charging import Demands, period_edges_s, times_covered

TIME_LIMIT_S = 2


class PoolStays(NamedTuple):
    """The stays after which a pool's buses may take any of its pull-outs, and the price of one such bus."""

    stays: Sequence[int]
    bus_price: float


class Rotation(NamedTuple):
    """`departure_s` is None if no rotation was found. With `is_proved`, there is no better one."""

    departure_s: Ints | None
    is_proved: bool


def best_rotation(
    demands: Demands, ready_s: Ints, first_s: Ints, pools: Sequence[PoolStays], depot_kw: float, room: float
) -> Rotation:
    """`first_s` are departures that take the fewest buses, and `room` is the most buses that may be added."""
    edges_s = period_edges_s(demands.arrival_s, first_s)
    hours = np.diff(edges_s) / 3600
    model = Model()
    # For each stay: its possible departures as (binary, second), and the variable for its further days.
    choices = {stay: [(model.add_binary(forced=True), int(second))] for stay, second in enumerate(first_s)}
    further_days = {}
    days: list[tuple[int, float]] = []
    for stays, bus_price in pools:
        takers = defaultdict(list)
        own_days = []
        for stay in stays:
            seconds = ready_s[stay] + (first_s[list(stays)] - ready_s[stay]) % DAY_S
            choices[stay] = [(model.add_binary(), int(second)) for second in seconds]
            further_days[stay] = model.add_variable(integer=True)
            model.add_equality(each(binary for binary, _ in choices[stay]), 1)
            own_days.append((further_days[stay], 1.0))
            for other, (binary, second) in zip(stays, choices[stay]):
                takers[other].append(binary)
                own_days.append((binary, float((second - first_s[other]) // DAY_S)))
        for binaries in takers.values():
            model.add_equality(each(binaries), 1)
        for variable, count in own_days:
            model.cost[variable] = count * bus_price / max(pool.bus_price for pool in pools)
        days += own_days
    model.add_constraint(days, upper=room)

    in_period = defaultdict(list)
    for stay, own in choices.items():
        covered = times_covered(demands.arrival_s[[stay]], np.array([second for _, second in own]), edges_s)
        drawn = [model.add_variable() for _ in hours]
        for period, kwh in enumerate(drawn):
            presence = [(binary, float(times)) for (binary, _), times in zip(own, covered[:, period])]
            presence += [(further_days[stay], 1.0)] if stay in further_days else []
            charger_kwh = demands.max_kw[stay] * hours[period]
            model.add_constraint([(kwh, -1), *((v, times * charger_kwh) for v, times in presence)], lower=0)
            in_period[period].append(kwh)
        # Times are whole seconds, so a stay may be a second too short for all that the bus lacks.
        is_tight = demands.max_kw[stay] * (ready_s[stay] - demands.arrival_s[stay]) / 3600 < demands.kwh[stay]
        model.add_constraint(each(drawn), lower=demands.kwh[stay] - is_tight * demands.max_kw[stay] / 3600)
    for period, variables in in_period.items():
        model.add_constraint(each(variables), upper=depot_kw * hours[period])

    arrays = model.arrays()
    outcome = choose_backend(SolverChoice.HIGHS, arrays).solve(arrays, Request(TIME_LIMIT_S, gap=0))
    is_proved = outcome.status in (Status.SOLVED, Status.INFEASIBLE)
    if outcome.values is None:
        return Rotation(None, is_proved)
    values = np.rint(outcome.values).astype(np.int64)
    departure_s = np.array(
        [sum(values[binary] * second for binary, second in own) for own in choices.values()]
    )
    for stay, variable in further_days.items():
        departure_s[stay] += DAY_S * values[variable]
    return Rotation(departure_s, is_proved)
