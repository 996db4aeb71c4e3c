"""Conflict repair, the local search and the restart queue, each by itself on problems worked out by hand."""

import math
import random
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from beb_planner.beb_planner_plugin.engine import Goal, SideConstraints
from beb_planner.beb_planner_plugin.scheduling import Reservation, Resource, Task, Total
from beb_planner.beb_planner_plugin.scheduling.heuristics import (
    RestartQueue,
    restarts,
    schedules_on_given_chargers,
)
from beb_planner.beb_planner_plugin.scheduling.heuristics.conflict_repair import (
    ConflictRepair,
    ConflictRepairWithExchanges,
)
from beb_planner.beb_planner_plugin.scheduling.heuristics.local_search import LocalSearch
from beb_planner.beb_planner_plugin.scheduling.heuristics.schedule import ChargerSchedule
from beb_planner.beb_planner_plugin.scheduling.tuning import TUNING
from support.scheduling import HOUR, finishes, least_cost, one_charge_task, peak, problem_of, random_problem

ONE_CHARGER = Resource(100, min_capacity=1, max_capacity=1)


def always():
    return True


def repair_of(problem, seed=0):
    return ConflictRepair(ChargerSchedule(problem.tasks, problem.resources), TUNING.repair, seed)


def domino_problem():
    """Block 0 can charge only in hour 0, and each other block in its own hour or the one before."""
    others = [one_charge_task(block, (0, block - 1), (0, block)) for block in range(1, 6)]
    return problem_of([one_charge_task(0, (0, 0)), *others], [ONE_CHARGER])


def domino_repair(seed=0):
    repair = repair_of(domino_problem(), seed)
    for block in range(6):
        repair.schedule.book(block, [0])
    return repair


@pytest.mark.parametrize("seed", range(5))
def test_repair_moves_a_whole_chain_of_blocks_for_one_conflict(seed):
    """Each move alone only shifts the conflict, so it takes the growing penalties to get through."""
    repair = domino_repair(seed)
    assert len(repair.schedule.overbooked()) == 1
    assert repair.repair(always, iteration_limit=3)
    assert repair.schedule.option_keys() == {(block, 0, block) for block in range(6)}
    assert repair.fewest_conflicts == 0


def test_repair_gives_up_where_the_blocks_cannot_fit():
    """There are two places with one block too many, and a free hour between them."""
    tasks = [one_charge_task(block, (0, hour)) for block, hour in enumerate([0, 0, 1, 2, 2])]
    repair = repair_of(problem_of(tasks, [ONE_CHARGER]))
    assert not repair.repair(always, iteration_limit=2)
    assert repair.fewest_conflicts == 2
    assert repair.penalties[1] == 1 < min(repair.penalties[0], repair.penalties[2])


def test_repair_stops_when_time_is_up():
    repair = domino_repair()
    assert not repair.repair(lambda: False, iteration_limit=100)
    assert repair.schedule.patterns == [[0]] * 6


def test_a_block_that_was_never_booked_is_no_success():
    repair = repair_of(domino_problem())
    assert not repair.repair(lambda: False, iteration_limit=100)


def test_the_duals_keep_a_block_out_of_a_scarce_hour():
    task = one_charge_task(0, (0, 0), (0, 1), (0, 2))
    repair = repair_of(problem_of([task], [ONE_CHARGER]))
    repair.use_duals({task: np.array([50.0, 0.0, 20.0])}, iteration_limit=1)
    assert repair.repair(always, iteration_limit=1)
    assert repair.schedule.patterns == [[1]]


@pytest.mark.parametrize(("diesel_km", "fits"), [(10, True), (9, False)])
def test_a_block_is_exchanged_only_if_the_share_of_km_holds(diesel_km, fits):
    tasks = [one_charge_task(0, (0, 0)), one_charge_task(1, (0, 0)), one_charge_task(2, (0, 1))]
    problem = problem_of(tasks, [ONE_CHARGER], km=[10, 10, diesel_km])
    share = SideConstraints(problem.km, frozenset(range(3)), Goal(min_km=20), ())
    schedule = ChargerSchedule(tasks, problem.resources)
    repair = ConflictRepairWithExchanges(schedule, TUNING.repair, 0, share, electric_units={0, 1})
    assert repair.repair(always, iteration_limit=5) == fits
    assert repair.electric().sum() == 2
    assert repair.electric()[2] == fits


def local_search_plans(problem, capacities, cutoff=math.inf):
    """The cost and the capacities of each plan that the search yields. Each is checked on the way."""
    repair = repair_of(problem)
    schedule = repair.schedule
    search = LocalSearch(problem, repair, always, TUNING)
    plans = []
    for _ in search.improvements(np.array(capacities, dtype=float), iteration_limit=8, cutoff=cutoff):
        assert all(finishes(need, pattern) for need, pattern in zip(schedule.needs, schedule.patterns))
        booked = [
            need.options[n] for need, pattern in zip(schedule.needs, schedule.patterns) for n in pattern
        ]
        for (key, resource), capacity in zip(problem.resources.items(), schedule.capacities):
            assert resource.min_capacity <= capacity <= resource.max_capacity
            assert resource.is_cyclic or peak([option.reservation for option in booked], key) <= capacity
        plans.append((search.cost(), schedule.capacities.tolist()))
    return plans


def three_at_once(*sites):
    return problem_of([one_charge_task(block, (0, 0)) for block in range(3)], sites)


def test_construction_adds_chargers_until_the_blocks_fit():
    assert local_search_plans(three_at_once(Resource(100, 50)), [1]) == [(350, [3])]


def test_construction_stops_at_the_cutoff_and_at_a_limit():
    assert local_search_plans(three_at_once(Resource(100, 50)), [1], cutoff=350) == []
    assert local_search_plans(three_at_once(Resource(100, 50, max_capacity=2)), [1]) == []


def test_the_descent_removes_a_station_that_another_can_stand_in_for():
    """Each block prefers a site of its own, whose station costs more than the detour that it saves."""
    tasks = [
        one_charge_task(0, (0, 0), (1, 0), costs=[0, 10]),
        one_charge_task(1, (1, 1), (0, 1), costs=[0, 10]),
    ]
    plans = local_search_plans(problem_of(tasks, [Resource(100, 50)] * 2), [1, 1])
    assert [cost for cost, _ in plans] == [300, 160]


def test_a_depot_gets_the_buses_that_are_out_at_once_round_the_clock():
    """The night bus is still out when the morning bus leaves. Spares are rounded to the nearest bus."""
    hours = [(5, 12), (13, 20), (21, 30)]
    tasks = [
        Task(n, None, Reservation("depot", HOUR * start, HOUR * end)) for n, (start, end) in enumerate(hours)
    ]
    problem = problem_of(tasks, [])
    buses = Total({"depot": 1.3}, slack=0.5, cost=1000)
    problem = replace(
        problem, resources={"depot": Resource(10, is_cyclic=True)}, totals=[*problem.totals, buses]
    )
    assert local_search_plans(problem, [0]) == [(3020, [2])]


def test_the_local_search_only_improves_and_mostly_ends_at_the_optimum():
    excesses = []
    for seed in range(12):
        problem = random_problem(random.Random(seed))
        costs = [cost for cost, _ in local_search_plans(problem, [0, 0, 0])]
        assert costs == sorted(set(costs), reverse=True)
        excesses.append(costs[-1] / least_cost(problem) - 1)
    assert min(excesses) > -1e-9
    assert np.median(excesses) < 1e-9


def test_given_chargers_go_to_the_blocks_with_the_most_km():
    tasks = [one_charge_task(0, (0, 0)), one_charge_task(1, (0, 0), (0, 1)), one_charge_task(2, (0, 1))]
    problem = problem_of(tasks, [ONE_CHARGER], km=[10, 30, 20])
    fitting = [
        {task.unit for task, pattern in zip(schedule.tasks, schedule.patterns) if pattern}
        for schedule in schedules_on_given_chargers(problem, always, TUNING)
        if len(schedule.overbooked()) == 0
    ]
    assert fitting[-1] == {1, 2}


class Runs:
    """Stands in for the rounding heuristic. Each node is a name, and always ends with the same conflicts."""

    def __init__(self, **conflicts):
        self.conflicts = conflicts
        self.cutoff = 100
        self.made = []
        self.queue = RestartQueue(self.run, lambda: self.cutoff, TUNING.rounding)

    def run(self, node, capacities, iteration_limit):
        self.made.append((node, iteration_limit))
        return self.conflicts[node]

    def add(self, node, *capacities, bound=0):
        self.queue.add(node, bound, np.array(capacities))

    def next(self, how_many):
        self.made = []
        for _ in range(how_many):
            self.queue.run_next()
        return self.made


@pytest.fixture(autouse=True)
def every_run_takes_a_second(monkeypatch):
    monkeypatch.setattr(restarts, "time", SimpleNamespace(perf_counter=count().__next__))


def test_a_failed_start_is_restarted_with_twice_the_limit_until_it_is_given_up():
    runs = Runs(a=3)
    runs.add("a", 1.0)
    assert runs.next(20) == [("a", 2**power) for power in range(1, 9)]
    assert not runs.queue.run_next()


def test_new_starts_and_restarts_share_the_time_and_the_nearest_to_integer_comes_first():
    runs = Runs(a=50, b=3, c=50)
    runs.add("a", 1.3)
    runs.add("b", 2.1)
    runs.add("c", 3.2)
    assert runs.next(6) == [("b", 2), ("b", 4), ("c", 2), ("b", 8), ("a", 2), ("b", 16)]
    assert runs.queue.seconds == 6


def test_nodes_that_round_alike_are_one_start_from_the_nearer_node():
    runs = Runs(far=3, near=3, farther=3)
    runs.add("far", 1.7, 0.2)
    runs.add("near", 2.0, 0.1)
    runs.add("farther", 1.5, 0.0)
    assert runs.next(2) == [("near", 2), ("near", 4)]


def test_a_start_whose_bound_has_reached_the_cutoff_is_dropped():
    runs = Runs(a=3, b=30)
    runs.add("a", 1.0, bound=90)
    runs.add("b", 2.1, bound=50)
    assert runs.next(1) == [("a", 2)]
    runs.cutoff = 90
    assert {node for node, _ in runs.next(5)} == {"b"}


def test_a_run_that_lowers_the_cutoff_is_no_failure():
    runs = Runs()

    def improve(node, capacities, iteration_limit):
        runs.cutoff -= 1
        runs.made.append(iteration_limit)
        return 0

    runs.queue = RestartQueue(improve, lambda: runs.cutoff, TUNING.rounding)
    runs.add("a", 1.0)
    assert runs.next(3) == [2, 2, 2]
