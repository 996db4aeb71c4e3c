"""The check's findings on a set of duties: the batteries, the chargers, the costs and any broken limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...engine import Replay
from ...fleet_settings import FleetSettings
from ...grid import Breach
from ...service_day import replay_blocks
from ..assignments import Pool
from ..bus_types import BusType
from ..depot_limits import BUS_LIMIT, POWER_LIMIT, DepotLimits
from .bus_counts import buses_at_depot, buses_to_buy, daily_buses
from .costs import deadhead_present_cost_per_km, present_bus_cost
from .duties import Duty
from .shared_power import Shortage

# The kind of limit that keeps a bus with its block, where the strategy allows no swaps.
SAME_BUS = "same bus"


def replay_duties(
    duties: Sequence[Duty],
    shortages: Sequence[Shortage],
    types: Sequence[BusType],
    depot_names: Sequence[str],
    limits: DepotLimits,
    settings: FleetSettings,
) -> Replay:
    """Returns the findings on what `share_depot_power` has returned.

    The battery trace of a unit is that of its duty with the lowest charge.
    """
    blocks = [duty.driven.block for duty in duties]
    bookings = {number: duty.driven.bookings for number, duty in enumerate(duties)}
    replay = replay_blocks(blocks, bookings, settings.day)
    # A later duty overwrites an earlier one of the same unit, so the lowest comes last.
    lowest_last = sorted(duties, key=lambda duty: -duty.min_soc)
    traces = {duty.assignment.unit: duty.driven.trace for duty in lowest_last}
    daily = daily_buses(duties)
    return replace(
        replay,
        traces=traces,
        costs=_costs(duties, daily, types, settings),
        breaches=_breaches(duties, shortages, depot_names, limits) + _forbidden_swaps(duties),
        is_exact=all(shortage.is_proved for shortage in shortages),
    )


def _forbidden_swaps(duties: Sequence[Duty]) -> list[Breach]:
    """A bus that must continue its block has to be ready in time, or else another would take its place."""
    return [
        Breach(
            (SAME_BUS, duty.assignment.unit),
            f"the bus of block {duty.assignment.block.chain.block_id} is not full in time to go out again",
        )
        for duty, next_duty in zip(duties, duties[1:])
        if duty.keeps_bus and duty.ready_s > next_duty.start_s
    ]


def _costs(
    duties: Sequence[Duty], daily: Mapping[Pool, int], types: Sequence[BusType], settings: FleetSettings
) -> dict[str, float]:
    """Returns the present costs, by their fields in the summary."""
    bought = buses_to_buy(daily, settings.prices.spare_ratio)
    purchases = sum(types[number].purchase_price * buses for number, buses in bought.items())
    with_batteries = sum(
        present_bus_cost(types[number], settings) * buses for number, buses in bought.items()
    )
    deadhead_km = sum(duty.deadhead_km for duty in duties)
    return {
        "cost_bus": purchases,
        "cost_batt": with_batteries - purchases,
        "cost_depot": sum(daily.values()) * settings.prices.depot_charger_cost,
        "cost_empty": deadhead_km * deadhead_present_cost_per_km(settings),
    }


def _breaches(
    duties: Sequence[Duty], shortages: Sequence[Shortage], depot_names: Sequence[str], limits: DepotLimits
) -> list[Breach]:
    breaches = []
    daily = daily_buses(duties)
    for depot, max_buses in limits.max_buses.items():
        buses = buses_at_depot(daily, depot)
        if buses > max_buses:
            message = f"depot {depot_names[depot]} needs {buses} buses, over its limit of {max_buses:g}"
            breaches.append(Breach((BUS_LIMIT, depot), message))
    for shortage in shortages:
        depot = shortage.depot
        if shortage.extra_buses is None:
            message = (
                f"depot {depot_names[depot]} cannot recharge its buses with {limits.max_kw[depot]:,g} kW"
            )
            if depot in limits.max_buses:
                message += f" and its max_buses of {limits.max_buses[depot]:g}"
            breaches.append(Breach((POWER_LIMIT, depot), message))
    return breaches
