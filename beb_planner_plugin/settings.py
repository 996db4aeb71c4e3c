"""The settings of every stage, with their defaults. It needs no library, so the provider always loads."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum

from .errors import InputError

KM_PER_MILE = 1.609344

DETOUR_FACTOR = 1.2
SITE_SPACING_KM = 12.192
SHARED_THRESHOLD = 3
ZONE_COUNT = 4
SNAP_METRES = 100
CSV_BASE_MVA = 100


class Layout(Enum):
    COMPACT = "compact"
    WEST_TO_EAST = "west to east"
    SOUTH_TO_NORTH = "south to north"
    RANKED = "ranked by a field"


class SolverChoice(Enum):
    AUTOMATIC = "automatic"
    HIGHS = "HiGHS"
    GUROBI = "Gurobi"
    SCIPY = "HiGHS in SciPy"


class Default(float):
    """The value of a setting that the user has not given, for which a plan may follow a finer rule.

    A plain number always holds exactly, even if it is the same number.
    """


def require(name: str, value: float, low: float = 0, high: float = math.inf, above: bool = False) -> None:
    """Refuse a number outside its range. `above` leaves out the low end."""
    if math.isfinite(value) and low <= value <= high and not (above and value == low):
        return
    wanted = f"above {low:g}" if above else f"of at least {low:g}"
    if high < math.inf:
        wanted += f" and at most {high:g}"
    raise InputError(f"{name} is {value:g}; give a number {wanted}.")


@dataclass(frozen=True)
class Bus:
    """`max_kw` is the most that it accepts, with 0 for no limit. Charging slows above `taper_soc`.

    `model` and `bus_cost` are for the fleet plan, where a cost of 0 stands for its BUS_COST.
    """

    battery_kwh: float = 313
    kwh_per_km: float = 1.99 / KM_PER_MILE
    charger_kw: float = 150
    max_kw: float = 0
    taper_soc: float = 100
    model: str = ""
    bus_cost: float = 0

    def __post_init__(self) -> None:
        require("BATTERY_KWH", self.battery_kwh, above=True)
        require("KWH_PER_KM", self.kwh_per_km, above=True)
        require("CHARGER_KW", self.charger_kw, above=True)
        require("max_kw", self.max_kw)
        require("taper_soc", self.taper_soc, above=True, high=100)

    def accepted_kw(self, offered_kw: float) -> float:
        return min(offered_kw, self.max_kw or math.inf)

    def slow_share(self, max_soc: float) -> float:
        """The part of its power at which it charges from `taper_soc` to `max_soc`.

        Real power falls evenly, to a twentieth at a full battery. This constant one takes the same time.
        """
        if self.taper_soc >= max_soc:
            return 1
        last = 1 - 0.95 * (max_soc - self.taper_soc) / (100 - self.taper_soc)
        return (1 - last) / -math.log(last)


@dataclass(frozen=True)
class ChargeLevels:
    """Percent of the battery."""

    initial_soc: float = 20
    min_soc: float = 10
    max_soc: float = 90

    def __post_init__(self) -> None:
        require("MIN_SOC", self.min_soc, high=100)
        require("MAX_SOC", self.max_soc, high=100)
        if self.min_soc >= self.max_soc:
            raise InputError(
                f"MIN_SOC ({self.min_soc:g}) is not below MAX_SOC ({self.max_soc:g}); lower the one or "
                "raise the other."
            )
        if not self.min_soc <= self.initial_soc <= self.max_soc:
            raise InputError(
                f"INITIAL_SOC is {self.initial_soc:g}; give a percentage between MIN_SOC ({self.min_soc:g}) "
                f"and MAX_SOC ({self.max_soc:g})."
            )


@dataclass(frozen=True)
class Costs:
    station_cost: float = 200_000
    charger_cost: float = 25_000
    line_cost_per_km: float = 390_000 / KM_PER_MILE
    electricity_price: float = 0.20
    loss_hours_per_day: float = 15
    years: float = 10
    demand_charge: float = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(name.upper(), value, high=24 if name == "loss_hours_per_day" else math.inf)

    @property
    def per_kw_lost(self) -> float:
        return self.electricity_price * self.loss_hours_per_day * 365 * self.years

    @property
    def per_kw_drawn(self) -> float:
        return self.demand_charge * 12 * self.years


@dataclass(frozen=True)
class SolverSettings:
    solver: SolverChoice = SolverChoice.AUTOMATIC
    time_limit: float = 300
    gap: float = Default(0.01)

    def __post_init__(self) -> None:
        require("TIME_LIMIT", self.time_limit, above=True)
        require("GAP", self.gap, high=100)


@dataclass(frozen=True)
class VirtualGridSettings:
    spacing_km: float = 2
    kv: float = 110
    r_ohm_per_km: float = 0.0847
    x_ohm_per_km: float = 0.2057
    load_mw: float = 0.35
    load_mvar: float = 0.29
    rating_mva: float = 0
    v_min: float = 0.9
    v_max: float = 1.1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(name.upper(), value, above=name == "kv")
        require("V_MIN", self.v_min, high=1, above=True)
        require("V_MAX", self.v_max, low=1)


@dataclass(frozen=True)
class SectionSettings:
    """How sites take their power from the sections."""

    capacity_in_kw: bool = False
    reach_km: float = 1
    wanted_kw: float = 0
    split: bool = False
    line_cost_per_km: float = Costs.line_cost_per_km

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(name.upper(), value)


@dataclass(frozen=True)
class TracingSettings:
    """How drawn lines become a grid."""

    kv: float = 12.47
    tolerance_m: float = 5
    node_spacing_km: float = 0.5
    r_ohm_per_km: float = 0.3
    x_ohm_per_km: float = 0.35
    rating: float = 0
    rating_in_amps: bool = False
    power_factor: float = 0.95
    v_set: float = 1
    v_min: float = 0.9
    v_max: float = 1.1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(name.upper(), value, above=name == "kv")
        require("POWER_FACTOR", self.power_factor, above=True, high=1)
        require("V_SET", self.v_set, low=0.5, high=1.5)
        if 0 < 1000 * self.node_spacing_km < 4 * max(self.tolerance_m, 1):
            raise InputError(
                "NODE_SPACING_KM is so short that snapping would join the nodes; raise it, or set it to 0."
            )


@dataclass(frozen=True)
class RouteSettings:
    """What the round-trip plan is asked for."""

    bus: Bus = Bus()
    levels: ChargeLevels = ChargeLevels()
    dwell_minutes: float = 12
    route_count: int = 0
    required_routes: str = ""
    min_fairness: float = 0
    budget: float = 0
    max_connection_km: float = 0
    costs: Costs = Costs()
    solving: SolverSettings = SolverSettings()
    site_metres: float = 0

    def __post_init__(self) -> None:
        require("SITE_METRES", self.site_metres)
        require("DWELL_MINUTES", self.dwell_minutes, above=True)
        require("ROUTE_COUNT", self.route_count)
        require("MIN_FAIRNESS", self.min_fairness, high=1)
        require("BUDGET", self.budget)
        require("MAX_CONNECTION_KM", self.max_connection_km)


@dataclass(frozen=True)
class Sweep:
    """The values that a comparison combines. The frontier takes the place of the fairness levels."""

    fairness_levels: tuple[float, ...] = (0, 0.9, 0.95, 0.99)
    initial_socs: tuple[float, ...] = (ChargeLevels.initial_soc,)
    route_counts: tuple[int, ...] = (0,)
    frontier: bool = False

    def __post_init__(self) -> None:
        for level in self.fairness_levels:
            require("A level in MIN_FAIRNESS", level, high=1)


class Weather(Enum):
    MILD = "mild"
    WINTER = "winter"


class BatteryAge(Enum):
    NEW = "new"
    END_OF_LIFE = "end of life"


@dataclass(frozen=True)
class Conditions:
    """How hard the day is. Percentages are of the rated battery, and of the power drawn."""

    weather: Weather = Weather.MILD
    winter_factor: float = 1.4
    battery_age: BatteryAge = BatteryAge.NEW
    aged_capacity: float = 80
    efficiency: float = 95

    def __post_init__(self) -> None:
        require("WINTER_FACTOR", self.winter_factor, above=True, high=5)
        require("AGED_CAPACITY", self.aged_capacity, low=10, high=100)
        require("EFFICIENCY", self.efficiency, low=10, high=100)

    def applied_to(self, bus: Bus) -> Bus:
        capacity = self.aged_capacity / 100 if self.battery_age is BatteryAge.END_OF_LIFE else 1
        factor = self.winter_factor if self.weather is Weather.WINTER else 1
        return replace(bus, battery_kwh=bus.battery_kwh * capacity, kwh_per_km=bus.kwh_per_km * factor)


@dataclass(frozen=True)
class Operations:
    """How buses are run between their trips.

    By default, an estimated block's layovers follow from the timetable, and a long deadhead is faster.
    """

    site_metres: float = 250
    connect_minutes: float = 2
    slot_minutes: float = 15
    min_layover_minutes: float = Default(5)
    empty_factor: float = 1.3
    empty_speed_kmh: float = Default(25)
    max_empty_km: float = 10
    ignore_blocks: bool = False
    join_blocks: bool = False
    detours: bool = False
    depot_kw: float = 150

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(name.upper(), value, above=name in ("empty_speed_kmh", "depot_kw"))
        require("EMPTY_FACTOR", self.empty_factor, low=1)
        if 0 < self.slot_minutes < 1:
            raise InputError(
                f"SLOT_MINUTES is {self.slot_minutes:g}; give at least 1, or 0 for whole layovers."
            )


@dataclass(frozen=True)
class Margins:
    """What a plan keeps in hand: minutes off every layover, and percent on every trip's energy."""

    late_minutes: float = 0
    energy_margin: float = 0

    def __post_init__(self) -> None:
        require("LATE_MINUTES", self.late_minutes, high=120)
        require("ENERGY_MARGIN", self.energy_margin, high=200)


@dataclass(frozen=True)
class Simulation:
    """The days on which a plan is tried. `lateness` and `variation` are percent of what fleets measured."""

    days: int = 200
    lateness: float = 100
    variation: float = 100
    seed: int = 0

    def __post_init__(self) -> None:
        require("DAYS", self.days, low=1, high=10_000)
        require("LATENESS", self.lateness, high=1000)
        require("VARIATION", self.variation, high=300)
        require("SEED", self.seed)


@dataclass(frozen=True)
class TimetableSettings:
    """What the timetable plan is asked for."""

    bus: Bus = Bus(466, 1.8, 450)
    levels: ChargeLevels = ChargeLevels(initial_soc=ChargeLevels.max_soc)
    conditions: Conditions = Conditions()
    operations: Operations = Operations()
    electric_share: float = 100
    min_fairness: float = 0
    max_connection_km: float = 0
    diesel_co2: float = 1.3
    grid_co2: float = 0.37
    costs: Costs = Costs(charger_cost=700_000)
    solving: SolverSettings = SolverSettings(time_limit=120)
    margins: Margins = Margins()
    simulation: Simulation = Simulation()

    def __post_init__(self) -> None:
        require("ELECTRIC_SHARE", self.electric_share, above=True, high=100)
        require("MIN_FAIRNESS", self.min_fairness, high=1)
        for name in ("max_connection_km", "diesel_co2", "grid_co2"):
            require(name.upper(), getattr(self, name))
