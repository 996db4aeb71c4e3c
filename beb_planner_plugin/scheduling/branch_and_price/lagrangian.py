"""The Lagrangian bound, (9) of docs/method.md, which is valid for any duals of the right sign.

The constraints that tie tasks and resources together are moved into the objective, each with its dual as a
multiplier. What is left falls apart into one small problem for each unit, resource and total, and each of
those is solved exactly. By weak duality the sum is a lower bound. Inexact duals can therefore make the bound
weaker, but never wrong.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, floats
from .master import RestrictedMaster
from .propagation import Domain


def multipliers(
    master: RestrictedMaster, values: Floats, duals: Floats, domain: Domain, interior_margin: float
) -> Floats:
    """Adjusts PDHG's inexact duals so that they give a strong bound. None of an inequality becomes negative.

    With exact duals, a variable that could rise has no negative reduced cost, and one that could fall has no
    positive one. Here that is made to hold for the totals and the capacities. Otherwise a small error times a
    wide range of the variable would ruin the bound.
    """
    variables = master.variables
    rows = master.constraints
    duals = duals.copy()
    costs = master.objective + duals[rows.budget] * master.money_costs / master.cost_scale
    can_fall = values > domain.lower + interior_margin
    can_rise = values < domain.upper - interior_margin

    # A total's reduced cost is its cost less the dual of its own constraint.
    min_duals = np.where(can_fall, costs, -np.inf)[variables.totals]
    max_duals = np.where(can_rise, costs, np.inf)[variables.totals]
    duals[rows.totals] = np.clip(duals[rows.totals], min_duals, max_duals)

    # A capacity's reduced cost is its cost, with its part in the totals, less the sum of its time points'
    # duals. Those duals are scaled together, which keeps their profile over the day.
    counts_open = [total.counts_open for total in master.problem.totals]
    through_totals = np.where(counts_open, 0, duals[rows.totals]) @ master.problem.total_weights
    capacity_costs = costs[variables.capacities] + through_totals
    resource_of = master.time_points.resource_of
    sums = np.bincount(resource_of, duals[rows.time_points], len(capacity_costs))
    # A capacity that is no higher than its opening variable is held up by (8d), and cannot fall alone.
    is_above_opening = values[variables.capacities] > values[variables.openings] + interior_margin
    min_sums = np.where(can_fall[variables.capacities] & is_above_opening, capacity_costs, 0)
    max_sums = np.where(can_rise[variables.capacities], capacity_costs, np.inf)
    wanted_sums = np.maximum(np.clip(sums, min_sums, max_sums), 0)
    duals[rows.time_points] *= (wanted_sums / np.maximum(sums, 1e-12))[resource_of]

    # These constraints stay in the small problems, so they get no multipliers.
    for kept in (rows.convexity, rows.openings, rows.units):
        duals[kept] = 0
    return duals


def option_reduced_costs(master: RestrictedMaster, duals: Floats) -> Floats:
    """What each option costs in the pricing problem: its own cost and the duals of what it books."""
    objective_weight = 0 if master.maximises_km else 1
    money_weight = objective_weight + duals[master.constraints.budget].sum()
    return floats(master.reservation_duals(duals) + money_weight * master.option_costs)


def lagrangian_bound(master: RestrictedMaster, duals: Floats, pattern_costs: Floats, domain: Domain) -> float:
    """A lower bound on the objective of every plan in the domain, without the problem's constant cost.

    `duals` come from `multipliers`. `pattern_costs` has, for each task, at most the reduced cost of its
    cheapest pattern at those duals, and 0 for a task that needs none.
    """
    variables = master.variables
    own_duals, side_duals = np.split(duals, [master.fixed_matrix.shape[0]])
    reduced_costs = master.objective + master.fixed_matrix.transposed_times(own_duals)
    unit_rewards = side_duals @ np.array(master.side_constraints.coefficients)
    task_costs = reduced_costs[variables.tasks] + (pattern_costs - unit_rewards[master.unit_of_task])

    of_units = _min_over_units(master, task_costs)
    of_resources = _min_over_resources(master, reduced_costs, domain)
    of_totals = np.minimum(reduced_costs * domain.lower, reduced_costs * domain.upper)[variables.totals].sum()
    right_sides, _ = master.right_sides()
    return float(of_units + of_resources + of_totals - duals @ right_sides) * master.objective_scale


def _min_over_units(master: RestrictedMaster, task_costs: Floats) -> float:
    """Each unit takes its cheapest task, or none if it may stay diesel and that is cheaper."""
    cheapest = np.full(len(master.is_forced), np.inf)
    np.minimum.at(cheapest, master.unit_of_task, task_costs)
    return float(np.where(master.is_forced, cheapest, np.minimum(cheapest, 0)).sum())


def _min_over_resources(master: RestrictedMaster, reduced_costs: Floats, domain: Domain) -> float:
    """Each resource is closed, or open with its lowest or highest capacity, as far as the domain allows."""
    capacities = master.variables.capacities
    openings = master.variables.openings
    lower, upper = domain.lower, domain.upper
    at_lowest = reduced_costs[capacities] * np.maximum(lower[capacities], 1)
    at_highest = reduced_costs[capacities] * upper[capacities]
    may_open = (upper[openings] > 0) & (upper[capacities] > 0)
    may_close = (lower[openings] == 0) & (lower[capacities] == 0)
    if_open = np.where(may_open, reduced_costs[openings] + np.minimum(at_lowest, at_highest), np.inf)
    if_closed = np.where(may_close, 0, np.inf)
    return float(np.minimum(if_open, if_closed).sum())
