"""Draws the random lateness and consumption of a block on simulated days.

A trip's running time is drawn by inverse transform sampling from measured quantiles. The error in its
consumption is normal, and follows a one-factor model: one part is common to the bus's whole day, and the rest
is the trip's own. Different blocks are independent of each other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, floats
from ..settings import Simulation
from .blocks import Block

# The quantiles of the minutes by which a trip runs over its scheduled time. The middle five were measured in
# King County. The outer two are assumed: below the median a trip counts as on time, and the worst hundredth
# of trips run up to 25 minutes over.
QUANTILE_LEVELS = (0, 0.5, 0.75, 0.9, 0.95, 0.99, 1)
OVERRUN_MINUTES = (-0.1, -0.1, 1.8, 4.7, 6.9, 14.3, 25)
# The measured standard deviation of the relative error in a trip's energy.
ENERGY_ERROR_STD = 0.13
# The measured correlation between the errors of two trips in one bus's day.
ENERGY_ERROR_CORRELATION = 0.4
# A normal error has no lower bound. This one keeps a trip's energy positive.
MIN_ENERGY_ERROR = -0.9


class Deviations(NamedTuple):
    """How a block's simulated days differ from the timetable, with a row for each leg and a column a day.

    `late_s` is how late the bus is at the end of the leg. `extra_kwh` is how much more than predicted it has
    used from the start of its day until then.
    """

    late_s: Floats
    extra_kwh: Floats


def draw_deviations(
    block: Block, day_count: int, simulation: Simulation, rng: np.random.Generator
) -> Deviations:
    """Draws the block's lateness and then its consumption, on this many days."""
    # The draws are made for whole trips, which this numbers from 0 within the block.
    _, trip_of_leg = np.unique([leg.trip for leg in block.legs], return_inverse=True)
    shape = (trip_of_leg.max() + 1, day_count)

    overrun_minutes = np.interp(rng.random(shape), QUANTILE_LEVELS, OVERRUN_MINUTES)
    overrun_s = 60 * simulation.lateness / 100 * overrun_minutes
    late_s = _propagate_delays(block, trip_of_leg, floats(overrun_s))

    day_part = ENERGY_ERROR_CORRELATION**0.5 * rng.standard_normal(day_count)
    trip_part = (1 - ENERGY_ERROR_CORRELATION) ** 0.5 * rng.standard_normal(shape)
    error_std = ENERGY_ERROR_STD * simulation.variation / 100
    error = np.maximum(error_std * (day_part + trip_part), MIN_ENERGY_ERROR)
    extra_kwh = np.cumsum(error[trip_of_leg] * floats(block.leg_kwh)[:, None], axis=0)
    return Deviations(late_s, floats(extra_kwh))


def _propagate_delays(block: Block, trip_of_leg: Ints, overrun_s: Floats) -> Floats:
    """Returns how late the bus is at the end of each leg, given each trip's overrun on each day.

    A trip's overrun is shared among its legs by their durations. A delay carries on into the next leg, less
    the slack of the layover between them.
    """
    # The added second keeps a trip of no duration from dividing by zero.
    duration_s = floats([leg.end_s - leg.start_s for leg in block.legs]) + 1
    share_of_trip = duration_s / np.bincount(trip_of_leg, weights=duration_s)[trip_of_leg]
    late_s = overrun_s[trip_of_leg] * share_of_trip[:, None]
    for layover, (leg, next_leg) in enumerate(zip(block.legs, block.legs[1:])):
        slack_s = max(next_leg.start_s - leg.end_s - block.deadhead_s[layover], 0)
        late_s[layover + 1] += np.maximum(late_s[layover] - slack_s, 0)
    return floats(late_s)
