"""Replays a day's charges, and gives each its charger. It shares nothing with the model's rows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from ..engine import BatteryTrace, Decision, Replay, replay_battery
from ..settings import Bus, TimetableSettings
from .blocks import Block, ChargingWindow, Checkpoint
from .terminals import NO_SITE


class Booking(NamedTuple):
    """A charger is held from `start_s`, when the bus begins to connect, until `end_s` at the latest."""

    block: int
    window: int
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Session:
    """Power flows from `start_s` to `end_s`. Chargers are numbered from 1 at each site."""

    block: int
    window: int
    site: int
    charger: int
    held_from_s: int
    start_s: int
    end_s: int


class DrivenBlock(NamedTuple):
    """An electric block as it is driven, with its charges and what its battery did."""

    block: Block
    bookings: Sequence[Booking]
    run: BatteryTrace


def drawn_kw(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """The power that the bus draws from the charger of this window, at a station or at the depot."""
    rated_kw = settings.operations.depot_kw if window.site == NO_SITE else bus.charger_kw
    return min(rated_kw, bus.max_kw) if bus.max_kw else rated_kw


def stored_kwh_per_s(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """The rate at which energy reaches the battery, before charging tapers."""
    return drawn_kw(bus, window, settings) * settings.conditions.efficiency / 100 / 3600


def connecting_s(settings: TimetableSettings) -> int:
    """The whole seconds for which a bus occupies a charger before power flows."""
    return math.ceil(round(60 * settings.operations.connect_minutes, 9))


def replay_block(block: Block, bookings: Iterable[Booking], settings: TimetableSettings) -> BatteryTrace:
    """Its points are the block's stands and the day's end. A stand with no booking repeats the last point.

    A booking outside its stand, or a second one in the same gap, gives nothing.
    """
    used, offered = [0.0] * (len(block.windows) + 1), [0.0] * (len(block.windows) + 1)
    connecting, used_layovers, detours_kwh = connecting_s(settings), set(), 0.0
    for booking in sorted(bookings):
        window = block.windows[booking.window]
        if (
            window.start_s <= booking.start_s
            and booking.end_s <= window.end_s
            and window.layover not in used_layovers
        ):
            used_layovers.add(window.layover)
            used[booking.window] = window.kwh_by(booking.start_s) + detours_kwh
            detours_kwh += window.detour_kwh
            offered[booking.window] = stored_kwh_per_s(block.bus, window, settings) * max(
                booking.end_s - booking.start_s - connecting, 0
            )
    used[-1] = block.kwh + detours_kwh
    return replay_battery(list(accumulate(used, max)), offered, block.bus, settings.levels, top_up=True)


def as_driven(block: Block, bookings: Sequence[Booking], settings: TimetableSettings) -> DrivenBlock:
    """The block with its booked detours as part of its way, and without the others."""
    booked = {booking.window: booking for booking in bookings}
    detours = {block.windows[position].layover: block.windows[position] for position in booked}

    def added(layovers: int) -> tuple[float, float]:
        earlier = [window for layover, window in detours.items() if layover < layovers]
        return sum(window.detour_km for window in earlier), sum(window.detour_kwh for window in earlier)

    windows: list[ChargingWindow] = []
    renumbered = []
    for position, window in enumerate(block.windows):
        is_on_way = (
            not window.detour_s
            and window.site != NO_SITE
            and not detours.get(window.layover, window).detour_s
        )
        if position in booked or is_on_way:
            renumbered += [booked[position]._replace(window=len(windows))] if position in booked else []
            km, kwh = added(window.layover)
            windows.append(
                replace(
                    window, km=window.km + km, kwh=window.kwh + kwh, detour_km=0, detour_kwh=0, detour_s=0
                )
            )
    # Marks 2n + 1 and 2n + 2 are the ends of leg n, which follows n gaps.
    more = [added((number - 1) // 2) for number in range(len(block.checkpoints))]
    checkpoints = tuple(
        Checkpoint(mark.second, mark.km + km, mark.kwh + kwh)
        for mark, (km, kwh) in zip(block.checkpoints, more)
    )
    deadhead_s = tuple(
        s + (detours[layover].detour_s if layover in detours else 0)
        for layover, s in enumerate(block.deadhead_s)
    )
    driven = replace(block, windows=tuple(windows), checkpoints=checkpoints, deadhead_s=deadhead_s)
    return DrivenBlock(driven, renumbered, replay_block(driven, renumbered, settings))


def bookings_by_block(blocks: Sequence[Block], decision: Decision) -> dict[int, list[Booking]]:
    bookings: dict[int, list[Booking]] = {number: [] for number in sorted(decision.electric)}
    for booking in sorted(decision.charges):
        site = blocks[booking.block].windows[booking.window].site
        if booking.block in bookings and (site in decision.nodes or site == NO_SITE):
            bookings[booking.block].append(booking)
    return bookings


def sessions(
    blocks: Sequence[Block],
    bookings: Mapping[int, Sequence[Booking]],
    runs: Mapping[int, BatteryTrace],
    settings: TimetableSettings,
) -> list[Session]:
    """A bus that is full leaves its charger early. Each takes the lowest number that is free."""
    wanted = []
    for number, run in runs.items():
        starts = {booking.window: booking.start_s for booking in reversed(bookings[number])}
        for charge in run.charges:
            held_from_s = starts[charge.point]
            start_s = held_from_s + connecting_s(settings)
            end_s = start_s + max(
                math.ceil(
                    charge.offer_kwh
                    / stored_kwh_per_s(blocks[number].bus, blocks[number].windows[charge.point], settings)
                    - 1e-6
                ),
                1,
            )
            wanted.append((held_from_s, start_s, end_s, number, charge.point))
    busy: dict[int, list[tuple[int, int]]] = defaultdict(list)
    free: dict[int, list[int]] = defaultdict(list)
    found = []
    for held_from_s, start_s, end_s, number, window in sorted(wanted):
        site = blocks[number].windows[window].site
        while busy[site] and busy[site][0][0] <= held_from_s:
            heappush(free[site], heappop(busy[site])[1])
        charger = heappop(free[site]) if free[site] else len(busy[site]) + 1
        heappush(busy[site], (end_s, charger))
        found.append(Session(number, window, site, charger, held_from_s, start_s, end_s))
    return found


def replay_blocks(
    blocks: Sequence[Block], bookings: Mapping[int, Sequence[Booking]], settings: TimetableSettings
) -> Replay:
    """A station's power is the most that its held chargers could draw at one time."""
    runs = {number: replay_block(blocks[number], booked, settings) for number, booked in bookings.items()}
    chargers: dict[int, int] = defaultdict(int)
    power_kw: dict[int, float] = defaultdict(float)
    latest: dict[int, dict[int, Session]] = defaultdict(dict)
    for session in sessions(blocks, bookings, runs, settings):
        if (site := session.site) != NO_SITE:
            latest[site][session.charger] = session
            held = [s for s in latest[site].values() if s.end_s > session.held_from_s]
            chargers[site] = max(chargers[site], session.charger)
            power_kw[site] = max(power_kw[site], sum(blocks[s.block].bus.charger_kw for s in held))
    return Replay(runs, dict(chargers), dict(power_kw))
