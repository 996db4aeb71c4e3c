"""The constraints that connect each station to one grid node.

A variable for every pair of a site and a node would make the model too large. So a site gets variables only
for its nearest few nodes, its candidates. One overflow variable stands in for all the others: power that goes
there loads no line, and has a price that none of those nodes undercuts. The model is thus a relaxation of the
one with all pairs, and its bound holds. The search gives more candidates to a site that uses its overflow.

The branch flow constraints of a large grid would take a solver minutes. So until a plan breaks one of its
limits, the model is loss-only: it pays for each node's load at that node's marginal loss, and has one
variable for all the loss beyond that, which the search bounds from below by tangents.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...grid import Grid, marginal_loss, power_flow
from ...modelling import Model, each
from ...settings import Costs
from .stations import StationLoad, StationModel

# A site starts with at most this many candidate nodes.
MAX_INITIAL_CANDIDATES = 4
# A grid with more nodes than this starts with a loss-only model.
LARGE_GRID_NODES = 500


@dataclass(frozen=True, eq=False)
class Connections:
    """The variables of the connections."""

    # For each site, the binary of each of its candidate nodes, nearest first.
    candidates: dict[int, dict[int, int]]
    # For each site that may also connect to other nodes than its candidates, its overflow in MW.
    overflows: dict[int, int]
    # For each node, the loads that stations may put on it.
    node_loads: dict[int, list[StationLoad]]
    # In a loss-only model, the MW of loss beyond the base loss and the marginal loss.
    extra_loss: int | None = None


def is_large(grid: Grid | None) -> bool:
    return grid is not None and len(grid.nodes) > LARGE_GRID_NODES


def add_connections(siting: StationModel, grid: Grid, candidate_counts: dict[int, int]) -> Connections:
    """Connect each station to one node (5), and put its load there: (21) without the products (22) to (25).

    A site that `candidate_counts` does not have yet is added to it, with a first estimate.
    """
    model = siting.model
    sites = siting.problem.sites
    costs = siting.problem.costs
    loss_cost_per_mw = _marginal_loss_cost_per_mw(grid, costs)
    connections = Connections(candidates={}, overflows={}, node_loads=defaultdict(list))
    for site, opened in siting.stations.items():
        load = siting.loads.get(site, StationLoad(terms=[], max_mw=0))
        nodes = sites.nodes_by_distance(site)
        line_cost_per_km = 0 if sites.existing[site] else costs.line_cost_per_km
        line_costs = sites.reach_km[site, nodes] * line_cost_per_km
        first_estimate = _initial_candidate_count(line_costs, loss_cost_per_mw[nodes] * load.max_mw)
        count = candidate_counts.setdefault(site, first_estimate)

        if count < len(nodes) and load.max_mw:
            # The model pays at least for the line to the nearest node. A farther node's extra line cost is
            # spread over the largest load, so that a smaller load never pays more than it would there.
            extra_line_costs = line_costs[count:] - line_costs[0]
            price = (extra_line_costs / load.max_mw + loss_cost_per_mw[nodes[count:]]).min()
            overflow = model.add_variable(upper=load.max_mw, cost=price)
            connections.overflows[site] = overflow
            load = replace(load, terms=[*load.terms, (overflow, -1)])

        candidate_costs = dict(zip(nodes[:count].tolist(), line_costs))
        connections.candidates[site] = _add_choice(
            model, opened, load, candidate_costs, connections.node_loads
        )
    return connections


def add_loss_only(model: Model, grid: Grid, costs: Costs, connections: Connections) -> Connections:
    """Pay for the grid's loss without its constraints, and return the connections with `extra_loss`."""
    loss_cost_per_mw = _marginal_loss_cost_per_mw(grid, costs)
    model.offset += costs.per_kw_lost * power_flow(grid).loss_kw
    for node, loads in connections.node_loads.items():
        for load in loads:
            for variable, mw in load.terms:
                model.cost[variable] += loss_cost_per_mw[node] * mw
    return replace(connections, extra_loss=model.add_variable(cost=1000 * costs.per_kw_lost))


def _add_choice(
    model: Model,
    opened: int,
    load: StationLoad,
    line_costs: dict[int, float],
    node_loads: dict[int, list[StationLoad]],
) -> dict[int, int]:
    """Let an open station choose one of the nodes in `line_costs`, and return the binary of each.

    The load that each node may get is added to `node_loads`.
    """
    if len(line_costs) == 1:
        # With one candidate, the station's own binary serves as that of the connection.
        [(node, cost)] = line_costs.items()
        model.cost[opened] += cost
        model.add_constraint(load.terms, lower=0)
        node_loads[node].append(load)
        return {node: opened}
    binaries = {node: model.add_binary(cost) for node, cost in line_costs.items()}
    model.add_equality([*each(binaries.values()), (opened, -1)])
    parts_mw = {node: model.add_variable(upper=load.max_mw) for node in line_costs}
    model.add_equality([*load.terms, *each(parts_mw.values(), -1)])
    for node, part_mw in parts_mw.items():
        model.add_constraint([(part_mw, 1), (binaries[node], -load.max_mw)], upper=0)
        node_loads[node].append(StationLoad([(part_mw, 1)], load.max_mw))
    return binaries


def _marginal_loss_cost_per_mw(grid: Grid, costs: Costs) -> Floats:
    """Return a lower bound on the cost of the loss that one MW of load causes at each node."""
    return 1000 * costs.per_kw_lost * marginal_loss(grid)


def _initial_candidate_count(line_costs: Floats, loss_costs: Floats) -> int:
    """Estimate how many of a site's nodes, nearest first, could be cheaper than the nearest.

    The nearest node's loss is counted twice, because the load of other stations will raise it.
    """
    could_be_cheaper = line_costs + loss_costs <= line_costs[0] + loss_costs[0] + abs(loss_costs[0])
    return min(int(np.flatnonzero(could_be_cheaper)[-1]) + 1, MAX_INITIAL_CANDIDATES)
