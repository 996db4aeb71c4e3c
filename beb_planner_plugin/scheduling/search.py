"""Runs branch and price and the primal heuristics together, as "The search" in docs/method.md shows.

The tree proves bounds, and its nodes say where chargers and buses would pay. The heuristics round those
nodes into plans, and each better plan lowers the cutoff that prunes the tree. Both talk to the engine through
a `SearchContext`, which checks every plan and keeps the incumbent.
"""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Mapping, Sequence

from ..arrays import Floats, floats
from ..engine import Decision, NamedValues, SearchContext, StationPrices
from .branch_and_price import BranchAndPrice, ColumnGeneration, Node, RestrictedMaster
from .covering import CapacityVariable, TaskVariable, charging_powers_kw
from .heuristics import (
    Effort,
    RestartQueue,
    RoundingHeuristic,
    RoundingStart,
    schedules_on_given_chargers,
)
from .problem import Resource, SchedulingProblem, Task, Total
from .tuning import TUNING


def scheduling_problem(
    tasks: Sequence[Task],
    km: Floats,
    prices: StationPrices,
    pools: Mapping[Hashable, Resource] | None = None,
    totals: Sequence[Total] = (),
    constant_cost: float = 0,
) -> SchedulingProblem:
    """The problem of finding these tasks' stations and schedule. `km` is by unit.

    A fleet plan adds its depots' buses as `pools`, and the buses to buy and the depots' limits as `totals`.
    `constant_cost` is added to the objective of every plan.
    """
    sites = _site_resources(tasks, prices)
    all_chargers = Total(dict.fromkeys(sites, 1))
    all_stations = Total(dict.fromkeys(sites, 1), counts_open=True)
    return SchedulingProblem(
        tasks,
        km,
        resources={**sites, **(pools or {})},
        totals=[all_chargers, all_stations, *totals],
        constant_cost=constant_cost + prices.constant,
    )


class ScheduleSearch:
    def __init__(self, problem: SchedulingProblem, context: SearchContext) -> None:
        self._problem = problem
        self._context = context
        self._rounding = RoundingHeuristic(problem, context, TUNING)

    def find_first_plans(self, covering: NamedValues, grid_nodes: Mapping[int, int]) -> None:
        """Offers plans that start from a solution of the covering relaxation."""
        problem = self._problem
        tuning = TUNING.rounding
        solution = RoundingStart(
            tasks=floats([covering[TaskVariable(task)] for task in range(len(problem.tasks))]),
            capacities=floats([round(covering.get(CapacityVariable(key), 0)) for key in problem.resources]),
            grid_nodes=grid_nodes,
        )
        effort = Effort(
            tuning.first_iteration_limit, tuning.first_find_time_share, tuning.first_improve_time_share
        )
        self._rounding.run(solution, effort)

    def fill_given_chargers(self, grid_nodes: Mapping[int, int]) -> None:
        """Offers plans that fit as many km as they can on chargers that are given."""
        should_continue = self._context.time_budget(TUNING.local_search.given_time_share, until_plan=True)
        units = frozenset(task.unit for task in self._problem.tasks)
        for schedule in schedules_on_given_chargers(self._problem, should_continue, TUNING):
            left_out = {task.unit for task, pattern in zip(schedule.tasks, schedule.patterns) if not pattern}
            self._context.offer(Decision(units - left_out, schedule.option_keys(), grid_nodes))

    def branch_and_price(self) -> None:
        """Reports bounds and offers plans until the gap is closed, time is up, or nothing is left to try."""
        context = self._context
        tuning = TUNING.rounding
        started = time.perf_counter()
        master = RestrictedMaster(
            self._problem,
            context.side_constraints,
            TUNING.column_generation,
            maximises_km=context.goal.maximises_km,
            budget=context.goal.budget - context.station_prices.constant,
        )
        tree = BranchAndPrice(ColumnGeneration(master, TUNING.column_generation), context, TUNING.tree)

        def round_node(node: Node, capacities: Floats, iteration_limit: float) -> float:
            solution = _rounding_start(tree, node, capacities)
            effort = Effort(iteration_limit, tuning.find_time_share, tuning.improve_time_share)
            return self._rounding.run(solution, effort)

        is_fleet = self._problem.is_pool.any()
        usual_share = tuning.fleet_share_while_branching if is_fleet else tuning.share_while_branching
        restarts = RestartQueue(round_node, context.cutoff, tuning)
        for node, is_integer in tree.search():
            restarts.add(node, node.bound, node.solution.values[master.variables.capacities])
            is_stalled = is_integer or tree.has_unresolved_leaf
            share = tuning.share_when_stalled if is_stalled else usual_share
            if restarts.seconds <= share * (time.perf_counter() - started):
                restarts.run_next()

        should_continue = context.time_budget(tuning.final_time_share)
        while should_continue() and restarts.run_next():
            pass


def _rounding_start(tree: BranchAndPrice, node: Node, capacities: Floats) -> RoundingStart:
    """What a node tells the rounding heuristic."""
    master = tree.master
    # If options are free, a node with chargers to spare has duals of zero, which say nothing. The root buys
    # no more than it needs, so its duals always show when and where chargers are scarce.
    has_option_costs = master.option_costs.any()
    duals = node.solution.duals if has_option_costs else tree.root.solution.duals
    return RoundingStart(
        tasks=node.solution.values[master.variables.tasks],
        capacities=capacities,
        patterns=master.heaviest_patterns(node.solution.columns),
        dual_costs={} if master.maximises_km else master.dual_costs_by_task(duals),
    )


def _site_resources(tasks: Sequence[Task], prices: StationPrices) -> dict[Hashable, Resource]:
    """Each site's chargers as a resource, with costs that no plan undercuts and limits that none exceeds."""
    sites = prices.sites
    powers_kw = charging_powers_kw(tasks)
    resources: dict[Hashable, Resource] = {}
    for site in range(len(sites.table)):
        users_kw = powers_kw.get(site, [])
        weakest_kw = min(users_kw, default=0)
        max_capacity = min(sites.max_chargers[site], len(users_kw))
        if users_kw and sites.spare_kw[site] < math.inf:
            max_capacity = min(max_capacity, math.floor(sites.spare_kw[site] / weakest_kw + 1e-9))
        min_capacity = sites.min_chargers(site)
        charger_cost, opening_cost = prices.site_prices(site, weakest_kw)
        resources[site] = Resource(charger_cost, opening_cost, min_capacity, max(max_capacity, min_capacity))
    return resources
