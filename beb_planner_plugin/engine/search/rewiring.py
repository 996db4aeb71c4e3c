"""Repairs a plan that overloads the grid, so that a search on a weak grid soon has a valid one.

In goes a verdict with broken grid limits. Out comes the same plan with its stations on other nodes, or None.
It is only a guess at a good plan: the result is checked like any other, and gives no bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid import are_within, power_flows
from ..model import is_large
from ..problem import Problem
from ..service import Decision
from ..verdict import Verdict

BATCH = 32
TRIES_ON_A_LARGE_GRID = 10


def rewire(problem: Problem, verdict: Verdict) -> Decision | None:
    """Each station in turn, the largest first, takes the nearest node that the grid can still bear."""
    grid = problem.grid
    if grid is None:
        return None
    added_kw, nodes = np.zeros(len(grid.nodes)), dict(verdict.decision.nodes)
    for station in sorted(verdict.stations, key=lambda s: (not problem.sites.existing[s.site], -s.power_kw)):
        ranked = problem.sites.nodes_by_distance(station.site)
        if is_large(grid):
            # A power flow for every node would take minutes, so the steps outwards grow.
            ranked = ranked[
                np.unique(np.geomspace(1, len(ranked), TRIES_ON_A_LARGE_GRID).round().astype(int)) - 1
            ]
        for batch in np.split(ranked, range(1, len(ranked), BATCH)):
            trials = np.repeat(added_kw[:, None], len(batch), axis=1)
            trials[batch, np.arange(len(batch))] += station.power_kw
            bearable = batch[are_within(grid, power_flows(grid, trials))]
            if len(bearable):
                nodes[station.site] = int(bearable[0])
                added_kw[bearable[0]] += station.power_kw
                break
        else:
            return None
    return replace(verdict.decision, nodes=nodes)
