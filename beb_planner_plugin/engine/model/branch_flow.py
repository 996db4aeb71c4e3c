"""The grid's rows of the model: the branch flow, in MW, with squared voltages and currents.

In go the grid and the stations' loads at each node. The rows balance power at every node, drop the voltage
along every line, keep the limits, and price the loss. The equation between a line's power, current and
voltage is relaxed to a cone. Every true power flow lies in that cone, so the model's bound holds; the exact
power flow of the check finds the rare solution that is not a true one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...grid import Grid
from ...modelling import Cone, Model
from ..problem import Problem
from .connections import LossOnly
from .stations import Load

LINE = "line"

Row = list[tuple[int, float]]


def add_branch_flow(
    model: Model, problem: Problem, grid: Grid, node_loads: Mapping[int, Sequence[Load]]
) -> None:
    """Power balance (10), voltage drop (11), the cone (20), the limits (14) and (15), and the loss in (1)."""
    if isinstance(problem, LossOnly):
        return
    per_mw_lost = 1000 * problem.costs.per_kw_lost
    voltage = [_voltage(model, problem, grid, node) for node in range(len(grid.nodes))]
    # What arrives at each node, less what leaves it.
    active: dict[int, Row] = defaultdict(list)
    reactive: dict[int, Row] = defaultdict(list)
    rated: dict[int, list[int]] = defaultdict(list)
    # A switch that parallel lines feed has no flow of its own here, so the check alone keeps its rating.
    for line in np.flatnonzero(np.isfinite(grid.rating_mva) & (grid.sharing.detours.getnnz(axis=1) == 0)):
        if problem.enforces("rating", int(line)):
            rated[int(grid.sharing.branch[line])].append(int(line))
    for branch, (parent, child) in enumerate(zip(grid.parent.tolist(), grid.child.tolist())):
        r, x = grid.impedance[branch].real, grid.impedance[branch].imag
        near, far = grid.parent_ratio[branch] ** 2, grid.child_ratio[branch] ** 2
        p, q = model.add_variable(-math.inf), model.add_variable(-math.inf)
        current = model.add_variable(cost=per_mw_lost * r)
        sending = voltage[parent]
        if near != 1:
            sending = model.add_variable()
            model.add_equality([(sending, 1), (voltage[parent], -near)])
        model.add_cone((LINE, branch), (p, q), current, sending)
        model.add_equality(
            [(voltage[child], far), (sending, -1), (p, 2 * r), (q, 2 * x), (current, -(r * r + x * x))]
        )
        active[parent].append((p, -1))
        reactive[parent].append((q, -1))
        active[child] += [(p, 1), (current, -r)]
        reactive[child] += [(q, 1), (current, -x)]
        for line in rated.get(branch, ()):
            _keep_rating(model, grid, line, model.cones[LINE, branch])

    for variable, conductance in zip(voltage, grid.line_admittance.real.tolist()):
        model.cost[variable] += per_mw_lost * conductance
    shunt = grid.node_admittance()
    for node in grid.child.tolist():
        chargers = [(variable, -mw) for load in node_loads.get(node, ()) for variable, mw in load.terms]
        model.add_equality(
            [*active[node], *chargers, (voltage[node], -shunt[node].real)], grid.demand_mva[node].real
        )
        model.add_equality([*reactive[node], (voltage[node], shunt[node].imag)], grid.demand_mva[node].imag)


def _keep_rating(model: Model, grid: Grid, line: int, flow: Cone) -> None:
    """The limit (15), at both ends of one of a branch's lines.

    The current there is u times the branch's sending voltage plus w times its current. The square of that is
    linear in the branch's variables.
    """
    lines, branch, share = grid.circuits, grid.sharing.branch[line], grid.sharing.share[line]
    circulating = grid.sharing.circulating[line] / grid.parent_ratio[branch]
    near = lines.end_admittance[line] * lines.near_ratio[line] / grid.parent_ratio[branch]
    far = lines.end_admittance[line] * lines.far_ratio[line] / grid.child_ratio[branch]
    for u, w, ratio in (
        (circulating + near, share, lines.near_ratio[line]),
        (circulating - far, share + far * grid.impedance[branch], lines.far_ratio[line]),
    ):
        most = (grid.rating_mva[line] / ratio / abs(w)) ** 2
        if u == 0:
            model.upper[flow.above] = min(model.upper[flow.above], most)
        else:
            (p, q), mixed = flow.squares, u / w
            terms = [
                (flow.above, 1),
                (flow.scale, abs(mixed) ** 2),
                (p, 2 * mixed.real),
                (q, -2 * mixed.imag),
            ]
            model.add_constraint(terms, upper=most)


def _voltage(model: Model, problem: Problem, grid: Grid, node: int) -> int:
    if grid.is_source[node]:
        return model.add_variable(grid.v_set[node] ** 2, grid.v_set[node] ** 2)
    return model.add_variable(
        grid.v_min[node] ** 2 if problem.enforces("low voltage", node) else 0,
        grid.v_max[node] ** 2 if problem.enforces("high voltage", node) else 4,
    )
