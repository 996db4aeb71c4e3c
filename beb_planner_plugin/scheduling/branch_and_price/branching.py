"""The branching rule. It branches on totals, capacities and openings, and in a fleet plan last on swaps.

The former change only the bounds of the master's variables, so the pricing problem stays as it is, apart
from sites that are closed. A depot's buses come first, since they are dearest and
no other depot's can stand in for them. Totals come next, because the gap is often one charger that could
stand at any of many sites, and branching site by site would hardly raise the bound.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ...arrays import Floats
from ..tuning import TreeTuning
from .columns import Columns
from .master import RestrictedMaster
from .propagation import Domain


class Branch(NamedTuple):
    """In one child the variable is at most `down_value`, and in the other it is at least one more."""

    variable: int
    down_value: float

    def up(self, domain: Domain) -> Domain:
        return domain.at_least(self.variable, self.down_value + 1)

    def down(self, domain: Domain) -> Domain:
        return domain.at_most(self.variable, self.down_value)


class SwapBranch(NamedTuple):
    """In one child no pattern has this swap, and in the other all the patterns of its task do."""

    option: int

    def up(self, domain: Domain) -> Domain:
        return domain._replace(required=(*domain.required, self.option))

    def down(self, domain: Domain) -> Domain:
        return domain._replace(forbidden=(*domain.forbidden, self.option))


def choose_swap(master: RestrictedMaster, columns: Columns, tuning: TreeTuning) -> SwapBranch | None:
    """The branch on a fractional swap, or None if there is none.

    It prefers a dear swap of a block whose number of swaps is fractional, since no other can stand in for it.
    """
    index = master.index
    tasks = index.task_of_option
    # A task that needs no energy may do without any pattern, so an option cannot be required of it.
    is_swap = (
        (index.link_of_option == index.link_count) & (master.option_costs > 0) & master.needs_energy[tasks]
    )
    run = np.bincount(columns.task, columns.weight, len(master.unit_of_task))
    taken = is_swap * (columns.options.T @ columns.weight) / np.maximum(run[tasks], 1e-9)
    counts = np.bincount(tasks, taken, len(run))
    fractionality = np.minimum(taken, 1 - taken) * run[tasks]
    worth = master.option_costs * (np.abs(counts - np.rint(counts))[tasks] + tuning.whole_swap_count_weight)
    scores = np.where(fractionality > tuning.integrality_tolerance, fractionality * worth, 0)
    return SwapBranch(int(scores.argmax())) if scores.any() else None


def choose_branch(
    master: RestrictedMaster,
    values: Floats,
    domain: Domain,
    raises_bound: Callable[[Domain], bool],
    tuning: TreeTuning,
) -> Branch | None:
    """The branch for a node with these values, or None if it is a leaf.

    `raises_bound` says whether the cost of a domain's lower bounds alone is above the node's bound.
    """
    variables = master.variables
    fractionality = np.abs(values - np.rint(values))
    fractionality[fractionality < tuning.integrality_tolerance] = 0

    pool_fractions = np.where(master.problem.is_pool, fractionality[variables.capacities], 0)
    if pool_fractions.any():
        pool = variables.capacities.start + int(
            (pool_fractions * (master.problem.marginal_costs + 1)).argmax()
        )
        return Branch(pool, math.floor(values[pool]))

    dearest_first = np.argsort(-master.money_costs[variables.totals], kind="stable")
    totals = (variables.totals.start + dearest_first).tolist()
    for total in totals:
        if fractionality[total] > 0:
            return Branch(total, math.floor(values[total]))

    # The Lagrangian bound lags behind the objective, so it also pays to split a total at an integer value v.
    # The child with at least v gets the cost of v as its bound at once, and the child with at most v - 1 is
    # often quick to prune.
    for total in totals:
        branch = Branch(total, max(round(values[total]), domain.lower[total]) - 1)
        if raises_bound(branch.up(domain)):
            return branch

    # Otherwise take the fraction that is worth most. A busy site counts for more, since other sites cannot
    # stand in for it, so that the bounds of both children rise. The 1 makes free resources count too.
    capacity_prices = master.money_costs[variables.capacities] + 1
    sizes = np.clip(values[variables.capacities], 1, tuning.max_branching_capacity)
    worth = np.zeros(len(values))
    worth[variables.capacities] = capacity_prices * sizes
    worth[variables.openings] = capacity_prices + master.money_costs[variables.openings]
    scores = fractionality * worth
    if not scores.any():
        return None
    variable = int(scores.argmax())
    return Branch(variable, math.floor(values[variable]))
