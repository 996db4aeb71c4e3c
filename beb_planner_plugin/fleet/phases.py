"""Divides the final plan into nested phases, by solving one small mixed-integer program for each in turn.

Every block keeps the depot, swaps and charges that it has in the final plan, so whatever a phase builds or
buys is still used in the end. Each phase is the cheapest set of blocks that contains the previous phase and
reaches its share of the km. It also meets the fairness level if a set of about that size can.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..engine import Decision, Goal, Problem, Replay, Service, Siting, Solver, Verdict, check
from ..errors import NoPlanError
from ..progress import Progress, Step
from ..scheduling import Reservation, peaks
from ..service_day import assign_chargers
from ..settings import SolverSettings
from .checking import Duty, link_duties
from .model import add_pools
from .service import FleetService
from .tuning import TUNING

RELATIVE_KM_TOLERANCE = 1e-9
FAIRNESS_TOLERANCE = 1e-9


def plan_phases(fleet: FleetService, problem: Problem, final: Verdict, progress: Progress) -> list[Verdict]:
    """Returns for each phase the check's verdict on all that runs once it is complete.

    The last is the final plan. A phase that adds nothing, or all the rest, is left out.
    """
    total_km = float(fleet.km.sum())
    below_final_km = final.km * (1 - RELATIVE_KM_TOLERANCE)
    shares = sorted({share for share in fleet.settings.phases if share / 100 * total_km < below_final_km})
    next_shares = [*shares[1:], 100 * final.km / total_km]
    subset_problem = _subset_problem(fleet, problem, final)
    search = _SubsetSearch(subset_problem, _phase_solving(fleet.settings.day.solving, len(shares)), progress)
    whole_plan = check(subset_problem, final.decision)

    phases: list[Verdict] = []
    electric_so_far: frozenset[int] = frozenset()
    for share, next_share in zip(shares, next_shares):
        goal = Goal(required=electric_so_far, min_km=share / 100 * total_km)
        verdict = search.cheapest(goal) or whole_plan
        if not problem.is_fair(verdict.decision.electric):
            # The final plan is always fair, so without a limit a phase could meet the level by taking it all.
            halfway_km = (share + next_share) / 200 * total_km
            goal = replace(goal, max_km=max(verdict.km, halfway_km))
            verdict = search.fairest(goal, problem.goal.min_fairness, unfair=verdict)
        if verdict.decision.electric in (electric_so_far, final.decision.electric):
            continue
        if not problem.is_fair(verdict.decision.electric):
            progress.warn(
                f"Phase {len(phases) + 1} ({share:g} percent) reaches a fairness of only "
                f"{min(verdict.jain):.4f}: no part of the final plan of about that size was found to meet "
                "MIN_FAIRNESS."
            )
        phases.append(verdict)
        electric_so_far = verdict.decision.electric
    return [*phases, whole_plan]


def _phase_solving(solving: SolverSettings, phase_count: int) -> SolverSettings:
    seconds = max(TUNING.phases_time_share * solving.time_limit / max(phase_count, 1), TUNING.min_phase_s)
    return replace(solving, time_limit=seconds, gap=max(TUNING.phase_gap_pct, solving.gap))


def _subset_problem(fleet: FleetService, problem: Problem, final: Verdict) -> Problem:
    """Returns the problem of choosing among the final plan's blocks.

    It has no grid. Instead, each station pays for the connection that it has in the final plan.
    """
    connection_cost = np.zeros(len(problem.sites.table))
    for station in final.stations:
        connection_cost[station.site] = station.line_cost
    no_nodes = problem.sites.reach_km[:, :0]
    sites = replace(problem.sites, connection_cost=connection_cost, reach_km=no_nodes)
    service = _SubsetService(fleet, final.decision)
    return Problem(service, sites, grid=None, costs=problem.costs, schemes=problem.schemes, goal=Goal())


@dataclass(frozen=True)
class _SubsetSearch:
    problem: Problem
    solving: SolverSettings
    progress: Progress

    def cheapest(self, goal: Goal) -> Verdict | None:
        """Returns the cheapest subset that meets the goal, or None if none is found."""
        solver = Solver(self.solving, Step(self.progress, 1, 1, quiet=True))
        try:
            result = solver.search(replace(self.problem, goal=goal))
        except NoPlanError:
            return None
        return result.verdict if result else None

    def fairest(self, goal: Goal, min_fairness: float, unfair: Verdict) -> Verdict:
        """Returns a subset that meets the fairness level, or else the fairest one that bisection finds."""
        best = unfair
        upper_level = min_fairness
        trial_level = min_fairness
        for _ in range(1 + TUNING.fairness_bisections):
            fairer = self.cheapest(replace(goal, min_fairness=trial_level))
            if fairer is None:
                upper_level = trial_level
            else:
                best = fairer
            reached_level = min(best.jain)
            if reached_level >= upper_level - FAIRNESS_TOLERANCE:
                break
            trial_level = (reached_level + upper_level) / 2
        return best


class _SubsetService(Service):
    """The final plan's blocks with their duties and charges fixed. Only the choice of blocks is left open."""

    noun = "block"

    def __init__(self, fleet: FleetService, final: Decision) -> None:
        super().__init__(fleet.km, final.electric)
        self._fleet = fleet
        self._final = final

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        settings = self._fleet.settings
        duties = self._fleet.duties(self._final)
        self._add_stations(siting, duties, electric)
        for duty in duties:
            siting.model.cost[electric[duty.assignment.unit]] += duty.deadhead_km * settings.per_empty_km
        reservations = [
            (Reservation(linked.pool, linked.start_s, linked.ready_s), electric[linked.unit])
            for linked in link_duties(duties)
        ]
        add_pools(siting.model, reservations, self._fleet.study.inputs.types, max_buses={}, settings=settings)
        return {}

    def replay(self, decision: Decision) -> Replay:
        return self._fleet.replay(replace(self._final, electric=decision.electric))

    def _add_stations(self, siting: Siting, duties: Sequence[Duty], electric: Mapping[int, int]) -> None:
        """An electric block needs a station, and a free charger, for each of its charging sessions."""
        blocks = [duty.driven.block for duty in duties]
        bookings = {number: duty.driven.bookings for number, duty in enumerate(duties)}
        traces = {number: duty.driven.trace for number, duty in enumerate(duties)}
        at_site = defaultdict(list)
        for session in assign_chargers(blocks, bookings, traces, self._fleet.settings.day):
            assignment = duties[session.block].assignment
            reservation = Reservation(session.site, session.held_from_s, session.end_s)
            charger_kw = assignment.block.bus.charger_kw
            at_site[session.site].append((reservation, electric[assignment.unit], charger_kw))
        for site, charges in sorted(at_site.items()):
            for is_electric in dict.fromkeys(variable for _, variable, _ in charges):
                siting.model.add_constraint([(is_electric, 1), (siting.opened(site), -1)], upper=0)
            siting.size_station(site, list(peaks(charges)))
