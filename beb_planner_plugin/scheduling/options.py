"""The bookings that a block may choose from.

In go the blocks; out come the `ChargingNeed` of each that the depot's charge does not carry.
A booking is left out
only if a shorter one from the same start already gives all that the battery can use, so no optimum is lost.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, count, groupby
from typing import Any, NamedTuple

from ..engine import TOLERANCE_KWH
from ..service_day import NO_SITE, Block, Booking, ChargingWindow
from ..settings import Bus, TimetableSettings

# A stand off the bus's way is cut into no more slots than this, or a long layover would have thousands.
MOST_DETOUR_SLOTS = 3


class Reservation(NamedTuple):
    """What an option keeps busy: a site's charger, or one of a depot's buses."""

    resource: Hashable
    start_s: int
    end_s: int


class Option(NamedTuple):
    """A way to gain energy in a gap, in terms of the kWh that the bus has gained so far, less its detours'.

    The bus must have gained `least` to get there. The option adds up to `kwh`, to at most `most`, and
    charging slows from `knee`. `key` is its name in a decision, such as a booking.
    """

    key: Any
    layover: int
    site: int
    kwh: float
    least: float
    most: float
    knee: float
    reservation: Reservation | None
    cost: float = 0

    def after(self, taken: float, slow: float) -> float:
        return min(taken + self.kwh, self.knee + slow * (taken + self.kwh - self.knee), self.most)

    def before(self, wanted: float, slow: float) -> float:
        """The least from which it gives this much, if that fits."""
        return max(max(wanted, self.knee + (wanted - self.knee) / slow) - self.kwh, self.least)


@dataclass(frozen=True)
class ChargingNeed:
    """`layovers` has the options of each gap that has any. To finish, the bus must take `total_kwh`."""

    block: Block
    layovers: tuple[tuple[Option, ...], ...]
    total_kwh: float
    slow: float

    @cached_property
    def options(self) -> list[Option]:
        return [option for options in self.layovers for option in options]

    @cached_property
    def leasts(self) -> list[float]:
        """What the bus must have gained on leaving each gap, to reach any later option or the day's end."""
        later = [*(min(option.least for option in options) for options in self.layovers[1:]), self.total_kwh]
        return list(accumulate(reversed(later), min))[::-1]

    @cached_property
    def musts(self) -> list[float]:
        """What the bus must have gained on leaving each gap, to finish the day with the best of the rest."""
        musts = [self.total_kwh - 1e-6]
        for options in reversed(self.layovers[1:]):
            must = musts[-1]
            musts.append(min([must, *(o.before(must, self.slow) for o in options if o.most >= must)]))
        return musts[::-1][: len(self.layovers)]

    @cached_property
    def steps(self) -> list[tuple[float, list[tuple[int, float, float, float, float]]]]:
        """For a fast loop: each gap's must, and each of its options' number and amounts."""
        numbers = count()
        return [
            (must, [(next(numbers), o.kwh, o.least, o.most, min(o.knee, o.most)) for o in options])
            for must, options in zip(self.musts, self.layovers)
        ]

    def best_case_keys(self) -> list[Any]:
        """The most that charging can do. More in the battery never hurts, so each gap takes its best."""
        taken, chosen = 0.0, []
        for options in self.layovers:
            # A bus that reaches none has failed already, and goes on only to measure by how much.
            reached = [o for o in options if taken >= o.least] or [
                o for o in options if o.least == min(other.least for other in options)
            ]
            best = max(reached, key=lambda option: option.after(taken, self.slow))
            if best.after(taken, self.slow) > taken:
                taken = best.after(taken, self.slow)
                chosen.append(best.key)
        return chosen


def kwh_per_second(bus: Bus, window: ChargingWindow, settings: TimetableSettings) -> float:
    """The model's charging rate. The check works out its own, so that it can catch a mistake here."""
    kw = bus.accepted_kw(settings.operations.depot_kw) if window.site == NO_SITE else bus.charger_kw
    return kw * settings.conditions.efficiency / 100 / 3600


def connect_s(settings: TimetableSettings) -> int:
    return math.ceil(60 * settings.operations.connect_minutes - 1e-9)


def needed_kwh(block: Block, settings: TimetableSettings) -> float:
    levels = settings.levels
    return block.kwh - (levels.initial_soc - levels.min_soc) * block.bus.battery_kwh / 100 - TOLERANCE_KWH


def charging_need(
    number: int, block: Block, settings: TimetableSettings, others: Iterable[Option] = (), km_cost: float = 0
) -> ChargingNeed:
    """For a block that the depot's charge does not carry. `km_cost` prices a detour."""
    total_kwh = needed_kwh(block, settings)
    bookings = (o for at in range(len(block.windows)) for o in _options(number, block, at, km_cost, settings))
    layovers = groupby(
        sorted([*bookings, *others], key=lambda option: option.layover), key=lambda option: option.layover
    )
    slow = block.bus.slow_share(settings.levels.max_soc)
    return ChargingNeed(block, tuple(tuple(own) for _, own in layovers), total_kwh, slow)


def _options(
    number: int, block: Block, position: int, km_cost: float, settings: TimetableSettings
) -> Iterator[Option]:
    """A stand is cut into equal slots, and a booking is a run of them: so buses can take turns."""
    window, slot_s, levels = block.windows[position], 60 * settings.operations.slot_minutes, settings.levels
    percent, slow = block.bus.battery_kwh / 100, block.bus.slow_share(levels.max_soc)
    length_s = window.end_s - window.start_s
    slots = math.ceil(length_s / slot_s) if slot_s and window.site != NO_SITE else 1
    slots = min(slots, MOST_DETOUR_SLOTS) if window.detour_s else slots
    cuts = [window.start_s + length_s * i // slots for i in range(slots + 1)]
    for first, start_s in enumerate(cuts[:-1]):
        uncharged = levels.initial_soc * percent - window.kwh_by(start_s)
        least = levels.min_soc * percent - uncharged - TOLERANCE_KWH
        most = min(levels.max_soc * percent - uncharged - window.detour_kwh, needed_kwh(block, settings))
        knee = min(block.bus.taper_soc * percent - uncharged - window.detour_kwh, most)
        # What fills the emptiest battery that can get here.
        useful = most - max(least, 0) + (most - knee) * (1 / slow - 1)
        for end_s in cuts[first + 1 :] if most - max(least, 0) > TOLERANCE_KWH else ():
            kwh = (
                kwh_per_second(block.bus, window, settings) * (end_s - start_s - connect_s(settings))
                - window.detour_kwh
            )
            if kwh > 0:
                reservation = None if window.site == NO_SITE else Reservation(window.site, start_s, end_s)
                amounts = min(kwh, useful), least, most, knee
                booking = Booking(number, position, start_s, end_s)
                yield Option(
                    booking, window.layover, window.site, *amounts, reservation, km_cost * window.detour_km
                )
            if kwh >= useful:
                break
