from __future__ import annotations

import time
from typing import Any

from ...beb_planner_plugin.fleet_settings import DEFAULT_TOTAL_GAP_PCT, FleetCosts, FleetSettings, Strategy
from ..common import census, day_parameters, plan_inputs, plan_outputs, plan_parameters
from ..layers import fleet_schemas as fleet
from ..layers import result_schemas as results
from ..layers import schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job

DEFAULT = FleetSettings()
# The dialog, in order. A layer that it fills in by itself must not hide under Advanced.
MAIN = (
    "TRIPS STOPS ROUTES DEPOTS FLEET STRATEGY ELECTRIC_SHARE BUDGET PHASES WEATHER BATTERY_KWH BUS_COST "
    "ELECTRICITY_PRICE DIESEL_PRICE ZONES MIN_FAIRNESS GRID_NODES GRID_LINES"
)
COSTS = (
    ("BUS_COST", "Cost of an electric bus", "In your own currency, unless FLEET gives a bus_cost."),
    ("DEPOT_CHARGER_COST", "Cost of a depot charger", "Bought and installed, for each bus in daily use."),
    ("SPARE_RATIO", "Spare buses (%)", "On top of those in daily use, for diesel too."),
    ("EMPTY_COST_PER_KM", "Cost of an empty km", "The driver's time. Energy and maintenance come on top."),
    ("DISCOUNT_RATE", "Discount rate (%)", "A year, above inflation: all prices are in today's money."),
    ("BATTERY_COST_PER_KWH", "Cost of a new battery, per kWh", "For replacements only."),
    ("BATTERY_YEARS", "A battery's life (years)", "Every bus then gets a new one, unless it retires."),
    ("UPKEEP_PER_KM", "Electric maintenance, per km", "On every km, empty ones too."),
    ("GRANT_SHARE", "Grant (% of purchases)", "It lowers the electric costs shown, but not TOTAL_COST."),
    ("DIESEL_BUS_COST", "Cost of a diesel bus", "For a type with its own bus_cost, scaled as that is."),
    ("DIESEL_PRICE", "Diesel price, per litre", "For the comparison. A US gallon is 3.785 litres."),
    ("DIESEL_USE", "Diesel use (litres per 100 km)", "On every km, empty ones too."),
    ("DIESEL_UPKEEP_PER_KM", "Diesel maintenance, per km", "On every km, empty ones too."),
)
# Reading and writing take about this many times as long as reading alone, and a report these seconds more.
INPUT_OUTPUT_FACTOR = 6
REPORT_S = 2.5
# Shared parameters that mean something else in this plan.
OWN_HELP = {
    "FLEET": "Each route's battery_kwh, kwh_per_km and charger_kw; perhaps also its model and bus_cost.",
    "GRID_NODES": "Stations and depots join the grid. Leave out a virtual one before you buy.",
    "BUDGET": "Electrify the most km whose TOTAL_COST is within it: purchases and later batteries, but no "
    "energy, maintenance or grant.",
    "CHARGER_KW": "At stations, for routes that the fleet table does not list.",
    "CHARGER_COST": "At a station, bought and installed.",
    "DETOURS": "In a long layover a bus may drive to another terminal's station; with no swaps, also home.",
    "LINE_COST_PER_KM": "In a straight line from a station or depot to its grid node.",
    "ELECTRICITY_PRICE": "For all energy, at depots and stations. With PRICES, only for the grid's loss.",
    "LOSS_HOURS_PER_DAY": "How long the grid runs at the stations' planned load.",
    "YEARS": "The buses' life, in whole years. Running costs are summed over it, and discounted.",
    "DEMAND_CHARGE": "Paid on the highest power of each station and each depot.",
    "TIME_LIMIT": "For the whole run, with its blocks, schedules and phases. The best valid plan is kept.",
    "GAP": f"Empty: stop once no plan can save more than {DEFAULT_TOTAL_GAP_PCT:g} percent of the total "
    "cost. A number is a percent of only the cost that a plan can change, without what any plan must pay.",
    "IGNORE_BLOCKS": "Also chain all the trips anew, and keep the agency's blocks only if they are no "
    "dearer. The result shows what new blocks would save.",
}


class PlanFleet(Algorithm):
    """Finds the buses, depot chargers and stations that run the timetable at the least cost, against diesel.

    A block may run on its depot's charge, charge in its layovers, or have its bus swapped for a full one. No
    trip is delayed. A block that starts where another ended may stay on that bus.

    It gives every bus's duties, each depot's charging schedule, and the costs by year beside new diesel buses
    on the same work. The default prices are round figures in US dollars: give your own, also under Advanced.
    """

    ID = "planfleet"
    TITLE = "Plan the fleet"
    GROUP = Group.planning
    ICON = "fleet"
    LAYERS = (
        fleet.STATIONS,
        fleet.DEPOT_PLANS,
        results.BEB_ROUTES,
        fleet.CONNECTIONS,
        fleet.GRID_FLOWS,
        fleet.GRID_VOLTAGES,
        results.ZONE_SHARES,
        fleet.BLOCKS,
        fleet.DUTIES,
        fleet.CHARGING,
        fleet.DEPOT_CHARGING,
        fleet.COSTS,
        fleet.SUMMARY,
    )

    STRATEGY = "STRATEGY"
    PHASES = "PHASES"

    def definitions(self) -> list[Any]:
        depots = (
            "Points or polygons, perhaps with name, max_buses and max_kw. "
            "Empty: the feed's garages, or else one is assumed."
        )
        strategy = "The best mix may use stations and swaps. Depot charging only has swaps, but no stations."
        phases = "Percent of all the km, such as 25, 50, 100: steps toward the final plan, which is the last."
        days = "How many days like the planned one make a year."
        inputs = [
            *day_parameters.inputs(depots),
            p.choice(self.STRATEGY, "Strategy", Strategy, strategy),
            day_parameters.share("Of all the day's km in service. 100: every block that can be done."),
            plan_parameters.budget(),
            p.text(self.PHASES, "Phases (%)", phases),
            p.layer(
                fleet.PRICES, "A table of times of day and prices. Empty: ELECTRICITY_PRICE all day.", True
            ),
            *p.advanced_numbers(COSTS, DEFAULT.prices),
            p.number("DAYS_A_YEAR", "Service days a year", DEFAULT.prices.days_a_year, days, 366, low=1),
            *plan_parameters.costs(DEFAULT.day.costs),
            *day_parameters.margins(DEFAULT.day.margins),
            *day_parameters.detours(DEFAULT.day.operations),
            *day_parameters.buses(DEFAULT.day),
            *plan_parameters.solving(DEFAULT.day.solving, gap_is_optional=True),
            *census.report_parameters(),
            plan_parameters.label(),
        ]
        return [*p.arranged(inputs, MAIN.split(), OWN_HELP), *p.sinks(self.LAYERS), p.report(), p.package()]

    def values(self) -> list[Any]:
        return plan_outputs.value_outputs("BUS_COUNT", "RELIABILITY")

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import plan_fleet

        started = time.perf_counter()
        people = census.for_report(job)
        settings = job.settings(
            FleetSettings,
            day=day_parameters.settings(job),
            strategy=job.choice(self.STRATEGY, Strategy),
            prices=job.settings(FleetCosts),
            phases=job.numbers(self.PHASES),
        )
        zones, prices = plan_inputs.zone_sources(job), job.optional_table(fleet.PRICES)
        layers = day_parameters.layers(job, zones, fleet.DEPOTS, schemas.FLEET, prices=prices)
        reading_s = time.perf_counter() - started
        input_output_s = INPUT_OUTPUT_FACTOR * reading_s + REPORT_S * job.wants("REPORT")
        plan = plan_fleet(layers, settings, job.progress, input_output_s)
        plan_outputs.write_plan(job, plan, zones, self.LAYERS, people)
