"""Declares the parameters that the plans share."""

from __future__ import annotations

from typing import Any

from ...beb_planner_plugin.settings import (
    Bus,
    ChargeLevels,
    Costs,
    RouteSettings,
    SolverChoice,
    SolverSettings,
)
from ..layers import feed_schemas, schemas
from ..parameters import definitions as p
from .plan_inputs import BUILT, GIVEN


def route_inputs(sites_optional: bool = False) -> list[Any]:
    return [
        p.layer(feed_schemas.ROUTES, "From 'Import GTFS feed'. Filter or select it to plan fewer routes."),
        p.layer(feed_schemas.ROUTE_STOPS, "From 'Import GTFS feed'."),
        p.layer(
            schemas.SITES,
            "From 'Select sites'. Its optional fields give a site's own cost and limits.",
            sites_optional,
        ),
        *grid_and_fleet(),
    ]


def grid_and_fleet() -> list[Any]:
    return [
        p.layer(
            schemas.GRID_NODES, "With no grid layers, only the sites' spare_kw and conn_cost count.", True
        ),
        p.layer(schemas.GRID_LINES, "The lines between the grid nodes.", True),
        p.layer(
            schemas.FLEET,
            "A table of route, battery_kwh, kwh_per_km and charger_kw; perhaps also max_kw and taper_soc.",
            True,
        ),
    ]


def given_stations() -> Any:
    return p.layer(
        GIVEN, "A plan's stations, edited or not, or points that you drew.", title="Stations to check"
    )


def zone_inputs() -> list[Any]:
    return [
        p.layer(schemas.ZONES, "Any polygons: one feature is one zone.", True),
        p.polygon_layers("MORE_ZONES", "More zone schemes", "The fairness level holds under each too.", True),
    ]


def fairness() -> Any:
    return p.number(
        "MIN_FAIRNESS",
        "Fairness level (0 to 1)",
        0,
        "The lowest Jain's index of the zones' electric shares. 1 means equal shares; 0 asks for nothing. "
        "It matters only where a part of the service stays diesel.",
        high=1,
    )


def initial_soc(default: float = ChargeLevels.initial_soc) -> Any:
    return p.number("INITIAL_SOC", "Charge at the start (%)", default, "When a round trip begins.", high=100)


def route_count() -> Any:
    return p.whole("ROUTE_COUNT", "BEB routes (0 = all)", 0, "Exactly this many; the plan chooses which.")


def required_routes() -> Any:
    return p.text(
        "REQUIRED_ROUTES", "Required routes", "Short names or ids, with commas. They count as BEB routes."
    )


def budget() -> Any:
    most = "Electrify the most route-km whose total cost, the grid's loss included, is within it."
    return p.number("BUDGET", "Budget (0 = none)", 0, most)


def bus(default: Bus, advanced: bool) -> list[Any]:
    unlisted = "For routes that the fleet table does not list."
    return [
        p.number("BATTERY_KWH", "Battery (kWh)", default.battery_kwh, unlisted, advanced=advanced),
        p.number("KWH_PER_KM", "Consumption (kWh/km)", default.kwh_per_km, unlisted, advanced=advanced),
        p.number("CHARGER_KW", "Charger power (kW)", default.charger_kw, unlisted, advanced=advanced),
        p.number(
            "MIN_SOC", "Lowest charge (%)", ChargeLevels.min_soc, "No battery falls below it.", 100, True
        ),
        p.number(
            "MAX_SOC", "Highest charge (%)", ChargeLevels.max_soc, "No battery is filled past it.", 100, True
        ),
    ]


def route_bus() -> list[Any]:
    dwell = "The longest that a bus may charge at one stop."
    return [
        p.number(
            "DWELL_MINUTES", "Time at a charger (minutes)", RouteSettings.dwell_minutes, dwell, advanced=True
        ),
        *bus(Bus(), advanced=True),
    ]


def costs(default: Costs = Costs()) -> list[Any]:
    listed = (
        ("STATION_COST", "Cost of a station", "Before its chargers, in your own currency."),
        ("CHARGER_COST", "Cost of a charger", "Bought and installed."),
        ("LINE_COST_PER_KM", "Cost of a connection, per km", "In a straight line from station to grid node."),
        ("ELECTRICITY_PRICE", "Electricity price, per kWh", "It prices the grid's loss."),
        ("LOSS_HOURS_PER_DAY", "Hours of loss a day", "How long the grid runs at the planned load."),
        ("YEARS", "Planning horizon (years)", "Running costs are summed over it, not discounted."),
        ("DEMAND_CHARGE", "Demand charge, per kW and month", "Paid on each station's highest power."),
    )
    return [
        *p.advanced_numbers(listed, default),
        p.number(
            "MAX_CONNECTION_KM", "Longest connection (km, 0 = any)", 0, "To a grid node.", advanced=True
        ),
        p.layer(
            BUILT,
            "An earlier plan's stations, or any points, with a field chargers or else 1 each. "
            "They are kept, and only what is new is paid for.",
            optional=True,
            title="Stations already built",
            advanced=True,
        ),
    ]


def solving(default: SolverSettings = SolverSettings(), gap_is_optional: bool = False) -> list[Any]:
    solver = "Automatic takes Gurobi if its licence fits the model, else highspy, else the HiGHS in SciPy."
    return [
        p.choice("SOLVER", "Solver", SolverChoice, solver, advanced=True),
        p.number(
            "TIME_LIMIT",
            "Time limit (s)",
            default.time_limit,
            "Then the best valid plan is kept.",
            advanced=True,
        ),
        p.number(
            "GAP",
            "Gap (%)",
            None if gap_is_optional else default.gap,
            "Stop once no plan can be cheaper by more than this.",
            100,
            True,
        ),
    ]


def label() -> Any:
    return p.text(
        "LABEL", "Scenario name", "For the layers' group, the summary and the report.", advanced=True
    )


def round_trip_settings(is_searched: bool) -> list[Any]:
    """The end of every round-trip algorithm's inputs. A check searches for nothing, so it has no solver."""
    near = "Sites this close share one station, such as two stops across a street. 0: each has its own."
    one_site = p.number("SITE_METRES", "One site within (m)", RouteSettings.site_metres, near, advanced=True)
    return [*route_bus(), p.added_later(one_site), *costs(), *(solving() if is_searched else ()), label()]
