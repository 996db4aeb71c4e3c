"""The fleet's independent check, which gives the times, counts and costs that users see.

It works out charging times, numbers of buses and costs from the settings' plain fields. It must import
nothing from the model or from `scheduling`, and must not call the settings' methods that the model calls.
"""

from .bus_counts import LinkedDuties, buses_at_depot, buses_to_buy, daily_buses, link_duties, max_overlap
from .charging import booking_kwh, depot_charger_kw, refill_s
from .costs import (
    annuity_factor,
    battery_price,
    battery_replacement_years,
    deadhead_present_cost_per_km,
    discount_factor,
    operating_years,
    present_bus_cost,
)
from .duties import Duty, DutyBuilder
from .replay import reckoned_depot_kwh, replay_duties

__all__ = [
    "Duty",
    "DutyBuilder",
    "LinkedDuties",
    "annuity_factor",
    "battery_price",
    "battery_replacement_years",
    "booking_kwh",
    "buses_at_depot",
    "buses_to_buy",
    "daily_buses",
    "deadhead_present_cost_per_km",
    "depot_charger_kw",
    "discount_factor",
    "link_duties",
    "max_overlap",
    "operating_years",
    "present_bus_cost",
    "reckoned_depot_kwh",
    "refill_s",
    "replay_duties",
]
