"""The paper's model (41) as printed: every route at every site at every grid node, in per unit of 100 MVA.

It departs from the print only where that cannot give the paper's results: see docs/model.md.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product

from beb_planner.beb_planner_plugin.modelling.model import Model, each
from beb_planner.beb_planner_plugin.round_trips.constraints import charge_kwh
from beb_planner.beb_planner_plugin.round_trips.study import RouteStudy
from beb_planner.beb_planner_plugin.settings import RouteSettings

BASE_MVA = 100


def printed_model(
    study: RouteStudy, settings: RouteSettings, stations: Mapping[str, str] | None = None
) -> Model:
    """With `stations` (stop_id to node_id), only those may be built."""
    model, costs, levels, grid = Model(), settings.costs, settings.levels, study.grid
    routes, sites, nodes = range(len(study.trips)), range(len(study.sites.table)), range(len(grid.nodes))
    station = [model.add_binary(costs.station_cost) for _ in sites]
    chargers = [model.add_variable(cost=costs.charger_cost, integer=True) for _ in sites]
    electric = [model.add_binary() for _ in routes]
    charges = {key: model.add_binary() for key in product(routes, sites)}
    wired = {
        (m, i): model.add_binary(study.sites.reach_km[m, i] * costs.line_cost_per_km)
        for m, i in product(sites, nodes)
    }
    both = {key: model.add_binary() for key in product(routes, sites, nodes)}

    if stations is not None:
        for (m, i), variable in wired.items():
            model.upper[variable] = (
                stations.get(study.sites.table["stop_id"].iat[m]) == grid.nodes["node_id"].iat[i]
            )

    model.add_equality(each(electric), settings.route_count or len(routes))  # (39)
    for m in sites:
        model.add_constraint([(chargers[m], 1), (station[m], -len(routes))], upper=0)  # (3)
        model.add_constraint([*each(charges[a, m] for a in routes), (chargers[m], -1)], upper=0)  # (4)
        model.add_equality([*each(wired[m, i] for i in nodes), (station[m], -1)])  # (5)
    for (a, m), y in charges.items():
        model.add_constraint([(y, 1), (station[m], -1)], upper=0)  # (2)
        model.add_constraint([(y, 1), (electric[a], -1)], upper=0)  # (37)
    for (a, m, i), both_set in both.items():
        model.add_constraint([(both_set, 1), (charges[a, m], -1)], upper=0)  # (22)
        model.add_constraint([(both_set, 1), (wired[m, i], -1)], upper=0)  # (23)
        model.add_constraint([(both_set, 1), (charges[a, m], -1), (wired[m, i], -1)], lower=-1)  # (24)

    for a, trip in enumerate(study.trips):
        percent = trip.bus.battery_kwh / 100
        leaving, last_km = [(electric[a], levels.initial_soc * percent)], 0.0  # (33)
        for site, km in zip((*trip.sites, None), trip.km):
            energy = model.add_variable()
            model.add_equality(
                [*leaving, (electric[a], -(km - last_km) * trip.bus.kwh_per_km), (energy, -1)]
            )  # (36)
            model.add_constraint([(energy, 1), (electric[a], -levels.min_soc * percent)], lower=0)  # (34)
            if site is not None:
                supply = model.add_variable()
                model.add_constraint(
                    [(supply, 1), (charges[a, site], -charge_kwh(trip, settings))], upper=0
                )  # (9)
                leaving, last_km = [(energy, 1), (supply, 1)], km
                model.add_constraint([*leaving, (electric[a], -levels.max_soc * percent)], upper=0)  # (35)

    voltage = [
        model.add_variable(*((1, 1) if grid.is_source[i] else (grid.v_min[i] ** 2, grid.v_max[i] ** 2)))
        for i in nodes
    ]
    active, reactive = [[] for _ in nodes], [[] for _ in nodes]
    for line, (i, j) in enumerate(zip(grid.parent, grid.child)):
        r, x = BASE_MVA * grid.impedance[line].real, BASE_MVA * grid.impedance[line].imag
        p, q = model.add_variable(-math.inf), model.add_variable(-math.inf)
        current = model.add_variable(
            0, (grid.rating_mva[line] / BASE_MVA) ** 2, 1000 * BASE_MVA * costs.per_kw_lost * r
        )
        model.add_equality(
            [(voltage[j], 1), (voltage[i], -1), (p, 2 * r), (q, 2 * x), (current, -r * r - x * x)]
        )  # (11)
        model.add_cone(line, (p, q), current, voltage[i])  # (20)
        active[i].append((p, -1))
        reactive[i].append((q, -1))
        active[j] += [(p, 1), (current, -r)]
        reactive[j] += [(q, 1), (current, -x)]
    for j in grid.child:
        load = [
            (both[a, m, j], -study.trips[a].bus.charger_kw / 1000 / BASE_MVA)
            for a, m in product(routes, sites)
        ]
        model.add_equality([*active[j], *load], grid.demand_mva[j].real / BASE_MVA)  # (10), (21)
        model.add_equality(reactive[j], grid.demand_mva[j].imag / BASE_MVA)
    return model
