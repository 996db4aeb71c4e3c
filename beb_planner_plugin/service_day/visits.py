"""Lists the layovers in which a simulated bus could charge, with what the schedule expects in each.

A plan is made with margins for lateness and energy, which a real day does not have. So the arrival times and
battery contents here have the margins taken out again, and `dispatch.py` adds the random deviations to them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..settings import TimetableSettings
from .blocks import Block
from .driven import DrivenBlock
from .replay import stored_kwh_per_s

# A bus that could finish its day on this multiple of its predicted consumption does not need to catch up.
SAFE_CONSUMPTION_FACTOR = 1.25


class Visit(NamedTuple):
    """A layover that a bus spends at a station or at the depot.

    Attributes:
        block: The position of the bus's block among those that are simulated.
        layover: The layover's number in that block.
        station: The station's position among those that are simulated.
        arrival_s: The time at which the bus arrives if it is on time.
        earliest_s: The time before which it does not queue: that of its booking, or else its arrival.
        departure_s: The time at which it must leave.
        uncharged_kwh: What its battery would hold at `earliest_s` as predicted, had it not charged all day.
        booked_kwh: The energy that the schedule gives it here, which is 0 if it has no booking.
        target_kwh: What its battery should hold afterwards: as much as in the schedule, or enough to finish
            the day safely if that is less.
        kwh_per_s: The rate at which it charges, before charging tapers.
    """

    block: int
    layover: int
    station: int
    arrival_s: int
    earliest_s: int
    departure_s: int
    uncharged_kwh: float
    booked_kwh: float
    target_kwh: float
    kwh_per_s: float


def cumulative_margin_kwh(block: Block, settings: TimetableSettings) -> Floats:
    """Returns what the energy margin has added to the block's consumption by the end of each leg."""
    return floats(np.cumsum(block.leg_kwh) * settings.margins.energy_margin / 100)


def block_visits(
    number: int, driven: DrivenBlock, station_of_site: Mapping[int, int], settings: TimetableSettings
) -> list[Visit]:
    """Returns at most one visit for each layover: in its booked window, or else in its first at a station."""
    block = driven.block
    levels = settings.levels
    kwh_per_percent = block.bus.battery_kwh / 100
    late_margin_s = round(60 * settings.margins.late_minutes)
    margin_kwh = cumulative_margin_kwh(block, settings)
    # Both are by window. A booking counts only if the bus takes energy in it.
    booked_kwh = {charge.point: charge.kwh for charge in driven.trace.charges}
    booked_s = {
        booking.window: booking.start_s for booking in driven.bookings if booking.window in booked_kwh
    }
    covered_layovers = {block.windows[position].layover for position in booked_s}

    visits = []
    scheduled_kwh = 0.0
    for position, window in enumerate(block.windows):
        is_wanted = position in booked_s or window.layover not in covered_layovers
        if not is_wanted or window.site not in station_of_site:
            continue
        covered_layovers.add(window.layover)
        start_s = booked_s.get(position, window.start_s)
        charge_kwh = booked_kwh.get(position, 0.0)
        scheduled_kwh += charge_kwh
        used_kwh = window.kwh_by(start_s)
        uncharged_in_plan_kwh = levels.initial_soc * kwh_per_percent - used_kwh
        later_margin_kwh = margin_kwh[-1] - margin_kwh[window.layover]
        still_needed_kwh = block.kwh - used_kwh - later_margin_kwh
        safe_kwh = levels.min_soc * kwh_per_percent + SAFE_CONSUMPTION_FACTOR * still_needed_kwh
        visit = Visit(
            block=number,
            layover=window.layover,
            station=station_of_site[window.site],
            arrival_s=window.start_s - late_margin_s,
            earliest_s=start_s - late_margin_s,
            departure_s=window.end_s,
            uncharged_kwh=uncharged_in_plan_kwh + margin_kwh[window.layover],
            booked_kwh=charge_kwh,
            target_kwh=min(uncharged_in_plan_kwh + scheduled_kwh, safe_kwh),
            kwh_per_s=stored_kwh_per_s(block.bus, window, settings),
        )
        visits.append(visit)
    return visits
