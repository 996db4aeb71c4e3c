"""Finds the best valid plan and proves how near the optimum it is.

Each round solves a relaxation, which gives the bound. The independent check prices every solution, which
gives the plan. Until the two meet, the relaxation is tightened where its optimum was wrong.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import TimeLimitError
from ..geo import Floats
from ..grid import Grid, power_flow
from ..progress import Progress, stop_if_cancelled
from ..settings import SolverSettings
from ..solvers.choice import choose
from ..solvers.interface import Backend, Outcome, Request, Status
from .check import Verdict, check
from .formulation import Formulation, formulate
from .problem import Decision, Problem, StationsFirst
from .rewiring import rewire
from .tangents import Tangents

# Below this, a gap is the solvers' own tolerances.
LEAST_GAP = 1e-7
SOLVER_SHARE_OF_GAP = 0.7
RELAXED_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Found:
    """`gap` is a fraction of the cost."""

    verdict: Verdict
    gap: float
    bound: float
    is_proved: bool
    solver: str


@dataclass(frozen=True, eq=False)
class Memory:
    """What one search leaves for the next on the same sites and grid."""

    tangents: Tangents = field(default_factory=Tangents)
    offered: dict[int, int] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)


class Search:
    def __init__(
        self, problem: Problem, settings: SolverSettings, progress: Progress, memory: Memory, deadline: float
    ) -> None:
        self.problem, self.settings, self.progress = problem, settings, progress
        self.memory, self.deadline = memory, deadline
        self.gap = max(settings.gap / 100, LEAST_GAP)
        self.best: Verdict | None = None
        self.bound = -math.inf
        self._forbidden: list[tuple[Decision, bool]] = []
        self._optima: list[Decision] = []
        self._started = self._reported = time.monotonic()
        self._done = 0.0
        self._limits_bind = False

    def run(self, known_bound: float = -math.inf) -> Found | None:
        """The best plan, or None if none exists."""
        self.bound = known_bound
        for decision in self.memory.decisions:
            if decision.electric <= self.problem.service.possible:
                self._consider(decision)
        backend = choose(self.settings.solver, self._formulate().model.arrays())
        if not backend.has_cones and not self._is_proved(self.bound):
            self._seed(backend)
        if first := self.problem.service.stations_first:
            sketch = replace(self.problem, service=replace(self.problem.service, formulate=first.sketch))
            self._settle_stations(sketch, first)
            self._settle_stations(self.problem, first)
        while not self._is_proved(self.bound) and self._seconds_left() > 0:
            formulation = self._formulate()
            backend, outcome = self._solve(formulation)
            if outcome.status is Status.INFEASIBLE:
                self.bound = math.inf
                if self.best is None:
                    return None
                break
            self.bound = max(self.bound, outcome.bound)
            if outcome.values is not None:
                verdict = self._consider(formulation.read(outcome.values))
                if outcome.status is Status.SOLVED and not self._is_proved(self.bound):
                    self._tighten(formulation, outcome.values, verdict)
            if outcome.status is Status.STOPPED:
                break
        if self.best is None:
            raise TimeLimitError(
                f"No valid plan was found within TIME_LIMIT ({self.settings.time_limit:g} s); "
                "allow more time."
            )
        tidied = check(self.problem, self.problem.service.tidy(self.problem, self.best.decision))
        if tidied.is_valid and self._score(tidied) <= self._score(self.best) + 1e-12 * abs(
            self._score(self.best)
        ):
            self.best = tidied
        self.memory.decisions.append(self.best.decision)
        return Found(
            self.best,
            self._gap_to(self.bound),
            min(self.bound, self._score(self.best)),
            self._is_proved(self.bound),
            backend.name,
        )

    def _formulate(self, problem: Problem | None = None) -> Formulation:
        stop_if_cancelled(self.progress)
        formulation = formulate(problem or self.problem, self.memory.offered)
        self.memory.tangents.add_rows(formulation.model)
        for decision, any_charging in self._forbidden:
            formulation.forbid(decision, any_charging)
        return formulation

    def _seed(self, backend: Backend) -> None:
        """Place planes, and offer grid nodes, where the continuous relaxation wants them."""
        grid, tangents = self.problem.grid, self.memory.tangents
        formulation = self._formulate()
        tangents.surround_zones(formulation.model)
        if grid is None:
            return
        tangents.touch_flow(grid, power_flow(grid))
        for round_number in range(1, RELAXED_ROUNDS + 1):
            formulation = self._formulate()
            arrays = formulation.model.arrays()
            request = Request(max(self._seconds_left(), 0.01), cancelled=self.progress.cancelled)
            outcome = backend.solve(replace(arrays, integer=np.zeros_like(arrays.integer)), request)
            if outcome.status is not Status.SOLVED or outcome.values is None:
                return
            tolerance = self.gap * abs(outcome.bound) * (1 - SOLVER_SHARE_OF_GAP) / max(len(grid.lines), 1)
            self._limits_bind |= round_number > 2
            widened = self._widen(formulation, outcome.values)
            if not widened or round_number == RELAXED_ROUNDS:
                tangents.fan_out(formulation.model, outcome.values, _room_mw(grid, formulation), tolerance)
                return
            tangents.cut_off(formulation.model, outcome.values, tolerance)

    def _settle_stations(self, problem: Problem, first: StationsFirst) -> None:
        """With fractions of charges allowed, whole stations are soon found: a bound, and a start."""
        if self._is_proved(self.bound):
            return
        formulation = self._formulate(problem)
        arrays = formulation.model.arrays()
        arrays.integer[list(formulation.charges.values())] = False
        request = Request(
            max(self._seconds_left() / 3, 0.01),
            self.gap * SOLVER_SHARE_OF_GAP,
            should_stop=self._should_stop,
            cancelled=self.progress.cancelled,
        )
        outcome = choose(self.settings.solver, arrays).solve(arrays, request)
        self.bound = max(self.bound, outcome.bound)
        if outcome.values is None:
            return
        reserve = self._seconds_left() * 3 / 4

        def go_on() -> bool:
            return self._seconds_left() > (reserve if self.best else 0) and not self._should_stop(self.bound)

        rough = formulation.read(outcome.values)
        for decision in first.schedules(self.problem, rough, formulation.chargers(outcome.values), go_on):
            self._consider(decision)
        stop_if_cancelled(self.progress)

    def _solve(self, formulation: Formulation) -> tuple[Backend, Outcome]:
        def on_solution(values: Floats) -> None:
            self._consider(formulation.read(values))

        arrays = formulation.model.arrays()
        backend = choose(self.settings.solver, arrays)
        is_tight = self.problem.service.is_tight and not self._limits_bind
        request = Request(
            seconds=max(self._seconds_left(), 0.01),
            gap=self.gap * SOLVER_SHARE_OF_GAP,
            start=formulation.write(self.best.decision) if self.best else {},
            branch_first=list(formulation.electric.values()) if is_tight else (),
            on_solution=on_solution,
            cancelled=self.progress.cancelled,
            should_stop=self._should_stop,
        )
        outcome = backend.solve(arrays, request)
        stop_if_cancelled(self.progress)
        return backend, outcome

    def _should_stop(self, bound: float) -> bool:
        self.bound = max(self.bound, bound)
        now = time.monotonic()
        gap = self._gap_to(self.bound)
        closed = math.log(max(min(gap, 1), self.gap)) / math.log(min(self.gap, 0.5))
        done = min(max((now - self._started) / self.settings.time_limit, closed), 1.0)
        if done > self._done + 0.01:
            self._done = done
            self.progress.advance(done)
        if now > self._reported + 5 and self.best and gap < math.inf:
            self._reported = now
            self.progress.info(f"Best plan so far: {self.best.cost.total:,.0f}, gap {100 * gap:.3g} percent.")
        return self.progress.cancelled() or self._is_proved(self.bound)

    def _tighten(self, formulation: Formulation, values: Floats, verdict: Verdict) -> None:
        self.memory.tangents.cut_off(formulation.model, values)
        if self.problem.grid is not None and verdict.flow is not None:
            self.memory.tangents.touch_flow(self.problem.grid, verdict.flow)
        self._limits_bind |= bool(verdict.breaches)
        if self._widen(formulation, values):
            return
        # Planes cannot mend a relaxation that is inexact, or a miss within the solver's tolerances.
        if not verdict.is_valid or verdict.decision in self._optima:
            self._forbidden.append((verdict.decision, not verdict.is_fair))
        self._optima.append(verdict.decision)

    def _widen(self, formulation: Formulation, values: Floats) -> bool:
        sites = formulation.sites_elsewhere(values)
        # Under binding limits the load would only move on to the next site's outlet.
        for site in formulation.connections.outlets if sites and self._limits_bind else sites:
            self.memory.offered[site] = 2 * self.memory.offered[site] + 1
        return bool(sites)

    def _consider(self, decision: Decision) -> Verdict:
        verdict = check(self.problem, decision)
        needs_repair = verdict.breaches and self.problem.grid and self.best is None
        repaired = rewire(self.problem, verdict) if needs_repair else None
        candidate = check(self.problem, repaired) if repaired else verdict
        if candidate.is_valid and (self.best is None or self._score(candidate) < self._score(self.best)):
            if self.best is None:
                self.progress.info(f"First valid plan: {candidate.cost.total:,.0f}.")
            self.best = candidate
        return verdict

    def _score(self, verdict: Verdict) -> float:
        return -verdict.km if self.problem.goal.most_km else verdict.cost.total

    def _gap_to(self, bound: float) -> float:
        if self.best is None:
            return math.inf
        score = self._score(self.best)
        # No cost is negative, and no plan has more km than all the units.
        least = -float(self.problem.service.km.sum()) if self.problem.goal.most_km else 0.0
        return max(score - max(bound, least), 0.0) / max(abs(score), 1e-9)

    def _is_proved(self, bound: float) -> bool:
        return self._gap_to(bound) <= self.gap

    def _seconds_left(self) -> float:
        return self.deadline - time.monotonic()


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
