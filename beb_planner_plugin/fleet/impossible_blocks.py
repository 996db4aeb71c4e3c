"""Finds the blocks that no charging and no swaps can carry, and tells the user why."""

from __future__ import annotations

from ..errors import NoPlanError
from ..progress import Progress
from ..service_day import IMPOSSIBLE, Failure
from ..text import clock, count, kwh_words, listing
from .study import FleetStudy


def report_impossible_blocks(study: FleetStudy, progress: Progress) -> dict[int, Failure]:
    """Warns of the blocks that cannot be run, and returns them by unit. It is an error if none can be."""
    blocks = study.timetable.blocks
    possible = {candidate.assignment.unit for candidate in study.runnable_needs()}
    failures = {unit: _failure(study, unit) for unit in range(len(blocks)) if unit not in possible}
    names = [blocks[unit].chain.block_id for unit in failures]
    if not possible:
        raise NoPlanError(
            f"No block can be done: block {names[0]}, for one, is {failures[0].reason}; "
            "raise the battery, lower ENERGY_MARGIN, or choose another STRATEGY."
        )
    if failures:
        percent = 100 * study.service_km[list(failures)].sum() / study.service_km.sum()
        progress.warn(
            f"With {study.settings.strategy.value}, {count(len(names), 'block')} with {percent:.0f} percent "
            f"of the km cannot be done: {listing(names)}."
        )
    return failures


def _failure(study: FleetStudy, unit: int) -> Failure:
    """Describes the duty on which an impossible block runs lowest, even with every charge and swap."""
    duty = min(study.best_case_duties(unit), key=lambda duty: duty.min_soc)
    trace = duty.driven.trace
    missing_kwh = trace.shortfall.missing_kwh if trace.shortfall else 0.0
    when = f"between {clock(duty.start_s)} and {clock(duty.end_s)}"
    reason = f"{kwh_words(missing_kwh)} short {when}, with {study.settings.strategy.value}"
    return Failure(IMPOSSIBLE, reason, trace)
