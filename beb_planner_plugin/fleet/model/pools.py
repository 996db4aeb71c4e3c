"""The part of the model that counts and prices the buses.

Each pool is a cyclic cumulative resource. Blocks and swaps reserve its buses for intervals of a day that
repeats, and the pool needs as many buses as are ever reserved at once. `add_pools` writes this as constraints
of the compact model. `pool_resources` and `pool_totals` state the same for branch and price.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ...fleet_settings import FleetSettings
from ...modelling import Model, each
from ...scheduling import Reservation, Resource, Total
from ...units import DAY_S
from ..assignments import Pool
from ..bus_types import BusType

# Spares are rounded to the nearest bus, so the buses bought may fall this far short of the exact ratio.
HALF_A_BUS = 0.5
# Makes exactly half a bus round down, despite floating-point error.
ROUNDING_TOLERANCE = 1e-9


class _Event(NamedTuple):
    """The start or the end of a reservation. At the same second, ends sort before starts."""

    second_of_day: int
    is_start: bool
    variable: int


def bus_price(bus_type: BusType, settings: FleetSettings) -> float:
    """Returns the model's price of one bus: its purchase, and the present value of its later batteries."""
    battery_price = bus_type.battery_kwh * settings.prices.battery_cost_per_kwh
    discounted_batteries = sum(settings.prices.present(year) for year in settings.battery_renewals)
    return bus_type.purchase_price + battery_price * discounted_batteries


def bus_prices(types: Sequence[BusType], settings: FleetSettings) -> list[float]:
    """Returns the price of each type. Both formulations, and the comparison with the check, read these."""
    return [bus_price(bus_type, settings) for bus_type in types]


def add_pools(
    model: Model,
    reservations: Sequence[tuple[Reservation, int]],
    types: Sequence[BusType],
    max_buses: Mapping[int, float],
    settings: FleetSettings,
) -> dict[Pool, int]:
    """Adds the buses in daily use and the buses bought, and returns each pool's variable for the former.

    Each reservation comes with the variable that switches it on. `max_buses` has the depots' limits.
    """
    of_pool: dict[Pool, list[tuple[Reservation, int]]] = defaultdict(list)
    for reservation, variable in reservations:
        if isinstance(reservation.resource, Pool):
            of_pool[reservation.resource].append((reservation, variable))
    # Every bus in daily use has its own depot charger.
    daily_buses = {
        pool: model.add_variable(cost=settings.prices.depot_charger_cost, integer=True)
        for pool in sorted(of_pool)
    }
    for pool, buses in daily_buses.items():
        _add_idle_bus_balance(model, of_pool[pool], buses)
    for bus_type, price in enumerate(bus_prices(types, settings)):
        of_type = [buses for pool, buses in daily_buses.items() if pool.bus_type == bus_type]
        if of_type:
            _add_purchase(model, of_type, price, settings.prices.spare_ratio)
    for depot, limit in max_buses.items():
        at_depot = [buses for pool, buses in daily_buses.items() if pool.depot == depot]
        model.add_constraint(each(at_depot), upper=limit)
    return daily_buses


def _add_purchase(model: Model, daily_buses: Sequence[int], price: float, spare_ratio: float) -> None:
    """The buses bought of one type cover those in daily use at all depots, and their spares."""
    bought = model.add_variable(cost=price, integer=True)
    with_spares = each(daily_buses, -1 - spare_ratio / 100)
    model.add_constraint([(bought, 1), *with_spares], lower=-HALF_A_BUS - ROUNDING_TOLERANCE)
    model.add_constraint([(bought, 1), *each(daily_buses, -1)], lower=0)


def _add_idle_bus_balance(model: Model, reservations: Sequence[tuple[Reservation, int]], buses: int) -> None:
    """The number of idle buses in a pool is never negative.

    That number is lowest after a series of starts, so it gets a variable at each such time, and an equation
    links it to the one before. A reservation thus appears in at most three constraints, and not in one for
    every time that it covers.
    """
    events = []
    # These terms add up to the number of idle buses, at first just before midnight.
    idle = [(buses, 1.0)]
    for reservation, variable in reservations:
        events.append(_Event(reservation.start_s % DAY_S, is_start=True, variable=variable))
        events.append(_Event(reservation.end_s % DAY_S, is_start=False, variable=variable))
        midnights_covered = reservation.end_s // DAY_S - reservation.start_s // DAY_S
        idle.append((variable, float(-midnights_covered)))
    for is_start, series in groupby(sorted(events), key=lambda event: event.is_start):
        variables = [event.variable for event in series]
        if is_start:
            still_idle = model.add_variable()
            model.add_equality([*idle, *each(variables, -1), (still_idle, -1)])
            idle = [(still_idle, 1)]
        else:
            idle += each(variables)


def pool_resources(pools: Sequence[Pool], settings: FleetSettings) -> dict[Hashable, Resource]:
    """Returns each pool as a resource, whose capacity costs a depot charger for each bus."""
    return {pool: Resource(settings.prices.depot_charger_cost, is_cyclic=True) for pool in pools}


def pool_totals(
    pools: Sequence[Pool], types: Sequence[BusType], max_buses: Mapping[int, float], settings: FleetSettings
) -> list[Total]:
    """Returns the sums over pools: each limited depot's buses, and then the buses bought of each type."""
    totals = []
    for depot, limit in max_buses.items():
        totals.append(Total({pool: 1 for pool in pools if pool.depot == depot}, limit=limit))
    spare_ratio = settings.prices.spare_ratio
    rounding_slack = HALF_A_BUS if spare_ratio else 0
    for bus_type, price in enumerate(bus_prices(types, settings)):
        of_type = [pool for pool in pools if pool.bus_type == bus_type]
        totals.append(Total(dict.fromkeys(of_type, 1 + spare_ratio / 100), rounding_slack, price))
    return totals
