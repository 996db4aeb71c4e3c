"""What a fleet plan assumes, as the topics and sentences that its report lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...engine import Assumptions
from ...fleet_settings import FleetCosts, FleetSettings, Strategy
from ...grid import Grid
from ...phrases import Phrase, joined
from ...service_day import MAX_HANDOVER_S, day_assumptions, simulation_assumptions
from ...text import count, listing
from ..bus_types import BusType
from ..checking import battery_replacement_years, operating_years
from ..depots import ASSUMED_DEPOT
from ..diesel import diesel_bus_price
from ..solution import FleetSolution
from ..study import FleetStudy


def fleet_assumptions(solution: FleetSolution) -> Assumptions:
    settings = solution.settings
    return [
        ("Strategy", settings.strategy.value.capitalize()),
        ("Share", _share(settings)),
        *_rules(solution),
        *_service_day(solution.study),
        *_chaining(solution),
        ("Grid", _grid(solution.study.inputs.grid)),
        *_prices(solution),
        *simulation_assumptions(settings.day.simulation),
    ]


def _share(settings: FleetSettings) -> str:
    share = settings.day.electric_share
    if settings.budget:
        minimum = f", and at least {share:g} percent" if share < 100 else ""
        return Phrase("The most service within a total cost of {:money}{}", settings.budget, minimum)
    if share == 100:
        return "Every block that can be done"
    return f"At least {share:g} percent of all the service"


def _service_day(study: FleetStudy) -> Assumptions:
    """Describes the feed's blocks as a timetable plan does, and adds how the fleet plan joins them."""
    day = study.settings.day
    joined_blocks = study.timetable.blocks
    feed_blocks = [
        replace(block, chain=part) for block in joined_blocks for part in block.chain.feed_blocks()
    ]
    without_joining = replace(day, operations=replace(day.operations, join_blocks=False))
    as_published = replace(study.timetable, blocks=feed_blocks, settings=without_joining)
    topics = dict(day_assumptions(as_published, has_depots=True, depot="the block's depot"))
    after_joining = ""
    if len(joined_blocks) < len(feed_blocks):
        after_joining = f". So joined they are {len(joined_blocks):,}, and each of those goes electric whole"
    topics["Blocks"] = Phrase(
        "{}. One that starts on the street where another ended, within {} minutes, may stay on that bus{}",
        topics["Blocks"],
        MAX_HANDOVER_S // 60,
        after_joining,
    )
    if day.operations.detours:
        topics["Detours"] = Phrase(
            "Between trips, to a station within {:km}, or home for a full charge", day.operations.max_empty_km
        )
    return list(topics.items())


def _chaining(solution: FleetSolution) -> Assumptions:
    if not any(chain.is_estimated for chain in solution.study.chains):
        return []
    tried = f", in the best of {solution.chaining_count} ways that were tried" * (solution.chaining_count > 1)
    text = (
        f"Chained for these buses and prices{tried}. "
        "The gap holds for these blocks only, and other blocks may allow a cheaper plan. "
        "The diesel buses may run other blocks, chained for their own costs"
    )
    return [("Estimated blocks", text)]


def _grid(grid: Grid | None) -> str:
    if grid is None:
        return (
            "No network: only each depot's max_kw, and each site's spare kW and connection cost, where "
            "given. Connecting a depot is not costed"
        )
    kind = "Virtual, not the utility's network" if grid.is_virtual else "As given"
    return (
        f"{kind}: {count(len(grid.nodes), 'node')}. Stations join it first, and each depot the nearest node "
        "that can then bear it. It is checked by day, with all stations at their highest power and each "
        "depot at its peak of those hours, and at night, with all depots at their own peaks. Its other load "
        "is the same in both"
    )


def _rules(solution: FleetSolution) -> Assumptions:
    """Returns the rules of operation. The optimality gap holds only among the plans that keep them."""
    settings = solution.settings
    recharged = (
        "what it lacks"
        if solution.study.inputs.is_exact
        else "all its block's driving so far, up to a whole battery"
    )
    buses_needed = (
        "The most that are out or recharging at once, round the clock. A bus leaves only when it is full. "
        f"It recharges at up to {settings.day.operations.depot_kw:g} kW, with time for {recharged}"
    )
    rules = [
        ("Depots", _depots(solution.study)),
        ("Swaps", _swaps(settings)),
        ("Buses needed", buses_needed),
        ("Depot chargers", "One for each bus in daily use, so that none has to be moved at night"),
        *_depot_power(solution),
    ]
    if len(solution.phases) > 1:
        rules.append(
            ("Phases", "Parts of the final plan. They have no dates: every purchase is priced as made today")
        )
    return rules


def _depots(study: FleetStudy) -> str:
    names = study.inputs.depot_names
    if names == [ASSUMED_DEPOT]:
        return "One, assumed in the middle of the trips' ends"
    if len(names) == 1:
        return listing(names)
    choice = "any one depot" if study.inputs.has_depot_limits else "the nearest depot that can run it"
    return f"{listing(names)}. A block and its swaps use {choice}"


def _swaps(settings: FleetSettings) -> str:
    if settings.strategy is not Strategy.NO_SWAPS:
        return (
            "Between any two trips of a block, for a full bus of its type. "
            "In a long break, a bus may go home and take other work"
        )
    if settings.day.operations.detours:
        return "None, but a bus may go home in a long layover and come back full"
    return "None"


def _depot_power(solution: FleetSolution) -> Assumptions:
    """Returns the limit on power of each depot that is used, and the buses that are bought because of it."""
    study = solution.study
    extra_buses = {shortage.depot: shortage.extra_buses for shortage in solution.shortages}
    topics = []
    for depot, max_kw in solution.limits.max_kw.items():
        if depot in solution.power_plans:
            source = (
                "its max_kw"
                if max_kw == study.inputs.depots["max_kw"][depot]
                else "what the grid can spare there"
            )
            text = f"At most {max_kw:,.0f} kW, {source}. Buses top up on the route where that saves money"
            if depot in extra_buses:
                text += (
                    f". To leave time for charging, its buses in daily use are {extra_buses[depot]} more "
                    "than its duties need"
                )
            topics.append((f"Power at {study.inputs.depot_names[depot]}", text))
    return topics


def _prices(solution: FleetSolution) -> Assumptions:
    settings = solution.settings
    prices = settings.prices
    types = [solution.study.inputs.types[number] for number in solution.buses_bought(solution.final_phase)]
    bus_prices = [Phrase("{:money} for {}", bus_type.purchase_price, bus_type.name) for bus_type in types]
    demand_charge = Phrase(
        "{:price} a kW and month, at each station and depot", settings.day.costs.demand_charge
    )
    maintenance = Phrase(
        "{:price/km} electric, {:price/km} diesel", prices.upkeep_per_km, prices.diesel_upkeep_per_km
    )
    deadhead = Phrase(
        "{:price/km} for the driver's time, on top of energy and maintenance", prices.empty_cost_per_km
    )
    horizon = (
        f"{len(operating_years(settings))} years of {prices.days_a_year:g} such days, discounted at "
        f"{prices.discount_rate:g} percent above inflation. Nothing is worth anything at its end"
    )
    not_counted = (
        "Drivers in service, land, buildings, the utility's own upgrades, training, and selling old buses"
    )
    return [
        ("Electric bus", joined(bus_prices)),
        ("Spare buses", f"{prices.spare_ratio:g} percent, to the nearest bus, for diesel too"),
        ("New batteries", _new_batteries(settings)),
        ("Depot charger", Phrase("{:money}", prices.depot_charger_cost)),
        ("Electricity", _electricity(solution)),
        ("Demand charge", demand_charge),
        ("Maintenance", maintenance),
        ("Empty driving", deadhead),
        ("Diesel", _diesel(types, prices)),
        ("Grant", f"{prices.grant_share:g} percent of the electric purchases; none for diesel"),
        ("Horizon", horizon),
        ("Not counted", not_counted),
    ]


def _new_batteries(settings: FleetSettings) -> str:
    years = battery_replacement_years(settings)
    if not years:
        return "None"
    return Phrase("{:money} a kWh, in year {}", settings.prices.battery_cost_per_kwh, listing(years))


def _electricity(solution: FleetSolution) -> str:
    lowest = solution.hourly_prices.min()
    highest = solution.hourly_prices.max()
    if lowest == highest:
        return Phrase("{:price} a kWh", lowest)
    return Phrase("{:price} to {:price} a kWh, by the hour", lowest, highest)


def _diesel(types: Sequence[BusType], prices: FleetCosts) -> str:
    price_of = {bus_type.name: diesel_bus_price(bus_type, prices) for bus_type in types}
    buses: str
    if set(price_of.values()) == {prices.diesel_bus_cost}:
        buses = Phrase("{:money} a bus", prices.diesel_bus_cost)
    else:
        buses = joined(
            [Phrase("{:money} a bus in place of {}", cost, name) for name, cost in price_of.items()]
        )
    return Phrase(
        "{}; {:litres/100km} at {:price} a litre. "
        "A bus goes home in a break to take other work if that saves money",
        buses,
        prices.diesel_use,
        prices.diesel_price,
    )
