"""Fixes a block's detours once its bookings are known.

A `Block` lists every detour that its bus could make, and counts none of them in its distance and energy. The
output tables and the simulation need the day as it is driven, with just the booked detours counted.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..engine import BatteryTrace
from ..settings import TimetableSettings
from .blocks import Block, ChargingWindow, Checkpoint, leg_at_checkpoint
from .replay import Booking, replay_block
from .terminals import NO_SITE


class DrivenBlock(NamedTuple):
    """An electric block as it is driven, with its bookings and the trace of its battery."""

    block: Block
    bookings: Sequence[Booking]
    trace: BatteryTrace


def as_driven(block: Block, bookings: Sequence[Booking], settings: TimetableSettings) -> DrivenBlock:
    """Returns the block with its booked detours added to its distance, energy and deadhead times.

    It keeps the windows that are booked, and those that the bus passes anyway. Their positions change, so the
    bookings are renumbered.
    """
    booking_by_window = {booking.window: booking for booking in bookings}
    booked_windows = {block.windows[number].layover: block.windows[number] for number in booking_by_window}

    windows: list[ChargingWindow] = []
    renumbered = []
    for number, window in enumerate(block.windows):
        if number in booking_by_window:
            renumbered.append(booking_by_window[number]._replace(window=len(windows)))
        elif not _is_passed_anyway(window, booked_windows):
            continue
        # A layover has the same number as the leg before it.
        km, kwh = _detours_before(window.layover, booked_windows)
        windows.append(
            window._replace(km=window.km + km, kwh=window.kwh + kwh, detour_km=0, detour_kwh=0, detour_s=0)
        )

    checkpoints = []
    for number, checkpoint in enumerate(block.checkpoints):
        km, kwh = _detours_before(leg_at_checkpoint(number), booked_windows)
        checkpoints.append(Checkpoint(checkpoint.second, checkpoint.km + km, checkpoint.kwh + kwh))

    deadhead_s = list(block.deadhead_s)
    for layover, window in booked_windows.items():
        deadhead_s[layover] += window.detour_s

    driven = replace(
        block, windows=tuple(windows), checkpoints=tuple(checkpoints), deadhead_s=tuple(deadhead_s)
    )
    return DrivenBlock(driven, renumbered, replay_block(driven, renumbered, settings))


def _is_passed_anyway(window: ChargingWindow, booked_windows: Mapping[int, ChargingWindow]) -> bool:
    """Says whether a window is at a site on the bus's direct path, in a layover with no booked detour."""
    booked = booked_windows.get(window.layover)
    if booked is not None and booked.detour_s > 0:
        return False
    return window.detour_s == 0 and window.site != NO_SITE


def _detours_before(leg: int, booked_windows: Mapping[int, ChargingWindow]) -> tuple[float, float]:
    """Returns the km and the kWh that the booked detours add before the leg with this number."""
    earlier = [window for window in booked_windows.values() if window.layover < leg]
    return sum(window.detour_km for window in earlier), sum(window.detour_kwh for window in earlier)
