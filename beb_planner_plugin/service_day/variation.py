"""How much real days differ from the timetable: in running times, and in consumption."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, floats
from ..settings import Simulation
from .blocks import Block

# King County's running time over schedule, in minutes, at these shares of its trips. The measurements give
# the middle five. Below the median a trip counts as on time, and the last hundredth runs on to 25.
SHARES = (0, 0.5, 0.75, 0.9, 0.95, 0.99, 1)
MINUTES_OVER = (-0.1, -0.1, 1.8, 4.7, 6.9, 14.3, 25)
# Measured errors are 13 percent a trip and correlate at 0.4 within a bus's day. So that part is the day's
# own.
TRIP_ERROR, CORRELATION = 0.13, 0.4


def vary(block: Block, days: int, simulation: Simulation, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """For each leg and day: the seconds late at its end, and the kWh used by then beyond the prediction.

    A delay carries on into the next leg, less the time that the bus would have stood still.
    """
    trip = np.unique([leg.trip for leg in block.legs], return_inverse=True)[1]
    shape = (trip.max() + 1, days)
    duration_s = floats([leg.end_s - leg.start_s for leg in block.legs]) + 1
    part = duration_s / np.bincount(trip, duration_s)[trip]
    over_s = 60 * simulation.lateness / 100 * np.interp(rng.random(shape), SHARES, MINUTES_OVER)
    late_s = over_s[trip] * part[:, None]
    for layover, (leg, following, deadhead_s) in enumerate(zip(block.legs, block.legs[1:], block.deadhead_s)):
        late_s[layover + 1] += np.maximum(
            late_s[layover] - max(following.start_s - leg.end_s - deadhead_s, 0), 0
        )

    error = CORRELATION**0.5 * rng.standard_normal(days) + (1 - CORRELATION) ** 0.5 * rng.standard_normal(
        shape
    )
    error = np.maximum(TRIP_ERROR * simulation.variation / 100 * error, -0.9)
    return floats(late_s), floats(np.cumsum(error[trip] * floats(block.leg_kwh)[:, None], axis=0))
