"""The parameters of the algorithms that follow the timetable, and the settings and layers read from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...beb_planner_plugin.settings import (
    BatteryAge,
    Bus,
    ChargeLevels,
    Conditions,
    Costs,
    Margins,
    Operations,
    Simulation,
    TimetableSettings,
    Weather,
)
from ..layers import feed_schemas, schemas
from ..layers.fields import Schema
from ..parameters import definitions as p
from ..running.job import Job
from . import plan_inputs, plan_parameters

if TYPE_CHECKING:
    from ...beb_planner_plugin.planning import Layers

CONDITIONS = (
    ("WINTER_FACTOR", "Winter consumption factor", "Consumption on a winter day, over that on a mild one."),
    ("AGED_CAPACITY", "Capacity at end of life (%)", "What is left of a battery then."),
    ("EFFICIENCY", "Charging efficiency (%)", "The part of a charger's power that reaches the battery."),
)
OPERATIONS = (
    ("SITE_METRES", "One site within (m)", "Terminal stops this close to each other share a station."),
    ("CONNECT_MINUTES", "Time to connect (minutes)", "The charger is held, but gives nothing yet."),
    (
        "SLOT_MINUTES",
        "Booking slot (minutes)",
        "Longer layovers are cut so that buses can take turns. 0: never.",
    ),
    (
        "MIN_LAYOVER_MINUTES",
        "Shortest layover (minutes)",
        "For estimated blocks. Empty: 5 to 15 by the trip's length, or as little as 0 where the timetable "
        "shows that a route turns sooner.",
    ),
    (
        "MAX_EMPTY_KM",
        "Longest empty run (km)",
        "Between two trips of an estimated block, or to a detour's station.",
    ),
    ("EMPTY_FACTOR", "Empty running: detour factor", "Road distance over straight distance."),
    (
        "EMPTY_SPEED_KMH",
        "Empty running: speed (km/h)",
        "Its time comes off the layover. Empty: 25 for the first 4 km, and then 60.",
    ),
)
# If one of these is empty, the plan follows a finer rule than one number.
FINER_DEFAULTS = ("MIN_LAYOVER_MINUTES", "EMPTY_SPEED_KMH")
EMISSIONS = (
    ("DIESEL_CO2", "Diesel CO2 (kg/km)", "For the report's CO2 avoided."),
    ("GRID_CO2", "Electricity CO2 (kg/kWh)", "For the report's CO2 avoided."),
)


def inputs(
    depots_help: str = "A block runs empty from and to the nearest. Empty: that is not counted.",
) -> list[Any]:
    return [
        p.layer(
            feed_schemas.TRIPS,
            "From 'Import GTFS feed', or with each trip's kWh from 'Estimate trip energy'.",
        ),
        p.layer(feed_schemas.STOPS, "From 'Import GTFS feed'."),
        p.layer(feed_schemas.ROUTES, "From 'Import GTFS feed'. Filter or select it to plan fewer routes."),
        p.layer(schemas.SITES, "Only terminals at these points get stations. Empty: any terminal.", True),
        p.layer(schemas.DEPOTS, depots_help, True),
        *plan_parameters.grid_and_fleet(),
        *plan_parameters.zone_inputs(),
        plan_parameters.fairness(),
    ]


def share(help_text: str) -> Any:
    return p.number(
        "ELECTRIC_SHARE", "Share to electrify (%)", TimetableSettings.electric_share, help_text, 100
    )


def buses(default: TimetableSettings) -> list[Any]:
    weather = (
        f"Winter multiplies consumption by WINTER_FACTOR, {Conditions.winter_factor:g} by default, except "
        "for trips that have their own kwh."
    )
    return [
        p.choice("WEATHER", "Weather", Weather, weather),
        p.choice("BATTERY_AGE", "Batteries", BatteryAge, "At end of life, each holds AGED_CAPACITY."),
        *plan_parameters.bus(default.bus, advanced=False),
        p.number("INITIAL_SOC", "Charge on leaving the depot (%)", None, "Empty: MAX_SOC.", 100, True),
        *p.advanced_numbers(CONDITIONS, default.conditions),
        *p.advanced_numbers(OPERATIONS, default.operations, optional=FINER_DEFAULTS),
        p.switch(
            "IGNORE_BLOCKS",
            "Ignore the feed's blocks",
            "Chain all the trips anew. That redraws the agency's schedule, which can flatter the cost.",
            advanced=True,
        ),
        *p.advanced_numbers(EMISSIONS, default),
    ]


def join_blocks() -> Any:
    return p.switch(
        "JOIN_BLOCKS",
        "Join blocks that hand over on the street",
        "For feeds whose blocks are drivers' shifts. A block that starts where another ended, within 20 "
        "minutes, goes on with that bus and its battery.",
    )


def detours(default: Operations) -> list[Any]:
    way = "In a long enough layover a bus may drive to another terminal's station, or to its depot, and back."
    switch = p.switch("DETOURS", "Allow detours to charge", way, advanced=True)
    switch.setDefaultValue(default.detours)
    power = "Of the charger that a bus has at its depot."
    return [switch, p.number("DEPOT_KW", "Depot charger power (kW)", default.depot_kw, power, advanced=True)]


def margins(default: Margins) -> list[Any]:
    late = "Every layover is planned this much shorter, so that a late bus still gets its charge."
    energy = "Every trip is planned to use this much more, so that a hard day leaves the reserve alone."
    return [
        p.number("LATE_MINUTES", "Margin for late buses (minutes)", default.late_minutes, late, 120),
        p.number("ENERGY_MARGIN", "Margin on energy (%)", default.energy_margin, energy, 200),
    ]


def simulation() -> list[Any]:
    late = "100: as measured in King County, where one trip in ten runs 4.7 minutes over. 0: all on time."
    spread = "100: as measured, with one bus-day in twenty using 14 percent more. 0: all as predicted."
    return [
        p.whole("DAYS", "Days to simulate", Simulation.days, "More days give a steadier figure.", low=1),
        p.number("LATENESS", "Lateness (% of measured)", Simulation.lateness, late, 1000),
        p.number(
            "VARIATION", "Spread in consumption (% of measured)", Simulation.variation, spread, 300, True
        ),
        p.whole("SEED", "Random seed", Simulation.seed, "The same seed gives the same days.", advanced=True),
    ]


def settings(job: Job) -> TimetableSettings:
    initial_soc = job.number("INITIAL_SOC" if job.is_given("INITIAL_SOC") else "MAX_SOC")
    presets = {
        "weather": job.choice("WEATHER", Weather),
        "battery_age": job.choice("BATTERY_AGE", BatteryAge),
    }
    return job.settings(
        TimetableSettings,
        bus=job.settings(Bus),
        levels=job.settings(ChargeLevels, initial_soc=initial_soc),
        conditions=job.settings(Conditions, **presets),
        operations=job.settings(Operations),
        costs=job.settings(Costs),
        solving=plan_inputs.solver_settings(job),
        margins=job.settings(Margins),
        simulation=job.settings(Simulation),
    )


def layers(
    job: Job,
    zones: Sequence[Any],
    depots: Schema = schemas.DEPOTS,
    fleet: Schema = plan_inputs.UNPRICED_FLEET,
    **own: Any,
) -> Layers:
    own.update(trips=job.table(feed_schemas.TRIPS), stops=job.table(feed_schemas.STOPS))
    return plan_inputs.read_layers(job, zones, fleet, **own, depots=job.optional_table(depots))
