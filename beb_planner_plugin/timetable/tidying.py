"""Takes out what a solver leaves in because it is free."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..planning.problem import Decision, Problem
from ..planning.schemes import is_fair
from ..settings import TimetableSettings
from .blocks import Block
from .schedule import by_block, run_block


def tidy_blocks(
    blocks: Sequence[Block], settings: TimetableSettings, problem: Problem, decision: Decision
) -> Decision:
    """Blocks beyond the share that was asked for, and charges that a block can do without."""
    bookings, goal = by_block(blocks, decision), problem.goal
    km = sum(blocks[number].service_km for number in bookings)
    for number in sorted(bookings, key=lambda number: (-len(bookings[number]), blocks[number].service_km)):
        is_spare = len(bookings) > goal.fewest and km - blocks[number].service_km >= goal.min_km
        if is_spare and is_fair(problem.schemes, set(bookings) - {number}, goal.min_fairness):
            km -= blocks[number].service_km
            del bookings[number]
    for number, booked in bookings.items():
        for booking in sorted(booked, key=lambda booking: booking.end_s - booking.start_s):
            if not run_block(blocks[number], set(booked) - {booking}, settings).shortfall:
                booked.remove(booking)
    charges = frozenset(booking for booked in bookings.values() for booking in booked)
    return replace(decision, electric=frozenset(bookings), charges=charges)
