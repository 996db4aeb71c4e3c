"""Settles the stations of a scheduled service, without the many variables of its schedule.

First the service's sketch is solved, with the grid, fairness and the goal. That gives a bound, and stations
from which the service makes a first plan; many days are so easy that the two meet. If they do not, the
service goes on with a search of its own, and this class is its referee. It also lends that search the whole
model, held to a few sites.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Callable

from ...modelling import Arrays, Outcome, Status
from ..prices import StationPrices
from ..service import Decision, NamedValues, ScheduledService, ShouldContinue
from ..side_constraints import SideConstraints
from .approximation import Approximation, WarmStart
from .incumbent import SOLVER_SHARE_OF_GAP, Scoreboard

# It takes a model, its seconds, its gap, and whether its bound holds for every plan.
Solve = Callable[[Arrays, float, float, bool], Outcome]
CHOICE_GAP = 0.02
WHOLE_SHARE = 0.08


class Settling:
    def __init__(
        self, service: ScheduledService, board: Scoreboard, solve: Solve, memory: WarmStart, deadline: float
    ) -> None:
        problem, self.memory = board.problem, memory
        self.service, self.board, self.solve, self.deadline = service, board, solve, deadline
        self.goal, self.station_prices = (
            problem.goal,
            StationPrices(problem.sites, problem.grid, problem.costs),
        )
        self.side_constraints = SideConstraints(service.km, service.possible, problem.goal, problem.schemes)
        self._shares_time = False

    def start(self, sketch: Approximation, share: float) -> None:
        board, formulation, is_bound = self.board, sketch.formulation, self.station_prices.is_bound
        gap = SOLVER_SHARE_OF_GAP * board.wanted_gap
        outcome = self.solve(sketch.arrays(), self._seconds(share), gap, is_bound)
        if is_bound:
            board.bound = math.inf if outcome.status is Status.INFEASIBLE else max(board.bound, outcome.bound)
        if outcome.values is not None and not board.is_proved:
            point = {key: float(outcome.values[variable]) for key, variable in formulation.charges.items()}
            self.service.find_first_plans(point, formulation.read(outcome.values).nodes, self)

    def cutoff(self) -> float:
        score = self.board.score(self.board.best)
        return score - 0.9 * self.board.wanted_gap * abs(score) if self.board.best else math.inf

    def offer(self, decision: Decision) -> float:
        verdict = self.board.consider(decision)
        if verdict.breaches and self.board.would_be_best(verdict):
            self.share_time()
        return verdict.cost.total

    def share_time(self) -> None:
        """Leave half to the whole model: it sees every limit, and can prove that no plan exists."""
        if not self._shares_time:
            self._shares_time, self.deadline = True, (time.monotonic() + self.deadline) / 2

    def report_bound(self, bound: float) -> None:
        if self.station_prices.is_bound and min(bound, self.cutoff()) < math.inf:
            self.board.should_stop(min(bound, self.cutoff()))

    def time_budget(self, share: float, until_plan: bool = False) -> ShouldContinue:
        board, until = self.board, time.monotonic() + share * (self.deadline - time.monotonic())

        def go_on() -> bool:
            end = self.deadline if until_plan and not board.best else min(until, self.deadline)
            return time.monotonic() < end and not board.should_stop(-math.inf)

        return go_on

    def _seconds(self, share: float) -> float:
        left = self.deadline - time.monotonic()
        return max(share * left, min(left, 1))

    @cached_property
    def _whole(self) -> Approximation:
        return Approximation(self.board.problem, self.memory)

    def solve_on_sites(self, sites: Collection[int]) -> float:
        whole, bound, until = self._whole, -math.inf, time.monotonic() + self._seconds(WHOLE_SHARE)
        while bound < self.cutoff() and (seconds := until - time.monotonic()) > 0:
            formulation, model, cutoff = whole.formulation, whole.formulation.model, self.cutoff()
            # The cutoff is a row, since not every solver takes one.
            unit = max(map(abs, model.cost)) or 1
            savings = [(variable, -cost / unit) for variable, cost in enumerate(model.cost) if cost]
            arrays = whole.arrays([(savings, (model.offset - cutoff) / unit)])
            others = [variable for site, variable in formulation.stations.items() if site not in sites]
            arrays.upper[others] = arrays.lower[others]
            outcome = self.solve(arrays, seconds, SOLVER_SHARE_OF_GAP * self.board.wanted_gap, False)
            bound = cutoff if outcome.status is Status.INFEASIBLE else max(bound, outcome.bound)
            if outcome.values is None:
                break
            verdict = self.board.consider(formulation.read(outcome.values))
            if outcome.status is Status.SOLVED and bound < self.cutoff():
                whole.tighten(outcome.values, verdict)
        return bound

    @cached_property
    def _choice(self) -> Approximation:
        problem = replace(self.board.problem, grid=None).with_goal(most_km=False, budget=math.inf)
        choice = Approximation(problem, WarmStart(), sketch=True)
        choice.memory.tangents.surround_zones(choice.formulation.model)
        return choice

    def solve_covering(self, fixed: NamedValues, burdens: NamedValues, km: float) -> NamedValues | None:
        """The burdens are the only cost. A choice that is only nearly fair is cut off."""
        choice, service = self._choice, self.service
        named, electric = choice.formulation.charges, choice.formulation.electric
        for _ in range(3):
            arrays = choice.arrays([([(v, float(service.km[unit])) for unit, v in electric.items()], km)])
            arrays = replace(arrays, cost=0 * arrays.cost, offset=0)
            for key, value in fixed.items():
                arrays.lower[named[key]] = arrays.upper[named[key]] = value
            for key, burden in burdens.items():
                arrays.cost[named[key]] = burden
            values = self.solve(arrays, self._seconds(0.02), CHOICE_GAP, False).values
            if values is None or self.board.problem.is_fair(choice.formulation.read(values).electric):
                break
            choice.memory.tangents.cut_off(choice.formulation.model, values)
        return None if values is None else {key: float(values[variable]) for key, variable in named.items()}
