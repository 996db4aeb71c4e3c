"""A node's bounds on the master's variables, and what follows from them alone by bound propagation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...units import DAY_S
from ..problem import ALL_CHARGERS, ALL_STATIONS, Reservation, Task, Total
from .master import RestrictedMaster


class Domain(NamedTuple):
    """The lower and upper bound of each of the master's variables, other than the columns' weights.

    No pattern may have one of the `forbidden` options, and a task's patterns must have its `required` ones.
    Both are numbered as in `OptionIndex`.
    """

    lower: Floats
    upper: Floats
    forbidden: tuple[int, ...] = ()
    required: tuple[int, ...] = ()

    def at_least(self, variable: int, value: float) -> Domain:
        lower = self.lower.copy()
        lower[variable] = value
        return self._replace(lower=lower)

    def at_most(self, variable: int, value: float) -> Domain:
        upper = self.upper.copy()
        upper[variable] = value
        return self._replace(upper=upper)


def root_domain(master: RestrictedMaster) -> Domain:
    """Bounds that an optimal plan keeps. All are finite, which the Lagrangian bound needs."""
    problem = master.problem
    units = master.unit_of_task
    is_only_task = np.bincount(units)[units] == 1
    must_run = master.is_forced[units] & is_only_task
    min_capacities = problem.min_capacities
    highest_load = sum(_highest_load(task) for task in problem.tasks)
    max_capacities = np.maximum(np.minimum(problem.max_capacities, highest_load), min_capacities)
    # No weight in a total is above 2, since there are at most as many spare buses as buses in use.
    max_totals = np.minimum([total.limit for total in problem.totals], 2 * max_capacities.sum() + 1)
    return Domain(
        lower=np.concatenate([must_run, min_capacities, min_capacities > 0, np.zeros(len(problem.totals))]),
        upper=np.concatenate([np.ones(len(problem.tasks)), max_capacities, max_capacities > 0, max_totals]),
    )


def _highest_load(task: Task) -> int:
    """The most load that a task can put on one time point, with one option in each of its layovers."""
    layovers = task.need.layovers if task.need else ()
    of_options = sum(max(_days_begun(option.reservation) for option in options) for options in layovers)
    return _days_begun(task.reservation) + of_options


def _days_begun(reservation: Reservation | None) -> int:
    """How often a reservation can cover one time of day. With slow depot chargers, it may last for days."""
    if reservation is None:
        return 0
    return max(math.ceil((reservation.end_s - reservation.start_s) / DAY_S), 0)


def propagated(master: RestrictedMaster, domain: Domain) -> Domain:
    """The domain with the bounds that its other bounds imply for every integer solution."""
    capacities = master.variables.capacities
    openings = master.variables.openings
    totals = master.variables.totals
    lower = domain.lower.copy()
    upper = domain.upper.copy()

    # A resource is open exactly if it has capacity, and so there are no fewer chargers than stations.
    lower[openings] = np.maximum(lower[openings], lower[capacities] > 0)
    lower[capacities] = np.maximum(lower[capacities], lower[openings])
    all_chargers = totals.start + ALL_CHARGERS
    lower[all_chargers] = max(lower[all_chargers], lower[totals.start + ALL_STATIONS])

    # A term of a total can rise only by what the other terms' lower bounds leave of the total's upper bound.
    # Nor can the total be lower than those lower bounds make it.
    for variable, (total, weights) in enumerate(
        zip(master.problem.totals, master.problem.total_weights), totals.start
    ):
        summed = _summed_variables(master, total)
        lower[variable] = max(lower[variable], math.ceil(weights @ lower[summed] - total.slack - 1e-9))
        spare = max(upper[variable] + total.slack - weights @ lower[summed], 0)
        terms = summed.start + np.flatnonzero(weights)
        max_rises = np.floor(spare / weights[weights > 0] + 1e-9)
        upper[terms] = np.minimum(upper[terms], lower[terms] + max_rises)

    upper[capacities] = np.where(upper[openings] > 0, upper[capacities], 0)
    upper[openings] = np.where(upper[capacities] > 0, upper[openings], 0)
    return domain._replace(lower=lower, upper=upper)


def min_objective(master: RestrictedMaster, domain: Domain) -> float:
    """A lower bound on the objective of every plan in the domain, which takes no linear program.

    It is the cost of all lower bounds. If a total must be higher than the lower bounds of its terms make it,
    the rest is added at the price of its cheapest term.
    """
    lower, upper = domain.lower, domain.upper
    if (lower > upper).any():
        return np.inf
    if master.maximises_km:
        return -np.inf
    # Two totals may sum the same variables. So the largest added cost among the totals of capacities counts,
    # and the largest among those of openings, but not the sum over all totals.
    more_for_capacities = 0.0
    more_for_openings = 0.0
    min_totals = lower[master.variables.totals]
    for total, weights, min_total in zip(master.problem.totals, master.problem.total_weights, min_totals):
        summed = _summed_variables(master, total)
        missing = min_total - weights @ lower[summed]
        if total.slack or missing <= 0:
            continue
        can_rise = (weights > 0) & (lower[summed] < upper[summed])
        cost = missing * (master.money_costs[summed][can_rise] / weights[can_rise]).min(initial=np.inf)
        if total.counts_open:
            more_for_openings = max(more_for_openings, cost)
        else:
            more_for_capacities = max(more_for_capacities, cost)
    return float(master.money_costs @ lower + (more_for_capacities + more_for_openings))


def _summed_variables(master: RestrictedMaster, total: Total) -> slice:
    return master.variables.openings if total.counts_open else master.variables.capacities
