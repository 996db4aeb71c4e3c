"""What every back end must do alike: degenerate models, refused options, and exceptions in callbacks."""

import random
import time
from dataclasses import replace
from importlib import import_module

import highspy
import pandas as pd
import pytest

from beb_planner.beb_planner_plugin.errors import SolverError
from beb_planner.beb_planner_plugin.modelling import Model, Request, Status, each
from beb_planner.beb_planner_plugin.planning import check_plan, check_timetable
from beb_planner.beb_planner_plugin.settings import Bus, SolverChoice, TimetableSettings
from beb_planner.beb_planner_plugin.solvers import choice, highs, highs_calls, relaxation, scipy_highs
from beb_planner.beb_planner_plugin.solvers.branching import branch_and_bound
from support import hand_cases
from support.schedules import day_layers
from support.small_cases import EXACT

SOLVERS = ["highspy", "scipy", "gurobipy", "branch and bound"]
REQUEST = Request(seconds=30)


def solve(solver, model, request=REQUEST):
    if solver == "gurobipy":
        pytest.importorskip("gurobipy")
        return import_module("beb_planner.beb_planner_plugin.solvers.gurobi").solve(model.arrays(), request)
    functions = {"highspy": highs.solve, "scipy": scipy_highs.solve, "branch and bound": branch_and_bound}
    return functions[solver](model.arrays(), request)


def assert_optimum(outcome, values, objective):
    assert outcome.status is Status.SOLVED
    assert outcome.values.tolist() == pytest.approx(values)
    assert outcome.bound == pytest.approx(objective)


def choice_of_two():
    """The optimum is [1, 0], at a cost of 3."""
    model = Model()
    model.add_constraint(each([model.add_binary(cost=3), model.add_binary(cost=4)], 2), lower=1)
    return model


def market_split():
    """A model with easy solutions, whose optimum takes any solver far longer to prove than a test lasts."""
    rng = random.Random(1)
    model = Model()
    binaries = [model.add_binary() for _ in range(50)]
    for _ in range(6):
        weights = [rng.randrange(100) for _ in binaries]
        deviations = [(model.add_variable(cost=1), 1), (model.add_variable(cost=1), -1)]
        model.add_equality([*zip(binaries, weights), *deviations], sum(weights) // 2)
    return model


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("offset", [0, 7.5, -2])
@pytest.mark.parametrize("bounds", [[], [(0, 0)], [(-1, 0), (0, 3)]])
def test_a_model_with_no_variables_costs_its_offset(solver, offset, bounds):
    model = Model()
    model.offset = offset
    for lower, upper in bounds:
        model.add_constraint([], lower, upper)
    assert_optimum(solve(solver, model), [], offset)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("variable", [None, "continuous", "binary"])
@pytest.mark.parametrize("bounds", [{"lower": 1}, {"upper": -1}])
def test_an_empty_constraint_that_excludes_zero_is_infeasible(solver, variable, bounds):
    model = Model()
    if variable:
        model.add_variable(upper=1, cost=1, integer=variable == "binary")
    model.add_constraint([], **bounds)
    outcome = solve(solver, model)
    assert (outcome.status, outcome.values) == (Status.INFEASIBLE, None)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("has_empty_constraint", [False, True])
def test_without_constraints_each_variable_takes_its_cheaper_bound(solver, integer, has_empty_constraint):
    model = Model()
    model.offset = 10
    model.add_variable(upper=1, cost=3, integer=integer)
    model.add_variable(upper=1, cost=-4, integer=integer)
    if has_empty_constraint:
        model.add_equality([])
    assert_optimum(solve(solver, model), [0, 1], 6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_with_no_integers_is_solved_as_a_linear_program(solver):
    model = Model()
    model.offset = 10
    variables = [model.add_variable(upper=1, cost=3), model.add_variable(upper=1, cost=4)]
    model.add_constraint(each(variables), lower=1.5)
    assert_optimum(solve(solver, model), [1, 0.5], 15)
    model.add_constraint(each(variables), upper=1)
    assert solve(solver, model).status is Status.INFEASIBLE


@pytest.fixture(params=["highspy", "scipy"])
def only_solver(request, monkeypatch):
    """Every choice of solver leads to this one package."""
    monkeypatch.setattr(choice, "PACKAGES", dict.fromkeys(SolverChoice, (request.param,)))


NO_STATIONS = pd.DataFrame({"lon": [], "lat": []})


@pytest.mark.usefixtures("only_solver")
def test_no_stations_carry_no_route_that_needs_charging():
    plan = check_plan(hand_cases.corridor(), NO_STATIONS, hand_cases.SETTINGS)
    assert plan.figures[["status", "total_cost", "beb_count"]].tolist() == ["valid", 0, 0]


@pytest.mark.usefixtures("only_solver")
@pytest.mark.parametrize(("trip_kms", "carried"), [([50], 0), ([50, 30], 1)])
def test_blocks_that_need_charging_fail_the_check_of_no_stations(trip_kms, carried):
    trips = []
    for km in trip_kms:
        trips += [(f"block {km}", "a", "b", 0, 60, km), (f"block {km}", "b", "a", 70, 130, km)]
    settings = TimetableSettings(Bus(100, 1, 300), solving=EXACT)
    plan = check_timetable(day_layers(trips, {"a": 0.0, "b": 0.2}), NO_STATIONS, settings)
    assert plan.figures[["status", "total_cost", "blk_depot", "blk_fails"]].tolist() == [
        "fails",
        0,
        carried,
        1,
    ]


@pytest.mark.parametrize("solver", ["highspy", "scipy", "gurobipy"])
@pytest.mark.parametrize(
    ("change", "name"), [({"gap": -1}, "mip_rel_gap|MIPGap"), ({"seconds": -0.5}, "time_limit|TimeLimit")]
)
def test_a_refused_option_is_named_with_a_cure(solver, change, name):
    with pytest.raises(SolverError, match=f"({name}).*; .*(install|set SOLVER)"):
        solve(solver, choice_of_two(), replace(REQUEST, **change))


def test_an_option_that_scipy_does_not_know_is_an_error():
    with pytest.raises(SolverError, match="refused the option no_such_option"):
        scipy_highs._require_option("no_such_option", 1)


@pytest.mark.parametrize(("name", "value"), [("no_such_option", 1), ("simplex_scale_strategy", 99)])
def test_a_refused_option_of_the_relaxation_is_an_error(name, value, monkeypatch):
    monkeypatch.setitem(relaxation.OPTIONS, name, value)
    with pytest.raises(SolverError, match=f"refused the option {name} = {value}; run 'Check and install"):
        solve("highspy", choice_of_two(), replace(REQUEST, branch_first=[0]))


def test_a_speed_option_that_highs_does_not_know_is_left_out(monkeypatch):
    monkeypatch.setitem(relaxation.OPTIONS, "no_such_option", 1)
    monkeypatch.setattr(highs_calls, "SPEED_OPTIONS", {"no_such_option"})
    assert_optimum(solve("branch and bound", choice_of_two()), [1, 0], 3)


def test_highs_knows_every_speed_option_that_its_version_should():
    solver = highspy.Highs()
    statuses = {name: solver.getOptionType(name)[0] for name in highs_calls.SPEED_OPTIONS}
    unknown = {name for name, status in statuses.items() if status != highspy.HighsStatus.kOk}
    assert unknown == ({"mip_lp_solver"} if solver.version().startswith("1.11.") else set())


def test_a_model_that_asks_for_the_interior_point_method_is_solved_on_any_version(monkeypatch):
    monkeypatch.setattr(highs, "MAX_SIMPLEX_NONZEROS", 0)
    assert_optimum(solve("highspy", choice_of_two()), [1, 0], 3)


@pytest.mark.parametrize("call", ["passModel", "changeColsBounds", "deleteRows", "addRows"])
def test_a_refused_change_to_the_relaxation_is_an_error(call, monkeypatch):
    model = choice_of_two()
    # This is slack at the root, and so becomes lazy. The node that fixes the first binary at 1 violates it.
    model.add_constraint([(0, 1), (1, -1)], upper=0.75)
    assert_optimum(solve("branch and bound", model), [0, 1], 4)
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(SolverError, match="HiGHS refused the model"):
        solve("branch and bound", model)


def test_a_start_that_highs_refuses_does_not_fail_the_solve():
    model = choice_of_two()
    model.lower[1] = 1
    assert_optimum(solve("highspy", model, replace(REQUEST, start={0: 1, 1: 0})), [0, 1], 4)


@pytest.mark.parametrize(
    ("solver", "callback"),
    [
        ("highspy", "on_solution"),
        ("highspy", "should_stop"),
        ("highspy", "cancelled"),
        ("gurobipy", "on_solution"),
        ("gurobipy", "should_stop"),
        ("gurobipy", "cancelled"),
        ("branch and bound", "on_solution"),
        ("branch and bound", "should_stop"),
    ],
)
def test_an_exception_in_a_callback_stops_the_solve_and_reaches_the_caller(solver, callback):
    calls = []

    def fail(*arguments):
        calls.append(arguments)
        raise ZeroDivisionError("from the callback")

    started = time.perf_counter()
    with pytest.raises(ZeroDivisionError, match="from the callback"):
        solve(solver, market_split(), replace(REQUEST, **{callback: fail}))
    assert time.perf_counter() - started < REQUEST.seconds / 2
    assert len(calls) == 1


@pytest.mark.parametrize("solver", ["highspy", "gurobipy", "branch and bound"])
def test_an_exception_at_the_last_solution_is_not_lost(solver):
    def fail(values):
        raise ZeroDivisionError("from the callback")

    with pytest.raises(ZeroDivisionError, match="from the callback"):
        solve(solver, choice_of_two(), replace(REQUEST, on_solution=fail))
