"""The plain timetable model in HiGHS: a binary a layover, and a row for each set of layovers that overlap."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass

from beb_planner.beb_planner_plugin.modelling.interface import Request
from beb_planner.beb_planner_plugin.modelling.model import Model, each
from beb_planner.beb_planner_plugin.scheduling.options import connect_s, kwh_per_second
from beb_planner.beb_planner_plugin.service_day.study import Timetable
from beb_planner.beb_planner_plugin.solvers import highs


@dataclass(frozen=True)
class Answer:
    cost: float
    bound: float
    first_s: float


def solve(timetable: Timetable, possible: frozenset[int]) -> Answer:
    """On the product's own blocks and sites, so that both solve the same problem."""
    started, settings = time.perf_counter(), timetable.settings
    model, levels, at_site = Model(), settings.levels, defaultdict(list)
    for number, block in enumerate(timetable.blocks):
        percent, rate = block.bus.battery_kwh / 100, block.bus.kwh_per_km
        spare_kwh = (levels.initial_soc - levels.min_soc) * percent
        if number not in possible or block.km * rate <= spare_kwh:
            continue
        taken, between_trips = [], defaultdict(list)
        for window in block.windows:
            uses, kwh = model.add_binary(), model.add_variable()
            most_kwh = kwh_per_second(block.bus, window, settings) * (
                window.end_s - window.start_s - connect_s(settings)
            )
            model.add_constraint([(kwh, 1), (uses, -most_kwh)], upper=0)
            model.add_constraint(each(taken), lower=window.km * rate - spare_kwh)
            taken.append(kwh)
            model.add_constraint(
                each(taken), upper=window.km * rate + (levels.max_soc - levels.initial_soc) * percent
            )
            at_site[window.site].append((window.start_s, window.end_s, uses))
            between_trips[window.layover].append(uses)
        model.add_constraint(each(taken), lower=block.km * rate - spare_kwh)
        for choices in between_trips.values():
            model.add_constraint(each(choices), upper=1)
    for layovers in at_site.values():
        station = model.add_binary(settings.costs.station_cost)
        chargers = model.add_variable(cost=settings.costs.charger_cost, integer=True)
        for _, _, uses in layovers:
            model.add_constraint([(uses, 1), (station, -1)], upper=0)
        sets = {frozenset(v for a, b, v in layovers if a <= start < b) for start, _, _ in layovers}
        for overlapping in sorted((s for s in sets if not any(s < other for other in sets)), key=sorted):
            model.add_constraint([*each(sorted(overlapping)), (chargers, -1)], upper=0)

    arrays, found_s = model.arrays(), []
    request = Request(
        settings.solving.time_limit, 1e-4, on_solution=lambda _: found_s.append(time.perf_counter())
    )
    outcome = highs.solve(arrays, request)
    return Answer(float(arrays.cost @ outcome.values), outcome.bound, found_s[0] - started)
