"""The depots' rows of the model: how many buses each needs, and what they cost.

In go the times for which each block and each swap keeps a bus busy. A pool needs as many buses as are ever
busy at once, taken round the clock, since buses rotate from day to day. The rows follow the number of idle
buses from one peak of the day to the next, so each block or swap stands in only a few of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby

from ..fleet_settings import FleetSettings
from ..modelling import Model, each
from ..scheduling import Reservation
from ..units import DAY_S
from .depots import BusType
from .work import Pool


def bus_price(bus_type: BusType, settings: FleetSettings) -> float:
    """With its later batteries, at present value."""
    return bus_type.cost + bus_type.renewal * sum(map(settings.prices.present, settings.battery_renewals))


def add_pools(
    model: Model,
    reservations: Sequence[tuple[Reservation, int]],
    types: Sequence[BusType],
    most_buses: Mapping[int, float],
    settings: FleetSettings,
) -> dict[Pool, int]:
    """Each hold comes with the variable that causes it. `most_buses` are the depots' limits that count."""
    of_pool: dict[Pool, list[tuple[Reservation, int]]] = defaultdict(list)
    for reservation, variable in reservations:
        if isinstance(reservation.resource, Pool):
            of_pool[reservation.resource].append((reservation, variable))
    buses = {
        pool: model.add_variable(cost=settings.prices.depot_charger_cost, integer=True)
        for pool in sorted(of_pool)
    }
    for pool, variable in buses.items():
        _add_idle_buses(model, of_pool[pool], variable)
    for number, bus_type in enumerate(types):
        daily = [variable for pool, variable in buses.items() if pool.bus_type == number]
        if daily:
            bought = model.add_variable(cost=bus_price(bus_type, settings), integer=True)
            model.add_constraint(
                [(bought, 1), *each(daily, -1 - settings.prices.spare_ratio / 100)], lower=-0.5 - 1e-9
            )
            model.add_constraint([(bought, 1), *each(daily, -1)], lower=0)
    for depot, most in most_buses.items():
        model.add_constraint(
            each(variable for pool, variable in buses.items() if pool.depot == depot), upper=most
        )
    return buses


def _add_idle_buses(model: Model, reservations: Sequence[tuple[Reservation, int]], buses: int) -> None:
    events = [(reservation.start_s % DAY_S, True, variable) for reservation, variable in reservations]
    events += [(reservation.end_s % DAY_S, False, variable) for reservation, variable in reservations]
    # The idle buses just before midnight, and then after each run of departures.
    idle = [
        (buses, 1.0),
        *(
            (v, float(reservation.start_s // DAY_S - reservation.end_s // DAY_S))
            for reservation, v in reservations
        ),
    ]
    for leaves, run in groupby(sorted(events), key=lambda event: event[1]):
        idle += each((variable for _, _, variable in run), -1 if leaves else 1)
        if leaves:
            left = model.add_variable()
            model.add_equality([*idle, (left, -1)])
            idle = [(left, 1)]
