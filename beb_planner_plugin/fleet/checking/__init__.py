"""The fleet's independent check, which gives the times, counts and costs that users see.

It works out charging times, numbers of buses and costs from the settings' plain fields. It must import
nothing from the model or from `scheduling`, and must not call the settings' methods that the model calls.
"""

from .bus_counts import LinkedDuties, buses_at_depot, buses_to_buy, daily_buses, link_duties, max_overlap
from .charging import booking_kwh, depot_demand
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
from .replay import replay_duties
from .shared_power import Shortage, share_depot_power

__all__ = [
    "Duty",
    "DutyBuilder",
    "LinkedDuties",
    "Shortage",
    "annuity_factor",
    "battery_price",
    "battery_replacement_years",
    "booking_kwh",
    "buses_at_depot",
    "buses_to_buy",
    "daily_buses",
    "deadhead_present_cost_per_km",
    "depot_demand",
    "discount_factor",
    "link_duties",
    "max_overlap",
    "operating_years",
    "present_bus_cost",
    "replay_duties",
    "share_depot_power",
]
