"""Gurobi through gurobipy, with the cones as they are."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import gurobipy as gp
import numpy as np

from ..arrays import floats
from ..errors import SolverError
from ..modelling import Arrays, Backend, Outcome, Request, Status, cost_unit

GRB = gp.GRB
EVALUATION_SIZE, EVALUATION_SIZE_WITH_CONES = 2000, 200


@cache
def largest_model() -> float:
    """The most variables that the licence allows: 0 without one, infinite with a full one."""
    try:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as probe:
            probe.addVars(EVALUATION_SIZE + 1)
            probe.optimize()
    except gp.GurobiError as error:
        return EVALUATION_SIZE if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED else 0
    return math.inf


def fits(arrays: Arrays) -> bool:
    rows, variables = arrays.matrix.shape
    if largest_model() == math.inf:
        return True
    too_many = bool(arrays.cones) and variables > EVALUATION_SIZE_WITH_CONES
    return not too_many and max(2 * rows, variables) <= largest_model()


def solve(arrays: Arrays, request: Request) -> Outcome:
    try:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            return _solve(model, arrays, request)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                f"This model ({len(arrays.cost):,} variables) is too large for Gurobi's evaluation licence; "
                "set SOLVER to HiGHS, or install a full licence."
            ) from error
        raise SolverError(f"Gurobi failed ({error}); check its licence, or set SOLVER to HiGHS.") from error


def _solve(model: Any, arrays: Arrays, request: Request) -> Outcome:
    unit = cost_unit(arrays)
    variables = _load(model, arrays, unit)
    model.Params.TimeLimit = request.seconds
    model.Params.MIPGap = request.gap
    # Voltage rows mix 1 with squared impedances near 1e-9.
    model.Params.NumericFocus = 1
    for variable, value in request.start.items():
        variables[variable].Start = value

    def callback(running: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            request.on_solution(floats(running.cbGetSolution(variables)))
        bound = running.cbGet(GRB.Callback.MIP_OBJBND) * unit if where == GRB.Callback.MIP else -math.inf
        if request.cancelled() or request.should_stop(bound):
            running.terminate()

    model.optimize(callback)
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.NUMERIC):
        # Its presolve has called small feasible cone models infeasible, so ask again without.
        model.Params.Presolve = 0
        model.Params.TimeLimit = max(request.seconds - model.Runtime, 0.01)
        model.reset()
        model.optimize(callback)
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome(Status.INFEASIBLE)
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
        raise SolverError(f"Gurobi stopped with status {model.Status}; set SOLVER to HiGHS.")
    solved = model.Status == GRB.OPTIMAL
    bound = model.ObjBound if model.IsMIP else model.ObjVal if solved else -math.inf
    values = floats(model.getAttr("X", variables)) if model.SolCount else None
    return Outcome(Status.SOLVED if solved else Status.STOPPED, values, bound * unit)


def _load(model: Any, arrays: Arrays, unit: float) -> list[Any]:
    kinds = np.where(arrays.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(kinds), lb=arrays.lower, ub=arrays.upper, obj=arrays.cost / unit, vtype=kinds)
    model.ObjCon = arrays.offset / unit
    equal = arrays.row_lower == arrays.row_upper
    for sense, rows, sides in (
        ("=", equal, arrays.row_lower),
        (">", ~equal & np.isfinite(arrays.row_lower), arrays.row_lower),
        ("<", ~equal & np.isfinite(arrays.row_upper), arrays.row_upper),
    ):
        if rows.any():
            model.addMConstr(arrays.matrix[np.flatnonzero(rows)], x, sense, sides[rows])
    variables: list[Any] = x.tolist()
    for cone in arrays.cones:
        squares = gp.quicksum(variables[i] * variables[i] for i in cone.squares)
        model.addConstr(squares <= variables[cone.above] * variables[cone.scale])
    return variables


BACKEND = Backend("Gurobi", has_cones=True, solve=solve)
