"""What a fleet plan assumes, in the words of its report."""

from __future__ import annotations

from dataclasses import replace

from ..engine import Assumptions
from ..fleet_settings import Strategy
from ..grid import Grid
from ..phrases import Phrase, joined
from ..service_day import HANDOVER_S, day_assumptions, simulation_assumptions
from ..text import count, listing
from .checking import battery_replacement_years, operating_years
from .depots import ASSUMED_DEPOT
from .life_costs import diesel_cost
from .outcome import Outcome


def fleet_assumptions(outcome: Outcome) -> Assumptions:
    study, settings = outcome.service.study, outcome.service.settings
    blocks = study.timetable.blocks
    apart = [replace(block, chain=part) for block in blocks for part in block.chain.apart()]
    as_published = replace(settings.day, operations=replace(settings.day.operations, join_blocks=False))
    published = replace(study.timetable, blocks=apart, settings=as_published)
    day = dict(day_assumptions(published, has_depots=True, depot="the block's depot"))
    whole = f". So joined they are {len(blocks):,}, and each of those goes electric whole"
    day["Blocks"] = Phrase(
        "{}. One that starts on the street where another ended, within {} minutes, may stay on that bus{}",
        day["Blocks"],
        HANDOVER_S // 60,
        whole * (len(blocks) < len(apart)),
    )
    if settings.day.operations.detours:
        day["Detours"] = Phrase(
            "Between trips, to a station within {:km}, or home for a full charge",
            settings.day.operations.max_empty_km,
        )
    share = f"At least {settings.day.electric_share:g} percent of all the service"
    if settings.budget:
        least = f", and at least {settings.day.electric_share:g} percent" * (
            settings.day.electric_share < 100
        )
        share = Phrase("The most service within a total cost of {:money}{}", settings.budget, least)
    elif settings.day.electric_share == 100:
        share = "Every block that can be done"
    return [
        ("Strategy", settings.strategy.value.capitalize()),
        ("Share", share),
        *_rules(outcome),
        *day.items(),
        ("Grid", _grid(study.grid)),
        *_prices(outcome),
        *simulation_assumptions(settings.day.simulation),
    ]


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


def _rules(outcome: Outcome) -> Assumptions:
    """The rules that the gap is proved over."""
    study, settings = outcome.service.study, outcome.service.settings
    names = study.depots["name"].tolist()
    depots = "One, assumed in the middle of the trips' ends" if names == [ASSUMED_DEPOT] else listing(names)
    choice = "any one depot" if study.has_depot_limits else "the nearest depot that can run it"
    swaps = (
        "None"
        + ", but a bus may go home in a long layover and come back full" * settings.day.operations.detours
        if settings.strategy is Strategy.NO_SWAPS
        else "Between any two trips of a block that one charge does not carry, for a full bus of its type"
    )
    rules = [
        ("Depots", depots + f". A block and its swaps use {choice}" * (len(names) > 1)),
        ("Swaps", swaps),
        (
            "Buses needed",
            "The most that are out or recharging at once, round the clock. A bus leaves "
            "only when it is full. It "
            f"recharges at {settings.day.operations.depot_kw:g} kW, for as long as its "
            "block's driving so far "
            "would take, up to a whole battery",
        ),
        ("Depot chargers", "One for each bus in daily use, so that none has to be moved at night"),
    ]
    caps = {depot: f"{kwh:,.0f} kWh a day" for depot, kwh in outcome.service.limits.max_kwh.items()}
    for depot, buses in outcome.service.limits.max_buses.items():
        if buses < study.depots["max_buses"][depot]:
            caps[depot] = f"{buses:g} {'bus' if buses == 1 else 'buses'}"
    for depot, cap in caps.items():
        rules.append((f"Power at {names[depot]}", f"To keep within it, the depot's work was capped at {cap}"))
    if len(outcome.phases) > 1:
        rules.append(
            ("Phases", "Parts of the final plan. They have no dates: every purchase is priced as made today")
        )
    return rules


def _prices(outcome: Outcome) -> Assumptions:
    study, settings, hourly = outcome.service.study, outcome.service.settings, outcome.prices
    prices, used = settings.prices, outcome.bought(len(outcome.phases))
    low, high = hourly.min(), hourly.max()
    by_hour = Phrase("{:price} to {:price} a kWh, by the hour", low, high)
    renewals = listing(battery_replacement_years(settings))
    types = [study.types[kind] for kind in used]
    diesels = {kind.name: diesel_cost(kind, prices) for kind in types}
    diesel_bus = (
        Phrase("{:money} a bus", prices.diesel_bus_cost)
        if set(diesels.values()) == {prices.diesel_bus_cost}
        else joined([Phrase("{:money} a bus in place of {}", cost, name) for name, cost in diesels.items()])
    )
    return [
        (
            "Electric bus",
            joined([Phrase("{:money} for {}", kind.purchase_price, kind.name) for kind in types]),
        ),
        ("Spare buses", f"{prices.spare_ratio:g} percent, to the nearest bus, for diesel too"),
        (
            "New batteries",
            Phrase("{:money} a kWh, in year {}", prices.battery_cost_per_kwh, renewals)
            if renewals
            else "None",
        ),
        ("Depot charger", Phrase("{:money}", prices.depot_charger_cost)),
        ("Electricity", Phrase("{:price} a kWh", low) if low == high else by_hour),
        (
            "Demand charge",
            Phrase("{:price} a kW and month, at each station and depot", settings.day.costs.demand_charge),
        ),
        (
            "Maintenance",
            Phrase(
                "{:price/km} electric, {:price/km} diesel", prices.upkeep_per_km, prices.diesel_upkeep_per_km
            ),
        ),
        (
            "Empty driving",
            Phrase(
                "{:price/km} for the driver's time, on top of energy and maintenance",
                prices.empty_cost_per_km,
            ),
        ),
        (
            "Diesel",
            Phrase(
                "{}; {:litres/100km} at {:price} a litre", diesel_bus, prices.diesel_use, prices.diesel_price
            ),
        ),
        ("Grant", f"{prices.grant_share:g} percent of the electric purchases; none for diesel"),
        (
            "Horizon",
            f"{operating_years(settings)[-1]} years of {prices.days_a_year:g} such days, discounted at "
            f"{prices.discount_rate:g} "
            "percent above inflation. Nothing is worth anything at its end",
        ),
        (
            "Not counted",
            "Drivers in service, land, buildings, the utility's own upgrades, "
            "training, and selling old buses",
        ),
    ]
