"""Words the assumptions of a day's plan for its report, as pairs of a heading and a text."""

from __future__ import annotations

import math

import pandas as pd

from ..engine import Assumptions
from ..ids import column
from ..phrases import Phrase, bus_words, joined
from ..settings import (
    BatteryAge,
    ChargeLevels,
    Default,
    Margins,
    Operations,
    Simulation,
    TimetableSettings,
    Weather,
)
from ..text import count
from .day import LOCAL_STREETS_KM, MAIN_ROAD_KMH
from .study import Timetable


def day_assumptions(timetable: Timetable, has_depots: bool, depot: str = "the nearest depot") -> Assumptions:
    """Returns the assumptions about blocks, energy and charging. `depot` names where a bus pulls out from."""
    settings = timetable.settings
    operations = settings.operations
    assumptions = [
        ("Blocks", _blocks_text(timetable)),
        ("Service day", timetable.day.date or "Not stated in TRIPS"),
        *_weather_and_energy(timetable),
        ("Buses on that day", _buses_text(timetable)),
        ("Margins", _margins_text(settings.margins)),
        ("Charge levels", _state_of_charge_text(settings.levels)),
        ("Charging", _charging_text(settings)),
    ]
    if operations.detours:
        assumptions.append(("Detours", _detours_text(operations)))
    co2 = Phrase("{:kg/km} on diesel, less {:g} kg a kWh drawn", settings.diesel_co2, settings.grid_co2)
    return [
        *assumptions,
        ("Sites", f"Terminal stops within {operations.site_metres:g} m are one site"),
        ("Empty running", _deadheads_text(operations, has_depots, depot)),
        ("CO2", co2),
    ]


def simulation_assumptions(simulation: Simulation) -> Assumptions:
    """Returns the assumptions behind the reliability. The figures that it quotes come from `variation.py`."""
    days = (
        f"{simulation.days:,}, with {simulation.lateness:g} percent of the lateness measured in King County "
        "(one trip in ten runs 4.7 minutes over) "
        f"and {simulation.variation:g} percent of the measured spread in consumption "
        "(one bus-day in twenty uses 14 percent more). The weather is the same on all"
    )
    dispatching = (
        "First come, first served, and no trip waits for a charge. "
        "A bus takes what the schedule books for it, and at any station makes up what it has fallen behind"
    )
    return [("Simulated days", days), ("Dispatching", dispatching)]


def _blocks_text(timetable: Timetable) -> str:
    operations = timetable.settings.operations
    estimated = [block for block in timetable.blocks if block.chain.is_estimated]
    handovers = ", with those that hand over on the street joined" if operations.join_blocks else ""
    from_feed = f"{len(timetable.blocks) - len(estimated):,} from the feed{handovers}"
    if not estimated:
        return f"{from_feed}; 0 estimated"
    layovers = f"layovers of at least {operations.min_layover_minutes:g} minutes"
    if isinstance(operations.min_layover_minutes, Default):
        layovers = (
            "layovers of a fifth of the running time, from 5 to 15 minutes, or less where the timetable "
            "shows that a route turns sooner,"
        )
    return Phrase(
        "{}; {:,} estimated, with {} and deadheads of at most {:km}",
        from_feed,
        len(estimated),
        layovers,
        operations.max_empty_km,
    )


def _weather_and_energy(timetable: Timetable) -> Assumptions:
    """Returns the weather, short enough for a title, and where the trips' energy comes from.

    The weather setting applies only to the trips that have no kWh of their own: all, some or none of them.
    """
    trips = timetable.day.trips
    conditions = timetable.settings.conditions
    weather = "Mild"
    usual_energy = "the bus's usual consumption"
    if conditions.weather is Weather.WINTER:
        weather = "Winter"
        usual_energy += f" times {conditions.winter_factor:g}, for winter"

    with_kwh = trips[column(trips, "kwh", math.nan).notna()]
    if with_kwh.empty:
        return [("Weather", weather), ("Energy", usual_energy.capitalize())]

    temperature = _mean_temperature_text(with_kwh)
    kwh_per_km = math.nan
    if with_kwh["km"].any():
        kwh_per_km = with_kwh["kwh"].clip(lower=0).sum() / with_kwh["km"].sum()
    own_energy = Phrase("own kwh in TRIPS, {:kWh/km} on average, whatever WEATHER says", kwh_per_km)
    if len(with_kwh) < len(trips):
        some_trips = f"{len(with_kwh):,} of {count(len(trips), 'trip')}"
        return [
            ("Weather", f"{weather}, or {temperature or 'as in TRIPS'}"),
            ("Energy", Phrase("{} use their {}. The others take {}", some_trips, own_energy, usual_energy)),
        ]

    lacks_deadhead_rate = column(with_kwh, "empty_rate", math.nan).isna().any()
    deadheads = f". Empty runs take {usual_energy}" if lacks_deadhead_rate else ""
    return [
        ("Weather", temperature or "As in TRIPS"),
        ("Energy", Phrase("Each trip's {}{}", own_energy, deadheads)),
    ]


def _mean_temperature_text(trips: pd.DataFrame) -> str:
    """Returns the mean temperature at which the trips' energy was estimated, or "" if none states it."""
    temperatures_c = column(trips, "temp_c", math.nan).dropna()
    return "" if temperatures_c.empty else f"{round(temperatures_c.mean())} °C"


def _buses_text(timetable: Timetable) -> str:
    """Describes each distinct bus. Its consumption is left out if every trip has its own kWh."""
    day = timetable.day
    settings = timetable.settings
    uses_bus_consumption = day.own_kwh_count < len(day.trips)
    descriptions = dict.fromkeys(
        bus_words(block.bus, settings.levels.max_soc, with_use=uses_bus_consumption)
        for block in timetable.blocks
    )
    age = "new"
    if settings.conditions.battery_age is BatteryAge.END_OF_LIFE:
        age = f"aged to {settings.conditions.aged_capacity:g} percent"
    return Phrase("{}. Batteries are {}", joined(descriptions), age)


def _margins_text(margins: Margins) -> str:
    if margins == Margins():
        return "None"
    return (
        f"{margins.late_minutes:g} minutes off every layover, "
        f"{margins.energy_margin:g} percent on every trip's energy"
    )


def _state_of_charge_text(levels: ChargeLevels) -> str:
    return (
        f"{levels.initial_soc:g} percent from the depot, "
        f"then between {levels.min_soc:g} and {levels.max_soc:g}"
    )


def _charging_text(settings: TimetableSettings) -> str:
    operations = settings.operations
    slots = "for whole layovers"
    if operations.slot_minutes:
        slots = f"in slots of up to {operations.slot_minutes:g} minutes"
    return (
        f"In scheduled layovers and waits only, less {operations.connect_minutes:g} minutes to connect, "
        f"at constant power and {settings.conditions.efficiency:g} percent efficiency. "
        f"Chargers are shared, and booked {slots}"
    )


def _detours_text(operations: Operations) -> str:
    return Phrase(
        "Between trips, to a station within {:km} or to the depot, at {:g} kW",
        operations.max_empty_km,
        operations.depot_kw,
    )


def _deadheads_text(operations: Operations, has_depots: bool, depot: str) -> str:
    pull_outs = f"and from and to {depot}" if has_depots else "not from or to a depot"
    speed = Phrase("{:km} an hour", operations.empty_speed_kmh)
    if isinstance(operations.empty_speed_kmh, Default):
        speed = Phrase(
            "{} for the first {:km}, and then at {:km} an hour", speed, LOCAL_STREETS_KM, MAIN_ROAD_KMH
        )
    return Phrase(
        "Straight line times {:g} at {}: between trips, {}", operations.empty_factor, speed, pull_outs
    )
