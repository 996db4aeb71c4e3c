"""Column generation at one node of the tree, with an inexact master and a Lagrangian bound.

An iteration takes some steps of PDHG on the restricted master, solves the pricing problem exactly at the
resulting duals, and adds the patterns that it finds as columns. The same pricing gives a valid bound in every
iteration, so the tree may stop a node at any time.

Most time points and links are slack at any one solution. They are lazy constraints, which PDHG sees only
while they are violated or nearly tight.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, floats
from ..tuning import ColumnGenerationTuning
from .columns import Columns
from .lagrangian import lagrangian_bound, multipliers, option_reduced_costs
from .master import RestrictedMaster
from .pdhg import Iterate, LinearProgram, run_pdhg
from .pricing import Pricing
from .propagation import Domain

# This stands in for infinity as the cost of a task that has no pattern. Any finite value is a lower bound.
_NO_PATTERN_COST = 1e6
# The penalty for a pattern that lacks a required option, in about the price of a charger.
_MISSING_OPTION_COST = 100
# Pricing adds this to each option's cost, so that no pattern takes a free option that it does not need.
_TIE_BREAK = 1e-9
# A new pattern must be cheaper than the task's known ones by this much.
_MIN_IMPROVEMENT = 1e-6
# A column with no more weight than this counts as unused.
_MIN_WEIGHT = 1e-6
# The first patterns are priced with this dual at every time point, which makes each book as little as it can.
_FIRST_DUAL = 1e-4


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """An approximate solution of the restricted master, from which the next iteration or a child goes on.

    `values` are those of the master's variables, and the weights are in `columns`. `is_active` says which
    constraints PDHG sees. `objective` and `bound` are in money or negated km, without the problem's constant
    cost. Only `bound` is proved; the values may violate a constraint by `violation`.
    """

    values: Floats
    duals: Floats
    is_active: Bools
    columns: Columns
    primal_weight: float
    objective: float = -np.inf
    violation: float = np.inf
    bound: float = -np.inf


class ColumnGeneration:
    def __init__(self, master: RestrictedMaster, tuning: ColumnGenerationTuning) -> None:
        tasks = master.problem.tasks
        self.master = master
        self._tuning = tuning
        self._pricing = Pricing(tasks, master.index)
        self._has_need = np.array([task.need is not None for task in tasks])
        # A task that needs no energy can do without a pattern, at no cost.
        self._cost_without_pattern = np.where(master.needs_energy, _NO_PATTERN_COST, 0.0)
        # A pattern has at most one option in each layover, and so at most this much of the tie break.
        self._max_tie_break = _TIE_BREAK * max(
            (len(task.need.layovers) for task in tasks if task.need), default=0
        )

    def first_solution(self) -> MasterSolution:
        """The start of the root: one column for each task, and no lazy constraint."""
        master = self.master
        rows = master.constraints
        duals = np.zeros(master.fixed_matrix.shape[0])
        duals[rows.time_points] = _FIRST_DUAL
        _, columns = self._pricing.solve(
            option_reduced_costs(master, duals) + _TIE_BREAK,
            link_costs=duals[rows.links],
            ceilings=self._cost_without_pattern,
        )
        return MasterSolution(
            values=np.zeros(len(master.objective)),
            duals=np.zeros(len(duals)),
            is_active=np.arange(len(duals)) >= rows.links.stop,
            columns=replace(columns, weight=np.ones(len(columns))),
            primal_weight=self._tuning.first_primal_weight,
        )

    def for_child(self, solution: MasterSolution) -> MasterSolution:
        """The start of a child node. Branching moves the values, so they are given longer steps."""
        primal_weight = min(solution.primal_weight, self._tuning.max_inherited_primal_weight)
        return replace(solution, primal_weight=primal_weight)

    def iterate(self, solution: MasterSolution, domain: Domain) -> MasterSolution:
        """One iteration within the domain, which gives better values and duals, new columns, and a bound."""
        master = self.master
        variables = master.variables
        electric = np.bincount(master.unit_of_task, solution.values[variables.tasks], len(master.is_forced))
        master.side_constraints.add_fairness_cuts(floats(electric))

        is_closed = (domain.upper[variables.capacities] == 0) | (domain.upper[variables.openings] == 0)
        is_closed_link = is_closed[master.index.site_of_link]
        is_forbidden = np.append(is_closed_link, False)[master.index.link_of_option]
        is_forbidden[list(domain.forbidden)] = True
        is_required = np.zeros(len(is_forbidden))
        is_required[list(domain.required)] = 1
        required_counts = np.bincount(master.index.task_of_option, is_required, len(master.unit_of_task))
        columns = solution.columns
        has_required = columns.options @ is_required == required_counts[columns.task]
        allowed = columns.only(has_required & (columns.options @ floats(is_forbidden) == 0))
        solution = self._solve_master(replace(solution, columns=allowed), domain)

        duals = multipliers(master, solution.values, solution.duals, domain, self._tuning.interior_margin)
        # A pattern pays a penalty for each required option that it lacks, which can only understate its cost.
        extra_costs = np.where(is_forbidden, np.inf, -_MISSING_OPTION_COST * is_required)
        pattern_costs, new_columns = self._solve_pricing(duals, solution.columns, extra_costs)
        pattern_costs += _MISSING_OPTION_COST * required_counts
        bound = lagrangian_bound(master, duals, pattern_costs, domain)
        return replace(solution, columns=solution.columns.followed_by(new_columns), bound=bound)

    def _solve_master(self, solution: MasterSolution, domain: Domain) -> MasterSolution:
        """Takes some steps of PDHG with the known columns, and drops those that have long been unused."""
        master = self.master
        tuning = self._tuning
        columns = solution.columns
        matrix = master.matrix(columns)
        right_sides, is_equality = master.right_sides()
        values = np.append(np.clip(solution.values, domain.lower, domain.upper), columns.weight)
        new_cuts = len(right_sides) - len(solution.duals)
        duals = np.append(solution.duals, np.zeros(new_cuts))
        was_active = np.append(solution.is_active, np.ones(new_cuts, dtype=bool))
        is_active = self._active_constraints(was_active, matrix.times(values) - right_sides, duals)

        program = LinearProgram(
            cost=np.append(master.objective, master.column_objective(columns)),
            lower=np.append(domain.lower, np.zeros(len(columns))),
            upper=np.append(domain.upper, np.ones(len(columns))),
            matrix=matrix.only_rows(is_active),
            right_sides=right_sides[is_active],
            is_equality=is_equality[is_active],
        )
        start = Iterate(values, duals[is_active], min(solution.primal_weight, tuning.max_primal_weight))
        result = run_pdhg(program, start, tuning.pdhg_steps, tuning.primal_weight_smoothing)

        duals[is_active] = result.duals
        values, weights = np.split(result.values, [len(master.objective)])
        ages = np.where(weights > _MIN_WEIGHT, 0, columns.age + 1)
        return MasterSolution(
            values,
            duals,
            is_active,
            columns=replace(columns, weight=weights, age=ages).only(ages <= tuning.max_column_age),
            primal_weight=result.primal_weight,
            objective=float(program.cost @ result.values) * master.objective_scale,
            violation=float((matrix.times(result.values) - right_sides).max()),
        )

    def _active_constraints(self, was_active: Bools, violations: Floats, duals: Floats) -> Bools:
        """Adds the lazy constraints that are violated, and drops those that are slack and have no dual."""
        rows = self.master.constraints
        lazy = slice(rows.links.stop)
        excess = violations[lazy].round(9)
        # Neighbouring time points are violated together, so only the worst of each run of them is added.
        is_worst = (excess >= np.append(excess[1:], 0)) & (excess > np.append(0, excess[:-1]))
        is_worst[rows.links] = True
        # An excess of exactly zero is mostly that of a closed site, where nothing is booked at all.
        is_nearly_tight = (excess > -self._tuning.max_active_slack) & (excess != 0)
        stays = was_active[lazy] & (is_nearly_tight | (duals[lazy] > 0))
        is_active = was_active.copy()
        is_active[lazy] = stays | ((excess > 0) & is_worst)
        return is_active

    def _solve_pricing(self, duals: Floats, known: Columns, extra_costs: Floats) -> tuple[Floats, Columns]:
        """A lower bound on the reduced cost of each task's patterns, and the patterns that beat the known."""
        master = self.master
        option_costs = option_reduced_costs(master, duals) + _TIE_BREAK + extra_costs
        link_costs = duals[master.constraints.links]
        best_known = self._cost_without_pattern.copy()
        np.minimum.at(best_known, known.task, known.options @ option_costs + known.links @ link_costs)
        costs, columns = self._pricing.solve(option_costs, link_costs, best_known - _MIN_IMPROVEMENT)
        return np.where(self._has_need, costs - self._max_tie_break, 0), columns
