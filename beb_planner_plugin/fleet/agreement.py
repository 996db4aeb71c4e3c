"""Compares the figures that the fleet's model and its independent check each work out by themselves.

The check alone rejects only a plan that cannot be run. A model with a wrong price, or one that is too
cautious, would give a valid plan that is not the best, and a bound that proves nothing. The two sides must
therefore agree, whichever way they differ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..scheduling import ChargingNeed, Option
from ..service_day import Block, Booking
from ..settings import TimetableSettings
from .checking import Duty, annuity_factor, booking_kwh, deadhead_present_cost_per_km, present_bus_cost
from .model import FleetModel, bus_prices
from .study import FleetStudy

RELATIVE_TOLERANCE = 1e-9
TOLERANCE_KWH = 1e-6
# Each side rounds its times to whole seconds.
TOLERANCE_S = 2


def disputed_prices_and_rates(study: FleetStudy) -> list[str]:
    """Names each price or rate on which the two sides differ. None of them depends on the plan."""
    settings = study.settings
    disputed = []
    for bus_type, price in zip(study.inputs.types, bus_prices(study.inputs.types, settings)):
        if not _is_close(price, present_bus_cost(bus_type, settings)):
            disputed.append(f"the price of a bus of type {bus_type.name}")
    if not _is_close(settings.per_empty_km, deadhead_present_cost_per_km(settings)):
        disputed.append("the price of deadhead")
    if not _is_close(study.inputs.costs.years, annuity_factor(settings)):
        disputed.append("the present value of yearly costs")
    # A wrong rate can make the model avoid charging, or give up a block, so every block's options count.
    bookings = ((option, need.block) for need in study.all_needs() for option in _first_bookings(need))
    if not all(_has_right_energy(option, block, settings.day) for option, block in bookings):
        disputed.append("the rate of on-route charging")
    return disputed


def disputed_returns(model: FleetModel, duties: Sequence[Duty]) -> list[str]:
    """Names each figure of these duties' pull-ins on which the two sides differ."""
    pairs = [(model.candidates[duty.assignment.number].returns[duty.last_leg], duty) for duty in duties]
    disputed = []
    if any(abs(modelled.ready_s - duty.reckoned_ready_s) > TOLERANCE_S for modelled, duty in pairs):
        disputed.append("the time at which a bus is ready again")
    if not all(_is_close(modelled.pull_in.kwh, duty.used_kwh, TOLERANCE_KWH) for modelled, duty in pairs):
        disputed.append("the energy that a bus needs at its depot")
    return disputed


def _is_close(modelled: float, checked: float, absolute_tolerance: float = 0) -> bool:
    return math.isclose(modelled, checked, rel_tol=RELATIVE_TOLERANCE, abs_tol=absolute_tolerance)


def _first_bookings(need: ChargingNeed) -> Iterator[Option]:
    """Yields one booking of each layover, which shows a wrong rate. A large day has too many to try all."""
    for options in need.layovers:
        if isinstance(options[0].key, Booking):
            yield options[0]


def _has_right_energy(option: Option, block: Block, settings: TimetableSettings) -> bool:
    """Whether the model credits a booking with the energy that the check finds, net of its detour.

    The model may credit less, if that still fills the emptiest battery that can arrive there.
    """
    booking = option.key
    booked_s = booking.end_s - booking.start_s
    detour_kwh = block.windows[booking.window].detour_kwh
    min_kwh = booking_kwh(booked_s - TOLERANCE_S, block.bus, settings) - detour_kwh
    max_kwh = booking_kwh(booked_s + TOLERANCE_S, block.bus, settings) - detour_kwh
    filling_kwh = option.max_gain - max(option.min_arrival_gain, 0)
    return min(min_kwh, filling_kwh - TOLERANCE_KWH) <= option.kwh <= max_kwh
