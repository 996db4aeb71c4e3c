"""Branch and bound on HiGHS's simplex, for models of binaries whose relaxation is already tight.

There, HiGHS's own search spends most of its time on cuts and heuristics that gain little, and cannot be told
to settle the few route choices first. Two workers dive in step, so the result is the same on every run.
"""

from __future__ import annotations

import heapq
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ..arrays import Floats, Ints
from ..modelling import Arrays, Outcome, Request, Status, cost_unit
from .relaxation import FREE, Fixing, Point, Relaxation

# How far each worker follows a dive: a part of the way from its best open bound to the cutoff.
REACHES = (0.1, 0.5)
# Stands in for the way to the cutoff until there is one, as a part of the cost.
HORIZON = 0.01
WORK_A_TURN = 1000
NODES_A_TURN = 8
MOST_PROBES = 8
INTEGRAL = 1e-6


@dataclass(frozen=True, eq=False)
class _Node:
    """Its parent's fixing with one more binary set, which moved it by `moved`."""

    bound: float
    fixing: Fixing
    binary: int = -1
    value: int = 0
    moved: float = 0


@dataclass(eq=False)
class _Dive:
    """`history` sums, for each binary and direction, the cost per unit moved and the number of tries."""

    node: _Node | None
    history: Floats
    cutoff: float
    left: list[_Node] = field(default_factory=list)
    solution: Point | None = None


class _Worker:
    def __init__(self, arrays: Arrays, request: Request, stop: threading.Event, reach: float) -> None:
        self.relaxation = Relaxation(arrays, cost_unit(arrays))
        self.is_first = np.isin(self.relaxation.binaries, request.branch_first)
        self.gap, self.stop, self.reach = request.gap, stop, reach

    def dive(self, dive: _Dive) -> None:
        """An equal turn of work for each worker, so that neither waits long for the other."""
        until = self.relaxation.work + WORK_A_TURN
        while dive.node and not dive.solution and self.relaxation.work < until and not self.stop.is_set():
            dive.node = self._step(dive.node, dive)
            if dive.node and self._has_strayed(dive.node, dive):
                dive.left.append(dive.node)
                dive.node = None
            if dive.node is None and dive.left:
                dive.node = min(dive.left, key=lambda node: node.bound)
                dive.left.remove(dive.node)

    def _seeks_any_solution(self, dive: _Dive) -> bool:
        """Until there is one, the bolder worker goes straight down."""
        return dive.cutoff == math.inf and self.reach == max(REACHES)

    def _has_strayed(self, node: _Node, dive: _Dive) -> bool:
        least = min(other.bound for other in (node, *dive.left))
        return node.bound > least + self.reach * _room(least, dive.cutoff) and not self._seeks_any_solution(
            dive
        )

    def _step(self, node: _Node, dive: _Dive) -> _Node | None:
        """Solve a node, and return the child to go on with."""
        fixing = _with(node.fixing, node.binary, node.value) if node.binary >= 0 else node.fixing
        point = self.relaxation.solve(fixing, dive.cutoff) if node.bound < dive.cutoff else None
        if point and node.binary >= 0:
            dive.history[:, node.value, node.binary] += (point.cost - node.bound) / node.moved, 1
        while point:
            values = point.values[self.relaxation.binaries]
            fractional = np.flatnonzero((np.minimum(values, 1 - values) > INTEGRAL) & (fixing == FREE))
            if len(fractional):
                break
            if not self.relaxation.cut_off(point.values, 0.1 * self.gap * abs(point.cost)):
                dive.solution = point
                return None
            point = self.relaxation.solve(fixing, dive.cutoff)
        if point is None:
            return None

        # A binary whose reduced cost alone passes the cutoff stays where it is.
        is_settled = (fixing == FREE) & (point.cost + np.abs(point.reduced_costs) >= dive.cutoff)
        fixing = np.where(is_settled, values > 0.5, fixing).astype(np.int8)
        is_early = self.is_first[fractional].any()
        fractional = fractional[self.is_first[fractional] == is_early]
        moves = np.stack([values[fractional], 1 - values[fractional]])
        if is_early and not self._seeks_any_solution(dive):
            self._probe(fixing, point, fractional, moves, dive)
        sums, tries = dive.history
        usual = sums.sum(axis=1, keepdims=True) / np.maximum(tries.sum(axis=1, keepdims=True), 1)
        rates = np.where(
            tries[:, fractional] > 0, sums[:, fractional] / np.maximum(tries[:, fractional], 1), usual
        )
        rises = np.maximum(rates, 1e-6) * moves
        best = int(rises.prod(axis=0).argmax())
        cheaper, dearer = (
            _Node(point.cost, fixing, int(fractional[best]), value, moves[value, best])
            for value in np.argsort(rises[:, best], kind="stable").tolist()
        )
        dive.left.append(dearer)
        return cheaper

    def _probe(self, fixing: Fixing, point: Point, fractional: Ints, moves: Floats, dive: _Dive) -> None:
        """Try both values of binaries that have no history yet."""
        untried = np.flatnonzero(dive.history[1][:, fractional].min(axis=0) == 0)
        ceiling = point.cost + _room(point.cost, dive.cutoff)
        for i in untried[np.argsort(-moves[:, untried].min(axis=0), kind="stable")][:MOST_PROBES]:
            for value in () if self.stop.is_set() else (0, 1):
                rise = max(
                    self.relaxation.estimate(_with(fixing, fractional[i], value), ceiling) - point.cost, 0
                )
                dive.history[:, value, fractional[i]] += rise / moves[value, i], 1


def _room(cost: float, cutoff: float) -> float:
    return cutoff - cost if cutoff < math.inf else HORIZON * abs(cost)


def _with(fixing: Fixing, binary: int, value: int) -> Fixing:
    changed = fixing.copy()
    changed[binary] = value
    return changed


def branch_and_bound(arrays: Arrays, request: Request) -> Outcome:
    deadline, unit, stop = time.monotonic() + request.seconds, cost_unit(arrays), threading.Event()
    workers = [_Worker(arrays, request, stop, reach) for reach in REACHES]
    binaries, root = workers[0].relaxation.binaries, workers[0].relaxation.root
    nodes: list[_Node | None] = [_Node(-math.inf, root), None]
    if request.start:
        nodes[1] = _Node(
            -math.inf, np.array([request.start.get(v, f) for v, f in zip(binaries.tolist(), root)], np.int8)
        )
    history, order = np.zeros((2, 2, len(binaries))), count()
    waiting: list[tuple[float, int, _Node]] = []
    best: Point | None = None
    cutoff, bound = math.inf, -math.inf
    with ThreadPoolExecutor(len(workers)) as pool:
        while any(nodes) and not stop.is_set():
            dives = [_Dive(node, history.copy(), cutoff) for node in nodes]
            for dive in dives * NODES_A_TURN:
                if waiting and waiting[0][0] < cutoff:
                    dive.left.append(heapq.heappop(waiting)[2])
            running = [pool.submit(worker.dive, dive) for worker, dive in zip(workers, dives)]
            while wait(running, timeout=0.1).not_done:
                if request.should_stop(bound * unit) or time.monotonic() > deadline:
                    stop.set()
            history = history + sum(dive.history - history for dive in dives)
            for future, dive in zip(running, dives):
                future.result()
                for node in dive.left:
                    heapq.heappush(waiting, (node.bound, next(order), node))
                if dive.solution and dive.solution.cost < cutoff:
                    best = dive.solution
                    # Well inside the gap, so that a near tie is seldom lost. The caller stops it in time.
                    cutoff = best.cost - 0.1 * request.gap * abs(best.cost)
                    request.on_solution(best.values)
            nodes = [dive.node if dive.node and dive.node.bound < cutoff else None for dive in dives]
            nodes = [
                node or (heapq.heappop(waiting)[2] if waiting and waiting[0][0] < cutoff else None)
                for node in nodes
            ]
            bound = min(
                [cutoff, *(node.bound for node in nodes if node), *(entry[0] for entry in waiting[:1])]
            )
            if request.should_stop(bound * unit) or time.monotonic() > deadline:
                stop.set()
    status = Status.STOPPED if any(nodes) else Status.SOLVED if best else Status.INFEASIBLE
    return Outcome(status, best.values if best else None, bound * unit)
