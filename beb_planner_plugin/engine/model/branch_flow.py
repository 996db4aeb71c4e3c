"""The grid's constraints: the second-order cone (SOCP) relaxation of the branch flow model of a radial grid.

Each branch has variables for its active and reactive flow, in MW and Mvar, and for its squared current. Each
node has one for its squared voltage. The constraints balance power at every node, drop the voltage along
every branch and keep the limits, and the objective pays for the loss.

The equation between a branch's power, current and voltage is not convex, so it is relaxed to a cone. Every
true power flow lies in that cone, so the model's bound holds. The exact power flow of the check finds the
rare solution that is not a true one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...grid import Grid
from ...modelling import Cone, Model
from ..problem import Problem
from .stations import StationLoad

# The upper bound of a squared voltage, in per unit, at a node whose limit is not enforced.
MAX_SQUARED_VOLTAGE = 4


class LineCone(NamedTuple):
    """The key of a branch's cone."""

    branch: int


def add_branch_flow(
    model: Model, problem: Problem, grid: Grid, node_loads: Mapping[int, Sequence[StationLoad]]
) -> None:
    """Add power balance (10), voltage drop (11), the cone (20), limits (14) and (15), and loss in (1)."""
    cost_per_mw_lost = 1000 * problem.costs.per_kw_lost
    squared_voltages = [_add_squared_voltage(model, problem, grid, node) for node in range(len(grid.nodes))]
    rated_lines = _rated_lines(problem, grid)
    # For each node, the terms of the power that its branches bring, less the power that they take away.
    active_inflow: dict[int, list[tuple[int, float]]] = defaultdict(list)
    reactive_inflow: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for branch, (parent, child) in enumerate(zip(grid.parent.tolist(), grid.child.tolist())):
        r = grid.impedance[branch].real
        x = grid.impedance[branch].imag
        active = model.add_variable(lower=-math.inf)
        reactive = model.add_variable(lower=-math.inf)
        squared_current = model.add_variable(cost=cost_per_mw_lost * r)
        sending = _add_sending_voltage(model, squared_voltages[parent], grid.parent_ratio[branch] ** 2)
        model.add_cone(LineCone(branch), squares=(active, reactive), above=squared_current, scale=sending)
        voltage_drop = [
            (squared_voltages[child], grid.child_ratio[branch] ** 2),
            (sending, -1),
            (active, 2 * r),
            (reactive, 2 * x),
            (squared_current, -(r * r + x * x)),
        ]
        model.add_equality(voltage_drop)
        active_inflow[parent].append((active, -1))
        reactive_inflow[parent].append((reactive, -1))
        active_inflow[child] += [(active, 1), (squared_current, -r)]
        reactive_inflow[child] += [(reactive, 1), (squared_current, -x)]
        for line in rated_lines.get(branch, ()):
            _add_rating(model, grid, line, model.cones[LineCone(branch)])

    # The lines' shunt conductance loses power in proportion to the squared voltage.
    for variable, conductance in zip(squared_voltages, grid.line_admittance.real.tolist()):
        model.cost[variable] += cost_per_mw_lost * conductance

    shunts = grid.node_admittance()
    for node in grid.child.tolist():
        chargers = [(variable, -mw) for load in node_loads.get(node, ()) for variable, mw in load.terms]
        active_balance = [*active_inflow[node], *chargers, (squared_voltages[node], -shunts[node].real)]
        reactive_balance = [*reactive_inflow[node], (squared_voltages[node], shunts[node].imag)]
        model.add_equality(active_balance, grid.demand_mva[node].real)
        model.add_equality(reactive_balance, grid.demand_mva[node].imag)


def _add_squared_voltage(model: Model, problem: Problem, grid: Grid, node: int) -> int:
    """Add a node's squared voltage, which is fixed at a source and has the limits (14) elsewhere."""
    if grid.is_source[node]:
        return model.add_variable(lower=grid.v_set[node] ** 2, upper=grid.v_set[node] ** 2)
    return model.add_variable(
        lower=grid.v_min[node] ** 2 if problem.enforces("low voltage", node) else 0,
        upper=grid.v_max[node] ** 2 if problem.enforces("high voltage", node) else MAX_SQUARED_VOLTAGE,
    )


def _add_sending_voltage(model: Model, at_parent: int, squared_ratio: float) -> int:
    """Return the variable of the squared voltage at a branch's sending end, behind any transformer there."""
    if squared_ratio == 1:
        return at_parent
    sending = model.add_variable()
    model.add_equality([(sending, 1), (at_parent, -squared_ratio)])
    return sending


def _rated_lines(problem: Problem, grid: Grid) -> dict[int, list[int]]:
    """Return, for each branch, those of its parallel lines whose rating the model must keep."""
    # A switch that parallel lines feed has no flow of its own in the model, so only the check keeps its
    # rating.
    has_own_flow = grid.sharing.detours.getnnz(axis=1) == 0
    lines: dict[int, list[int]] = defaultdict(list)
    for line in np.flatnonzero(np.isfinite(grid.rating_mva) & has_own_flow).tolist():
        if problem.enforces("rating", line):
            lines[int(grid.sharing.branch[line])].append(line)
    return lines


def _add_rating(model: Model, grid: Grid, line: int, cone: Cone) -> None:
    """Add the current limit (15) at both ends of one of the lines that make up the branch with this cone.

    The current at an end is `per_voltage` times the branch's sending voltage plus `per_current` times the
    branch's current. Its squared magnitude is linear in the branch's four variables.
    """
    circuits = grid.circuits
    branch = grid.sharing.branch[line]
    share = grid.sharing.share[line]
    circulating = grid.sharing.circulating[line] / grid.parent_ratio[branch]
    near_shunt = circuits.end_admittance[line] * circuits.near_ratio[line] / grid.parent_ratio[branch]
    far_shunt = circuits.end_admittance[line] * circuits.far_ratio[line] / grid.child_ratio[branch]
    near_end = (circulating + near_shunt, share, circuits.near_ratio[line])
    far_end = (circulating - far_shunt, share + far_shunt * grid.impedance[branch], circuits.far_ratio[line])
    active, reactive = cone.squares
    squared_current = cone.above
    squared_voltage = cone.scale
    for per_voltage, per_current, ratio in (near_end, far_end):
        limit = (grid.rating_mva[line] / ratio / abs(per_current)) ** 2
        if per_voltage == 0:
            model.upper[squared_current] = min(model.upper[squared_current], limit)
            continue
        admittance = per_voltage / per_current
        terms = [
            (squared_current, 1),
            (squared_voltage, abs(admittance) ** 2),
            (active, 2 * admittance.real),
            (reactive, -2 * admittance.imag),
        ]
        model.add_constraint(terms, upper=limit)
