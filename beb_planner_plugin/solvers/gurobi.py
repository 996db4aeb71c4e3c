"""The back end for Gurobi through gurobipy. It supports second-order cones, so it needs no tangents."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import gurobipy as gp
import numpy as np

from ..arrays import floats
from ..errors import SolverError
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_scale
from .callbacks import CallbackGuard
from .empty_model import is_empty, solve_empty

GRB = gp.GRB
# The evaluation licence that comes with gurobipy allows this many variables, and as many constraints.
EVALUATION_SIZE = 2000
# It allows only this many variables in a model with a cone.
EVALUATION_SIZE_WITH_CONES = 200
# The time limit of the second solve, without presolve, if the first has used up all the time.
MIN_RETRY_S = 0.01


@cache
def largest_model() -> float:
    """Return the number of variables that the licence allows: 0 without one, and infinity with a full one."""
    try:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as probe:
            probe.addVars(EVALUATION_SIZE + 1)
            probe.optimize()
    except gp.GurobiError as error:
        return EVALUATION_SIZE if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED else 0
    return math.inf


def fits(arrays: Arrays) -> bool:
    """Return whether the licence allows this model. A row with two bounds becomes two constraints."""
    if largest_model() == math.inf:
        return True
    row_count, variable_count = arrays.matrix.shape
    if largest_model() == 0 or (arrays.cones and variable_count > EVALUATION_SIZE_WITH_CONES):
        return False
    return bool(max(2 * row_count, variable_count) <= largest_model())


def solve(arrays: Arrays, request: Request) -> Outcome:
    if is_empty(arrays):
        return solve_empty(arrays)
    try:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            return _solve(model, arrays, request)
    # This also covers a parameter that Gurobi refuses, which the error names.
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                f"This model ({len(arrays.cost):,} variables) is too large for Gurobi's evaluation licence; "
                "set SOLVER to HiGHS, or install a full licence."
            ) from error
        raise SolverError(f"Gurobi failed ({error}); check its licence, or set SOLVER to HiGHS.") from error


def _solve(model: Any, arrays: Arrays, request: Request) -> Outcome:
    scale = cost_scale(arrays)
    variables = _pass_model(model, arrays, scale)
    model.Params.TimeLimit = request.seconds
    model.Params.MIPGap = request.gap
    # The grid's voltage constraints mix coefficients of 1 with squared impedances near 1e-9.
    model.Params.NumericFocus = 1
    for variable, value in request.start.items():
        variables[variable].Start = value

    _optimize(model, variables, request, scale)
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.NUMERIC):
        # Gurobi's presolve has called small feasible cone models infeasible, so confirm without it.
        model.Params.Presolve = 0
        model.Params.TimeLimit = max(request.seconds - model.Runtime, MIN_RETRY_S)
        model.reset()
        _optimize(model, variables, request, scale)
    return _read_outcome(model, variables, scale)


def _optimize(model: Any, variables: list[Any], request: Request, scale: float) -> None:
    """Run Gurobi with the request's callbacks."""
    guard = CallbackGuard()

    def should_continue(running: Any, where: int) -> bool:
        if where == GRB.Callback.MIPSOL:
            request.on_solution(floats(running.cbGetSolution(variables)))
        bound = running.cbGet(GRB.Callback.MIP_OBJBND) * scale if where == GRB.Callback.MIP else -math.inf
        return not request.cancelled() and not request.should_stop(bound)

    def callback(running: Any, where: int) -> None:
        with guard.catching():
            if not guard.has_failed and should_continue(running, where):
                return
        running.terminate()

    model.optimize(callback)
    guard.raise_if_failed()


def _read_outcome(model: Any, variables: list[Any], scale: float) -> Outcome:
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome(Status.INFEASIBLE)
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
        raise SolverError(f"Gurobi stopped with status {model.Status}; set SOLVER to HiGHS.")
    is_solved = model.Status == GRB.OPTIMAL
    if model.IsMIP:
        bound = model.ObjBound
    elif is_solved:
        bound = model.ObjVal
    else:
        bound = -math.inf
    values = floats(model.getAttr("X", variables)) if model.SolCount else None
    return Outcome(Status.SOLVED if is_solved else Status.STOPPED, values, bound * scale)


def _pass_model(model: Any, arrays: Arrays, scale: float) -> list[Any]:
    """Fill Gurobi's model, with the objective divided by `scale`, and return its variables."""
    kinds = np.where(arrays.integer, GRB.INTEGER, GRB.CONTINUOUS)
    vector = model.addMVar(len(kinds), lb=arrays.lower, ub=arrays.upper, obj=arrays.cost / scale, vtype=kinds)
    model.ObjCon = arrays.offset / scale
    is_equality = arrays.row_lower == arrays.row_upper
    for sense, has_sense, right_sides in (
        ("=", is_equality, arrays.row_lower),
        (">", ~is_equality & np.isfinite(arrays.row_lower), arrays.row_lower),
        ("<", ~is_equality & np.isfinite(arrays.row_upper), arrays.row_upper),
    ):
        if has_sense.any():
            model.addMConstr(arrays.matrix[np.flatnonzero(has_sense)], vector, sense, right_sides[has_sense])
    variables: list[Any] = vector.tolist()
    for cone in arrays.cones:
        squares = gp.quicksum(variables[i] * variables[i] for i in cone.squares)
        model.addConstr(squares <= variables[cone.above] * variables[cone.scale])
    return variables


BACKEND = Backend("Gurobi", has_cones=True, solve=solve)
