"""What the fleet costs year by year, beside diesel buses on the same work."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import floats
from ..fleet_settings import FleetCosts
from ..grid import power_flow
from .bus_types import BusType
from .checking import (
    annuity_factor,
    battery_price,
    battery_replacement_years,
    discount_factor,
    operating_years,
)
from .outcome import Outcome
from .supply import depot_loss_kwh
from .tariff import bill

ENERGY, BUSES = "Energy", "Buses"


class DayWork(NamedTuple):
    """One day of the electric work. `drawn_kwh` is as predicted, without the margin."""

    service_km: float
    electric_km: float
    diesel_km: float
    drawn_kwh: float


def diesel_cost(bus_type: BusType, prices: FleetCosts) -> float:
    """A type that costs more than the usual electric bus is taken to do so as a diesel too."""
    return prices.diesel_bus_cost * (bus_type.purchase_price / prices.bus_cost if prices.bus_cost else 1)


def day_work(outcome: Outcome) -> DayWork:
    day, duties = outcome.service.settings.day, [turn.duty for turn in outcome.turns]
    blocks = [duty.driven.block for duty in duties]
    kwh = sum(block.kwh - sum(block.leg_kwh) * day.margins.energy_margin / 100 for block in blocks)
    diesel_km = sum(assignment.block.km for assignment in dict.fromkeys(duty.assignment for duty in duties))
    return DayWork(
        outcome.verdict.km,
        sum(block.km for block in blocks),
        diesel_km,
        kwh / (day.conditions.efficiency / 100),
    )


def cost_table(outcome: Outcome, charging: pd.DataFrame) -> pd.DataFrame:
    """A row for each year and item. Purchases have a row for each phase; all are reckoned in year 0."""
    settings, types = outcome.service.settings, outcome.service.study.types
    batteries = sum(
        battery_price(types[number], settings) * n
        for number, n in outcome.bought(len(outcome.phases)).items()
    )
    yearly, rows = list(_yearly(outcome, charging)), list(_purchases(outcome))
    for year in operating_years(settings):
        rows += [(year, item, np.nan, electric, diesel) for item, electric, diesel in yearly]
        rows += [(year, "New batteries", np.nan, batteries, 0.0)] * battery_replacement_years(settings).count(
            year
        )
    table = pd.DataFrame(rows, columns=["year", "item", "phase", "electric", "diesel"])
    table = table[(table["electric"] != 0) | (table["diesel"] != 0)].reset_index(drop=True)
    present = floats([discount_factor(year, settings) for year in table["year"]])
    return table.assign(elec_pv=present * table["electric"], diesel_pv=present * table["diesel"])


def _purchases(outcome: Outcome) -> Iterator[tuple[int, str, float, float, float]]:
    prices, types = outcome.service.settings.prices, outcome.service.study.types
    before: dict[str, float] = {}
    diesel_before = 0.0
    for number, phase in enumerate(outcome.phases, 1):
        daily, cost = outcome.daily(number), phase.verdict.cost
        so_far = {
            BUSES: sum(types[kind].purchase_price * n for kind, n in outcome.bought(number).items()),
            "Depot chargers": sum(daily.values()) * prices.depot_charger_cost,
            "Stations": cost.stations,
            "Station chargers": cost.chargers,
            "Grid connections": cost.lines + sum(map(outcome.line_cost, {pool.depot for pool in daily})),
        }
        so_far["Grant"] = -prices.grant_share / 100 * sum(so_far.values())
        diesel = sum(diesel_cost(types[kind], prices) * n for kind, n in outcome.diesels(number).items())
        for item, amount in so_far.items():
            yield 0, item, number, amount - before.get(item, 0), (diesel - diesel_before) * (item == BUSES)
        before, diesel_before = so_far, diesel


def _yearly(outcome: Outcome, charging: pd.DataFrame) -> Iterator[tuple[str, float, float]]:
    settings, grid, verdict = outcome.service.settings, outcome.service.study.grid, outcome.verdict
    prices, costs, work, days = (
        settings.prices,
        settings.day.costs,
        day_work(outcome),
        settings.prices.days_a_year,
    )
    schedules = [supply.schedule for supply in outcome.supplies.values()]
    street_kwh = floats(charging["kwh"]) / (settings.day.conditions.efficiency / 100)
    start_s, end_s = floats(charging["start_s"]), floats(charging["end_s"])
    paid = bill(outcome.prices, start_s, end_s, 3600 * street_kwh / (end_s - start_s))
    paid += sum(schedule.bill(outcome.prices) for schedule in schedules)
    # The schedules hold the margin too, which a usual day does not draw.
    usual = work.drawn_kwh / max(street_kwh.sum() + sum(schedule.kwh for schedule in schedules), 1e-9)
    yield ENERGY, days * paid * usual, days * work.diesel_km * prices.diesel_use / 100 * prices.diesel_price
    peaks_kw = sum(station.power_kw for station in verdict.stations) + sum(s.peak_kw() for s in schedules)
    yield "Demand charges", 12 * costs.demand_charge * peaks_kw, 0
    yield (
        "Maintenance",
        days * work.electric_km * prices.upkeep_per_km,
        days * work.diesel_km * prices.diesel_upkeep_per_km,
    )
    empty_km = (max(km - work.service_km, 0) for km in (work.electric_km, work.diesel_km))
    electric, diesel = (days * km * prices.empty_cost_per_km for km in empty_km)
    yield "Empty running", electric, diesel
    if grid is not None and verdict.flow is not None:
        stations_kwh = (verdict.flow.loss_kw - power_flow(grid).loss_kw) * costs.loss_hours_per_day * 365
        depots_kwh = days * depot_loss_kwh(grid, outcome.supplies).sum()
        yield "Added grid loss", costs.electricity_price * (stations_kwh + depots_kwh), 0


def cost_figures(outcome: Outcome, table: pd.DataFrame) -> Mapping[str, float]:
    settings, work = outcome.service.settings, day_work(outcome)
    electric, diesel = float(table["elec_pv"].sum()), float(table["diesel_pv"].sum())
    present_days = settings.prices.days_a_year * annuity_factor(settings)
    litres = present_days * work.diesel_km * settings.prices.diesel_use / 100
    km = present_days * work.service_km or np.nan
    return {
        "life_cost": electric,
        "diesel_pv": diesel,
        "per_km": electric / km,
        "diesel_pkm": diesel / km,
        "even_price": settings.prices.diesel_price + (electric - diesel) / (litres or np.nan),
        "diesel_km": work.diesel_km,
        "day_kwh": work.drawn_kwh,
        "co2_kg": work.diesel_km * settings.day.diesel_co2 - work.drawn_kwh * settings.day.grid_co2,
    }
