"""Puts the whole model together: the paper's (26) and (41).

In goes a problem. Each unit gets a binary; the service, the stations, the connections, the grid, fairness and
the goal then add their rows in that order. Out comes a `Formulation`, which also translates between the
solver's values and a `Decision`. Every valid plan is a solution of no higher cost, so the solver's bound is a
bound on all plans.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from ...arrays import Floats
from ...modelling import Model, Terms, each
from ..problem import Problem
from ..service import Decision, ScheduledService
from ..site_terms import NO_NODE
from .branch_flow import add_branch_flow
from .connections import Connections, add_connections
from .fairness import add_fairness
from .stations import Stations


@dataclass(frozen=True, eq=False)
class Formulation:
    model: Model
    electric: Mapping[int, int]
    charges: Mapping[Hashable, int]
    stations: Mapping[int, int]
    connections: Connections

    def read(self, values: Floats) -> Decision:
        chosen = (values > 0.5).tolist()
        nodes = {
            site: node
            for site, options in self.connections.options.items()
            for node, variable in options.items()
            if chosen[variable]
        }
        return Decision(
            frozenset(unit for unit, variable in self.electric.items() if chosen[variable]),
            frozenset(key for key, variable in self.charges.items() if chosen[variable]),
            nodes,
        )

    def write(self, decision: Decision) -> dict[int, float]:
        """The binary variables of a decision."""
        values = {variable: float(unit in decision.electric) for unit, variable in self.electric.items()}
        values.update((variable, float(key in decision.charges)) for key, variable in self.charges.items())
        for site, options in self.connections.options.items():
            values.update(dict.fromkeys(options.values(), 0.0))
            values[self.stations[site]] = float(site in decision.nodes)
            if site in decision.nodes:
                node = decision.nodes[site]
                values[options.get(node, next(iter(options.values())))] = 1.0
        return values

    def forbidding(self, decision: Decision, any_charging: bool) -> tuple[Terms, float]:
        """A row, with its least value, that cuts off this decision; or all that electrify the same units."""
        values = self.write(decision)
        variables = self.electric.values() if any_charging else values
        terms = [(variable, -1.0 if values[variable] else 1.0) for variable in variables]
        return terms, 1 - sum(values[variable] for variable in variables)


def formulate(problem: Problem, offered: dict[int, int], sketch: bool = False) -> Formulation:
    """`offered` is how many grid nodes each site may choose from. `sketch` takes the service's sketch."""
    model, goal, service = Model(), problem.goal, problem.service
    every_unit = goal.fewest >= len(service.possible)
    electric = {
        u: model.add_binary(forced=every_unit or u in goal.required) for u in sorted(service.possible)
    }
    siting = Stations(model, problem)
    add_buses = (
        service.formulate_covering if sketch and isinstance(service, ScheduledService) else service.formulate
    )
    charges = add_buses(siting, electric)
    if problem.grid is None:
        connections = Connections({site: {NO_NODE: v} for site, v in siting.stations.items()}, {}, {})
    else:
        connections = add_connections(siting, problem.grid, offered)
        add_branch_flow(model, problem, problem.grid, connections.node_loads)
    if goal.min_fairness:
        for scheme in problem.schemes:
            add_fairness(model, scheme, goal.min_fairness, electric)
    _add_goal(model, problem, electric)
    return Formulation(model, electric, charges, siting.stations, connections)


def _add_goal(model: Model, problem: Problem, electric: Mapping[int, int]) -> None:
    """The number of electric units (39), their km, and the budget."""
    goal = problem.goal
    km = [(variable, float(problem.service.km[unit])) for unit, variable in electric.items()]
    model.add_constraint(each(electric.values()), goal.fewest, goal.most)
    if goal.min_km or goal.max_km < math.inf:
        model.add_constraint(km, goal.min_km, goal.max_km)
    if goal.budget < math.inf:
        unit = goal.budget / 1000
        spent = [(variable, cost / unit) for variable, cost in enumerate(model.cost) if cost]
        model.add_constraint(spent, upper=(goal.budget - model.offset) / unit)
    model.offset -= problem.service.sunk_cost
    if goal.most_km:
        model.cost, model.offset = [0.0] * len(model.cost), 0.0
        for variable, length in km:
            model.cost[variable] = -length
