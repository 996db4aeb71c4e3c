"""The search that large days get, forced on days small enough to enumerate."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from beb_planner.beb_planner_plugin.engine.search import outer_approximation
from beb_planner.beb_planner_plugin.engine.search.compact_solver import CompactSolver
from beb_planner.beb_planner_plugin.engine.search.context import EngineSearchContext
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.pdhg import Entries, Program, improve
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.pricing import Pricing
from beb_planner.beb_planner_plugin.scheduling.heuristics import restarts as hopes
from beb_planner.beb_planner_plugin.scheduling.heuristics.shortest_path import cheapest_pattern
from beb_planner.beb_planner_plugin.scheduling.options import ChargingNeed, Option, Reservation
from beb_planner.beb_planner_plugin.scheduling.time_points import Moments, Resource, Task
from beb_planner.beb_planner_plugin.timetable import plan_timetable
from beb_planner.beb_planner_plugin.units import DAY_S
from support.schedules import assert_runnable, cheapest_day, random_day


def day_with_chargers(seed):
    layers, settings = random_day(seed)
    cheapest = cheapest_day(layers, settings)
    return (layers, settings, cheapest) if 400_000 <= cheapest < math.inf else day_with_chargers(seed + 100)


@pytest.mark.parametrize("seed", range(16))
def test_the_tree_never_proves_more_than_enumeration(seed, monkeypatch):
    layers, settings, cheapest = day_with_chargers(seed)
    bounds = []
    monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)
    # With no plan of its own and a cutoff well above the optimum, nothing hides a bound that is too high.
    monkeypatch.setattr(EngineSearchContext, "start_from_covering", lambda *_: None)
    monkeypatch.setattr(EngineSearchContext, "offer", lambda *_: math.inf)
    monkeypatch.setattr(EngineSearchContext, "solve_covering", lambda *_: None)
    monkeypatch.setattr(EngineSearchContext, "solve_on_sites", lambda *_: -math.inf)
    monkeypatch.setattr(EngineSearchContext, "cutoff", lambda _: 1.2 * cheapest)
    monkeypatch.setattr(EngineSearchContext, "report_bound", lambda _, bound: bounds.append(bound))
    plan_timetable(layers, settings)
    assert 0.25 * cheapest < max(bounds) <= cheapest * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_the_same_after_the_tree(seed, monkeypatch):
    layers, settings, cheapest = day_with_chargers(seed)
    monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)
    plan = plan_timetable(layers, replace(settings, solving=replace(settings.solving, time_limit=20)))
    assert_runnable(plan, layers, settings)
    with_luck = cheapest_day(layers, settings, leaves_when_full=True)
    assert with_luck * (1 - 2e-6) <= plan.figures["total_cost"] <= cheapest * (1 + 2e-6)


@pytest.mark.parametrize("seed", range(16))
def test_leaves_that_the_whole_model_settles_lead_to_the_optimum(seed, monkeypatch):
    layers, settings, cheapest = day_with_chargers(seed)
    # No plan comes from anywhere else.
    monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)
    monkeypatch.setattr(CompactSolver, "solve", lambda *_: None)
    monkeypatch.setattr(EngineSearchContext, "start_from_covering", lambda *_: None)
    monkeypatch.setattr(EngineSearchContext, "offer", lambda *_: math.inf)
    monkeypatch.setattr(EngineSearchContext, "solve_covering", lambda *_: None)
    monkeypatch.setattr(hopes, "MOST_TRIES", 0)
    plan = plan_timetable(layers, replace(settings, solving=replace(settings.solving, time_limit=20)))
    assert_runnable(plan, layers, settings)
    assert plan.figures["total_cost"] <= cheapest * (1 + 2e-6)
    assert plan.figures["gap_pct"] < 1e-3


def random_need(rng):
    layovers = []
    for layover in range(rng.choice([3, 5])):
        least, most = 14 * layover - 25, min(14 * layover + 25, 50)
        amounts = [(rng.randrange(3), rng.uniform(5, 35)) for _ in range(3)]
        layovers.append(tuple(Option(None, layover, *own, least, most, most - 10, None) for own in amounts))
    return ChargingNeed(None, tuple(layovers), 50, rng.choice([1, 0.5]))


def pattern_cost(need, costs, sites, pattern):
    taken = 0
    for option in (need.options[number] for number in pattern):
        taken = option.after(taken, need.slow) if taken >= option.least else -math.inf
    used = {need.options[number].site for number in pattern}
    price = sum(costs[number] for number in pattern) + sum(sites.get(site, 0) for site in used)
    return price if taken >= need.total_kwh else math.inf


def least_cost(need, costs, sites):
    picks = product(*([None, *range(3 * layover, 3 * layover + 3)] for layover in range(len(need.layovers))))
    return min(pattern_cost(need, costs, sites, [n for n in pick if n is not None]) for pick in picks)


@pytest.mark.parametrize("seed", range(40))
def test_one_block_s_cheapest_pattern_is_that_of_enumeration(seed):
    rng = random.Random(seed)
    need = random_need(rng)
    costs = [rng.uniform(0, 4) for _ in need.options]
    found, pattern = cheapest_pattern(need, costs, math.inf, 99)
    assert found == pytest.approx(least_cost(need, costs, {})) == pattern_cost(need, costs, {}, pattern or [])
    assert (cheapest_pattern(need, costs, math.inf, 1)[1] is None) == (pattern is None)


@pytest.mark.parametrize("seed", range(20))
def test_all_tasks_cheapest_patterns_are_those_of_enumeration(seed):
    rng = random.Random(seed)
    tasks = [Task(unit, None if unit == 2 else random_need(rng)) for unit in range(6)]
    pricing = Pricing(tasks)
    costs = np.array([math.inf if rng.random() < 0.1 else rng.uniform(-0.5, 4) for _ in pricing.link_of])
    links = np.array([rng.choice([0, rng.uniform(0, 4)]) for _ in pricing.link_sites])
    limits = np.array([rng.choice([5.0, 100.0]) for _ in tasks])
    found, columns = pricing.cheapest(costs, links, limits)
    for number, task in enumerate(tasks):
        own, is_own = costs[slice(*pricing.firsts[number : number + 2])], pricing.link_tasks == number
        sites = dict(zip(pricing.link_sites[is_own], links[is_own]))
        least = least_cost(task.needs, own, sites) if task.needs else math.inf
        assert found[number] == pytest.approx(min(least, limits[number]))
        assert (number in columns.task) == (least < limits[number])
        for row in columns.options[columns.task == number]:
            pattern = sorted(row.indices - pricing.firsts[number])
            assert pattern_cost(task.needs, own, sites, pattern) == pytest.approx(least)


@pytest.mark.parametrize("is_cyclic", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_moments_see_the_fullest_time_of_any_holds(seed, is_cyclic):
    rng, hour = random.Random(seed), 3600
    lengths = [-3, 2, 5, 20, 30] if is_cyclic else [1, 2, 5]
    starts = [rng.randrange(4, 28) for _ in range(12)]
    holds = [Reservation(0, hour * start, hour * (start + rng.choice(lengths))) for start in starts]
    moments = Moments([Task(0, None, hold) for hold in holds], {0: Resource(1, is_cyclic=is_cyclic)})
    places, loads, sizes = moments.steps(moments.bases)
    count, days = len(moments.lane_of), range(-1, 4) if is_cyclic else [0]
    for number in range(len(holds)):
        load = moments.load(moments.bases[:, [number]])
        assert np.bincount(places[number], loads[number], count).cumsum()[:count].tolist() == load.tolist()
        assert (
            np.bincount(places[number], sizes[number], count).cumsum()[:count].tolist() == abs(load).tolist()
        )
    for _ in range(20):
        some = rng.sample(range(len(holds)), 5)
        busy = [
            sum(
                (holds[n].start_s <= s + d * DAY_S) - (holds[n].end_s <= s + d * DAY_S)
                for n in some
                for d in days
            )
            for s in range(0, DAY_S if is_cyclic else 2 * DAY_S, hour)
        ]
        assert moments.load(moments.bases[:, some]).max() == max(busy)


def entries_of(matrix, running):
    def differences(values):
        return np.vstack([np.diff(values[:running], axis=0, prepend=0), values[running:]]).ravel()

    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    return Entries(rows, columns, differences(matrix), differences(abs(matrix)), matrix.shape, running)


def test_rows_given_by_their_differences_multiply_like_the_matrix():
    rng = np.random.default_rng(1)
    matrix, x, prices = rng.uniform(-1, 1, (8, 5)), rng.uniform(0, 1, 5), rng.uniform(0, 1, 4)
    is_kept = np.array([0, 1, 0, 1, 0, 1, 0, 1], dtype=bool)
    kept = entries_of(matrix, 5).only(is_kept)
    assert kept.times(x) == pytest.approx(matrix[is_kept] @ x)
    assert kept.turned_times(prices) == pytest.approx(prices @ matrix[is_kept])


def test_rough_steps_approach_a_linear_program_s_optimum():
    rng = np.random.default_rng(1)
    matrix, cost, most = rng.uniform(0, 1, (8, 20)), -rng.uniform(0, 1, 20), rng.uniform(2, 4, 8)
    program = Program(cost, np.zeros(20), np.ones(20), entries_of(matrix, 5), most, np.zeros(8, bool))
    x, prices, balance = np.zeros(20), np.zeros(8), 1.0
    for _ in range(30):
        x, prices, balance = improve(program, x, prices, balance)
    assert cost @ x == pytest.approx(linprog(cost, matrix, most, bounds=(0, 1)).fun, rel=1e-3)
