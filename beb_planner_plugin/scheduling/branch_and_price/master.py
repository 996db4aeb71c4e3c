"""The restricted master: the linear program (8) of docs/method.md, over the patterns that are known so far.

This is the Dantzig-Wolfe reformulation of the compact model. Each task's battery constraints have gone into
its patterns, which the task may mix in any proportions. What is left are the constraints that tie the tasks
together. All are written as "at most" or "equal to", so that the dual of an inequality is never negative.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, floats
from ...engine import SideConstraints
from ..problem import SchedulingProblem, Task
from ..time_points import LoadChanges, Spans, TimePoints
from ..tuning import ColumnGenerationTuning
from .columns import Columns, OptionIndex
from .pdhg import DifferenceMatrix


class Variables(NamedTuple):
    """Where each kind of variable lies in the master's vectors. The columns' weights follow after these."""

    # x: whether each task is run.
    tasks: slice
    # n: each resource's capacity.
    capacities: slice
    # y: whether each resource is open, which means that it has any capacity.
    openings: slice
    # s: each total.
    totals: slice


class Constraints(NamedTuple):
    """Where each kind of constraint lies among the master's rows. The side constraints (8h) follow these."""

    # (8a) The load at a time point is at most its resource's capacity.
    time_points: slice
    # (8b) A task uses a site only as far as the site is open.
    links: slice
    # (8c) The weights of a task's patterns add up to its variable, or to no more if it needs no energy.
    convexity: slice
    # (8d) An open resource has a capacity of at least 1.
    openings: slice
    # (8e) A total is its weighted sum.
    totals: slice
    # (8f) A unit is run as at most one task, and as exactly one if it must be electric.
    units: slice
    # (8g) The cost is within the budget. Without a budget, this one row is empty.
    budget: slice


class _Entries(NamedTuple):
    """A part of a `DifferenceMatrix`."""

    rows: Ints
    columns: Ints
    values: Floats
    absolute_values: Floats


class RestrictedMaster:
    """The master's data that do not depend on the node: its layout, costs and matrix.

    `prices` has the cost of each variable in money. PDHG works best on numbers near 1, so `option_costs` and
    the budget are divided by `cost_scale`, and `objective` is divided by `objective_scale`. If the master
    maximises km, its objective is the negated km, and money matters only in the budget.
    """

    def __init__(
        self,
        problem: SchedulingProblem,
        side_constraints: SideConstraints,
        tuning: ColumnGenerationTuning,
        maximises_km: bool = False,
        budget: float = math.inf,
    ) -> None:
        tasks = problem.tasks
        self.problem = problem
        self.side_constraints = side_constraints
        self.maximises_km = maximises_km
        self.time_points = TimePoints(tasks, problem.resources)
        self.index = OptionIndex(tasks)
        self.unit_of_task = np.array([task.unit for task in tasks])
        self.needs_energy = np.array([task.needs_energy for task in tasks])
        self.is_forced = np.isin(np.arange(len(problem.km)), list(side_constraints.forced))

        resources = len(problem.resources)
        totals = len(problem.totals)
        self.variables = Variables(*_slices(len(tasks), resources, resources, totals))
        self.constraints = Constraints(
            *_slices(
                len(self.time_points),
                self.index.link_count,
                len(tasks),
                resources,
                totals,
                len(problem.km),
                1,
            )
        )

        task_costs = [task.cost for task in tasks]
        total_costs = [total.cost for total in problem.totals]
        self.money_costs = np.concatenate(
            [task_costs, problem.capacity_costs, problem.opening_costs, total_costs]
        )
        dearest = self.money_costs[len(tasks) :].max()
        self.cost_scale = float(
            max(np.median(problem.capacity_costs), tuning.min_cost_scale_share * dearest, 1)
        )
        self.option_costs = (
            floats([option.cost for task in tasks for option in task.options]) / self.cost_scale
        )
        self._budget = budget / self.cost_scale if maximises_km else math.inf
        if maximises_km:
            self.objective_scale = tuning.km_scale_blocks * float(problem.km.mean())
            self.objective = np.zeros(len(self.money_costs))
            self.objective[self.variables.tasks] = -problem.km[self.unit_of_task] / self.objective_scale
        else:
            self.objective_scale = self.cost_scale
            self.objective = self.money_costs / self.cost_scale

        self._option_spans = Spans.joined(self.time_points.option_spans)
        self._option_loads = self.time_points.load_changes(self._option_spans)
        # The matrix without the columns and the side constraints, which both grow as the search goes on.
        self.fixed_matrix = self._assembled(
            self._fixed_entries(), self.constraints.budget.stop, len(self.money_costs)
        )

    def _fixed_entries(self) -> list[_Entries]:
        problem = self.problem
        tasks = np.arange(len(problem.tasks))
        has_need = floats([task.need is not None for task in problem.tasks])
        each_resource = sparse.identity(len(problem.resources), format="csr")
        counts_open = np.array([[total.counts_open] for total in problem.totals])
        capacity_weights = sparse.csr_matrix(np.where(counts_open, 0, problem.total_weights))
        opening_weights = sparse.csr_matrix(np.where(counts_open, problem.total_weights, 0))
        tasks_of_unit = sparse.csr_matrix(
            (np.ones(len(tasks)), (self.unit_of_task, tasks)), (len(problem.km), len(tasks))
        )
        # Each row of submatrices is one of the constraints (8b) to (8f), over x, n, y and s.
        submatrices = [
            [None, None, -each_resource[self.index.site_of_link], None],
            [-sparse.diags(has_need), None, None, None],
            [None, -each_resource, each_resource, None],
            [None, capacity_weights, opening_weights, -sparse.identity(len(problem.totals))],
            [tasks_of_unit, None, None, None],
        ]
        spending = (
            self.money_costs / self.cost_scale if self._budget < math.inf else np.zeros(len(self.money_costs))
        )
        others = sparse.vstack(
            [sparse.bmat(submatrices, dtype=float), sparse.csr_matrix(spending)], format="coo"
        )

        task_loads = self.time_points.load_changes(self.time_points.task_spans)
        all_day = self.time_points.load_changes(self.time_points.resource_spans())
        capacities = np.arange(self.variables.capacities.start, self.variables.capacities.stop)
        return [
            _load_entries(task_loads, tasks),
            _load_entries(all_day._replace(changes=-all_day.changes), capacities),
            _plain_entries(self.constraints.links.start + others.row, others.col, others.data),
        ]

    def _assembled(self, parts: Sequence[_Entries], height: int, width: int) -> DifferenceMatrix:
        rows, columns, values, absolute_values = (np.concatenate(field) for field in zip(*parts))
        used = np.flatnonzero(values)
        return DifferenceMatrix(
            rows[used],
            columns[used],
            values[used],
            absolute_values[used],
            shape=(height, width),
            difference_rows=len(self.time_points),
        )

    def matrix(self, columns: Columns) -> DifferenceMatrix:
        """The whole matrix, with these columns and with the side constraints as they are now."""
        fixed = self.fixed_matrix
        height, width = fixed.shape
        rows = self.constraints
        weights = width + np.arange(len(columns))
        options = columns.options.tocoo()
        links = columns.links.tocoo()
        loads = LoadChanges(*(field[options.col] for field in self._option_loads))
        spending = columns.options @ self.option_costs if self._budget < math.inf else np.zeros(len(columns))
        side = sparse.coo_matrix(np.array(self.side_constraints.coefficients)[:, self.unit_of_task])
        parts = [
            _Entries(fixed.rows, fixed.columns, fixed.values, fixed.absolute_values),
            _load_entries(loads, width + options.row),
            _plain_entries(rows.links.start + links.col, width + links.row, links.data),
            _plain_entries(rows.convexity.start + columns.task, weights, np.ones(len(columns))),
            _plain_entries(np.full(len(columns), rows.budget.start), weights, spending),
            _plain_entries(height + side.row, side.col, -side.data),
        ]
        return self._assembled(parts, height + side.shape[0], width + len(columns))

    def right_sides(self) -> tuple[Floats, Bools]:
        """Each constraint's right-hand side, and whether it is an equality."""
        rows = self.constraints
        sides = np.append(np.zeros(rows.budget.stop), -floats(self.side_constraints.lower_bounds))
        sides[rows.totals] = [total.slack for total in self.problem.totals]
        sides[rows.units] = 1
        if self._budget < math.inf:
            sides[rows.budget] = self._budget
        is_equality = np.zeros(len(sides), dtype=bool)
        is_equality[rows.convexity] = self.needs_energy
        is_equality[rows.totals] = sides[rows.totals] == 0
        is_equality[rows.units] = self.is_forced
        return sides, is_equality

    def column_objective(self, columns: Columns) -> Floats:
        return np.zeros(len(columns)) if self.maximises_km else floats(columns.options @ self.option_costs)

    def reservation_duals(self, duals: Floats) -> Floats:
        """For each option, the sum of the duals of the time points that it reserves."""
        return self._option_spans.sums(duals[self.constraints.time_points])

    def dual_costs_by_task(self, duals: Floats) -> dict[Task, Floats]:
        """`reservation_duals` in money, with an array for each task."""
        dual_costs = self.reservation_duals(duals) * self.objective_scale
        return dict(zip(self.problem.tasks, np.split(dual_costs, self.index.first_options[1:-1])))

    def heaviest_patterns(self, columns: Columns) -> dict[Task, list[int]]:
        """The pattern with the most weight of each task that has any, unless it mostly does without one."""
        lightest_first = np.argsort(columns.weight, kind="stable")
        is_wanted = self.needs_energy[columns.task] | (columns.weight > 0.5)
        lightest_first = lightest_first[is_wanted[lightest_first]]
        heaviest = dict(zip(columns.task[lightest_first].tolist(), lightest_first.tolist()))
        options = np.split(columns.options.indices, columns.options.indptr[1:])
        return {
            self.problem.tasks[task]: sorted((options[column] - self.index.first_options[task]).tolist())
            for task, column in heaviest.items()
        }


def _slices(*sizes: int) -> list[slice]:
    """Slices of these sizes, one after the other from 0."""
    return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes))]


def _plain_entries(rows: Ints, columns: Ints, values: Floats) -> _Entries:
    return _Entries(rows, columns, values, np.abs(values))


def _load_entries(loads: LoadChanges, columns: Ints) -> _Entries:
    """The entries of reservations in the time points' rows. `columns` has each reservation's variable."""
    steps_each = loads.points.shape[1]
    return _Entries(
        loads.points.ravel(),
        np.repeat(columns, steps_each),
        loads.changes.ravel(),
        loads.absolute_changes.ravel(),
    )
