"""Puts the mixed-integer second-order cone program together: the paper's (26) and (41).

Each unit gets a binary that says whether it is electric. The service and its stations, the connections, the
grid, fairness and the goal then add their variables and constraints, in that order. Every valid plan
corresponds to a solution that costs no more, so a solver's bound is a bound on all plans.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from ...arrays import Floats
from ...modelling import Inequality, Model, each
from ..problem import Problem
from ..service import Decision, NamedValues, ScheduledService
from ..site_terms import NO_NODE
from .branch_flow import add_branch_flow
from .connections import Connections, add_connections, add_loss_only
from .fairness import add_fairness
from .stations import StationModel

# The budget constraint is scaled so that the budget is this number, whatever the currency.
SCALED_BUDGET = 1000


@dataclass(frozen=True, eq=False)
class Formulation:
    """A model with the meaning of its variables, which translates between a solution and a `Decision`."""

    model: Model
    # The binary of each possible unit.
    electric: Mapping[int, int]
    # The variables that the service added, by its own keys. In the compact model they are the charges.
    service_variables: Mapping[Hashable, int]
    # The binary of each site that may get a station.
    stations: Mapping[int, int]
    connections: Connections

    def decision_of(self, values: Floats) -> Decision:
        """Return the decision that a solution stands for."""
        is_chosen = (values > 0.5).tolist()
        return Decision(
            electric=frozenset(unit for unit, variable in self.electric.items() if is_chosen[variable]),
            charges=frozenset(key for key, variable in self.service_variables.items() if is_chosen[variable]),
            nodes={
                site: node
                for site, candidates in self.connections.candidates.items()
                for node, variable in candidates.items()
                if is_chosen[variable]
            },
        )

    def service_values(self, values: Floats) -> NamedValues:
        """Return the values that the service's variables have in a solution, by their keys."""
        return {key: float(values[variable]) for key, variable in self.service_variables.items()}

    def values_of(self, decision: Decision) -> dict[int, float]:
        """Return the value of each binary in a decision. A node that is no candidate becomes the nearest."""
        values = {}
        for unit, variable in self.electric.items():
            values[variable] = 1.0 if unit in decision.electric else 0.0
        for key, variable in self.service_variables.items():
            values[variable] = 1.0 if key in decision.charges else 0.0
        for site, candidates in self.connections.candidates.items():
            values.update(dict.fromkeys(candidates.values(), 0.0))
            values[self.stations[site]] = 1.0 if site in decision.nodes else 0.0
            if site in decision.nodes:
                nearest = next(iter(candidates.values()))
                values[candidates.get(decision.nodes[site], nearest)] = 1.0
        return values

    def no_good_cut(self, decision: Decision, *, units_only: bool) -> Inequality:
        """Return the constraint that at least one binary differs from this decision.

        With `units_only`, that must be one of the units' binaries.
        """
        values = self.values_of(decision)
        variables = list(self.electric.values() if units_only else values)
        terms = [(variable, -1.0 if values[variable] else 1.0) for variable in variables]
        return terms, 1 - sum(values[variable] for variable in variables)


def formulate(
    problem: Problem, candidate_counts: dict[int, int], *, covering: bool = False, loss_only: bool = False
) -> Formulation:
    """Build the compact model, or with `covering` the covering relaxation of a scheduled service.

    `candidate_counts` says how many grid nodes each site chooses from, and gains the sites that it lacks.
    With `loss_only`, the grid's loss is paid for but its constraints are left out.
    """
    model = Model()
    goal = problem.goal
    service = problem.service
    needs_every_unit = goal.min_units >= len(service.possible)
    electric = {
        unit: model.add_binary(forced=needs_every_unit or unit in goal.required)
        for unit in sorted(service.possible)
    }
    siting = StationModel(model, problem)
    if covering and isinstance(service, ScheduledService):
        service_variables = service.formulate_covering(siting, electric)
    else:
        service_variables = service.formulate(siting, electric)
    connections = _add_grid(siting, candidate_counts, loss_only=loss_only)
    if goal.min_fairness:
        for scheme in problem.schemes:
            add_fairness(model, scheme, goal.min_fairness, electric)
    _add_goal(model, problem, electric)
    return Formulation(model, electric, service_variables, siting.stations, connections)


def _add_grid(siting: StationModel, candidate_counts: dict[int, int], *, loss_only: bool) -> Connections:
    problem = siting.problem
    if problem.grid is None:
        candidates = {site: {NO_NODE: opened} for site, opened in siting.stations.items()}
        return Connections(candidates, overflows={}, node_loads={})
    connections = add_connections(siting, problem.grid, candidate_counts)
    if loss_only:
        return add_loss_only(siting.model, problem.grid, problem.costs, connections)
    add_branch_flow(siting.model, problem, problem.grid, connections.node_loads)
    return connections


def _add_goal(model: Model, problem: Problem, electric: Mapping[int, int]) -> None:
    """Bound the number of electric units (39), their km and the cost, and set the objective.

    This must come last, because the budget constraint copies the cost of every variable.
    """
    goal = problem.goal
    km_terms = [(variable, float(problem.service.km[unit])) for unit, variable in electric.items()]
    model.add_constraint(each(electric.values()), lower=goal.min_units, upper=goal.max_units)
    if goal.min_km or goal.max_km < math.inf:
        model.add_constraint(km_terms, lower=goal.min_km, upper=goal.max_km)
    if goal.budget < math.inf:
        scale = goal.budget / SCALED_BUDGET
        cost_terms = [(variable, cost / scale) for variable, cost in enumerate(model.cost) if cost]
        model.add_constraint(cost_terms, upper=(goal.budget - model.offset) / scale)
    if goal.maximises_km:
        model.offset = 0.0
        model.cost = [0.0] * len(model.cost)
        for variable, km in km_terms:
            model.cost[variable] = -km
    else:
        model.offset -= problem.service.sunk_cost
