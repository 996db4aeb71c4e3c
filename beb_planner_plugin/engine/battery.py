"""Replays one battery along its way.

In go the energy used by each point of the way and the energy on offer there. Out come the charge level at
each point, the charges taken, and the worst shortfall if there is one. Taking energy as early as there is
room never hurts later, so a bus that falls short here falls short under any use of the same offers. It shares
nothing with the model's rows, so it can judge them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..settings import Bus, ChargeLevels

TOLERANCE_KWH = 1e-6


@dataclass(frozen=True)
class Charge:
    """`point` is a position in the replayed points. `offer_kwh` is how much of the offer it took up."""

    point: int
    kwh: float
    soc_before: float
    soc_after: float
    offer_kwh: float


@dataclass(frozen=True)
class Shortfall:
    """The worst stretch: from the last point with a full battery (None for the start) to the emptiest."""

    start: int | None
    end: int
    missing_kwh: float


@dataclass(frozen=True)
class BatteryTrace:
    """`soc` is the charge level on arriving at each point, in percent."""

    soc: tuple[float, ...]
    charges: tuple[Charge, ...]
    shortfall: Shortfall | None


def tapered_power_share(bus: Bus, levels: ChargeLevels) -> float:
    """The mean share of its full power at which a bus charges from `taper_soc` up to `max_soc`.

    Power falls linearly with the state of charge, to a twentieth at a full battery. The model works out the
    same figure in `Bus.slow_share`, which the check must not use.
    """
    if bus.taper_soc >= levels.max_soc:
        return 1
    tapered_percent = levels.max_soc - bus.taper_soc
    fall_per_percent = (1 - 1 / 20) / (100 - bus.taper_soc)
    # This integrates 1 / power over the tapered range, with the full power as 1.
    time_needed = -math.log(1 - fall_per_percent * tapered_percent) / fall_per_percent
    return tapered_percent / time_needed


def replay_battery(
    used_kwh: Sequence[float],
    offered_kwh: Sequence[float],
    bus: Bus,
    levels: ChargeLevels,
    top_up: bool = False,
) -> BatteryTrace:
    """Drive past points, the last being the end. `used_kwh` counts from the start.

    The bus takes what a point offers, as far as there is room; without `top_up`, only as far as it needs it
    to finish. No other way to charge finishes where this one does not.

    Above the bus's taper level it gets only the slow share of an offer. One that arrives above that level is
    reckoned as if it had to pay for the part above it too, which errs on the safe side and keeps rows linear.
    """
    percent, slow = bus.battery_kwh / 100, tapered_power_share(bus, levels)
    knee = bus.taper_soc * percent
    floor, ceiling = levels.min_soc * percent, levels.max_soc * percent
    gained = levels.initial_soc * percent
    last_full: int | None = None
    worst: Shortfall | None = None
    soc, charges = [], []
    for point, (used, offered) in enumerate(zip(used_kwh, offered_kwh)):
        energy = gained - used
        soc.append(energy / percent)
        if floor - energy > (worst.missing_kwh if worst else TOLERANCE_KWH):
            worst = Shortfall(last_full, point, floor - energy)
        tapered = knee + slow * (energy + offered - knee) - energy if slow < 1 else offered
        kwh = min(offered, tapered, ceiling - energy, offered if top_up else floor + used_kwh[-1] - gained)
        if kwh > TOLERANCE_KWH:
            gained += kwh
            offer_kwh = kwh + max(energy + kwh - knee, 0) * (1 / slow - 1)
            charges.append(Charge(point, kwh, energy / percent, (energy + kwh) / percent, offer_kwh))
            if energy + kwh >= ceiling - TOLERANCE_KWH:
                last_full = point
    return BatteryTrace(tuple(soc), tuple(charges), worst)
