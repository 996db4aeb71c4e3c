"""The total cost of ownership of the electric fleet and of diesel buses on the same work.

It is a discounted cash flow: a table of the payments in each year, whose sum is a net present value.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import floats
from ...grid import power_flow
from ..checking import (
    annuity_factor,
    battery_price,
    battery_replacement_years,
    discount_factor,
    operating_years,
)
from ..depot_power import added_loss_kwh, energy_bill
from ..diesel import diesel_bus_price
from ..solution import FleetSolution

BUSES = "Buses"
# Stands in for no energy at all as a divisor.
TINY_KWH = 1e-9
# Sums that differ by less than this are the same, since money is shown in whole units.
NEGLIGIBLE_COST = 0.5


class _Payment(NamedTuple):
    """A row of the cost table. Only a purchase has a phase."""

    year: int
    item: str
    phase: float
    electric: float
    diesel: float


class _YearlyCost(NamedTuple):
    item: str
    electric: float
    diesel: float = 0


class _DailyWork(NamedTuple):
    """One day of the electric blocks. The electric and the diesel km each include their own deadhead."""

    service_km: float
    electric_km: float
    diesel_km: float
    # The energy drawn from the grid on a usual day, which is without the margin.
    drawn_kwh: float


def cost_table(solution: FleetSolution, charging: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each year and item. `charging` is the table of on-route charging sessions.

    Purchases have a row for each phase, but all fall in year 0, since phases have no dates.
    """
    settings = solution.settings
    bought = solution.buses_bought(solution.final_phase)
    types = solution.study.inputs.types
    batteries = sum(battery_price(types[number], settings) * buses for number, buses in bought.items())
    replacement_years = battery_replacement_years(settings)
    yearly_costs = _yearly_costs(solution, charging)
    payments = list(_purchases(solution))
    for year in operating_years(settings):
        payments += [_Payment(year, cost.item, np.nan, cost.electric, cost.diesel) for cost in yearly_costs]
        if year in replacement_years:
            payments.append(_Payment(year, "New batteries", np.nan, electric=batteries, diesel=0.0))
    table = pd.DataFrame(payments, columns=list(_Payment._fields))
    table = table[(table["electric"] != 0) | (table["diesel"] != 0)].reset_index(drop=True)
    factors = floats([discount_factor(year, settings) for year in table["year"]])
    return table.assign(elec_pv=factors * table["electric"], diesel_pv=factors * table["diesel"])


def cost_figures(solution: FleetSolution, costs: pd.DataFrame) -> Mapping[str, float]:
    """Returns the summary's figures on cost and emissions, given the cost table."""
    settings = solution.settings
    work = _daily_work(solution)
    electric_cost = float(costs["elec_pv"].sum())
    diesel_cost = float(costs["diesel_pv"].sum())
    # A levelised cost divides a net present value by a quantity that is discounted in the same way.
    discounted_days = settings.prices.days_a_year * annuity_factor(settings)
    discounted_litres = discounted_days * work.diesel_km * settings.prices.diesel_use / 100
    discounted_km = discounted_days * work.service_km
    # The fuel has to make up this much for both fleets to cost the same. If it is negative, no price does so.
    extra_over_free_fuel = electric_cost - (diesel_cost - discounted_litres * settings.prices.diesel_price)
    return {
        "life_cost": electric_cost,
        "diesel_pv": diesel_cost,
        "per_km": _ratio(electric_cost, discounted_km),
        "diesel_pkm": _ratio(diesel_cost, discounted_km),
        "even_price": _ratio(max(extra_over_free_fuel, 0), discounted_litres),
        "wins_at_any_price": extra_over_free_fuel < -NEGLIGIBLE_COST,
        "years": len(operating_years(settings)),
        "diesel_km": work.diesel_km,
        "day_kwh": work.drawn_kwh,
        "co2_kg": work.diesel_km * settings.day.diesel_co2 - work.drawn_kwh * settings.day.grid_co2,
    }


def _ratio(amount: float, quantity: float) -> float:
    return amount / quantity if quantity else np.nan


def _daily_work(solution: FleetSolution) -> _DailyWork:
    day = solution.settings.day
    blocks = [duty.driven.block for duty in solution.duties]
    used_kwh = sum(block.kwh - sum(block.leg_kwh) * day.margins.energy_margin / 100 for block in blocks)
    return _DailyWork(
        service_km=solution.verdict.km,
        electric_km=sum(block.km for block in blocks),
        diesel_km=solution.diesel.km,
        drawn_kwh=used_kwh / (day.conditions.efficiency / 100),
    )


def _purchases(solution: FleetSolution) -> Iterator[_Payment]:
    """Yields what each phase adds to the purchases of the phases before it."""
    types = solution.study.inputs.types
    prices = solution.settings.prices
    earlier: dict[str, float] = {}
    earlier_diesel = 0.0
    for phase in range(1, solution.final_phase + 1):
        cumulative = _cumulative_purchases(solution, phase)
        cumulative_diesel = sum(
            diesel_bus_price(types[number], prices) * buses
            for number, buses in solution.diesel_buses(phase).items()
        )
        for item, amount in cumulative.items():
            diesel = cumulative_diesel - earlier_diesel if item == BUSES else 0.0
            yield _Payment(0, item, phase, electric=amount - earlier.get(item, 0), diesel=diesel)
        earlier = cumulative
        earlier_diesel = cumulative_diesel


def _cumulative_purchases(solution: FleetSolution, phase: int) -> dict[str, float]:
    """Returns, by item, all that the electric fleet has bought once this phase is complete."""
    types = solution.study.inputs.types
    prices = solution.settings.prices
    daily = solution.daily_buses(phase)
    bought = solution.buses_bought(phase)
    station_costs = solution.phases[phase - 1].cost
    depot_lines = sum(solution.depot_line_cost(depot) for depot in {pool.depot for pool in daily})
    purchases = {
        BUSES: sum(types[number].purchase_price * buses for number, buses in bought.items()),
        "Depot chargers": sum(daily.values()) * prices.depot_charger_cost,
        "Stations": station_costs.stations,
        "Station chargers": station_costs.chargers,
        "Grid connections": station_costs.lines + depot_lines,
    }
    purchases["Grant"] = -prices.grant_share / 100 * sum(purchases.values())
    return purchases


def _yearly_costs(solution: FleetSolution, charging: pd.DataFrame) -> list[_YearlyCost]:
    prices = solution.settings.prices
    days = prices.days_a_year
    work = _daily_work(solution)
    stations_kw = sum(station.power_kw for station in solution.verdict.stations)
    depots_kw = sum(plan.schedule.peak_kw() for plan in solution.power_plans.values())
    return [
        _YearlyCost(
            "Energy",
            electric=_yearly_energy_bill(solution, charging, work),
            diesel=days * work.diesel_km * prices.diesel_use / 100 * prices.diesel_price,
        ),
        _YearlyCost(
            "Demand charges",
            electric=12 * solution.settings.day.costs.demand_charge * (stations_kw + depots_kw),
        ),
        _YearlyCost(
            "Maintenance",
            electric=days * work.electric_km * prices.upkeep_per_km,
            diesel=days * work.diesel_km * prices.diesel_upkeep_per_km,
        ),
        _YearlyCost(
            "Empty running",
            electric=days * max(work.electric_km - work.service_km, 0) * prices.empty_cost_per_km,
            diesel=days * max(work.diesel_km - work.service_km, 0) * prices.empty_cost_per_km,
        ),
        _YearlyCost("Added grid loss", electric=_yearly_loss_cost(solution)),
    ]


def _yearly_energy_bill(solution: FleetSolution, charging: pd.DataFrame, work: _DailyWork) -> float:
    """Returns the cost of a year of usual days' energy, at the mean price that the schedules pay."""
    settings = solution.settings
    start_s = floats(charging["start_s"])
    end_s = floats(charging["end_s"])
    on_route_kwh = floats(charging["kwh"]) / (settings.day.conditions.efficiency / 100)
    on_route_kw = 3600 * on_route_kwh / (end_s - start_s)
    schedules = [plan.schedule for plan in solution.power_plans.values()]
    daily_bill = energy_bill(solution.hourly_prices, start_s, end_s, on_route_kw)
    daily_bill += sum(schedule.daily_bill(solution.hourly_prices) for schedule in schedules)
    # The schedules include the energy margin, which a usual day does not draw.
    scheduled_kwh = on_route_kwh.sum() + sum(schedule.kwh for schedule in schedules)
    usual_share = work.drawn_kwh / max(scheduled_kwh, TINY_KWH)
    return float(settings.prices.days_a_year * daily_bill * usual_share)


def _yearly_loss_cost(solution: FleetSolution) -> float:
    """Returns the cost of the loss that the stations and the depots add to the grid's own."""
    grid = solution.study.inputs.grid
    flow = solution.verdict.flow
    if grid is None or flow is None:
        return 0
    costs = solution.settings.day.costs
    stations_kwh = (flow.loss_kw - power_flow(grid).loss_kw) * costs.loss_hours_per_day * 365
    depots_kwh = solution.settings.prices.days_a_year * added_loss_kwh(grid, solution.power_plans).sum()
    return float(costs.electricity_price * (stations_kwh + depots_kwh))
