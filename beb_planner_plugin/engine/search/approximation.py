"""The relaxation that outer approximation gives to a solver, and how it is tightened.

It is looser than the problem in three ways, and each has its remedy:

- For a solver without cones, tangents stand in for them. More are added at each solution.
- A site chooses among only its nearest grid nodes, and an overflow variable stands in for all the others (see
  `model/connections.py`). A site that uses its overflow gets more candidate nodes.
- Of a large grid only the loss is modelled. Its constraints are added once a plan breaks a limit.

If the last two remedies do not apply, and a solution is invalid or comes back a second time, a no-good cut
removes it. No step removes a valid plan that the check has not priced, so the lower of the solver's bound and
the incumbent's objective is a bound on all plans.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...arrays import Floats
from ...grid import Flow, Grid, power_flow
from ...modelling import Arrays, Inequality, Outcome, Status
from ..model import Connections, Formulation, formulate, is_large
from ..problem import Problem
from ..service import Decision
from ..verdict import Verdict
from .tuning import TUNING
from .warm_start import WarmStart

# An overflow of no more than this many MW counts as unused.
OVERFLOW_TOLERANCE_MW = 1e-7


@dataclass(frozen=True)
class _NoGood:
    """A decision to cut off. With `units_only`, so is every other plan that electrifies the same units."""

    decision: Decision
    units_only: bool


class Approximation:
    """Approximates the compact model, or with `covering` the covering relaxation of a scheduled service.

    `formulation` is replaced whenever the model gains variables, so a solution must be read before
    tightening. `limits_bind` says whether limits of the grid or the sites appear to constrain the optimum.
    """

    def __init__(self, problem: Problem, warm_start: WarmStart, *, covering: bool = False) -> None:
        self.limits_bind = False
        self._problem = problem
        self._warm_start = warm_start
        self._tangents = warm_start.tangents
        self._is_covering = covering
        self._is_loss_only = is_large(problem.grid)
        self._no_goods: list[_NoGood] = []
        self._earlier_optima: list[Decision] = []
        self.formulation = self._formulate()

    def arrays(self, extra_constraints: Sequence[Inequality] = ()) -> Arrays:
        """Return the model with all its tangents and cuts, and with any extra constraints for one solve."""
        formulation = self.formulation
        no_good_cuts = [
            formulation.no_good_cut(no_good.decision, units_only=no_good.units_only)
            for no_good in self._no_goods
        ]
        return formulation.model.arrays(
            [
                *self._tangents.cone_constraints(formulation.model),
                *self._tangents.loss_constraints(formulation.connections),
                *extra_constraints,
                *no_good_cuts,
            ]
        )

    def seed_fairness(self) -> None:
        """Place the first tangents of the fairness cones."""
        self._tangents.add_around_zones(self.formulation.model)

    def seed(self, solve: Callable[[Arrays], Outcome], wanted_gap: float) -> None:
        """Place the first tangents and candidate nodes, by solving the continuous relaxation a few times.

        With these, one mixed-integer solve is nearly always enough. The tangents are so dense that they
        understate the cost by no more than the share of `wanted_gap` that the solver leaves to them.
        """
        self.seed_fairness()
        grid = self._problem.grid
        service = self._problem.service
        if grid is None or is_large(grid) or service in self._warm_start.seeded:
            return
        self._warm_start.seeded.add(service)
        self._tangents.add_at_flow(grid, power_flow(grid))
        tangent_gap = wanted_gap * (1 - TUNING.solver_share_of_gap)
        for iteration in range(1, TUNING.max_seeding_iterations + 1):
            # The solution belongs to this formulation, which adding candidates replaces.
            formulation = self.formulation
            arrays = self.arrays()
            outcome = solve(replace(arrays, integer=np.zeros_like(arrays.integer)))
            if outcome.status is not Status.SOLVED or outcome.values is None:
                return
            tolerance_per_line = tangent_gap * abs(outcome.bound) / max(len(grid.lines), 1)
            if iteration > TUNING.seeding_iterations_without_limits:
                self.limits_bind = True
            has_more_candidates = self._add_candidates(outcome.values)
            if not has_more_candidates or iteration == TUNING.max_seeding_iterations:
                flow_range_mw = _flow_range_mw(grid, formulation.connections)
                self._tangents.add_around_flows(
                    formulation.model, outcome.values, flow_range_mw, tolerance_per_line
                )
                return
            self._tangents.add_where_violated(formulation.model, outcome.values, tolerance_per_line)

    def add_tangents_at(self, values: Floats) -> None:
        """Add a tangent for each cone that this solution violates."""
        self._tangents.add_where_violated(self.formulation.model, values)

    def tighten(self, values: Floats, verdict: Verdict) -> None:
        """Tighten the model at an optimal solution that the check found invalid, or dearer than modelled."""
        grid = self._problem.grid
        self.add_tangents_at(values)
        if verdict.breaches:
            self.limits_bind = True
        has_more_candidates = self._add_candidates(values)
        has_finer_grid = False
        if grid is not None and verdict.flow is not None:
            has_finer_grid = self._refine_grid(grid, verdict.flow, verdict)
        if has_more_candidates or has_finer_grid:
            return
        # More tangents may never remove a decision that is invalid, or that has come back in spite of them.
        if not verdict.is_valid or verdict.decision in self._earlier_optima:
            self._add_no_good(verdict)
        self._earlier_optima.append(verdict.decision)

    def _add_no_good(self, verdict: Verdict) -> None:
        # Fairness depends on the electric units alone, so no other charging can mend an unfair plan.
        self._no_goods.append(_NoGood(verdict.decision, units_only=not verdict.is_fair))
        grid = self._problem.grid
        if verdict.is_fair and grid is not None:
            # The cut would also remove the plans that these stations' overflows stand for, which have not
            # been priced. So every node becomes a candidate there.
            self._set_candidate_counts(dict.fromkeys(verdict.decision.nodes, len(grid.nodes)))

    def _refine_grid(self, grid: Grid, flow: Flow, verdict: Verdict) -> bool:
        """Make the model exact at a plan's power flow, and return whether a loss-only model changed."""
        if not self._is_loss_only:
            self._tangents.add_at_flow(grid, flow)
            return False
        if not verdict.breaches:
            return self._tangents.add_loss_tangent(grid, verdict.added_kw, flow)
        # The plan breaks a limit, so from now on the model has the grid's constraints.
        self._tangents.add_at_flow(grid, flow)
        self._tangents.add_at_flow(grid, power_flow(grid))
        self._is_loss_only = False
        self.formulation = self._formulate()
        return True

    def _add_candidates(self, values: Floats) -> bool:
        """Give more candidate nodes to the sites that use their overflow, and return whether any does."""
        overflows = self.formulation.connections.overflows
        overflowing = [
            site for site, variable in overflows.items() if values[variable] > OVERFLOW_TOLERANCE_MW
        ]
        if not overflowing:
            return False
        # Where limits bind, the load that loses one site's overflow moves to another's, so all sites get
        # more.
        sites = list(overflows) if self.limits_bind else overflowing
        counts = self._warm_start.candidate_counts
        self._set_candidate_counts({site: TUNING.candidate_growth * counts[site] + 1 for site in sites})
        return True

    def _set_candidate_counts(self, counts: dict[int, int]) -> None:
        self._warm_start.candidate_counts.update(counts)
        self.formulation = self._formulate()

    def _formulate(self) -> Formulation:
        return formulate(
            self._problem,
            self._warm_start.candidate_counts,
            covering=self._is_covering,
            loss_only=self._is_loss_only,
        )


def _flow_range_mw(grid: Grid, connections: Connections) -> tuple[Floats, Floats]:
    """Estimate each line's lowest and highest flow: with no chargers, and with all that it could feed."""
    node_mw = np.zeros(len(grid.nodes))
    for node, loads in connections.node_loads.items():
        node_mw[node] = sum(load.max_mw for load in loads)
    parent_of = dict(zip(grid.child.tolist(), grid.parent.tolist()))
    subtree_mw = node_mw.copy()
    for node in np.flatnonzero(node_mw).tolist():
        ancestor = node
        while ancestor in parent_of:
            ancestor = parent_of[ancestor]
            subtree_mw[ancestor] += node_mw[node]
    base_mw = power_flow(grid).series_mva.real
    return base_mw, base_mw + TUNING.loss_allowance * subtree_mw[grid.child]
