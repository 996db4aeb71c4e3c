"""What a plan on the timetable assumes, in the words of its report."""

from __future__ import annotations

import math

from ..engine import Assumptions
from ..ids import column
from ..phrases import Phrase, bus_words, joined
from ..settings import BatteryAge, Margins, Simulation, Weather
from ..text import count
from .study import Timetable


def day_assumptions(timetable: Timetable, has_depots: bool, depot: str = "the nearest depot") -> Assumptions:
    settings = timetable.settings
    day, run, levels = settings.conditions, settings.operations, settings.levels
    depots = f"from and to {depot}" if has_depots else "not from or to a depot"
    slots = f"in slots of up to {run.slot_minutes:g} minutes" if run.slot_minutes else "for whole layovers"
    handovers = ", with those that hand over on the street joined" * run.join_blocks
    estimated = sum(block.chain.is_estimated for block in timetable.blocks)
    return [
        (
            "Blocks",
            Phrase(
                "{:,} from the feed{}; {:,} estimated, with layovers of at least {:g} minutes and empty runs "
                "of at most {:km}",
                len(timetable.blocks) - estimated,
                handovers,
                estimated,
                run.min_layover_minutes,
                run.max_empty_km,
            ),
        ),
        ("Service day", timetable.day.date or "Not stated in TRIPS"),
        *_energy(timetable),
        ("Buses on that day", _fleet(timetable)),
        ("Margins", _margins(settings.margins)),
        (
            "Charge levels",
            f"{levels.initial_soc:g} percent from the depot, then between {levels.min_soc:g} and "
            f"{levels.max_soc:g}",
        ),
        (
            "Charging",
            f"In scheduled layovers and waits only, less {run.connect_minutes:g} minutes to connect, at "
            "constant power and "
            f"{day.efficiency:g} percent efficiency. Chargers are shared, and booked {slots}",
        ),
        *[
            (
                "Detours",
                Phrase(
                    "Between trips, to a station within {:km} or to the depot, at {:g} kW",
                    run.max_empty_km,
                    run.depot_kw,
                ),
            )
        ]
        * run.detours,
        ("Sites", f"Terminal stops within {run.site_metres:g} m are one site"),
        (
            "Empty running",
            Phrase(
                "Straight line times {:g} at {:km} an hour: between trips, {}",
                run.empty_factor,
                run.empty_speed_kmh,
                "and " * has_depots + depots,
            ),
        ),
        (
            "CO2",
            Phrase("{:kg/km} on diesel, less {:g} kg a kWh drawn", settings.diesel_co2, settings.grid_co2),
        ),
    ]


def _fleet(timetable: Timetable) -> str:
    """A bus's own consumption is left out where no trip uses it."""
    day, settings = timetable.day, timetable.settings
    with_use, hard = day.own_kwh_count < len(day.trips), settings.conditions
    buses = dict.fromkeys(
        bus_words(block.bus, settings.levels.max_soc, with_use) for block in timetable.blocks
    )
    age = f"aged to {hard.aged_capacity:g} percent" if hard.battery_age is BatteryAge.END_OF_LIFE else "new"
    return Phrase("{}. Batteries are {}", joined(buses), age)


def _energy(timetable: Timetable) -> Assumptions:
    """The weather in a word or two, for a title, and where the trips' energy comes from."""
    trips, hard = timetable.day.trips, timetable.settings.conditions
    is_winter = hard.weather is Weather.WINTER
    weather = "Winter" if is_winter else "Mild"
    usual = "the bus's usual consumption" + f" times {hard.winter_factor:g}, for winter" * is_winter
    own = trips[column(trips, "kwh", math.nan).notna()]
    if own.empty:
        return [("Weather", weather), ("Energy", usual.capitalize())]
    degrees = column(own, "temp_c", math.nan).dropna()
    stated = "As in TRIPS" if degrees.empty else f"{round(degrees.mean())} °C"
    rate = own["kwh"].clip(lower=0).sum() / own["km"].sum() if own["km"].any() else math.nan
    source = Phrase("own kwh in TRIPS, {:kWh/km} on average, whatever WEATHER says", rate)
    if len(own) < len(trips):
        some = f"{len(own):,} of {count(len(trips), 'trip')}"
        return [
            ("Weather", f"{weather}, or {stated[0].lower()}{stated[1:]}"),
            ("Energy", Phrase("{} use their {}. The others take {}", some, source, usual)),
        ]
    empty = f". Empty runs take {usual}" * bool(column(own, "empty_rate", math.nan).isna().any())
    return [("Weather", stated), ("Energy", Phrase("Each trip's {}{}", source, empty))]


def _margins(margins: Margins) -> str:
    if margins == Margins():
        return "None"
    return (
        f"{margins.late_minutes:g} minutes off every layover, {margins.energy_margin:g} percent "
        "on every trip's energy"
    )


def simulation_assumptions(simulation: Simulation) -> Assumptions:
    return [
        (
            "Simulated days",
            f"{simulation.days:,}, with {simulation.lateness:g} percent of the lateness "
            "measured in King County "
            f"(one trip in ten runs 4.7 minutes over) and {simulation.variation:g} percent of the measured "
            "spread in consumption (one bus-day in twenty uses 14 percent more). The "
            "weather is the same on all",
        ),
        (
            "Dispatching",
            "First come, first served, and no trip waits for a charge. A bus takes what "
            "the schedule books for "
            "it, and at any station makes up what it has fallen behind",
        ),
    ]
