"""Many round-trip plans on the same layers: every combination of a sweep, or the cost-fairness frontier.

All the searches share one memory of planes and plans. Fairness levels are taken in rising order, and a higher
level allows no new plan, so each search starts from the last one's bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from ..engine import Problem, Scheme, SearchResult, Solver, WarmStart, jain_index
from ..errors import InputError, NoPlanError, TimeLimitError
from ..inputs import Layers, sound_grid, warn_if_fairness_is_moot
from ..progress import SILENT, Progress, Recorder, Step
from ..settings import RouteSettings, Sweep
from .points import on_route_stops
from .study import RouteStudy
from .sweep_tables import Comparison, Scenario, tabulate

FRONTIER_STEP = 1e-6


def compare_plans(
    layers: Layers, sweep: Sweep, settings: RouteSettings = RouteSettings(), progress: Progress = SILENT
) -> Comparison:
    """`sweep` takes the place of the settings' own fairness level, initial charge and route count."""
    if not layers.zones and (sweep.frontier or any(sweep.fairness_levels)):
        raise InputError("Fairness levels and the frontier need zones; give ZONES, or leave them out.")
    if sweep.frontier and settings.budget:
        raise InputError("The frontier compares costs, which BUDGET caps; set one of the two only.")
    cases = [
        replace(settings, levels=replace(settings.levels, initial_soc=soc), route_count=count, min_fairness=0)
        for soc, count in product(sweep.initial_socs, sweep.route_counts)
    ]
    recorder = Recorder(progress)
    study = RouteStudy(on_route_stops(layers, settings, recorder), sound_grid(layers), settings, recorder)
    if not settings.budget and not any(0 < count < len(study.trips) for count in sweep.route_counts):
        cure = f"give ROUTE_COUNT numbers below {len(study.trips)}"
        warn_if_fairness_is_moot(
            sweep.frontier or max(sweep.fairness_levels, default=0), "route", cure, recorder
        )
    memory = WarmStart()
    scenarios: list[Scenario] = []
    for number, case in enumerate(cases):
        step = Step(progress, number / len(cases), (number + 1) / len(cases), quiet=True)
        for scenario in _Case(study, case, memory, step).scenarios(sweep, recorder):
            progress.info(
                f"{scenario.label}: {scenario.plan.headline() if scenario.plan else scenario.reason}"
            )
            scenarios.append(scenario)
    return tabulate(
        scenarios, study.schemes, study.routes, sweep.frontier, list(dict.fromkeys(recorder.warnings))
    )


@dataclass(frozen=True, eq=False)
class _Result:
    found: SearchResult | None
    seconds: float = 0
    error: NoPlanError | None = None


def _under(problem: Problem, scheme: Scheme | None, level: float) -> Problem:
    return replace(problem, schemes=(scheme,) if scheme else ()).with_goal(min_fairness=level)


class _Case:
    """One initial charge and route count. Its levels are taken in rising order, each building on the last."""

    def __init__(
        self, study: RouteStudy, settings: RouteSettings, memory: WarmStart, progress: Progress
    ) -> None:
        self.study, self.settings, self.memory, self.progress = study, settings, memory, progress
        self.problem: Problem | None = None

    def scenarios(self, sweep: Sweep, warnings: Progress) -> Iterator[Scenario]:
        try:
            self.problem = self.study.problem(self.settings, warnings)
            cheapest = self._solve(self.problem, self.progress)
        except NoPlanError as error:
            cheapest = _Result(None, error=error)
        schemes: Sequence[Scheme | None] = self.study.schemes or [None]
        for number, scheme in enumerate(schemes):
            step = Step(self.progress, number / len(schemes), (number + 1) / len(schemes))
            if sweep.frontier and scheme:
                results = self._frontier(scheme, cheapest, step)
            else:
                results = self._levels(scheme, sorted(set(sweep.fairness_levels)), cheapest, step)
            for level, result in results:
                yield self._scenario(scheme, level, result, cheapest)

    def _levels(
        self, scheme: Scheme | None, levels: Sequence[float], last: _Result, progress: Progress
    ) -> Iterator[tuple[float, _Result]]:
        for number, level in enumerate(levels):
            if level and scheme:
                last = self._next(
                    scheme, level, last, Step(progress, number / len(levels), (number + 1) / len(levels))
                )
            yield level, last

    def _frontier(self, scheme: Scheme, last: _Result, progress: Progress) -> Iterator[tuple[float, _Result]]:
        """Every plan that no other beats on both cost and fairness."""
        level = 0.0
        while last.found and (reached := _index(scheme, last.found)) + FRONTIER_STEP <= 1:
            step = Step(progress, level, reached)
            fairer = self._next(scheme, reached + FRONTIER_STEP, last, step, explain=False)
            if fairer.found is None and fairer.error is None:
                break
            if fairer.found is None or fairer.found.verdict.cost.total > last.found.verdict.cost.total * (
                1 + 1e-9
            ):
                yield level, last
            level, last = reached + FRONTIER_STEP, fairer
        yield level, last

    def _next(
        self, scheme: Scheme, level: float, last: _Result, progress: Progress, explain: bool = True
    ) -> _Result:
        """A higher level allows no new plan, so the last plan, bound or refusal may still hold."""
        if self.problem is None or (last.found is None and not isinstance(last.error, TimeLimitError)):
            return replace(last, seconds=0)
        if last.found and last.found.is_proved and _index(scheme, last.found) >= level:
            return replace(last, seconds=0)
        return self._solve(
            _under(self.problem, scheme, level),
            progress,
            last.found.bound if last.found else -math.inf,
            explain,
        )

    def _solve(
        self, problem: Problem, progress: Progress, bound: float = -math.inf, explain: bool = True
    ) -> _Result:
        solver = Solver(self.settings.solving, progress, self.memory)
        try:
            found = solver.solve(problem, bound) if explain else solver.search(problem, bound)
        except NoPlanError as error:
            return _Result(None, solver.seconds, error)
        return _Result(found, solver.seconds)

    def _scenario(self, scheme: Scheme | None, level: float, result: _Result, cheapest: _Result) -> Scenario:
        settings, name = replace(self.settings, min_fairness=level), scheme.name if scheme else ""
        if self.problem is None or result.found is None:
            return Scenario(name, settings, None, str(result.error), (), math.nan)
        indices = tuple(_index(other, result.found) for other in self.study.schemes)
        verdict = replace(result.found.verdict, jain=(_index(scheme, result.found),) if scheme else ())
        found = replace(result.found, verdict=verdict)
        plan = self.study.plan(_under(self.problem, scheme, level), settings, found, result.seconds, [])
        return Scenario(
            name,
            settings,
            plan,
            "",
            indices,
            cheapest.found.verdict.cost.total if cheapest.found else math.nan,
        )


def _index(scheme: Scheme, found: SearchResult) -> float:
    return jain_index(scheme.shares(found.verdict.decision.electric))
