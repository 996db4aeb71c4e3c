"""A drop-and-add heuristic that fits as many km as it can on chargers that are given.

It books every block, and drops the block that causes most congestion for its km until conflict repair
succeeds. It then tries to add each dropped block again, the longest first, with rising iteration limits.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import floats
from ...engine import ShouldContinue
from ..problem import SchedulingProblem
from ..tuning import Tuning
from .conflict_repair import ConflictRepair
from .schedule import ChargerSchedule

# A block may have no km in service, and this keeps it from dividing by zero.
_MIN_KM = 1e-3


def schedules_on_given_chargers(
    problem: SchedulingProblem, should_continue: ShouldContinue, tuning: Tuning
) -> Iterator[ChargerSchedule]:
    """Yields the one schedule each time that it is worth checking. It may have become worse in between."""
    limits = tuning.local_search
    schedule = ChargerSchedule(problem.tasks, problem.resources)
    schedule.capacities = np.minimum(problem.max_capacities, len(schedule.tasks)).astype(np.int64)
    repair = ConflictRepair(schedule, tuning.repair, tuning.seed)
    km = floats([problem.km[task.unit] + _MIN_KM for task in schedule.tasks])

    def drop_until_they_fit(iteration_limit: float) -> Iterator[ChargerSchedule]:
        while not repair.repair(should_continue, iteration_limit):
            overbooked = schedule.overbooked()
            if len(overbooked) == 0:
                break
            # A bus that is full leaves early, so bookings that overlap a little may still pass the check.
            if len(overbooked) <= limits.given_max_overbooked:
                yield schedule
            congestion = schedule.block_loads[:, overbooked] @ repair.penalties[overbooked]
            schedule.book(int((congestion / km).argmax()), [])
            iteration_limit = limits.given_later_limit
        yield schedule

    yield from drop_until_they_fit(limits.given_first_limit)
    longest_first = np.argsort(-km, kind="stable").tolist()
    for iteration_limit in (limits.given_later_limit, *limits.iteration_limits):
        for block in longest_first:
            if not schedule.patterns[block] and should_continue():
                schedule.book(block, None)
                yield from drop_until_they_fit(iteration_limit)
