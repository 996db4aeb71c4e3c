"""LP-based branch and bound, for binary programs whose relaxation is already tight.

On such models HiGHS's own MIP solver spends most of its time on cuts and heuristics that gain little, and it
has no branching priorities with which to decide the few route choices first. This search uses only HiGHS's
simplex method. It has two levels of priority, pseudocost branching that is initialised by strong branching,
reduced-cost fixing, and best-bound node selection with diving.

Two workers search in parallel, in turns. A turn is measured in simplex iterations and not in seconds, and the
workers share nodes, solutions and pseudocosts only between turns. So the result is the same on every run.
"""

from __future__ import annotations

import heapq
import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ..arrays import Floats, Ints
from ..modelling import Arrays, Outcome, Request, Status, cost_scale
from .empty_model import is_empty, solve_empty
from .pseudocosts import Pseudocosts
from .relaxation import FREE, Fixing, LpSolution, Relaxation

# A binary within this distance of 0 or 1 counts as integral.
INTEGRALITY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class BranchingTuning:
    """The constants that affect the speed of branch and bound, and not the validity of its bound."""

    # There is one worker for each of these. It gives up a dive when the node's bound has risen by this share
    # of the distance from the best bound among its own nodes to the cutoff.
    dive_limits: tuple[float, ...] = (0.1, 0.5)
    # Until there is an incumbent, the cutoff is assumed to lie this share of the objective above it.
    assumed_gap: float = 0.01
    # The simplex iterations in a worker's turn. Equal turns keep one worker from waiting long for the other.
    work_per_turn: int = 1000
    # How many open nodes a worker is handed for a turn, besides the one that it is diving from.
    nodes_per_turn: int = 8
    # How many binaries strong branching tries at one node.
    max_strong_branching_candidates: int = 8
    # The cutoff lies this share of the requested gap below the incumbent. It is small, so that a near tie is
    # seldom lost; the caller's `should_stop` ends the search once the whole gap is closed.
    cutoff_share_of_gap: float = 0.1
    # A solution may violate the cones by as much as lowers its objective by this share of the requested gap.
    cone_share_of_gap: float = 0.1
    # How often, in seconds, the caller is asked whether to stop while the workers run.
    poll_s: float = 0.1


TUNING = BranchingTuning()


def branch_and_bound(arrays: Arrays, request: Request) -> Outcome:
    """Solve a model whose integer variables are all binary. Raises `UnstableError` on numerical trouble."""
    if is_empty(arrays):
        return solve_empty(arrays)
    return _Tree(arrays, request).search()


@dataclass(frozen=True)
class _Branch:
    """Fixes a binary at a value, which lies at `distance` from its fractional value in the parent node."""

    binary: int
    value: int
    distance: float


@dataclass(frozen=True, eq=False)
class _Node:
    """An unsolved node. `bound` and `fixing` are its parent's, and only a root has no `branch`."""

    bound: float
    fixing: Fixing
    branch: _Branch | None = None


@dataclass(eq=False)
class _Turn:
    """What one worker is given for one turn, and changes in it. `node` is the one that it solves next."""

    node: _Node | None
    pseudocosts: Pseudocosts
    cutoff: float
    open_nodes: list[_Node] = field(default_factory=list)
    solution: LpSolution | None = None


class _Tree:
    """Holds the open nodes and the incumbent, and hands out the turns. Its objectives are scaled."""

    def __init__(self, arrays: Arrays, request: Request) -> None:
        self._request = request
        self._deadline = time.perf_counter() + request.seconds
        self._scale = cost_scale(arrays)
        self._stop = threading.Event()
        self._workers = [
            _Worker(Relaxation(arrays, self._scale), request, self._stop, dive_limit)
            for dive_limit in TUNING.dive_limits
        ]
        self._pseudocosts = Pseudocosts.unobserved(int(arrays.integer.sum()))
        # A heap of the open nodes by their bound. Ties go to the node that was added first.
        self._heap: list[tuple[float, int, _Node]] = []
        self._node_numbers = count()
        self._incumbent: LpSolution | None = None
        self._cutoff = math.inf
        self._bound = -math.inf

    def search(self) -> Outcome:
        nodes = self._first_nodes()
        with ThreadPoolExecutor(len(self._workers)) as pool:
            try:
                while any(nodes) and not self._stop.is_set():
                    turns = self._hand_out(nodes)
                    self._run(turns, pool)
                    nodes = self._collect(turns)
                    self._stop_if_asked()
            finally:
                # After an exception, this keeps the pool from waiting for the workers to finish their turns.
                self._stop.set()
        if any(nodes):
            status = Status.STOPPED
        elif self._incumbent:
            status = Status.SOLVED
        else:
            status = Status.INFEASIBLE
        values = self._incumbent.values if self._incumbent else None
        return Outcome(status, values, self._bound * self._scale)

    def _first_nodes(self) -> list[_Node | None]:
        """The first worker starts at the root, and the second completes the MIP start if there is one."""
        relaxation = self._workers[0].relaxation
        nodes: list[_Node | None] = [None] * len(self._workers)
        nodes[0] = _Node(-math.inf, relaxation.root_fixing)
        if self._request.start:
            at_root = zip(relaxation.binaries.tolist(), relaxation.root_fixing)
            start = [self._request.start.get(variable, state) for variable, state in at_root]
            nodes[1] = _Node(-math.inf, np.array(start, dtype=np.int8))
        return nodes

    def _hand_out(self, nodes: Sequence[_Node | None]) -> list[_Turn]:
        """Prepare each worker's turn, and deal the best open nodes out among them."""
        turns = [_Turn(node, self._pseudocosts.copy(), self._cutoff) for node in nodes]
        for _ in range(TUNING.nodes_per_turn):
            for turn in turns:
                node = self._pop_best_node()
                if node:
                    turn.open_nodes.append(node)
        return turns

    def _run(self, turns: Sequence[_Turn], pool: ThreadPoolExecutor) -> None:
        running = [pool.submit(worker.take_turn, turn) for worker, turn in zip(self._workers, turns)]
        while wait(running, timeout=TUNING.poll_s).not_done:
            self._stop_if_asked()
        for future in running:
            # This raises the worker's exception, if it had one.
            future.result()

    def _collect(self, turns: Sequence[_Turn]) -> list[_Node | None]:
        """Merge what the workers found, update the bound, and return the node that each goes on with."""
        self._pseudocosts = self._pseudocosts.merged_with([turn.pseudocosts for turn in turns])
        for turn in turns:
            for node in turn.open_nodes:
                heapq.heappush(self._heap, (node.bound, next(self._node_numbers), node))
            if turn.solution and turn.solution.objective < self._cutoff:
                self._accept(turn.solution)
        nodes: list[_Node | None] = []
        for turn in turns:
            is_diving = turn.node is not None and turn.node.bound < self._cutoff
            nodes.append(turn.node if is_diving else self._pop_best_node())
        open_bounds = [node.bound for node in nodes if node]
        if self._heap:
            open_bounds.append(self._heap[0][0])
        self._bound = min([self._cutoff, *open_bounds])
        return nodes

    def _accept(self, solution: LpSolution) -> None:
        self._incumbent = solution
        margin = TUNING.cutoff_share_of_gap * self._request.gap * abs(solution.objective)
        self._cutoff = solution.objective - margin
        self._request.on_solution(solution.values)

    def _pop_best_node(self) -> _Node | None:
        """Take the open node with the lowest bound, or return None if the cutoff prunes them all."""
        if not self._heap or self._heap[0][0] >= self._cutoff:
            return None
        _, _, node = heapq.heappop(self._heap)
        return node

    def _stop_if_asked(self) -> None:
        if self._request.should_stop(self._bound * self._scale) or time.perf_counter() > self._deadline:
            self._stop.set()


class _Worker:
    """Solves nodes with a relaxation of its own. It changes nothing outside the turn that it is given."""

    def __init__(
        self, relaxation: Relaxation, request: Request, stop: threading.Event, dive_limit: float
    ) -> None:
        self.relaxation = relaxation
        self._has_priority = np.isin(relaxation.binaries, request.branch_first)
        self._gap = request.gap
        self._stop = stop
        self._dive_limit = dive_limit

    def take_turn(self, turn: _Turn) -> None:
        """Dive until the turn's work is done, a solution is found or the turn has no node left."""
        work_limit = self.relaxation.work + TUNING.work_per_turn
        while turn.node and not turn.solution:
            if self.relaxation.work >= work_limit or self._stop.is_set():
                return
            turn.node = self._process(turn.node, turn)
            if turn.node and self._should_end_dive(turn.node, turn):
                turn.open_nodes.append(turn.node)
                turn.node = None
            if turn.node is None and turn.open_nodes:
                turn.node = min(turn.open_nodes, key=lambda node: node.bound)
                turn.open_nodes.remove(turn.node)

    def _seeks_first_solution(self, turn: _Turn) -> bool:
        """Until there is an incumbent, the worker with the longest dives searches depth first."""
        return turn.cutoff == math.inf and self._dive_limit == max(TUNING.dive_limits)

    def _should_end_dive(self, node: _Node, turn: _Turn) -> bool:
        if self._seeks_first_solution(turn):
            return False
        best_bound = min(other.bound for other in (node, *turn.open_nodes))
        return node.bound > best_bound + self._dive_limit * _distance_to_cutoff(best_bound, turn.cutoff)

    def _process(self, node: _Node, turn: _Turn) -> _Node | None:
        """Solve a node, and return the child to dive into. Returns None if it is pruned or integral."""
        if node.bound >= turn.cutoff:
            return None
        branch = node.branch
        fixing = _with_fixed(node.fixing, branch.binary, branch.value) if branch else node.fixing
        solution = self.relaxation.solve(fixing, turn.cutoff)
        if solution and branch:
            rise = solution.objective - node.bound
            turn.pseudocosts.observe(branch.binary, branch.value, rise, branch.distance)
        while solution:
            values = solution.values[self.relaxation.binaries]
            is_fractional = (np.minimum(values, 1 - values) > INTEGRALITY_TOLERANCE) & (fixing == FREE)
            if is_fractional.any():
                return self._branch(fixing, solution, np.flatnonzero(is_fractional), turn)
            tolerance = TUNING.cone_share_of_gap * self._gap * abs(solution.objective)
            if not self.relaxation.add_tangents(solution.values, tolerance):
                turn.solution = solution
                return None
            solution = self.relaxation.solve(fixing, turn.cutoff)
        return None

    def _branch(self, fixing: Fixing, solution: LpSolution, fractional: Ints, turn: _Turn) -> _Node:
        """Split a node in two. The more promising child is returned, and the other joins the open nodes."""
        values = solution.values[self.relaxation.binaries]
        # Reduced-cost fixing: a binary keeps its value if changing it would take the objective to the cutoff.
        can_fix = (fixing == FREE) & (solution.objective + np.abs(solution.reduced_costs) >= turn.cutoff)
        fixing = np.where(can_fix, np.where(values > 0.5, 1, 0), fixing).astype(np.int8)

        prioritised = fractional[self._has_priority[fractional]]
        candidates = prioritised if len(prioritised) else fractional
        # Row 0 has each candidate's distance to 0, and row 1 its distance to 1.
        distances = np.stack([values[candidates], 1 - values[candidates]])
        if len(prioritised) and not self._seeks_first_solution(turn):
            self._strong_branch(fixing, solution, candidates, distances, turn)

        # The product rule picks the candidate whose two children are both expected to raise the bound.
        rises = turn.pseudocosts.estimates(candidates) * distances
        best = int(rises.prod(axis=0).argmax())
        better_child, worse_child = (
            _Node(solution.objective, fixing, _Branch(int(candidates[best]), value, distances[value, best]))
            for value in np.argsort(rises[:, best], kind="stable").tolist()
        )
        turn.open_nodes.append(worse_child)
        return better_child

    def _strong_branch(
        self, fixing: Fixing, solution: LpSolution, candidates: Ints, distances: Floats, turn: _Turn
    ) -> None:
        """Initialise the pseudocosts of the most fractional candidates, by solving both of their children."""
        untried = np.flatnonzero(turn.pseudocosts.is_uninitialised(candidates))
        fractionality = distances[:, untried].min(axis=0)
        most_fractional_first = untried[np.argsort(-fractionality, kind="stable")]
        cutoff = solution.objective + _distance_to_cutoff(solution.objective, turn.cutoff)
        for position in most_fractional_first[: TUNING.max_strong_branching_candidates]:
            if self._stop.is_set():
                return
            binary = candidates[position]
            for value in (0, 1):
                objective = self.relaxation.estimate(_with_fixed(fixing, binary, value), cutoff)
                rise = max(objective - solution.objective, 0)
                turn.pseudocosts.observe(binary, value, rise, distances[value, position])


def _distance_to_cutoff(objective: float, cutoff: float) -> float:
    if cutoff == math.inf:
        return TUNING.assumed_gap * abs(objective)
    return cutoff - objective


def _with_fixed(fixing: Fixing, binary: int, value: int) -> Fixing:
    changed = fixing.copy()
    changed[binary] = value
    return changed
