"""SCIP with native cones, as a baseline."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
import pyscipopt

from beb_planner.beb_planner_plugin.modelling.interface import cost_scale
from beb_planner.beb_planner_plugin.modelling.model import Arrays


@dataclass(frozen=True)
class Answer:
    """`seconds` is solving alone: handing the model over is not held against SCIP."""

    cost: float
    bound: float
    seconds: float
    is_proved: bool


def solve(arrays: Arrays, gap: float, seconds: float) -> Answer:
    scale, model = cost_scale(arrays), pyscipopt.Model()
    model.hideOutput()
    # With its NLP heuristics, SCIP's wheel aborts the process on the printed model.
    model.setParams({"limits/gap": gap, "limits/time": seconds, "nlp/disable": True})
    x = [
        model.addVar(lb=_finite(low), ub=_finite(high), obj=cost / scale, vtype="I" if is_integer else "C")
        for low, high, cost, is_integer in zip(arrays.lower, arrays.upper, arrays.cost, arrays.integer)
    ]
    model.addObjoffset(arrays.offset / scale)
    rows = (
        np.split(part, arrays.matrix.indptr[1:-1]) for part in (arrays.matrix.indices, arrays.matrix.data)
    )
    for columns, values, low, high in zip(*rows, arrays.row_lower, arrays.row_upper):
        terms = pyscipopt.quicksum(float(value) * x[column] for column, value in zip(columns, values))
        model.addCons(pyscipopt.ExprCons(terms, _finite(low), _finite(high)))
    for cone in arrays.cones:
        model.addCons(pyscipopt.quicksum(x[i] * x[i] for i in cone.squares) <= x[cone.above] * x[cone.scale])
    started = time.perf_counter()
    model.optimize()
    return Answer(
        cost=model.getObjVal() * scale if model.getNSols() else math.inf,
        bound=model.getDualbound() * scale,
        seconds=time.perf_counter() - started,
        is_proved=model.getStatus() in ("optimal", "gaplimit"),
    )


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
