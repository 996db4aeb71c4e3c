"""The relaxation that a solver gets, and how it is tightened.

It is looser than the problem in two ways: cones may be stood in for by tangent planes, and a site is offered
only some grid nodes, with an outlet for the rest. A large grid's rows are left out until a plan breaks
one of its limits. In goes a solution that the check found too cheap or
invalid. Planes are added at it, sites that used their outlet get more nodes, and if neither helps the
decision is forbidden. No step removes a valid plan that has not been priced already, so the bound stays true.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np

from ...arrays import Floats
from ...grid import Flow, Grid, power_flow
from ...modelling import Arrays, Outcome, Status, Terms
from ..model import Formulation, LossOnly, formulate, is_large
from ..problem import Problem
from ..service import Decision, Service
from ..verdict import Verdict
from .tangents import Tangents

RELAXED_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one search leaves for the next on the same sites and grid."""

    tangents: Tangents = field(default_factory=Tangents)
    offered: dict[int, int] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    seeded: set[Service] = field(default_factory=set)


class Approximation:
    def __init__(self, problem: Problem, memory: WarmStart, sketch: bool = False) -> None:
        self.problem, self.memory, self._sketch = problem, memory, sketch
        self.limits_bind = False
        self._forbidden: list[tuple[Decision, bool]] = []
        self._optima: list[Decision] = []
        self._modelled = LossOnly(**vars(problem)) if is_large(problem.grid) else problem
        self.formulation = formulate(self._modelled, memory.offered, sketch)

    def arrays(self, more_rows: Sequence[tuple[Terms, float]] = ()) -> Arrays:
        model = self.formulation.model
        planes = [(terms, 0.0) for terms in self.memory.tangents.planes(model)]
        planes += self.memory.tangents.loss_planes(self.formulation.connections)
        return model.arrays(
            [*planes, *more_rows, *(self.formulation.forbidding(*what) for what in self._forbidden)]
        )

    def seed(self, solve: Callable[[Arrays], Outcome], gap: float) -> None:
        """Place planes, and offer grid nodes, where the continuous relaxation wants them.

        `gap` is the part of the cost by which the planes may understate it.
        """
        grid, tangents = self.problem.grid, self.memory.tangents
        tangents.surround_zones(self.formulation.model)
        if grid is None or is_large(grid) or self.problem.service in self.memory.seeded:
            return
        self.memory.seeded.add(self.problem.service)
        tangents.touch_flow(grid, power_flow(grid))
        for round_number in range(1, RELAXED_ROUNDS + 1):
            formulation, arrays = self.formulation, self.arrays()
            outcome = solve(replace(arrays, integer=np.zeros_like(arrays.integer)))
            if outcome.status is not Status.SOLVED or outcome.values is None:
                return
            tolerance = gap * abs(outcome.bound) / max(len(grid.lines), 1)
            self.limits_bind |= round_number > 2
            if not self._widen(outcome.values) or round_number == RELAXED_ROUNDS:
                tangents.fan_out(formulation.model, outcome.values, _room_mw(grid, formulation), tolerance)
                return
            tangents.cut_off(formulation.model, outcome.values, tolerance)

    def tighten(self, values: Floats, verdict: Verdict) -> None:
        grid, decision = self.problem.grid, verdict.decision
        self.memory.tangents.cut_off(self.formulation.model, values)
        self.limits_bind |= bool(verdict.breaches)
        is_tighter = self._widen(values)
        if grid is not None and verdict.flow is not None:
            is_tighter |= self._touch(grid, verdict.flow, verdict)
        if is_tighter:
            return
        # If the same decision comes back, or is invalid, more planes may never remove it: forbid it by name.
        if not verdict.is_valid or decision in self._optima:
            self._forbidden.append((decision, not verdict.is_fair))
            if verdict.is_fair and grid is not None:
                # Plans that use these stations' outlets look the same to that row, so offer every node.
                self._offer(dict.fromkeys(decision.nodes, len(grid.nodes)))
        self._optima.append(decision)

    def _touch(self, grid: Grid, flow: Flow, verdict: Verdict) -> bool:
        """Make the model exact at a plan's power flow. True if a large grid's model changed by it."""
        tangents = self.memory.tangents
        is_loss_only = isinstance(self._modelled, LossOnly)
        if is_loss_only and not verdict.breaches:
            return tangents.touch_loss(grid, verdict.added_kw, flow)
        tangents.touch_flow(grid, flow)
        if is_loss_only:
            tangents.touch_flow(grid, power_flow(grid))
            self._modelled = self.problem
            self._offer({})
        return is_loss_only

    def _widen(self, values: Floats) -> bool:
        """Offer more grid nodes to the sites that use their outlet, and say whether any did."""
        outlets = self.formulation.connections.outlets
        used = [site for site, outlet in outlets.items() if values[outlet] > 1e-7]
        if used:
            # Where grid limits bind, load pushed out of one outlet moves to the next, so widen all sites.
            self._offer(
                {site: 2 * self.memory.offered[site] + 1 for site in (outlets if self.limits_bind else used)}
            )
        return bool(used)

    def _offer(self, counts: dict[int, int]) -> None:
        self.memory.offered.update(counts)
        self.formulation = formulate(self._modelled, self.memory.offered, self._sketch)


def _room_mw(grid: Grid, formulation: Formulation) -> tuple[Floats, Floats]:
    """The least and the most that each line can be asked to carry, roughly."""
    most = np.zeros(len(grid.nodes))
    for node, loads in formulation.connections.node_loads.items():
        most[node] = sum(load.most_mw for load in loads)
    feeder = dict(zip(grid.child.tolist(), grid.parent.tolist()))
    below = most.copy()
    for node in np.flatnonzero(most).tolist():
        upper = node
        while upper in feeder:
            upper = feeder[upper]
            below[upper] += most[node]
    base = power_flow(grid).series_mva.real
    return base, base + 1.1 * below[grid.child]
