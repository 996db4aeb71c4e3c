"""A greedy repair heuristic for a plan that overloads the grid: it connects the stations to other nodes.

It gives a search on a weak grid an early incumbent. Its result is checked like any other plan.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...grid import Grid, are_within, power_flows
from ..model import is_large
from ..problem import Problem
from ..service import Decision
from ..verdict import Verdict
from .tuning import TUNING


def rewire(problem: Problem, verdict: Verdict) -> Decision | None:
    """Return the same plan with each station on the nearest node that can still bear it, or None.

    Stations that are built already go first, because they cannot move. The others follow by falling power.
    """
    grid = problem.grid
    if grid is None:
        return None
    sites = problem.sites
    added_kw = np.zeros(len(grid.nodes))
    nodes = dict(verdict.decision.nodes)
    in_order = sorted(
        verdict.stations, key=lambda station: (not sites.existing[station.site], -station.power_kw)
    )
    for station in in_order:
        candidates = sites.nodes_by_distance(station.site)
        if is_large(grid):
            candidates = _thin_out(candidates)
        node = _first_node_within_limits(grid, candidates, added_kw, station.power_kw)
        if node is None:
            return None
        nodes[station.site] = node
        added_kw[node] += station.power_kw
    return replace(verdict.decision, nodes=nodes)


def _thin_out(nodes: Ints) -> Ints:
    """Keep a few of the nodes, from the first to the last, at ranks that grow geometrically."""
    ranks = np.geomspace(1, len(nodes), TUNING.rewiring_nodes_on_large_grid).round().astype(int)
    kept: Ints = nodes[np.unique(ranks) - 1]
    return kept


def _first_node_within_limits(grid: Grid, nodes: Ints, added_kw: Floats, power_kw: float) -> int | None:
    """Return the first of the nodes at which the grid bears `power_kw` on top of `added_kw`."""
    # The first node usually does, so it is a batch of its own.
    for batch in np.split(nodes, range(1, len(nodes), TUNING.rewiring_batch_size)):
        trials = np.repeat(added_kw[:, None], len(batch), axis=1)
        trials[batch, np.arange(len(batch))] += power_kw
        feasible = batch[are_within(grid, power_flows(grid, trials))]
        if len(feasible):
            return int(feasible[0])
    return None
