"""Charge-scheduling problems small enough to work out by hand or to enumerate, with no feed behind them."""

import math
from itertools import product

import numpy as np

from beb_planner.beb_planner_plugin.scheduling.problem import (
    ChargingNeed,
    Option,
    Reservation,
    Resource,
    SchedulingProblem,
    Task,
    Total,
)

HOUR = 3600


def one_charge_task(unit, *slots, costs=None):
    """A block that needs one charge, and can take it in any one of these slots, each a site and an hour."""
    options = tuple(
        Option(
            (unit, site, hour),
            0,
            site,
            10,
            0,
            10,
            10,
            Reservation(site, HOUR * hour, HOUR * (hour + 1)),
            cost,
        )
        for (site, hour), cost in zip(slots, costs or [0] * len(slots))
    )
    return Task(unit, ChargingNeed(None, (options,), total_kwh=10, taper_share=1))


def problem_of(tasks, sites, km=None):
    resources = dict(enumerate(sites))
    totals = [Total(dict.fromkeys(resources, 1)), Total(dict.fromkeys(resources, 1), counts_open=True)]
    return SchedulingProblem(tasks, np.array(km or [1] * len(tasks), dtype=float), resources, totals)


def random_need(rng, layovers=None):
    """Three options in each layover, at three sites, for a block that must gain 50 kWh."""
    options = []
    for layover in range(layovers or rng.choice([3, 5])):
        min_arrival_gain = 14 * layover - 25
        max_gain = min(14 * layover + 25, 50)
        own = []
        for _ in range(3):
            site = rng.randrange(3)
            start_s = HOUR * (2 * layover + rng.randrange(2))
            reservation = Reservation(site, start_s, start_s + HOUR * rng.choice([1, 2]))
            own.append(
                Option(
                    None,
                    layover,
                    site,
                    rng.uniform(5, 35),
                    min_arrival_gain,
                    max_gain,
                    max_gain - 10,
                    reservation,
                )
            )
        options.append(tuple(own))
    return ChargingNeed(None, tuple(options), 50, rng.choice([1, 0.5]))


def finishes(need, pattern, gain=0):
    """Whether these options, by position, get the block through its day."""
    for option in (need.options[position] for position in pattern):
        if gain < option.min_arrival_gain:
            return False
        gain += option.kwh
        gain = min(gain - (1 - need.taper_share) * max(gain - option.taper_gain, 0), option.max_gain)
    return gain >= need.total_kwh


def all_choices(need, first_layover=0):
    """Every choice of at most one option in each layover, from this one on."""
    choices = [[None, *range(3 * layover, 3 * layover + 3)] for layover in range(len(need.layovers))]
    for choice in product(*choices[first_layover:]):
        yield [position for position in choice if position is not None]


def all_patterns(need):
    return [choice for choice in all_choices(need) if finishes(need, choice)]


def peak(reservations, resource):
    """The most of these reservations that use a site at one time."""
    own = [reservation for reservation in reservations if reservation.resource == resource]
    return max((sum(other.start_s <= one.start_s < other.end_s for other in own) for one in own), default=0)


def least_cost(problem):
    """The optimum of a problem at sites alone in which every task is run, by enumeration."""
    best = math.inf
    for patterns in product(*(all_patterns(task.need) for task in problem.tasks)):
        options = [task.options[position] for task, own in zip(problem.tasks, patterns) for position in own]
        cost = sum(option.cost for option in options)
        for key, site in problem.resources.items():
            chargers = max(peak([option.reservation for option in options], key), site.min_capacity)
            cost += site.capacity_cost * chargers + (site.opening_cost if chargers else 0)
        best = min(best, cost)
    return best


def random_problem(rng):
    """Three blocks that can all finish their day, on three sites."""
    tasks = []
    while len(tasks) < 3:
        need = random_need(rng, layovers=3)
        if all_patterns(need):
            tasks.append(Task(len(tasks), need))
    return problem_of(tasks, [Resource(rng.uniform(50, 100), rng.uniform(0, 100)) for _ in range(3)])
