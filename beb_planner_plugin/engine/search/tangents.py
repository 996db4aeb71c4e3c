"""Tangent planes that stand in for the cones, for solvers that have none (outer approximation).

In go points: power flows, and solutions of earlier solves. Out come rows that touch each cone at those
points. A cone is convex, so such a row removes no point of it, and the model with planes is a relaxation that
is exact where they touch. Where the model has no grid rows, planes touch the whole grid's loss instead.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from ...arrays import Floats
from ...grid import Flow, Grid, loss_slopes, marginal_loss, power_flow
from ...modelling import Model, Terms
from ..model import LINE, ZONE, Connections

# Steps to each side of a line's expected flow. They widen, since a good plan seldom lies far out.
FAN = (1, 2, 3.5, 6, 10)
ZONE_TANGENTS = 41


class Tangents:
    """Every plane holds for any plan on the same grid, so later models start with these."""

    def __init__(self) -> None:
        self.slopes: dict[Hashable, list[tuple[float, ...]]] = defaultdict(list)
        # By the loads that it touches: a plane's MW with no load, and its slope at each node.
        self._losses: dict[bytes, tuple[float, Floats]] = {}

    def planes(self, model: Model) -> list[Terms]:
        return [
            cone.tangent(slopes) for key, cone in model.cones.items() for slopes in self.slopes.get(key, ())
        ]

    def add(self, key: Hashable, slopes: Sequence[float], apart: float = 1e-5) -> bool:
        """Keep a plane, unless one that close is there already."""
        if any(math.dist(slopes, known) <= apart for known in self.slopes[key]):
            return False
        self.slopes[key].append(tuple(slopes))
        return True

    def cut_off(self, model: Model, values: Floats, cost_tolerance: float = 0) -> int:
        """Add planes where the point is outside a cone by more than the tolerance is worth."""
        added = 0
        for key, cone in model.cones.items():
            slopes, excess = cone.excess(values)
            if excess > 1e-7 and excess * (model.cost[cone.above] or math.inf) > cost_tolerance:
                added += self.add(key, slopes)
        return added

    def touch_flow(self, grid: Grid, flow: Flow) -> None:
        """Planes that make the model exact at this power flow."""
        if flow.solved:
            slopes = flow.series_mva / (flow.v_pu[grid.parent] * grid.parent_ratio) ** 2
            for line, slope in enumerate(slopes.tolist()):
                self.add((LINE, line), (slope.real, slope.imag))

    def touch_loss(self, grid: Grid, added_kw: Floats, flow: Flow) -> bool:
        """Keep the plane of the loss beyond each node's least rate at these loads, and say if it is new."""
        if added_kw.tobytes() in self._losses:
            return False
        slopes = loss_slopes(grid, added_kw)
        at_no_load_kw = flow.loss_kw - power_flow(grid).loss_kw - float(slopes @ added_kw)
        self._losses[added_kw.tobytes()] = at_no_load_kw / 1000, slopes - marginal_loss(grid)
        return True

    def loss_planes(self, connections: Connections) -> list[tuple[Terms, float]]:
        """Rows, each with its least value."""
        if connections.more_loss is None:
            return []
        drawn = [
            (node, variable, mw)
            for node, loads in connections.node_loads.items()
            for load in loads
            for variable, mw in load.terms
        ]
        return [
            ([(connections.more_loss, 1.0), *((v, -mw * slopes[node]) for node, v, mw in drawn)], least_mw)
            for least_mw, slopes in self._losses.values()
        ]

    def fan_out(
        self, model: Model, values: Floats, room_mw: tuple[Floats, Floats], cost_tolerance: float
    ) -> None:
        """Planes around each line's flow at this point, within the least and most MW that it can carry."""
        for line, (least, most) in enumerate(zip(*room_mw)):
            cone = model.cones[LINE, line]
            scale, price = max(float(values[cone.scale]), 1e-6), model.cost[cone.above]
            p, q = (float(values[variable]) for variable in cone.squares)
            # Midway between planes a step apart, the loss is short by price * (step / 2)^2.
            step = max(2 * math.sqrt(cost_tolerance / price), 0.05) if price > 0 else 0.2
            for offset in (0, *FAN, *(-steps for steps in FAN)):
                mw = min(max(p + offset * step, least), most)
                self.add((LINE, line), (mw / scale, q / scale), apart=step / 3)

    def surround_zones(self, model: Model) -> None:
        for key in model.cones:
            if isinstance(key, tuple) and key[0] == ZONE and not self.slopes[key]:
                widest = math.sqrt(key[-1] - 1)
                self.slopes[key] = [
                    (slope,) for slope in np.linspace(-widest, widest, ZONE_TANGENTS).tolist()
                ]
