"""The search that large days get, forced on problems that are small enough to enumerate."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from beb_planner.beb_planner_plugin.engine import Goal, SideConstraints
from beb_planner.beb_planner_plugin.engine.search import outer_approximation
from beb_planner.beb_planner_plugin.scheduling import search
from beb_planner.beb_planner_plugin.scheduling.branch_and_price import (
    BranchAndPrice,
    ColumnGeneration,
    RestrictedMaster,
    lagrangian,
    pdhg,
)
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.branching import choose_swap
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.pricing import Pricing
from beb_planner.beb_planner_plugin.scheduling.branch_and_price.propagation import (
    min_objective,
    propagated,
    root_domain,
)
from beb_planner.beb_planner_plugin.scheduling.heuristics import RoundingHeuristic
from beb_planner.beb_planner_plugin.scheduling.problem import (
    ChargingNeed,
    Option,
    Reservation,
    Resource,
    Task,
)
from beb_planner.beb_planner_plugin.scheduling.tuning import TUNING
from beb_planner.beb_planner_plugin.service_day import NO_SITE
from beb_planner.beb_planner_plugin.timetable import plan_timetable
from support.schedules import assert_runnable, cheapest_day, random_day
from support.scheduling import HOUR, least_cost, one_charge_task, problem_of, random_problem


def day_with_chargers(seed):
    layers, settings = random_day(seed)
    cheapest = cheapest_day(layers, settings)
    if not 400_000 <= cheapest < math.inf:
        return day_with_chargers(seed + 100)
    return layers, replace(settings, solving=replace(settings.solving, time_limit=20)), cheapest


@pytest.fixture
def through_the_tree(monkeypatch):
    monkeypatch.setattr(outer_approximation, "MAX_COMPACT_SIZE", 0)


def without_heuristics(monkeypatch, **replaced):
    """Lets the tree run alone, with some of its context's methods replaced."""

    class Context:
        def __init__(self, real):
            self.real = real

        def __getattr__(self, name):
            if name in replaced:
                return lambda *arguments: replaced[name](self.real, *arguments)
            return getattr(self.real, name)

    def tree(generation, context, tuning):
        return BranchAndPrice(generation, Context(context), tuning)

    monkeypatch.setattr(search, "BranchAndPrice", tree)
    monkeypatch.setattr(RoundingHeuristic, "run", lambda *_: math.inf)


@pytest.mark.parametrize("seed", range(16))
def test_the_tree_never_proves_more_than_enumeration(seed, through_the_tree, monkeypatch):
    layers, settings, cheapest = day_with_chargers(seed)
    bounds = []
    # With no plan of its own and a cutoff well above the optimum, nothing hides a bound that is too high.
    without_heuristics(
        monkeypatch,
        solve_on_sites=lambda context, sites: -math.inf,
        cutoff=lambda context: 1.2 * cheapest,
        report_bound=lambda context, bound: bounds.append(bound),
    )
    plan_timetable(layers, settings)
    assert 0.25 * cheapest < max(bounds) <= cheapest * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_the_same_after_the_tree(seed, through_the_tree):
    layers, settings, cheapest = day_with_chargers(seed)
    plan = plan_timetable(layers, settings)
    assert_runnable(plan, layers, settings)
    with_luck = cheapest_day(layers, settings, leaves_when_full=True)
    assert with_luck * (1 - 2e-6) <= plan.figures["total_cost"] <= cheapest * (1 + 2e-6)


@pytest.mark.parametrize("seed", range(16))
def test_the_compact_model_at_the_leaves_finds_and_proves_the_optimum(seed, through_the_tree, monkeypatch):
    layers, settings, cheapest = day_with_chargers(seed)
    reports = []

    def report_bound(context, bound):
        reports.append((bound, context.cutoff()))
        context.report_bound(bound)

    without_heuristics(monkeypatch, report_bound=report_bound)
    plan = plan_timetable(layers, settings)
    assert_runnable(plan, layers, settings)
    # The tree's last report shows that the tree itself had the plan and the proof.
    bound, cutoff = reports[-1]
    assert cutoff <= cheapest * (1 + 2e-6)
    assert bound >= cutoff * (1 - 1e-5)
    assert plan.figures["gap_pct"] < 1e-3


def master_of(problem):
    units = frozenset(range(len(problem.tasks)))
    side_constraints = SideConstraints(problem.km, units, Goal(min_units=len(units)), ())
    return RestrictedMaster(problem, side_constraints, TUNING.column_generation)


@pytest.mark.parametrize("seed", range(10))
def test_the_lagrangian_bound_is_valid_for_any_duals(seed):
    """Column generation's duals come close to the optimum, and no error added to them lifts it beyond."""
    problem = random_problem(random.Random(seed))
    optimum = least_cost(problem)
    master = master_of(problem)
    domain = root_domain(master)
    generation = ColumnGeneration(master, TUNING.column_generation)
    solution = generation.first_solution()
    bounds = []
    for _ in range(15):
        solution = generation.iterate(solution, domain)
        bounds.append(solution.bound)
    assert 0.7 * optimum < max(bounds) <= optimum * (1 + 1e-9)

    rng = np.random.default_rng(seed)
    _, is_equality = master.right_sides()
    pricing = Pricing(problem.tasks, master.index)
    for error in np.geomspace(1e-4, 1, 30):
        wrong = solution.duals + error * rng.standard_normal(len(solution.duals))
        wrong = np.where(is_equality, wrong, np.maximum(wrong, 0))
        duals = lagrangian.multipliers(master, solution.values, wrong, domain, interior_margin=0.01)
        assert (duals[~is_equality] >= 0).all()
        option_costs = lagrangian.option_reduced_costs(master, duals)
        costs, _ = pricing.solve(option_costs, duals[master.constraints.links], np.full(3, 1e6))
        assert lagrangian.lagrangian_bound(master, duals, costs, domain) <= optimum * (1 + 1e-9)


def stored_as_differences(matrix, difference_rows):
    def differences(values):
        first = np.diff(values[:difference_rows], axis=0, prepend=0)
        return np.vstack([first, values[difference_rows:]]).ravel()

    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    values = differences(matrix), differences(abs(matrix))
    return pdhg.DifferenceMatrix(rows, columns, *values, matrix.shape, difference_rows)


def test_rows_stored_as_differences_multiply_like_the_matrix():
    rng = np.random.default_rng(1)
    matrix = rng.uniform(-1, 1, (8, 5))
    x = rng.uniform(0, 1, 5)
    duals = rng.uniform(0, 1, 4)
    is_kept = np.array([0, 1, 0, 1, 0, 1, 0, 1], dtype=bool)
    kept = stored_as_differences(matrix, 5).only_rows(is_kept)
    assert kept.times(x) == pytest.approx(matrix[is_kept] @ x)
    assert kept.transposed_times(duals) == pytest.approx(duals @ matrix[is_kept])


def test_pdhg_approaches_the_optimum_of_a_linear_program():
    rng = np.random.default_rng(1)
    matrix = rng.uniform(0, 1, (8, 20))
    cost = -rng.uniform(0, 1, 20)
    sides = rng.uniform(2, 4, 8)
    stored = stored_as_differences(matrix, 5)
    program = pdhg.LinearProgram(cost, np.zeros(20), np.ones(20), stored, sides, np.zeros(8, bool))
    iterate = pdhg.Iterate(np.zeros(20), np.zeros(8), 1.0)
    for _ in range(30):
        iterate = pdhg.run_pdhg(program, iterate, steps=80, weight_smoothing=0.2)
    assert cost @ iterate.values == pytest.approx(linprog(cost, matrix, sides, bounds=(0, 1)).fun, rel=1e-3)


def test_the_root_allows_a_site_more_existing_chargers_than_all_blocks_could_use():
    problem = problem_of([one_charge_task(0, (0, 8))], [Resource(100, min_capacity=20)])
    master = master_of(problem)
    assert min_objective(master, propagated(master, root_domain(master))) == 2000


def test_the_root_allows_the_buses_for_a_block_that_takes_days_to_recharge():
    task = Task(0, None, Reservation(0, 0, 80 * HOUR))
    master = master_of(problem_of([task], [Resource(100, is_cyclic=True)]))
    assert root_domain(master).upper[master.variables.capacities].tolist() == [4]


def two_charges_or_a_swap(unit, hours, swap_cost):
    charges = [
        Option(None, layover, 0, 5, 0, 10, 10, Reservation(0, HOUR * hour, HOUR * (hour + 1)))
        for layover, hour in enumerate(hours)
    ]
    swap = Option(None, 2, NO_SITE, 10, 0, 10, 10, None, swap_cost)
    return Task(unit, ChargingNeed(None, (*((charge,) for charge in charges), (swap,)), 10, taper_share=1))


def test_branching_on_a_swap_closes_a_gap_that_whole_chargers_leave():
    """Any two of the three blocks want the one charger at once, so two must swap. In halves, all fit."""
    hours = (0, 1), (1, 2), (0, 2)
    tasks = [two_charges_or_a_swap(unit, hours[unit], cost) for unit, cost in enumerate((100, 110, 120))]
    master = master_of(problem_of(tasks, [Resource(100, min_capacity=1, max_capacity=1)]))
    generation = ColumnGeneration(master, TUNING.column_generation)

    def solved(domain, solution):
        bounds = []
        for _ in range(40):
            solution = generation.iterate(solution, domain)
            bounds.append(solution.bound)
        return max(bounds), solution

    domain = root_domain(master)
    bound, root = solved(domain, generation.first_solution())
    assert bound == pytest.approx(100 + 165, abs=0.5)
    branch = choose_swap(master, root.columns, TUNING.tree)
    assert master.index.task_of_option[branch.option] == 2
    for child, optimum in ((branch.down(domain), 100 + 100 + 110), (branch.up(domain), 100 + 120 + 100)):
        bound, _ = solved(child, root)
        assert optimum - 0.5 < bound <= optimum + 1e-6
