"""The tree of branch and price: a best-first branch and bound on the numbers of stations, chargers and buses.

Column generation gives each node its bound. A node in which all those numbers are integers is a leaf, though
its tasks may still be fractional and mix patterns. If the leaf's sites have few options, the compact model
decides whether it has a real schedule. In a fleet plan, the tree also branches on fractional swaps. It never
branches on tasks or charges, so a leaf may stay unresolved: its bound stays part of the global bound, unless
the heuristics find a plan that prunes it.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...engine import SearchContext
from ...service_day import NO_SITE
from ..problem import ALL_STATIONS
from ..tuning import NodeEffort, TreeTuning
from .branching import Branch, SwapBranch, choose_branch, choose_swap
from .column_generation import ColumnGeneration, MasterSolution
from .propagation import Domain, min_objective, propagated, root_domain


@dataclass(frozen=True, eq=False)
class Node:
    """No plan in `domain` has an objective below `bound`. An unsolved node has its parent's solution."""

    bound: float
    domain: Domain
    solution: MasterSolution
    effort: NodeEffort


class BranchAndPrice:
    """The tree, whose root is solved on construction."""

    def __init__(self, generation: ColumnGeneration, context: SearchContext, tuning: TreeTuning) -> None:
        self.master = generation.master
        self.has_unresolved_leaf = False
        self._generation = generation
        self._context = context
        self._tuning = tuning
        self._is_fleet = bool(self.master.problem.is_pool.any())
        # The master's objective lacks this part of a plan's.
        self._offset = 0 if self.master.maximises_km else self.master.problem.constant_cost
        self._open_nodes: list[tuple[float, int, Node]] = []
        self._sequence = count()
        # For each set of sites that a leaf has opened, the compact model's bound on plans with no other
        # sites.
        self._compact_bounds: dict[frozenset[int], float] = {}
        self._options_by_site = Counter(o.site for task in self.master.problem.tasks for o in task.options)
        effort = tuning.root
        if self._is_fleet and context.cutoff() < math.inf:
            effort = replace(effort, time_share=tuning.fleet_root_time_share)
        first = Node(-math.inf, root_domain(self.master), generation.first_solution(), effort)
        self.root = self._solved(first)

    def search(self) -> Iterator[tuple[Node, bool]]:
        """Reports bounds to the context as the tree grows, and yields nodes for the heuristics to round.

        It yields each solved node that may hold a better plan, and whether its capacities are all integers.
        """
        context = self._context
        should_continue = context.time_budget(1)
        context.report_bound(self.root.bound)
        yield from self._dive(self.root)

        leaves_bound = math.inf
        self._push(self._children(self.root) or [replace(self.root, effort=self._tuning.leaf)])
        context.report_bound(self._min_open_bound())
        while self._min_open_bound() < context.cutoff() and should_continue():
            _, _, node = heapq.heappop(self._open_nodes)
            next_bound = max(self._min_open_bound(), node.bound)
            enough = math.inf
            if self._is_fleet and next_bound < context.cutoff() < math.inf:
                enough = next_bound + self._tuning.postponing_share * (context.cutoff() - next_bound)
            node = self._solved(node, enough)
            if enough < node.bound < context.cutoff():
                self._push([node])
            elif node.bound < context.cutoff():
                children = self._children(node)
                if children:
                    self._push(children)
                elif node.effort is not self._tuning.leaf:
                    # It looks like a leaf, but may turn out fractional or be pruned when solved more exactly.
                    self._push([replace(node, effort=self._tuning.leaf)])
                else:
                    leaves_bound = min(leaves_bound, self._bound_leaf(node))
                yield node, not children
            context.report_bound(min(leaves_bound, self._min_open_bound()))

    def _push(self, nodes: Sequence[Node]) -> None:
        """Among nodes with equal bounds, the newest are taken first, and these in the order given."""
        for node in reversed(nodes):
            heapq.heappush(self._open_nodes, (node.bound, -next(self._sequence), node))

    def _min_open_bound(self) -> float:
        if not self._open_nodes:
            return math.inf
        bound, _, _ = self._open_nodes[0]
        return bound

    def _dive(self, node: Node) -> Iterator[tuple[Node, bool]]:
        """A diving heuristic, which gives the rounding heuristic early starts and proves nothing.

        It rounds up the capacity with the largest fractional part and solves again, until all are integers.
        """
        capacities = self.master.variables.capacities
        tolerance = self._tuning.dive_integrality_tolerance
        should_continue = self._context.time_budget(self._tuning.dive_time_share)
        while node.bound < self._context.cutoff():
            values = node.solution.values[capacities]
            fractional_parts = values - np.floor(values + tolerance)
            is_integer = fractional_parts.max() < tolerance
            yield node, is_integer
            if is_integer or not should_continue():
                return
            resource = int(fractional_parts.argmax())
            branch = Branch(capacities.start + resource, math.floor(values[resource]))
            domain = branch.up(node.domain)
            if self.master.problem.is_pool[resource]:
                # Rounding the spares makes a part of one more bus free, which would be rounded up again.
                domain = domain.at_most(branch.variable, branch.down_value + 1)
            node = self._solved(replace(self._child(node, domain), effort=self._tuning.dive))

    def _solved(self, node: Node, enough: float = math.inf) -> Node:
        """Runs column generation until it converges, its effort is spent, or the bound is high `enough`."""
        should_continue = self._context.time_budget(node.effort.time_share)
        cutoff = self._context.cutoff() - self._offset
        bound = node.bound - self._offset
        if bound >= cutoff:
            return node
        solution = node.solution
        for iteration in range(1, node.effort.iterations + 1):
            solution = self._generation.iterate(solution, node.domain)
            bound = max(bound, solution.bound)
            may_stop = iteration >= self._tuning.min_iterations
            has_converged = may_stop and self._has_converged(solution, bound, cutoff, node.effort)
            is_high_enough = bound >= cutoff or bound + self._offset > enough
            if is_high_enough or has_converged or not should_continue():
                break
        return replace(node, bound=max(node.bound, bound + self._offset), solution=solution)

    def _has_converged(
        self, solution: MasterSolution, bound: float, cutoff: float, effort: NodeEffort
    ) -> bool:
        """Whether the solution is nearly feasible, and the bound is near its objective."""
        tuning = self._tuning
        totals = solution.values[self.master.variables.totals]
        max_violation = effort.max_violation
        if np.abs(totals - np.rint(totals)).max() >= tuning.integrality_tolerance:
            max_violation *= tuning.fractional_violation_factor
        max_distance = tuning.max_cutoff_distance * abs(solution.objective + self._offset)
        distance = min(cutoff - solution.objective, max_distance)
        return (
            solution.violation < max_violation and bound >= solution.objective - effort.tolerance * distance
        )

    def _children(self, node: Node) -> list[Node]:
        """The node's two children, with the one that rounds up first, or none if it is a leaf."""

        def raises_bound(domain: Domain) -> bool:
            min_rise = self._tuning.min_relative_bound_rise * abs(node.bound)
            return self._child(node, domain).bound > node.bound + min_rise

        branch: Branch | SwapBranch | None
        branch = choose_branch(self.master, node.solution.values, node.domain, raises_bound, self._tuning)
        if branch is None and not self._awaits_compact_model(node):
            branch = choose_swap(self.master, node.solution.columns, self._tuning)
        if branch is None:
            return []
        return [self._child(node, branch.up(node.domain)), self._child(node, branch.down(node.domain))]

    def _child(self, parent: Node, domain: Domain) -> Node:
        domain = propagated(self.master, domain)
        bound = max(parent.bound, min_objective(self.master, domain) + self._offset)
        return Node(bound, domain, self._generation.for_child(parent.solution), self._tuning.branch)

    def _bound_leaf(self, leaf: Node) -> float:
        """Returns a bound on the leaf's plans, other than those for which it opens new nodes.

        If the compact model proves a higher bound for the plans on exactly the leaf's sites, it returns that
        bound, and opens nodes for the plans on other sites.
        """
        variables = self.master.variables
        sites = sorted(self._open_sites(leaf))
        compact_bound = self._compact_bound(frozenset(sites))
        if compact_bound <= leaf.bound:
            children = self._children(leaf)
            if children:
                self._push(children)
                return math.inf
            self.has_unresolved_leaf = True
            return leaf.bound

        # Child i opens the first i - 1 of these sites and closes the next. The last child opens all of them
        # and at least one more.
        domain = leaf.domain
        for site in sites:
            opening = variables.openings.start + site
            self._push([self._child(leaf, domain.at_most(opening, 0))])
            domain = domain.at_least(opening, 1)
        stations = variables.totals.start + ALL_STATIONS
        self._push(
            [self._child(leaf, domain.at_least(stations, max(domain.lower[stations], len(sites) + 1)))]
        )
        return compact_bound

    def _open_sites(self, node: Node) -> frozenset[int]:
        is_open = node.solution.values[self.master.variables.openings] > 0.5
        return frozenset(np.flatnonzero(is_open & ~self.master.problem.is_pool).tolist())

    def _awaits_compact_model(self, leaf: Node) -> bool:
        """Whether the leaf's sites are new, and so small that the compact model is quicker than branching."""
        sites = self._open_sites(leaf)
        return (
            sites not in self._compact_bounds and self._option_count(sites) <= self._tuning.quick_leaf_options
        )

    def _compact_bound(self, sites: frozenset[int]) -> float:
        if sites not in self._compact_bounds:
            is_small = self._option_count(sites) <= self._tuning.max_leaf_options
            self._compact_bounds[sites] = self._context.solve_on_sites(sites) if is_small else -math.inf
        return self._compact_bounds[sites]

    def _option_count(self, sites: frozenset[int]) -> int:
        return sum(self._options_by_site[site] for site in (*sites, NO_SITE))
