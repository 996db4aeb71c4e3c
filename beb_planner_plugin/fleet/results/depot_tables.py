"""The tables of a fleet plan's depots: their buses, their charging, their loads and their grid lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...geo import straight_line
from ...service_day import MANY_DEPOTS
from ...text import clock
from ..assignments import Pool
from ..checking import buses_at_depot
from ..depot_power import ChargingSchedule, number_chargers
from ..solution import FleetSolution
from .bus_tables import bus_name

CHARGING_COLUMNS = [
    "depot",
    "bus",
    "duty_id",
    "charger",
    "start_s",
    "end_s",
    "start",
    "end",
    "power_kw",
    "kwh",
    "cost",
]
# These columns are empty for a depot that has no duties.
USED_DEPOT_COLUMNS = [
    "bus_types",
    "duties",
    "arrive_kw",
    "bill",
    "arrive_bil",
    "node_id",
    "phase",
    "phase_chg",
]


def depot_charging_table(solution: FleetSolution) -> pd.DataFrame:
    """Returns a row for each time in which a bus charges at one power. `kwh` is what its battery gains."""
    efficiency = solution.settings.day.conditions.efficiency / 100
    daily = solution.daily_buses(solution.final_phase)
    rows = []
    for depot, plan in solution.power_plans.items():
        for interval, charger in number_chargers(plan.schedule.intervals, buses_at_depot(daily, depot)):
            scheduled = plan.scheduled_duties[interval.request]
            rows.append(
                {
                    "depot": solution.study.inputs.depot_names[depot],
                    "bus": bus_name(scheduled.bus),
                    "duty_id": solution.duty_ids[scheduled],
                    "charger": charger,
                    "start_s": interval.start_s,
                    "end_s": interval.end_s,
                    "start": clock(interval.start_s),
                    "end": clock(interval.end_s),
                    "power_kw": interval.kw,
                    "kwh": interval.kwh * efficiency,
                    "cost": ChargingSchedule([interval]).daily_bill(solution.hourly_prices),
                }
            )
    return pd.DataFrame(rows, columns=CHARGING_COLUMNS)


def depot_plan_table(solution: FleetSolution) -> pd.DataFrame:
    """Returns a row for each depot. Of a large layer, only those that are used have one."""
    daily_by_phase = [solution.daily_buses(phase) for phase in range(1, solution.final_phase + 1)]
    given_rows = solution.study.inputs.depots.replace(np.inf, np.nan).to_dict("records")
    rows = []
    for depot, given in enumerate(given_rows):
        buses = buses_at_depot(daily_by_phase[-1], depot)
        row = {**given, "buses": buses, "chargers": buses, "peak_kw": 0.0, "day_kwh": 0.0, "cost": 0.0}
        if depot in solution.power_plans:
            row.update(_used_depot_fields(solution, depot, daily_by_phase))
        if buses or solution.study.inputs.day_study.given_depot_count <= MANY_DEPOTS:
            rows.append(row)
    columns = list(dict.fromkeys([*rows[0], *USED_DEPOT_COLUMNS]))
    return pd.DataFrame(rows, columns=columns)


def _used_depot_fields(
    solution: FleetSolution, depot: int, daily_by_phase: Sequence[Mapping[Pool, int]]
) -> dict[str, Any]:
    study = solution.study
    plan = solution.power_plans[depot]
    buses_by_phase = [buses_at_depot(daily, depot) for daily in daily_by_phase]
    bus_types = [
        f"{buses} x {study.inputs.types[pool.bus_type].name}"
        for pool, buses in daily_by_phase[-1].items()
        if pool.depot == depot
    ]
    return {
        "bus_types": ", ".join(bus_types),
        "duties": len(plan.scheduled_duties),
        "peak_kw": plan.schedule.peak_kw(),
        "arrive_kw": plan.on_arrival.peak_kw(),
        "day_kwh": plan.schedule.kwh,
        "bill": _yearly_bill(plan.schedule, solution),
        "arrive_bil": _yearly_bill(plan.on_arrival, solution),
        "node_id": study.inputs.grid.nodes["node_id"].iat[plan.node] if study.inputs.grid else "",
        "cost": buses_by_phase[-1] * study.settings.prices.depot_charger_cost
        + solution.depot_line_cost(depot),
        "phase": next(phase for phase, buses in enumerate(buses_by_phase, 1) if buses > 0),
        "phase_chg": ", ".join(map(str, buses_by_phase)),
    }


def _yearly_bill(schedule: ChargingSchedule, solution: FleetSolution) -> float:
    settings = solution.settings
    demand_charges = 12 * settings.day.costs.demand_charge * schedule.peak_kw()
    return settings.prices.days_a_year * schedule.daily_bill(solution.hourly_prices) + demand_charges


def depot_load_table(solution: FleetSolution) -> pd.DataFrame:
    """Returns each depot's load curve, both as planned and with charging on arrival."""
    curves = []
    for depot, plan in solution.power_plans.items():
        name = solution.study.inputs.depot_names[depot]
        curves.append(_load_curve(plan.schedule).assign(depot=name, is_planned=True))
        curves.append(_load_curve(plan.on_arrival).assign(depot=name, is_planned=False))
    return pd.concat(curves, ignore_index=True)


def _load_curve(schedule: ChargingSchedule) -> pd.DataFrame:
    seconds, load_kw = schedule.load_curve()
    return pd.DataFrame({"second": seconds, "kw": load_kw})


def depot_connections(solution: FleetSolution) -> list[dict[str, object]]:
    """Returns the depots' rows for the table of grid connections."""
    grid = solution.study.inputs.grid
    if grid is None:
        return []
    rows = []
    for number, plan in solution.power_plans.items():
        depot = solution.study.inputs.depots.iloc[number]
        node = grid.nodes.iloc[plan.node]
        rows.append(
            {
                "stop_id": f"depot {depot['name']}",
                "node_id": node["node_id"],
                "length_km": plan.line_km,
                "power_kw": plan.schedule.peak_kw(),
                "cost": solution.depot_line_cost(number),
                "wkb": straight_line(depot["lon"], depot["lat"], node["lon"], node["lat"]),
            }
        )
    return rows
