"""What only the fleet plan reads, and its results where they hold more than the timetable plan's."""

from __future__ import annotations

from dataclasses import replace

from ...beb_planner_plugin.tables import quantities as q
from . import result_schemas as results
from . import schemas
from .fields import POSITION, Schema, Shape, amount, number, signed, text, whole

MAX_BUSES = (
    whole("max_buses", "The most electric buses in daily use, spares aside. Empty: no limit.")
    .limiting()
    .measuring(q.BUSES, usual=(1, 5000))
    .headed(
        "capacity (buses), max capacity (buses), parking, parking spaces, parking capacity, "
        "parking spots, parking bays, parking places, spaces, stalls, bays, max electric (buses), "
        "depot capacity (buses), Stellplätze, places, nombre de places, vagas"
    )
)
MAX_KW = (
    amount("max_kw", "The most kW that its chargers may draw together. Empty: no limit.")
    .limiting()
    .measuring(q.KW, usual=(10, 500_000))
    .headed(
        "max power, power (kW), max demand (kW), max load (kW), max capacity (kW), max charging power, "
        "max grid power, supply (kW), power supply (kW), electrical capacity (kW), "
        f"{schemas.SUPPLY_HEADINGS}"
    )
)
DEPOT = text("depot", "The depot's name.")
BUS_TYPE = text("bus_type", "The bus's `model` in `FLEET`, or else its battery.")
PHASE_CHG = text("phase_chg", "The chargers that it has once each phase is done, with commas.")

DEPOTS = schemas.DEPOTS.revised(
    "As `planfleet` reads them: where buses start and end their duties, and recharge.", MAX_BUSES, MAX_KW
)
PRICES = Schema(
    "PRICES",
    "Electricity prices by the hour",
    Shape.NONE,
    "A row's price holds from its time until its end, or else until the next row's time, round midnight.",
    (
        whole(
            "hour", "The time of day at which it starts, or a range such as 22:00-06:00. Midnight is 0.", True
        )
        .measuring(q.START_HOUR)
        .headed(
            "from, start time, start hour of day, valid from, time, time of day, time range, time window, "
            "time period, time slot, time band, time of use, half hour, quarter hour, from-to, window, "
            "period, interval, slot, interval start, period start, settlement period, timestamp, "
            "date and time, plage horaire, Zeitraum, Zeitfenster, faixa horária"
        ),
        whole("minute", "The minutes past a whole `hour`. Empty: 0.").measuring(q.START_MINUTE),
        replace(
            number("to", "The time of day at which it ends. With no `hour`, it starts at the end before."),
            instead_of="hour",
        )
        .measuring(q.END_TIME)
        .headed("end time, valid to, HE, interval end, period end"),
        signed("price", "For a kWh drawn, at depots and stations alike.", needed=True)
        .measuring(q.ENERGY_PRICE)
        .headed(
            "rate, tariff, energy price, electricity price, unit price, spot price, energy rate, "
            "electricity rate, unit rate, tariff rate, energy charge, charge, total price, Strompreis, "
            "Arbeitspreis, tarif, tarifa, TOU rate, TOU price, import price, import rate, retail price, "
            "market price, day-ahead price, LMP, cents per kWh"
        ),
    ),
    is_typed=True,
)

STATIONS = results.STATIONS.revised(
    "The stations of a fleet plan, once all its phases are done.",
    text("plan", "`fleet`."),
    whole("phase", "The first phase that uses it, from 1."),
    PHASE_CHG,
    without=("outage_pct", "decided_by"),
)
CONNECTIONS = results.CONNECTIONS.revised(
    "In a fleet plan, the line from each station and each depot in use to its grid node.",
    text("stop_id", "The station's stop, or `depot` and the depot's name."),
)
GRID_FLOWS = results.GRID_FLOWS.revised(
    "In a fleet plan, the exact power flow at the day's peak or the night's, whichever has less voltage.",
    signed("added_kw", "How much of the active power the stations and depots cause."),
)
GRID_VOLTAGES = results.GRID_VOLTAGES.revised(
    "In a fleet plan, the exact voltage at each grid node, at the same peak as `GRID_FLOWS`.",
    number("v_pu", "Voltage with the stations and depots, per unit."),
    number("charger_kw", "The stations' and depots' power at this node."),
)
CHARGING = results.CHARGING.revised(
    "In a fleet plan, every charge at a station. Those at depots are in `DEPOT_CHARGING`.",
    number("km", "How far the bus has driven since it left the depot."),
    number("kwh", "The energy that enters the battery, with the plan's margin."),
    text("block_id", "The block of `after_trip`."),
    text("duty_id", "The duty on which the bus charges."),
)
BLOCKS = results.BLOCKS.revised(
    "In a fleet plan, what becomes of each block. Several buses may share one, and one bus may run several.",
    text("block_id", "The feed's id, or `est-` and a number."),
    text(
        "status",
        "`depot only`, `on-route charging`, `swaps`, `charging and swaps`, `diesel` or `cannot be done`.",
    ),
    whole("start_s", "When it sets out or takes over a bus, in seconds from midnight."),
    whole("end_s", "When it is back or hands its bus over."),
    number("empty_km", "Its empty running, with that of its swaps and detours."),
    signed("min_soc", "The lowest charge level of its duties. If it cannot be done: the best that can be."),
    number("short_kwh", "If it cannot be done, the energy that is missing."),
    text("needs_stn", "The stop_id of each station whose outage would leave one of its duties low."),
    number("reliable", "The lowest `reliable` of its duties."),
    whole("swaps", "How often another bus takes it over. A bus that goes home and comes back is no swap."),
    DEPOT,
    BUS_TYPE,
    text("duty_ids", "The duties that run it, in order."),
    whole("phase", "The phase in which it goes electric, from 1."),
)
SUMMARY = results.SUMMARY.revised(
    "A fleet plan's one row. Costs are present values over `YEARS`, and the counts are of all its phases.",
    text("status", "`optimal` (within `GAP`) or `time limit`."),
    number(
        "total_cost",
        "What the search minimises and `BUDGET` limits: the sum of `cost_stn`, `cost_chg`, `cost_line`, "
        "`cost_loss`, `cost_dem`, `cost_bus`, `cost_batt`, `cost_depot` and `cost_empty`. It has no energy, "
        "maintenance or grant; `life_cost` has.",
    ),
    number("cost_chg", "The stations' chargers."),
    number("cost_line", "The connections of stations and depots."),
    number("cost_loss", "The whole grid's loss with the stations' load, but not the depots'."),
    number("cost_dem", "The stations' demand charges. The depots' are in `life_cost` only."),
    whole("chargers", "How many chargers the stations have."),
    whole("beb_count", "How many routes have an electric trip."),
    number("beb_km", "The day's electric km in service."),
    number("beb_pct", "Their share of all the km in service."),
    number("init_soc", "The charge level on leaving a depot."),
    number("loss_kw", "The grid's loss at the peak that `GRID_FLOWS` shows."),
    number("min_v_pu", "The lower of `day_v_pu` and `night_v_pu`."),
    number(
        "gap_pct",
        "The proved gap, in percent of `total_cost` less `cost_fixed`. With a `BUDGET`, the larger "
        "of the gaps on the km and on their cost.",
    ),
    whole("blk_route", "Blocks that charge on the way, and have no swap."),
    number("reliable", "The percent of simulated duties that stay above `MIN_SOC`."),
    text("strategy", "The `STRATEGY`, in words."),
    whole("blk_swap", "Blocks with a swap, whether or not they also charge on the way."),
    whole("swaps", "Swaps a day."),
    whole("bus_count", "Electric buses to buy, spares included."),
    whole("bus_spare", "How many of them are spares."),
    whole("bus_diesel", "The diesel buses that the same trips take, with the same ratio of spares."),
    whole("depot_chg", "Depot chargers: one for each bus in daily use."),
    number("depot_kw", "The sum of the depots' peaks."),
    number("cost_bus", "The buses, spares included."),
    number("cost_batt", "Their later batteries."),
    number("cost_depot", "Depot chargers."),
    number("cost_empty", "Empty running, at `EMPTY_COST_PER_KM`."),
    number(
        "cost_fixed",
        "The part of `total_cost` that every plan has, which the gap leaves out: a bound on the buses, depot "
        "chargers and empty running if no battery ever ran low. 0 with a `BUDGET`.",
    ),
    signed(
        "life_cost", "All that the electric fleet costs, less the grant: the sum of `elec_pv` in `COSTS`."
    ),
    number("diesel_pv", "The same for new diesel buses on the same trips."),
    signed("per_km", "`life_cost` for each km in service, the km being discounted like the money."),
    number("diesel_pkm", "The same for diesel."),
    number(
        "even_price",
        "The price of a litre above which electric is cheaper. 0: at any price. Empty if no fuel is used.",
    ),
    number("day_v_pu", "The lowest voltage with all stations at full power, and depots at their peak then."),
    number("night_v_pu", "The lowest voltage with every depot at its own peak, and the stations idle."),
    number(
        "gap_total",
        "The proved gap for these blocks, in percent of `total_cost`. With a `BUDGET`, `gap_pct`.",
    ),
    number("own_cost", "With `IGNORE_BLOCKS`, the `total_cost` of a plan on the agency's own blocks."),
    number("own_pct", "That plan's `beb_pct`."),
    without=("blk_fails",),
)
DEPOT_PLANS = Schema(
    "DEPOT_PLANS",
    "Depot plans",
    Shape.POINT,
    "What each depot holds and draws once all phases are done. An unused depot has 0 buses. It has no row if "
    "it is too far away, or if `DEPOTS` has more than 10.",
    (
        text("name", "Its name, numbered if it shares one. `Assumed depot` if none was given."),
        whole("buses", "Its electric buses in daily use. The depots share the spares."),
        text("bus_types", "How many of each type."),
        whole("duties", "Its duties a day."),
        whole("chargers", "Its chargers: one a bus."),
        number("peak_kw", "The most that it draws under the schedule of `DEPOT_CHARGING`."),
        number("arrive_kw", "The most if every bus charged at full power on arrival."),
        number("day_kwh", "What it draws a day, with the plan's margin."),
        signed("bill", "A year's bill for that energy and its demand charge, not discounted."),
        signed("arrive_bil", "The same with charging on arrival."),
        number("cost", "What is paid for its chargers and its connection."),
        text("node_id", "The grid node that it joins."),
        MAX_BUSES,
        MAX_KW,
        whole("phase", "The first phase that uses it, from 1."),
        PHASE_CHG,
        *POSITION,
    ),
)
DUTIES = Schema(
    "DUTIES",
    "Duties",
    Shape.NONE,
    "Each outing of an electric bus, from its depot and back.",
    (
        text("duty_id", "`duty-` and a number."),
        text("bus", "`bus-` and a number. It names a day's work, which buses take in turn."),
        DEPOT,
        BUS_TYPE,
        whole("start_s", "When it leaves the depot, in seconds from midnight.", low=-86_400),
        whole("end_s", "When it is back."),
        text("start", "The start, as a time of day."),
        text("end", "The end, likewise."),
        text("block_ids", "The blocks of its trips."),
        text("routes", "The routes that it serves."),
        whole("trips", "How many trips it has."),
        text("trip_ids", "Its trips, in order."),
        number("km", "Its km in service."),
        number("empty_km", "Its empty running."),
        number("kwh", "The energy for both, with the plan's margin."),
        whole("charges", "Its charges at stations."),
        signed("min_soc", "Its lowest charge level, in percent."),
        signed("end_soc", "Its charge level back at the depot."),
        number("reliable", "The percent of simulated days on which it stays above `MIN_SOC`."),
        whole("next_s", "When this vehicle next leaves, in seconds from the same midnight."),
        text("next_bus", "The `bus` that it then is: the same later today, and perhaps another tomorrow."),
        whole("phase", "The phase in which it starts to run, from 1."),
    ),
)
DEPOT_CHARGING = Schema(
    "DEPOT_CHARGING",
    "Depot charging",
    Shape.NONE,
    "The depots' schedule. A row is a time in which one bus draws one power.",
    (
        DEPOT,
        text("bus", "As in `DUTIES`."),
        text("duty_id", "The duty that it has come back from."),
        whole("charger", "The charger's number at its depot, from 1."),
        whole("start_s", "When it starts, in seconds from the midnight before that duty's service day."),
        whole("end_s", "When it stops."),
        text("start", "The start, as a time of day. 26:00 is 2:00 on the next day."),
        text("end", "The end, likewise."),
        number("power_kw", "What the charger draws."),
        number("kwh", "The energy that enters the battery, with the plan's margin."),
        signed("cost", "The price of the energy drawn, without the demand charge."),
    ),
)
COSTS = Schema(
    "COSTS",
    "Costs by year",
    Shape.NONE,
    "A row for each year and item, beside new diesel buses on the same trips. Items of 0 are left out.",
    (
        whole("year", "0 for the purchases of every phase. Running costs fall at the end of years 1 on."),
        text("item", "What is paid for. A `Grant` is negative. `Energy` is without the plan's margin."),
        whole("phase", "For a purchase, the phase that makes it."),
        signed("electric", "What the plan pays, in today's money."),
        signed("diesel", "What diesel buses would pay."),
        signed("elec_pv", "`electric`, discounted to year 0."),
        signed("diesel_pv", "`diesel`, likewise."),
    ),
)
