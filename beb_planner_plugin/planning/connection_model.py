"""The connections' rows of the model.

A site gets variables for its most promising grid nodes only. All its other nodes are one option, `ELSEWHERE`,
priced at or below the cheapest of them and loading no line. The model is then a relaxation of the full one,
so its bound holds; and a site that takes the option is given more nodes.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..geo import Floats, Ints, floats
from ..grid import Grid
from ..grid.powerflow import marginal_loss
from ..solvers.model import each
from .station_model import Load, Siting

ELSEWHERE = -2


@dataclass(frozen=True, eq=False)
class Connections:
    """`options` gives each site's variable for each node; `next_best`, its best node without one."""

    options: dict[int, dict[int, int]]
    next_best: dict[int, int]
    node_loads: dict[int, list[Load]]


def add_connections(siting: Siting, grid: Grid, offered: dict[int, int]) -> Connections:
    """A station joins one node (5), and its power lands there: (21) without the products (22) to (25).

    `offered` is how many nodes each site gets; sites that are not in it yet are added.
    """
    model, sites, costs = siting.model, siting.problem.sites, siting.problem.costs
    loss_per_mw = 1000 * costs.per_kw_lost * marginal_loss(grid)
    result = Connections({}, {}, defaultdict(list))
    for site, opened in siting.stations.items():
        load = siting.loads.get(site, Load([], 0))
        allowed = np.flatnonzero(np.isfinite(sites.reach_km[site]))
        line_cost = np.zeros(len(grid.nodes))
        line_cost[allowed] = (
            sites.reach_km[site, allowed] * costs.line_cost_per_km * (not sites.existing[site])
        )
        ranked = allowed[np.lexsort((sites.reach_km[site, allowed], line_cost[allowed]))]
        count = offered.setdefault(site, _promising(line_cost[ranked], loss_per_mw[ranked] * load.most_mw))
        if len(ranked) == 1:
            node = int(ranked[0])
            model.cost[opened] += line_cost[node]
            result.options[site] = {node: opened}
            result.node_loads[node].append(load)
            continue

        prices = {node: (line_cost[node], 0.0) for node in ranked[:count].tolist()}
        if count < len(ranked):
            prices[ELSEWHERE] = _least_price(ranked[count:], line_cost, loss_per_mw, load.most_mw)
            result.next_best[site] = int(ranked[count])
        options = result.options[site] = {node: model.binary(fixed) for node, (fixed, _) in prices.items()}
        model.equal([*each(options.values()), (opened, -1)])
        parts = {node: model.variable(0, load.most_mw, per_mw) for node, (_, per_mw) in prices.items()}
        model.equal([*load.terms, *each(parts.values(), -1)])
        for node, part in parts.items():
            model.row([(part, 1), (options[node], -load.most_mw)], upper=0)
            result.node_loads[node].append(Load([(part, 1)], load.most_mw))
    result.node_loads.pop(ELSEWHERE, None)
    return result


def _promising(line_cost: Floats, loss_cost: Floats) -> int:
    """A first guess at how many nodes could beat the nearest, whose loss the other stations will raise."""
    beats = line_cost + loss_cost <= line_cost[0] + loss_cost[0] + abs(loss_cost[0])
    return min(int(np.flatnonzero(beats)[-1]) + 1, 4)


def _least_price(nodes: Ints, line_cost: Floats, loss_per_mw: Floats, most_mw: float) -> tuple[float, float]:
    """A fixed cost and a cost per MW that none of these nodes undercuts at any load."""
    fixed = float(line_cost[nodes].min())
    at_most = float(floats(line_cost[nodes] + loss_per_mw[nodes] * most_mw).min())
    return fixed, (at_most - fixed) / most_mw if most_mw else 0.0
