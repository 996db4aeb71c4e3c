"""Every solver against enumeration."""

import math
import random
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from beb_planner.beb_planner_plugin.settings import SolverChoice
from support.small_cases import assert_optimal, brute_force, every_option, random_case

SEEDS = range(160)
SOLVERS = [SolverChoice.HIGHS, SolverChoice.SCIPY, SolverChoice.GUROBI]


@cache
def solved(seed):
    layers, settings = random_case(seed)
    return layers, settings, brute_force(layers, settings)


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: solver.name)
@pytest.mark.parametrize("seed", SEEDS)
def test_optimum_is_that_of_enumeration(seed, solver):
    assert_optimal(*solved(seed), solver)


def test_the_seeds_reach_every_hard_case():
    seen = Counter()
    for layers, settings, best in map(solved, SEEDS):
        variations = {
            "MAX_SOC binds": brute_force(layers, settings, capped=False),
            "a voltage limit binds": brute_force(layers, settings, limits=("current",)),
            "a current limit binds": brute_force(layers, settings, limits=("voltage",)),
            "fairness binds": brute_force(layers, replace(settings, min_fairness=0)),
        }
        if best is None:
            seen["nothing is feasible"] += 1
            seen["the grid forbids all"] += brute_force(layers, settings, limits=()) is not None
            continue
        seen.update(name for name, freer in variations.items() if freer and freer.cost < best.cost - 1)
        seen["a stop is passed twice"] += best.charges_twice
        seen["a far node is best"] += best.uses_far_node and brute_force(layers, settings, limits=()) == best
    assert len(seen) == 8
    assert min(seen.values()) >= 3, seen


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: solver.name)
@pytest.mark.parametrize("seed", range(200, 230))
def test_a_budget_buys_the_most_km_at_the_least_cost(seed, solver):
    layers, settings = random_case(seed)
    everything = brute_force(layers, replace(settings, route_count=0, min_fairness=0), limits=())
    settings = replace(settings, route_count=0, budget=0.8 * everything.cost + 1 if everything else 1e6)
    assert_optimal(layers, settings, brute_force(layers, settings), solver)


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: solver.name)
@pytest.mark.parametrize("seed", range(300, 340))
def test_a_fairness_level_that_is_only_just_met(seed, solver):
    layers, settings = random_case(seed)
    options = [option for option in every_option(layers, settings)[0] if option.cost < math.inf]
    aim = random.Random(seed).choice(options)
    settings = replace(settings, route_count=len(aim.routes), min_fairness=math.floor(aim.jain * 1000) / 1000)
    assert_optimal(layers, settings, brute_force(layers, settings), solver)
