"""Cuts the final plan into steps that build on each other.

Every block keeps the depot, swaps and charges that it has in the final plan. So whatever a step builds or
buys, the final plan has too. Each step is the cheapest choice of blocks that holds the earlier step's,
reaches its share, and meets the fairness level if any choice can.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..engine import Decision, Goal, Problem, Replay, Service, Siting, Solver, Verdict, check
from ..errors import NoPlanError
from ..progress import Progress, Step
from ..scheduling import Reservation, peaks
from ..service_day import sessions
from .checking import link_duties
from .model import add_pools
from .service import FleetService

# For all the steps together, beyond the final plan's time limit.
TIME_SHARE = 0.25
GAP_PCT = 1
FAIRNESS_HALVINGS = 4


@dataclass(frozen=True, eq=False)
class Phase:
    """`verdict` is on all that runs once this phase is done."""

    asked_pct: float
    verdict: Verdict


class _PartService(Service):
    noun = "block"

    def __init__(self, fleet: FleetService, final: Decision) -> None:
        super().__init__(fleet.km, final.electric)
        self.fleet, self.final = fleet, final

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        model, settings, duties = siting.model, self.fleet.settings, self.fleet.duties(self.final)
        blocks, bookings, runs = (dict(enumerate(part)) for part in zip(*(duty.driven for duty in duties)))
        at_site = defaultdict(list)
        for session in sessions(list(blocks.values()), bookings, runs, settings.day):
            reservation, variable = (
                Reservation(session.site, session.held_from_s, session.end_s),
                electric[duties[session.block].assignment.unit],
            )
            at_site[session.site].append((reservation, variable, blocks[session.block].bus.charger_kw))
        for site, held in sorted(at_site.items()):
            for variable in dict.fromkeys(variable for _, variable, _ in held):
                model.add_constraint([(variable, 1), (siting.opened(site), -1)], upper=0)
            siting.size_station(site, list(peaks(held)))
        for duty in duties:
            model.cost[electric[duty.assignment.unit]] += duty.deadhead_km * settings.per_empty_km
        reservations = [
            (Reservation(t.pool, t.start_s, t.ready_s), electric[t.unit]) for t in link_duties(duties)
        ]
        add_pools(model, reservations, self.fleet.study.types, {}, settings)
        return {}

    def replay(self, decision: Decision) -> Replay:
        return self.fleet.replay(replace(self.final, electric=decision.electric))


def plan_phases(fleet: FleetService, problem: Problem, final: Verdict, progress: Progress) -> list[Phase]:
    """The last is the final plan. A step that adds nothing, or already holds all of it, is left out."""
    settings, all_km = fleet.settings, float(fleet.km.sum())
    shares = sorted({share for share in settings.phases if share / 100 * all_km < final.km * (1 - 1e-9)})
    # Without the grid, a station pays for the connection that it has in the end.
    line_cost = np.zeros(len(problem.sites.table))
    line_cost[[station.site for station in final.stations]] = [
        station.line_cost for station in final.stations
    ]
    sites = replace(problem.sites, connection_cost=line_cost, reach_km=problem.sites.reach_km[:, :0])
    part = Problem(_PartService(fleet, final.decision), sites, None, problem.costs, problem.schemes, Goal())
    seconds = max(TIME_SHARE * settings.day.solving.time_limit / max(len(shares), 1), 2)
    solving = replace(settings.day.solving, time_limit=seconds, gap=max(GAP_PCT, settings.day.solving.gap))

    def best(goal: Goal) -> Verdict | None:
        try:
            found = Solver(solving, Step(progress, 1, 1, quiet=True)).search(replace(part, goal=goal))
        except NoPlanError:
            return None
        return found.verdict if found else None

    phases: list[Phase] = []
    for share, following in zip(shares, [*shares[1:], 100 * final.km / all_km]):
        goal = Goal(
            phases[-1].verdict.decision.electric if phases else frozenset(), min_km=share / 100 * all_km
        )
        verdict = best(goal) or check(part, final.decision)
        if not problem.is_fair(verdict.decision.electric):
            # The final plan is always fair, so a step may go only halfway to the next for fairness's sake.
            goal = replace(goal, max_km=max(verdict.km, (share + following) / 200 * all_km))
            verdict = _fairest(best, goal, verdict, problem.goal.min_fairness)
        if verdict.decision.electric in (goal.required, final.decision.electric):
            continue
        if not problem.is_fair(verdict.decision.electric):
            progress.warn(
                f"Phase {len(phases) + 1} ({share:g} percent) reaches a fairness of only "
                f"{min(verdict.jain):.4f}: no "
                f"part of the final plan of about that size was found to meet MIN_FAIRNESS."
            )
        phases.append(Phase(share, verdict))
    return [*phases, Phase(100 * final.km / all_km, check(part, final.decision))]


def _fairest(best: Callable[[Goal], Verdict | None], goal: Goal, verdict: Verdict, level: float) -> Verdict:
    """At the level if that can be, and else as near below it as a few halvings find."""
    trial = beyond = level
    for _ in range(FAIRNESS_HALVINGS + 1):
        fairer = best(replace(goal, min_fairness=trial))
        verdict, beyond = (fairer, beyond) if fairer else (verdict, trial)
        if min(verdict.jain) >= beyond - 1e-9:
            break
        trial = (min(verdict.jain) + beyond) / 2
    return verdict
