"""The pool of outer approximation cuts: tangent planes that stand in for the model's convex constraints.

A cone is convex, so a tangent removes no point of it. The model with tangents in place of its cones is
therefore a relaxation, which is exact at the points where they touch. A model that leaves out the grid's
constraints has no cones for the lines, and gets tangents to the whole grid's loss instead, which is a convex
function of the loads.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...grid import Flow, Grid, loss_slopes, marginal_loss, power_flow
from ...modelling import MIN_CONE_SCALE, Inequality, Model
from ..model import Connections, LineCone, ZoneCone
from .tuning import TUNING

# Two tangents of a cone whose slopes are this close count as the same.
SAME_SLOPES = 1e-5
# A point may violate a cone by this much without getting a tangent.
CONE_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class _LossTangent:
    """A tangent to `Connections.extra_loss`: its value at no load, and its slope in each node's load."""

    intercept_mw: float
    slopes: Floats


class Tangents:
    """A tangent holds for every plan on the same grid, so later models reuse all those that were found."""

    def __init__(self) -> None:
        # The slopes of each cone's tangents, by the cone's key.
        self._slopes: dict[Hashable, list[tuple[float, ...]]] = defaultdict(list)
        # The tangents to the loss, by the loads at which they touch it.
        self._loss_tangents: dict[bytes, _LossTangent] = {}

    def cone_constraints(self, model: Model) -> list[Inequality]:
        """Return the tangents of the model's cones, in terms of its variables."""
        return [
            (cone.tangent(slopes), 0.0)
            for key, cone in model.cones.items()
            for slopes in self._slopes.get(key, ())
        ]

    def loss_constraints(self, connections: Connections) -> list[Inequality]:
        """Return the tangents to the grid's loss, if the model leaves out the grid's constraints."""
        if connections.extra_loss is None:
            return []
        load_terms = [
            (node, variable, mw)
            for node, loads in connections.node_loads.items()
            for load in loads
            for variable, mw in load.terms
        ]
        constraints: list[Inequality] = []
        for tangent in self._loss_tangents.values():
            terms = [(variable, -mw * tangent.slopes[node]) for node, variable, mw in load_terms]
            constraints.append(([(connections.extra_loss, 1.0), *terms], tangent.intercept_mw))
        return constraints

    def add_where_violated(self, model: Model, values: Floats, cost_tolerance: float = 0) -> None:
        """Add a tangent for each cone whose violation saves the point more than `cost_tolerance`."""
        for key, cone in model.cones.items():
            slopes, excess = cone.excess(values)
            cost = model.cost[cone.above]
            # A cone whose variable costs nothing decides feasibility, so no violation is tolerated.
            saving = excess * cost if cost else math.inf
            if excess > CONE_TOLERANCE and saving > cost_tolerance:
                self._add(key, slopes)

    def add_at_flow(self, grid: Grid, flow: Flow) -> None:
        """Add the tangents that make the lines' cones exact at this power flow."""
        if not flow.solved:
            return
        squared_sending_voltage = (flow.v_pu[grid.parent] * grid.parent_ratio) ** 2
        slopes = flow.series_mva / squared_sending_voltage
        for branch, slope in enumerate(slopes.tolist()):
            self._add(LineCone(branch), (slope.real, slope.imag))

    def add_loss_tangent(self, grid: Grid, added_kw: Floats, flow: Flow) -> bool:
        """Add the tangent to the loss at these loads and their power flow, and return whether it is new."""
        key = added_kw.tobytes()
        if key in self._loss_tangents:
            return False
        slopes = loss_slopes(grid, added_kw)
        intercept_kw = flow.loss_kw - power_flow(grid).loss_kw - float(slopes @ added_kw)
        # The model pays for the marginal loss directly, so the tangent covers only the loss beyond that.
        self._loss_tangents[key] = _LossTangent(intercept_kw / 1000, slopes - marginal_loss(grid))
        return True

    def add_around_flows(
        self, model: Model, values: Floats, flow_range_mw: tuple[Floats, Floats], cost_tolerance: float
    ) -> None:
        """Add tangents on both sides of each line's active flow at this point, within the flow's range.

        Near the point they are so dense that a line's loss is understated by at most `cost_tolerance`.
        """
        steps = (0, *TUNING.line_tangent_steps, *(-count for count in TUNING.line_tangent_steps))
        for branch, (min_mw, max_mw) in enumerate(zip(*flow_range_mw)):
            key = LineCone(branch)
            cone = model.cones[key]
            scale = max(float(values[cone.scale]), MIN_CONE_SCALE)
            active_mw, reactive_mvar = (float(values[variable]) for variable in cone.squares)
            step_mw = _tangent_step_mw(model.cost[cone.above], cost_tolerance)
            min_distance = step_mw / TUNING.max_tangents_per_step
            for step_count in steps:
                mw = min(max(active_mw + step_count * step_mw, min_mw), max_mw)
                self._add(key, (mw / scale, reactive_mvar / scale), min_distance)

    def add_around_zones(self, model: Model) -> None:
        """Give each fairness cone that has no tangents yet some that span all the slopes of fair plans."""
        for key in model.cones:
            if isinstance(key, ZoneCone) and not self._slopes[key]:
                # None of n numbers lies more than sqrt(n - 1) standard deviations from their mean.
                max_slope = math.sqrt(key.zone_count - 1)
                slopes = np.linspace(-max_slope, max_slope, TUNING.zone_tangents)
                self._slopes[key] = [(slope,) for slope in slopes.tolist()]

    def _add(self, key: Hashable, slopes: Sequence[float], min_distance: float = SAME_SLOPES) -> None:
        """Keep a tangent, unless the cone has one whose slopes are within `min_distance` of these."""
        if not any(math.dist(slopes, known) <= min_distance for known in self._slopes[key]):
            self._slopes[key].append(tuple(slopes))


def _tangent_step_mw(loss_cost: float, cost_tolerance: float) -> float:
    """Midway between two tangents that are a step apart, the cost is short by `loss_cost` * (step / 2)^2."""
    if loss_cost <= 0:
        return TUNING.lossless_tangent_step_mw
    return max(2 * math.sqrt(cost_tolerance / loss_cost), TUNING.min_tangent_step_mw)
