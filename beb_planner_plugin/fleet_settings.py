"""The settings of the fleet plan, with their defaults. Like `settings`, it needs no library."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from .errors import InputError
from .settings import Costs, Margins, Operations, TimetableSettings, require

# Unless the user gives a gap, a search ends once no plan can save more than this percent of the total cost.
DEFAULT_TOTAL_GAP_PCT = 0.25


class Strategy(Enum):
    BEST_MIX = "best mix"
    DEPOT_ONLY = "depot charging only"
    NO_SWAPS = "no swaps"


@dataclass(frozen=True)
class FleetCosts:
    """In today's money. Shares and rates are in percent."""

    bus_cost: float = 980_000
    depot_charger_cost: float = 120_000
    spare_ratio: float = 20
    empty_cost_per_km: float = 3
    days_a_year: float = 300
    discount_rate: float = 2
    battery_cost_per_kwh: float = 300
    battery_years: float = 7
    upkeep_per_km: float = 0.35
    grant_share: float = 0
    diesel_bus_cost: float = 490_000
    diesel_price: float = 1
    diesel_use: float = 45
    diesel_upkeep_per_km: float = 0.5

    def __post_init__(self) -> None:
        highest = {"spare_ratio": 100, "days_a_year": 366, "discount_rate": 50, "grant_share": 100}
        for name, value in vars(self).items():
            require(name.upper(), value, high=highest.get(name, math.inf))
        require("BATTERY_YEARS", self.battery_years, low=1)

    def present(self, year: float) -> float:
        """What 1 that is paid so many years from now is worth today."""
        return float((1 + self.discount_rate / 100) ** -year)

    def spares(self, buses: int) -> int:
        """To the nearest whole bus."""
        return math.ceil(buses * self.spare_ratio / 100 - 0.5 - 1e-9)


@dataclass(frozen=True)
class FleetSettings:
    """`day` holds all that the timetable plan is asked too. Its `costs.years` are also the buses' life."""

    day: TimetableSettings = TimetableSettings(
        operations=Operations(detours=True),
        costs=Costs(charger_cost=700_000, years=12),
        margins=Margins(late_minutes=2, energy_margin=25),
    )
    strategy: Strategy = Strategy.BEST_MIX
    prices: FleetCosts = FleetCosts()
    budget: float = 0
    phases: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require("BUDGET", self.budget)
        require("YEARS", self.day.costs.years, low=1, high=50)
        if self.day.costs.years % 1:
            raise InputError(f"YEARS is {self.day.costs.years:g}; give a whole number.")
        for share in self.phases:
            require("A share in PHASES", share, above=True, high=100)

    @property
    def years(self) -> range:
        """Purchases fall in year 0, and running costs at the end of each of these."""
        return range(1, int(self.day.costs.years) + 1)

    @property
    def annuity(self) -> float:
        """What 1 a year is worth today."""
        return sum(map(self.prices.present, self.years))

    @property
    def battery_renewals(self) -> list[int]:
        """The years in which every bus gets a new battery. None is bought as the buses retire."""
        life, last = self.prices.battery_years, self.years[-1]
        return [math.floor(life * n) for n in range(1, last + 1) if life * n < last]

    @property
    def per_empty_km(self) -> float:
        """The present cost of one km run empty on every day."""
        return self.prices.empty_cost_per_km * self.prices.days_a_year * self.annuity
