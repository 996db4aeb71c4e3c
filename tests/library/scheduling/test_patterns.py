"""The two labelling algorithms and the time points, against enumeration."""

import math
import random

import numpy as np
import pytest

from beb_planner.beb_planner_plugin.scheduling import Reservation, Resource, Task
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.columns import OptionIndex
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.pricing import Pricing
from beb_planner.beb_planner_plugin.scheduling.heuristics.shortest_path import ShortestPath
from beb_planner.beb_planner_plugin.scheduling.time_points import TimePoints
from beb_planner.beb_planner_plugin.units import DAY_S
from support.scheduling import HOUR, all_choices, all_patterns, finishes, random_need


def pattern_cost(need, costs, fees, pattern):
    if not finishes(need, pattern):
        return math.inf
    sites = {need.options[position].site for position in pattern}
    return sum(costs[position] for position in pattern) + sum(fees.get(site, 0) for site in sites)


def cheapest_cost(need, costs, fees):
    return min((pattern_cost(need, costs, fees, pattern) for pattern in all_patterns(need)), default=math.inf)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_gain_after_a_layover_is_just_enough_to_finish(seed):
    need = random_need(random.Random(seed))
    for layover, min_departure_gain in enumerate(need.min_departure_gains):
        later = list(all_choices(need, layover + 1))
        assert any(finishes(need, choice, min_departure_gain + 1e-4) for choice in later)
        assert not any(finishes(need, choice, min_departure_gain - 1e-4) for choice in later)


@pytest.mark.parametrize("seed", range(40))
def test_the_shortest_path_of_one_block_is_that_of_enumeration(seed):
    rng = random.Random(seed)
    need = random_need(rng)
    costs = [rng.uniform(0, 4) for _ in need.options]
    cost, pattern = ShortestPath(need, max_labels=99).solve(costs, math.inf)
    assert (
        cost == pytest.approx(cheapest_cost(need, costs, {})) == pattern_cost(need, costs, {}, pattern or [])
    )
    _, with_one_label = ShortestPath(need, max_labels=1).solve(costs, math.inf)
    assert (with_one_label is None) == (pattern is None)


@pytest.mark.parametrize("seed", range(20))
def test_pricing_finds_the_cheapest_patterns_of_enumeration(seed):
    rng = random.Random(seed)
    tasks = [Task(unit, None if unit == 2 else random_need(rng)) for unit in range(6)]
    index = OptionIndex(tasks)
    costs = np.array([math.inf if rng.random() < 0.1 else rng.uniform(-0.5, 4) for _ in index.link_of_option])
    link_costs = np.array([rng.choice([0, rng.uniform(0, 4)]) for _ in index.site_of_link])
    ceilings = np.array([rng.choice([5.0, 100.0]) for _ in tasks])
    found, columns = Pricing(tasks, index).solve(costs, link_costs, ceilings)
    for number, task in enumerate(tasks):
        own_costs = costs[index.first_options[number] : index.first_options[number + 1]]
        is_own = index.task_of_link == number
        fees = dict(zip(index.site_of_link[is_own], link_costs[is_own]))
        cheapest = cheapest_cost(task.need, own_costs, fees) if task.need else math.inf
        assert found[number] == pytest.approx(min(cheapest, ceilings[number]))
        assert (number in columns.task) == (cheapest < ceilings[number])
        for row in columns.options[columns.task == number]:
            pattern = sorted(row.indices - index.first_options[number])
            assert pattern_cost(task.need, own_costs, fees, pattern) == pytest.approx(cheapest)


@pytest.mark.parametrize("is_cyclic", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_time_points_see_the_highest_load_of_any_reservations(seed, is_cyclic):
    rng = random.Random(seed)
    lengths = [-3, 2, 5, 20, 30] if is_cyclic else [1, 2, 5]
    starts = [rng.randrange(4, 28) for _ in range(12)]
    reservations = [Reservation(0, HOUR * start, HOUR * (start + rng.choice(lengths))) for start in starts]
    points = TimePoints([Task(0, None, own) for own in reservations], {0: Resource(1, is_cyclic=is_cyclic)})
    steps = points.load_changes(points.task_spans)
    weights = np.array([rng.random() for _ in range(len(points))])
    for number in range(len(reservations)):
        load = points.load(points.task_spans, [number])
        for changes, expected in ((steps.changes, load), (steps.absolute_changes, abs(load))):
            summed = np.bincount(steps.points[number], changes[number], len(points)).cumsum()
            assert summed[: len(points)].tolist() == expected.tolist()
        assert points.task_spans.sums(weights)[number] == pytest.approx(weights @ load)

    days = range(-1, 4) if is_cyclic else [0]
    for _ in range(20):
        some = rng.sample(range(len(reservations)), 5)
        loads = [
            sum(
                (reservations[n].start_s <= second + day * DAY_S)
                - (reservations[n].end_s <= second + day * DAY_S)
                for n in some
                for day in days
            )
            for second in range(0, DAY_S if is_cyclic else 2 * DAY_S, HOUR)
        ]
        assert points.load(points.task_spans, some).max() == max(loads)
