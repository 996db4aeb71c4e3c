"""Simulates one battery's state of charge along a bus's way, as part of the independent check.

The bus charges greedily. Taking energy as early as the battery has capacity for it never hurts later, so a
bus that falls short here falls short under any other use of the same chargers.

With the model, this shares only the plain fields of `Bus` and `ChargeLevels`, and `TOLERANCE_KWH`. It works
out the taper of the charging power by itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..settings import Bus, ChargeLevels

# A battery may fall this far below its minimum, which allows for rounding.
TOLERANCE_KWH = 1e-6
# The share of its full power at which a tapering bus charges when its battery is at 100 percent.
POWER_SHARE_WHEN_FULL = 1 / 20


@dataclass(frozen=True)
class Charge:
    """A charge that the bus took. `point` is its position among the replayed points.

    `kwh` reached the battery. `offer_kwh` is how much of the energy on offer that used up, which is more
    where the power tapered. So it measures the time that the charge took.
    """

    point: int
    kwh: float
    soc_before: float
    soc_after: float
    offer_kwh: float


@dataclass(frozen=True)
class Shortfall:
    """The stretch on which a battery falls furthest below its minimum state of charge.

    It starts at the last point before it with a full battery, or with None at the start of the way.
    """

    start: int | None
    end: int
    missing_kwh: float


@dataclass(frozen=True)
class BatteryTrace:
    """`soc` is the state of charge on arriving at each point, in percent."""

    soc: tuple[float, ...]
    charges: tuple[Charge, ...]
    shortfall: Shortfall | None


def tapered_power_share(bus: Bus, levels: ChargeLevels) -> float:
    """Return the mean share of its full power at which a bus charges from `taper_soc` up to `max_soc`.

    Power falls linearly with the state of charge. The model works out the same figure in `Bus.slow_share`,
    which the check must not use.
    """
    if bus.taper_soc >= levels.max_soc:
        return 1
    tapered_percent = levels.max_soc - bus.taper_soc
    fall_per_percent = (1 - POWER_SHARE_WHEN_FULL) / (100 - bus.taper_soc)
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
    """Drive a bus past a series of points, the last of which is the end of its way.

    `used_kwh` is the energy used from the start up to each point, and `offered_kwh` is what a charger could
    give there at full power. With `top_up` the bus takes all that it has capacity for, and otherwise no more
    than it needs to finish.

    Above the state of charge at which its power tapers, the bus gets only the tapered share of an offer. A
    bus that arrives above that state is treated as if it first had to charge up from there. That errs on the
    safe side, and it is the rule that the model can state in linear constraints.
    """
    kwh_per_percent = bus.battery_kwh / 100
    min_kwh = levels.min_soc * kwh_per_percent
    max_kwh = levels.max_soc * kwh_per_percent
    taper_kwh = bus.taper_soc * kwh_per_percent
    tapered_share = tapered_power_share(bus, levels)

    # The energy at the start, plus all charges so far.
    supplied_kwh = levels.initial_soc * kwh_per_percent
    last_full: int | None = None
    shortfall: Shortfall | None = None
    soc = []
    charges = []
    for point, (used, offered) in enumerate(zip(used_kwh, offered_kwh)):
        arrival_kwh = supplied_kwh - used
        soc.append(arrival_kwh / kwh_per_percent)
        missing_kwh = min_kwh - arrival_kwh
        if missing_kwh > (shortfall.missing_kwh if shortfall else TOLERANCE_KWH):
            shortfall = Shortfall(last_full, point, missing_kwh)

        kwh = min(offered, max_kwh - arrival_kwh)
        if tapered_share < 1:
            reachable_kwh = taper_kwh + tapered_share * (arrival_kwh + offered - taper_kwh)
            kwh = min(kwh, reachable_kwh - arrival_kwh)
        if not top_up:
            needed_kwh = min_kwh + used_kwh[-1] - supplied_kwh
            kwh = min(kwh, needed_kwh)
        if kwh <= TOLERANCE_KWH:
            continue

        supplied_kwh += kwh
        departure_kwh = arrival_kwh + kwh
        above_taper_kwh = max(departure_kwh - taper_kwh, 0)
        charges.append(
            Charge(
                point=point,
                kwh=kwh,
                soc_before=arrival_kwh / kwh_per_percent,
                soc_after=departure_kwh / kwh_per_percent,
                offer_kwh=kwh + above_taper_kwh * (1 / tapered_share - 1),
            )
        )
        if departure_kwh >= max_kwh - TOLERANCE_KWH:
            last_full = point
    return BatteryTrace(tuple(soc), tuple(charges), shortfall)
