"""The independent check of a day's charging: it replays each battery, and gives each charge a charger.

The optimisation model proposes bookings, and a plan is believed only if this replay finds that no battery
runs low. The numbers of chargers and the power that a plan pays for are also the ones counted here, by greedy
colouring of the charges' time intervals.

So that it can catch a mistake in the model, this module derives the charging rate and the time to connect
from the plain fields of the settings and the bus, and `engine.replay_battery` does the same for the taper.
Neither may call `Bus.accepted_kw`, `Bus.slow_share` or anything in `scheduling`.

It does share the blocks with the model: the times of their charging windows, the energy that driving, waiting
and detours take, and each block's bus, with the day's conditions applied. A mistake in `block_builder.py`
would therefore pass this check.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from ..engine import BatteryTrace, Decision, Replay, replay_battery
from ..settings import Bus, TimetableSettings
from .blocks import Block, ChargingWindow
from .terminals import NO_SITE

# Durations are rounded up to whole seconds. These keep a floating-point error from adding a second, to the
# time to connect and to the time to charge.
CONNECTING_DECIMALS = 9
CHARGING_TOLERANCE_S = 1e-6


class Booking(NamedTuple):
    """A block's claim on a charger in one of its windows, given by its position in `Block.windows`.

    The bus starts to connect at `start_s`, and frees the charger by `end_s`.
    """

    block: int
    window: int
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Session:
    """A charge as it takes place, on a charger that is numbered from 1 at each site.

    The bus holds the charger from `held_from_s`, and power flows from `start_s` to `end_s`.
    """

    block: int
    window: int
    site: int
    charger: int
    held_from_s: int
    start_s: int
    end_s: int


class _Interval(NamedTuple):
    """A session that has no charger yet. Intervals sort by the time from which they need one."""

    held_from_s: int
    start_s: int
    end_s: int
    block: int
    window: int


def drawn_kw(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """Returns the power that the bus draws from the charger of this window, at a station or at the depot."""
    rated_kw = settings.operations.depot_kw if window.site == NO_SITE else bus.charger_kw
    return min(rated_kw, bus.max_kw) if bus.max_kw else rated_kw


def stored_kwh_per_s(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """Returns the rate at which energy reaches the battery, before charging tapers."""
    return drawn_kw(bus, window, settings) * settings.conditions.efficiency / 100 / 3600


def connecting_s(settings: TimetableSettings) -> int:
    """Returns the whole seconds for which a bus occupies a charger before power flows."""
    return math.ceil(round(60 * settings.operations.connect_minutes, CONNECTING_DECIMALS))


def bookings_by_block(blocks: Sequence[Block], decision: Decision) -> dict[int, list[Booking]]:
    """Returns the bookings of each electric block, without any at a site that has no station."""
    bookings: dict[int, list[Booking]] = {number: [] for number in sorted(decision.electric)}
    for booking in sorted(decision.charges):
        site = blocks[booking.block].windows[booking.window].site
        has_charger = site in decision.nodes or site == NO_SITE
        if booking.block in bookings and has_charger:
            bookings[booking.block].append(booking)
    return bookings


def replay_block(block: Block, bookings: Iterable[Booking], settings: TimetableSettings) -> BatteryTrace:
    """Follows the block's battery through the day, taking as much as fits at each booking.

    The trace has a point for each of the block's windows, and a last one for the end of the day. A window
    with no booking adds no consumption to the point before it. A booking that reaches outside its window
    gives nothing, and neither does a second booking in one layover.
    """
    point_count = len(block.windows) + 1
    used_kwh = [0.0] * point_count
    offered_kwh = [0.0] * point_count
    connect_s = connecting_s(settings)
    booked_layovers = set()
    detours_kwh = 0.0
    for booking in sorted(bookings):
        window = block.windows[booking.window]
        is_inside_window = window.start_s <= booking.start_s and booking.end_s <= window.end_s
        if not is_inside_window or window.layover in booked_layovers:
            continue
        booked_layovers.add(window.layover)
        used_kwh[booking.window] = window.kwh_by(booking.start_s) + detours_kwh
        detours_kwh += window.detour_kwh
        charging_s = max(booking.end_s - booking.start_s - connect_s, 0)
        offered_kwh[booking.window] = stored_kwh_per_s(block.bus, window, settings) * charging_s
    used_kwh[-1] = block.kwh + detours_kwh
    # The running maximum carries the consumption forward over the windows that have no booking.
    used_kwh = list(accumulate(used_kwh, max))
    return replay_battery(used_kwh, offered_kwh, block.bus, settings.levels, top_up=True)


def replay_blocks(
    blocks: Sequence[Block], bookings: Mapping[int, Sequence[Booking]], settings: TimetableSettings
) -> Replay:
    """Replays the blocks that `bookings` names, and finds the chargers and the power that each site needs.

    A site's power is the most that the chargers which are held at one time could draw together.
    """

    def session_kw(session: Session) -> float:
        block = blocks[session.block]
        return drawn_kw(block.bus, block.windows[session.window], settings)

    traces = {number: replay_block(blocks[number], booked, settings) for number, booked in bookings.items()}
    chargers: dict[int, int] = defaultdict(int)
    power_kw: dict[int, float] = defaultdict(float)
    # For each site, this has the latest session so far on each of its chargers.
    latest: dict[int, dict[int, Session]] = defaultdict(dict)
    for session in assign_chargers(blocks, bookings, traces, settings):
        site = session.site
        if site == NO_SITE:
            continue
        latest[site][session.charger] = session
        ongoing = [other for other in latest[site].values() if other.end_s > session.held_from_s]
        chargers[site] = max(chargers[site], session.charger)
        ongoing_kw = sum(session_kw(other) for other in ongoing)
        power_kw[site] = max(power_kw[site], ongoing_kw)
    return Replay(traces, dict(chargers), dict(power_kw))


def assign_chargers(
    blocks: Sequence[Block],
    bookings: Mapping[int, Sequence[Booking]],
    traces: Mapping[int, BatteryTrace],
    settings: TimetableSettings,
) -> list[Session]:
    """Returns a session for each charge in the blocks' traces, in the order in which they take a charger.

    Each takes the lowest-numbered charger that is free at its site. On intervals, this greedy colouring uses
    the fewest chargers possible.
    """
    # Each site has a heap of its busy chargers, as (end_s, charger), and a heap of its free ones.
    busy: dict[int, list[tuple[int, int]]] = defaultdict(list)
    free: dict[int, list[int]] = defaultdict(list)
    assigned = []
    for held_from_s, start_s, end_s, block, window in sorted(_intervals(blocks, bookings, traces, settings)):
        site = blocks[block].windows[window].site
        _release_chargers(busy[site], free[site], held_from_s)
        charger = heappop(free[site]) if free[site] else len(busy[site]) + 1
        heappush(busy[site], (end_s, charger))
        assigned.append(Session(block, window, site, charger, held_from_s, start_s, end_s))
    return assigned


def _intervals(
    blocks: Sequence[Block],
    bookings: Mapping[int, Sequence[Booking]],
    traces: Mapping[int, BatteryTrace],
    settings: TimetableSettings,
) -> Iterator[_Interval]:
    """Yields the times of each charge. A bus that is full frees its charger before its booking ends."""
    connect_s = connecting_s(settings)
    for number, trace in traces.items():
        block = blocks[number]
        # The bookings are reversed so that, of two in one window, the first is the one that is kept.
        booked_from_s = {booking.window: booking.start_s for booking in reversed(bookings[number])}
        for charge in trace.charges:
            kwh_per_s = stored_kwh_per_s(block.bus, block.windows[charge.point], settings)
            charging_s = max(math.ceil(charge.offer_kwh / kwh_per_s - CHARGING_TOLERANCE_S), 1)
            held_from_s = booked_from_s[charge.point]
            start_s = held_from_s + connect_s
            yield _Interval(held_from_s, start_s, start_s + charging_s, number, charge.point)


def _release_chargers(busy: list[tuple[int, int]], free: list[int], now_s: int) -> None:
    """Moves the chargers whose sessions have ended from the one heap to the other."""
    while busy:
        end_s, charger = busy[0]
        if end_s > now_s:
            return
        heappop(busy)
        heappush(free, charger)
