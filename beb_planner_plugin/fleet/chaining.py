"""Estimates blocks with a fleet's prices in view, for electric buses and for diesel ones."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import floats
from ..fleet_settings import Strategy
from ..progress import Progress
from ..service_day import Battery, Chain, ChainingCosts, Trips, chain_pieces
from .inputs import FleetInputs
from .model import bus_price
from .tuning import TUNING, ChainingWeights


def electric_chains(
    inputs: FleetInputs,
    stations: Collection[int],
    progress: Progress,
    weights: ChainingWeights,
    start: Sequence[Chain] | None = None,
    deadline: float = math.inf,
) -> list[Chain]:
    """Returns all the day's blocks. The estimated ones suit electric buses that charge at these sites."""
    start_trips = None if start is None else [chain.trips for chain in start]
    operations = inputs.settings.day.operations
    estimates = []
    for (bus_type, _), pieces in inputs.blocking.pieces.items():
        costs = _electric_costs(inputs, bus_type, pieces, stations, weights)
        estimates += chain_pieces(inputs.day, pieces, operations, costs, progress, start_trips, deadline)
    return inputs.blocking.chains(estimates)


def ignored_chains(inputs: FleetInputs) -> list[Chain]:
    """Returns the trips of each block_id, though the settings ignore them."""
    trips_by_block = inputs.day.trips.groupby("block_id").indices
    return [Chain(name, False, tuple(trips.tolist())) for name, trips in trips_by_block.items() if name]


def bus_in_km(bus_cost: float, km_cost: float) -> float:
    """Returns the km of deadhead that cost as much as a bus, within limits for prices that are zero."""
    return float(np.clip(bus_cost / max(km_cost, 1e-9), *TUNING.bus_km_range))


def _electric_costs(
    inputs: FleetInputs,
    bus_type: int,
    pieces: Sequence[Trips],
    stations: Collection[int],
    weights: ChainingWeights,
) -> ChainingCosts:
    settings = inputs.settings
    day = settings.day
    with_spares = bus_price(inputs.types[bus_type], settings) * (1 + settings.prices.spare_ratio / 100)
    bus_cost = with_spares + settings.prices.depot_charger_cost
    bus_km = bus_in_km(bus_cost, settings.per_empty_km)
    km_cost = max(settings.per_empty_km, bus_cost / bus_km, 1e-9)

    trips = [trip for piece in pieces for trip in piece]
    bus = inputs.catalogue.bus(trips)
    trip_kwh = np.zeros(len(inputs.day.trips))
    trip_kwh[trips] = inputs.builder.trip_kwh(trips) * (1 + day.margins.energy_margin / 100)
    efficiency = day.conditions.efficiency / 100
    station_kw = bus.accepted_kw(bus.charger_kw) * efficiency
    charger_cost = inputs.costs.charger_cost + bus.charger_kw * inputs.costs.per_kw_drawn
    may_swap = settings.strategy is not Strategy.NO_SWAPS
    battery = Battery(
        usable_kwh=max((day.levels.initial_soc - day.levels.min_soc) * bus.battery_kwh / 100, 1),
        trip_kwh=trip_kwh,
        kwh_per_km=bus.kwh_per_km,
        depot_kw=bus.accepted_kw(day.operations.depot_kw) * efficiency,
        station_kw=floats(station_kw * np.isin(inputs.builder.site_of_stop, list(stations))),
        lost_s=60 * (day.margins.late_minutes + day.operations.connect_minutes),
        kwh_cost=charger_cost / km_cost / (station_kw * TUNING.charger_hours),
        swap_cost=weights.bus_factor * bus_km * weights.swap_bus_share if may_swap else None,
    )
    return ChainingCosts(inputs.depot_km, weights.bus_factor * bus_km, battery=battery)
