"""Solves on a few sites share their model with the unrestricted solve, and must not harm it."""

import time
from dataclasses import replace
from itertools import combinations

import pytest

from beb_planner.beb_planner_plugin.engine import WarmStart
from beb_planner.beb_planner_plugin.engine.search.backend_runner import BackendRunner
from beb_planner.beb_planner_plugin.engine.search.compact_solver import CompactSolver
from beb_planner.beb_planner_plugin.engine.search.incumbent import Incumbent
from beb_planner.beb_planner_plugin.inputs import sound_grid
from beb_planner.beb_planner_plugin.planning import plan_routes
from beb_planner.beb_planner_plugin.progress import SILENT
from beb_planner.beb_planner_plugin.round_trips.study import RouteStudy
from beb_planner.beb_planner_plugin.settings import SolverChoice
from support.small_cases import EXACT, random_case

SECONDS = 60


# These seeds have a plan.
@pytest.mark.parametrize("seed", [0, 1, 4, 6, 7, 8])
def test_restricted_solves_leave_the_bound_and_the_optimum_as_they_are(seed):
    layers, settings = random_case(seed)
    settings = replace(settings, solving=EXACT)
    optimum = plan_routes(layers, settings).figures["total_cost"]
    problem = RouteStudy(layers, sound_grid(layers), settings, SILENT).problem(settings, SILENT)
    incumbent = Incumbent(problem, EXACT, SILENT, bound=0)
    runner = BackendRunner(SolverChoice.HIGHS, incumbent, SILENT, deadline=time.perf_counter() + SECONDS)
    compact = CompactSolver(incumbent, runner, WarmStart())

    all_sites = range(len(problem.sites.table))
    required = {site for site in all_sites if problem.sites.must_open[site]}
    for sites in [(), *combinations(all_sites, len(all_sites) - 1)]:
        earlier = incumbent.best
        bound = compact.solve_on_sites(sites, SECONDS)
        assert incumbent.is_cut_off(bound)
        if incumbent.best is not earlier:
            assert {station.site for station in incumbent.best.stations} <= {*sites, *required}
    assert incumbent.bound == 0

    compact.solve()
    assert incumbent.is_proved
    assert incumbent.best.cost.total == pytest.approx(optimum, rel=2e-6)
