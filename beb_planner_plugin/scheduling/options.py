"""Lists the charges that a block may choose from, by discretising time.

Each charging window is cut into equal slots, and an option books a charger for one or more slots in a row,
so that buses can take turns within a layover. An option is left out only if it is dominated: a shorter one
with the same start already gives all the energy that the battery can use.

This is the model's side of the charging physics. The check in `service_day/replay.py` works out the same
rates and times by itself, so that it can catch a mistake here.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

from ..engine import TOLERANCE_KWH
from ..service_day import NO_SITE, Block, Booking, ChargingWindow
from ..settings import Bus, TimetableSettings
from .problem import ChargingNeed, Option, Reservation

# A window that takes a detour has at most this many slots. A long layover is within reach of many sites, and
# would otherwise have thousands of options.
MAX_DETOUR_SLOTS = 3


def kwh_per_second(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """The rate at which energy reaches the battery, before charging tapers."""
    kw = bus.accepted_kw(settings.operations.depot_kw) if window.site == NO_SITE else bus.charger_kw
    return kw * settings.conditions.efficiency / 100 / 3600


def connect_s(settings: TimetableSettings) -> int:
    """The whole seconds at the start of a booking in which no power flows."""
    return math.ceil(60 * settings.operations.connect_minutes - 1e-9)


def needed_kwh(block: Block, settings: TimetableSettings) -> float:
    """The energy that the block must gain on the way. It is negative if the depot's charge is enough."""
    levels = settings.levels
    usable_kwh = (levels.initial_soc - levels.min_soc) * block.bus.battery_kwh / 100
    return block.kwh - usable_kwh - TOLERANCE_KWH


def charging_need(
    number: int,
    block: Block,
    settings: TimetableSettings,
    swaps: Iterable[Option] = (),
    km_cost: float = 0,
    tops_up: bool = False,
) -> ChargingNeed:
    """The need of a block, with its charges and the given `swaps`.

    `number` stands for the block in its bookings, and `km_cost` is the cost of one km of detour. The charges
    give no more than the block needs to finish its day, unless it `tops_up`.
    """
    total_kwh = max(needed_kwh(block, settings), 0)
    useful_gain = math.inf if tops_up else total_kwh
    charges = [
        option
        for position in range(len(block.windows))
        for option in _charges(number, block, position, km_cost, useful_gain, settings)
    ]
    layover = attrgetter("layover")
    by_layover = groupby(sorted([*charges, *swaps], key=layover), key=layover)
    return ChargingNeed(
        block,
        layovers=tuple(tuple(options) for _, options in by_layover),
        total_kwh=total_kwh,
        taper_share=block.bus.slow_share(settings.levels.max_soc),
        tops_up=tops_up,
    )


def _slot_edges(window: ChargingWindow, settings: TimetableSettings) -> list[int]:
    """The seconds at which a booking may start or end. At the depot no bus waits, so one slot will do."""
    length_s = window.end_s - window.start_s
    slot_s = 60 * settings.operations.slot_minutes
    slots = math.ceil(length_s / slot_s) if slot_s and window.site != NO_SITE else 1
    if window.detour_s:
        slots = min(slots, MAX_DETOUR_SLOTS)
    return [window.start_s + length_s * edge // slots for edge in range(slots + 1)]


def _charges(
    number: int, block: Block, position: int, km_cost: float, useful_gain: float, settings: TimetableSettings
) -> Iterator[Option]:
    """The options of the block's charging window at this position, which stop at `useful_gain`."""
    window = block.windows[position]
    levels = settings.levels
    kwh_per_percent = block.bus.battery_kwh / 100
    taper_share = block.bus.slow_share(levels.max_soc)
    rate = kwh_per_second(block.bus, window, settings)
    edges = _slot_edges(window, settings)
    for first, start_s in enumerate(edges[:-1]):
        # This would be in the battery at `start_s` if the bus had never charged. It may be negative.
        uncharged_kwh = levels.initial_soc * kwh_per_percent - window.kwh_by(start_s)
        min_arrival_gain = levels.min_soc * kwh_per_percent - uncharged_kwh - TOLERANCE_KWH
        full_gain = levels.max_soc * kwh_per_percent - uncharged_kwh - window.detour_kwh
        max_gain = min(full_gain, useful_gain)
        taper_gain = min(block.bus.taper_soc * kwh_per_percent - uncharged_kwh - window.detour_kwh, max_gain)
        widest_rise = max_gain - max(min_arrival_gain, 0)
        if widest_rise <= TOLERANCE_KWH:
            continue
        # This much at full power fills the emptiest battery that can get here, in spite of the taper.
        useful_kwh = widest_rise + (max_gain - taper_gain) * (1 / taper_share - 1)
        for end_s in edges[first + 1 :]:
            kwh = rate * (end_s - start_s - connect_s(settings)) - window.detour_kwh
            if kwh > 0:
                yield Option(
                    key=Booking(number, position, start_s, end_s),
                    layover=window.layover,
                    site=window.site,
                    kwh=min(kwh, useful_kwh),
                    min_arrival_gain=min_arrival_gain,
                    max_gain=max_gain,
                    taper_gain=taper_gain,
                    reservation=None if window.site == NO_SITE else Reservation(window.site, start_s, end_s),
                    cost=km_cost * window.detour_km,
                )
            if kwh >= useful_kwh:
                break
