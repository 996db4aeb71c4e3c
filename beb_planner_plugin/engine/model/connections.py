"""The connections' rows of the model.

A site gets variables for its most promising grid nodes only. For all the others it has one outlet: power that
leaves by it loads no line, at a price that none of those nodes undercuts. The model is then a relaxation of
the full one, so its bound holds; and a site that uses its outlet is given more nodes.

A large grid's rows would take a solver minutes. Until one of its limits binds, only its loss is priced:
at each node's least rate, and with one variable for all the loss beyond that.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...grid import Grid, marginal_loss, power_flow
from ...modelling import each
from ..problem import Problem
from .stations import Load, Stations

MOST_AT_FIRST = 4
LARGE_GRID_NODES = 500


class LossOnly(Problem):
    """A problem to be formulated without its grid's rows."""


@dataclass(frozen=True, eq=False)
class Connections:
    """`options` gives each site's variable for each node, nearest first. `more_loss` is in MW."""

    options: dict[int, dict[int, int]]
    outlets: dict[int, int]
    node_loads: dict[int, list[Load]]
    more_loss: int | None = None


def is_large(grid: Grid | None) -> bool:
    return grid is not None and len(grid.nodes) > LARGE_GRID_NODES


def add_connections(siting: Stations, grid: Grid, offered: dict[int, int]) -> Connections:
    """A station joins one node (5), and its power lands there: (21) without the products (22) to (25).

    `offered` is how many nodes each site gets; sites that are not in it yet are added.
    """
    model, sites, costs = siting.model, siting.problem.sites, siting.problem.costs
    loss_per_mw = 1000 * costs.per_kw_lost * marginal_loss(grid)
    result = Connections({}, {}, defaultdict(list))
    for site, opened in siting.stations.items():
        load = siting.loads.get(site, Load([], 0))
        ranked = sites.nodes_by_distance(site)
        line_cost = sites.reach_km[site, ranked] * costs.line_cost_per_km * (not sites.existing[site])
        count = offered.setdefault(site, _promising(line_cost, loss_per_mw[ranked] * load.most_mw))
        staying = list(load.terms)
        if count < len(ranked) and load.most_mw:
            price = ((line_cost[count:] - line_cost[0]) / load.most_mw + loss_per_mw[ranked[count:]]).min()
            outlet = result.outlets[site] = model.add_variable(0, load.most_mw, price)
            staying.append((outlet, -1))

        nodes = ranked[:count].tolist()
        if len(nodes) == 1:
            model.cost[opened] += line_cost[0]
            model.add_constraint(staying, lower=0)
            result.options[site] = {nodes[0]: opened}
            result.node_loads[nodes[0]].append(Load(staying, load.most_mw))
            continue
        options = result.options[site] = {
            node: model.add_binary(cost) for node, cost in zip(nodes, line_cost)
        }
        model.add_equality([*each(options.values()), (opened, -1)])
        parts = [model.add_variable(0, load.most_mw) for _ in nodes]
        model.add_equality([*staying, *each(parts, -1)])
        for node, part in zip(nodes, parts):
            model.add_constraint([(part, 1), (options[node], -load.most_mw)], upper=0)
            result.node_loads[node].append(Load([(part, 1)], load.most_mw))
    if not isinstance(siting.problem, LossOnly):
        return result
    model.offset += costs.per_kw_lost * power_flow(grid).loss_kw
    for node, loads in result.node_loads.items():
        for variable, mw in (term for load in loads for term in load.terms):
            model.cost[variable] += loss_per_mw[node] * mw
    return replace(result, more_loss=model.add_variable(cost=1000 * costs.per_kw_lost))


def _promising(line_cost: Floats, loss_cost: Floats) -> int:
    """A first guess at how many nodes could beat the nearest, whose loss the other stations will raise."""
    beats = line_cost + loss_cost <= line_cost[0] + loss_cost[0] + abs(loss_cost[0])
    return min(int(np.flatnonzero(beats)[-1]) + 1, MOST_AT_FIRST)
