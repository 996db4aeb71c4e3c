"""The layers that pass between the stages, and those that analysts bring."""

from __future__ import annotations

import math
from dataclasses import replace

from ...beb_planner_plugin.energy.settings import COLDEST_C, HOTTEST_C
from ...beb_planner_plugin.tables import quantities as q
from .fields import POSITION, Schema, Shape, amount, flag, number, signed, text, whole

STOP_ID = text("stop_id", "The feed's id of the stop.", needed=True)
STOP_NAME = text("stop_name", "The stop's name.")
ROUTE_ID = text("route_id", "The feed's id of the route.", needed=True)
ROUTE = text("route", "The route's short name.")
NODE_ID = text("node_id", "The grid node's id.", needed=True)
FROM_NODE = text("from_node", "The node at one end.", needed=True)
TO_NODE = text("to_node", "The node at the other end.", needed=True)
RATING = number(
    "rating_mva", "The current limit, as MVA at nominal voltage. Empty, or 0 with a warning: no limit."
).limiting()
V_MIN = number("v_min", "Lowest voltage allowed, per unit. Empty: 0.9.", high=2)
V_MAX = number("v_max", "Highest voltage allowed, per unit. Empty: 1.1.", low=0.5, high=2)
KV = number("kv", "Nominal voltage between phases.", needed=True, low=0.1, high=1200)
IS_SOURCE = flag("is_source", "Whether the node feeds the grid. Empty: no.")
SCHEME = text("scheme", "The name of the zone scheme. Empty: the layer's name.")
WARNINGS = text(
    "warnings", "What the stages that made the layer warned of, for the report. Empty it once that is mended."
)
# The usual headings of a route's short name, of a consumption and of the power that a site can draw.
ROUTE_HEADINGS = "route, route short name, route name, bus route, service"
CONSUMPTION_HEADINGS = (
    "energy (kWh/km), use (kWh/km), energy use (kWh/km), efficiency (kWh/km), energy efficiency (kWh/km), "
    "average (kWh/km), average use (kWh/km), average energy use (kWh/km), specific energy use (kWh/km)"
)
SUPPLY_HEADINGS = (
    "capacity (kW), power capacity (kW), available (kW), available power, available capacity (kW), "
    "grid capacity (kW), grid limit (kW), grid connection (kW), connection (kW), connection capacity (kW), "
    "supply capacity (kW), agreed supply capacity (kW), agreed capacity (kW), import capacity (kW), "
    "max import capacity (kW), service size (kW), contracted power, contracted capacity (kW), "
    "contract demand (kW), Anschlussleistung, Netzanschluss (kW), puissance souscrite, "
    "puissance de raccordement, demanda contratada, potência contratada"
)

MEASURED = Schema(
    "MEASURED",
    "Measured energy",
    Shape.NONE,
    "What buses really used. A row is about the first of its four ids that is filled.",
    (
        text("trip_id", "One trip.").replacing("route").headed("trip"),
        text("block_id", "A block's trips and the layovers between them.")
        .replacing("route")
        .headed("block, block name, bus block"),
        text("route_id", "All of a route's trips in the day.").replacing("route"),
        text("route", "The same, by short name, or else by id.").headed(ROUTE_HEADINGS),
        replace(
            signed("kwh", "The energy from the battery, less what braking gave back."),
            is_total=True,
            usual_per=("km", 0.1, 10),
        )
        .measuring(q.KWH)
        .headed(
            "energy, energy used, total energy, net energy, electricity, electricity used, used (kWh), "
            "total (kWh), net (kWh), measured (kWh), measured energy, total used (kWh), total energy used"
        ),
        number("kwh_per_km", "Read where `kwh` is empty.", high=100)
        .replacing("kwh")
        .measuring(q.KWH_PER_KM)
        .headed(CONSUMPTION_HEADINGS),
        replace(
            number("km", "The distance that `kwh` covers, such as a month's. Empty: that of the trips."),
            is_total=True,
        )
        .measuring(q.KM)
        .headed(
            "distance, total distance, distance driven, distance travelled, distance traveled, "
            "driven (km), travelled (km), traveled (km), operated (km), total (km), vehicle (km), "
            "mileage, total mileage, length (km)"
        ),
        number(
            "temp_c",
            "The mean outside temperature. Empty: the trips' own, or else mild.",
            low=COLDEST_C,
            high=HOTTEST_C,
        )
        .measuring(q.CELSIUS, usual=(-45, 40))
        .headed(
            "temperature, mean temperature, outside temperature, mean outside temperature, outside (°C), "
            "mean (°C), weather (°C), T (°C), degrees (°C)"
        ),
    ),
    is_typed=True,
)
SITES = Schema(
    "SITES",
    "Sites",
    Shape.POINT,
    "The stops where a station may be built. The fields from `site_cost` on are yours to fill.",
    (
        STOP_ID,
        STOP_NAME,
        text("reason", "Why it was chosen: terminal, spacing or shared, the first that holds."),
        text("reasons", "All the reasons that hold."),
        whole("n_routes", "How many routes call there."),
        amount("site_cost", "The cost of a station here. Empty: `STATION_COST`.")
        .measuring(q.MONEY, usual=(1000, math.inf))
        .headed("station cost"),
        whole("max_chg", "The most chargers that fit. Empty: no limit.")
        .limiting()
        .headed("max chargers, max piles, max plugs"),
        whole(
            "existing", "Chargers already there. They, their station and its connection cost nothing."
        ).headed("existing chargers, installed chargers"),
        flag("required", "A station must be built here.").headed("mandatory, must build"),
        flag("excluded", "Nothing may be built here.").headed("exclude"),
        amount("spare_kw", "Without grid layers: the most that the station may draw. Empty: no limit.")
        .limiting()
        .measuring(q.KW, usual=(3, 500_000))
        .headed(f"spare power, spare capacity (kW), hosting capacity (kW), headroom (kW), {SUPPLY_HEADINGS}"),
        amount("conn_cost", "Without grid layers: the cost of connecting the station. Empty: 0.")
        .measuring(q.MONEY, usual=(1000, math.inf))
        .headed("connection cost, grid cost, grid connection cost"),
        *POSITION,
        WARNINGS,
    ),
    True,
    tells_warnings=True,
)
# It keeps the name SITES, so that a plan's dialog offers it before the sites without limits.
SITES_ON_SECTIONS = Schema(
    "SITES",
    "Sites with spare capacity",
    Shape.POINT,
    "`spare_kw` and `conn_cost` come from hosting-capacity lines. Sites on one section share its room.",
    (
        *(field for field in SITES.fields if field not in POSITION),
        text("section", "The feature of the lines that supplies it. Empty: none is in reach."),
        number("section_km", "The distance to that section."),
        whole("n_sharing", "How many sites that section supplies."),
        *POSITION,
    ),
    True,
    tells_warnings=True,
)
GRID_NODES = Schema(
    "GRID_NODES",
    "Grid nodes",
    Shape.POINT,
    "The nodes of a radial power grid.",
    (
        NODE_ID,
        KV,
        signed("p_mw", "Active load. Empty: 0.").measuring(q.MW).headed("load (MW)"),
        signed("q_mvar", "Reactive load. Empty: 0."),
        IS_SOURCE,
        V_MIN,
        V_MAX,
        number("v_set", "The voltage that a source holds, per unit. Empty: 1.", low=0.5, high=1.5),
        signed("gen_mw", "Local generation. Empty: 0."),
        signed("gen_mvar", "Its reactive power. Empty: 0."),
        signed("shunt_mw", "What a shunt draws at 1 per unit. Empty: 0."),
        signed("shunt_mvar", "What a shunt supplies at 1 per unit; a capacitor is positive. Empty: 0."),
        flag("connect", "Whether a station may connect here. Empty: yes."),
        flag("is_virtual", "Whether the grid is made up; results then say so."),
        text("name", "The node's name, or the stop that it stands on."),
        *POSITION,
        WARNINGS,
    ),
    True,
    tells_warnings=True,
)
GRID_LINES = Schema(
    "GRID_LINES",
    "Grid lines",
    Shape.LINE,
    "The lines, cables, transformers and switches between the grid's nodes.",
    (
        FROM_NODE,
        TO_NODE,
        number("length_km", "Its length, for information."),
        number("r_ohm", "Its whole resistance, seen at `to_node`'s voltage.", needed=True),
        signed("x_ohm", "Its whole reactance, likewise.", needed=True),
        RATING,
        signed("b_us", "Its whole shunt susceptance in microsiemens; a cable's is positive. Empty: 0."),
        number("g_us", "Its whole shunt conductance in microsiemens (iron loss). Empty: 0."),
        number(
            "tap",
            "A transformer's ratio over that of its nodes' kv, at `from_node`. Empty: 1.",
            False,
            0.5,
            2,
        ),
        flag("closed", "False for an open switch or a line out of service. Empty: closed."),
        text("name", "Its name."),
        flag("in_loop", "Whether it lay on a loop when the layer was made. For information."),
    ),
)
ZONES = Schema(
    "ZONES",
    "Fairness zones",
    Shape.POLYGON,
    "One feature a zone. As an input, any polygon layer will do.",
    (
        text("zone", "The zone's name. Empty: its number in the layer."),
        signed("weight", "The sum of its tracts' weights."),
        number("share_pct", "Its share of all the zones' weight."),
        whole("tracts", "How many tracts it holds."),
        whole("pieces", "How many separate pieces it has."),
        SCHEME,
        signed("rank_low", "In the ranked layout, the lowest value among its tracts."),
        signed("rank_high", "The highest, likewise."),
        WARNINGS,
    ),
    True,
    tells_warnings=True,
)
FLEET = Schema(
    "FLEET",
    "Fleet",
    Shape.NONE,
    "The bus of each route. Routes and values that it leaves out are the default bus's.",
    (
        text("route", "The route's short name, or else its id.", needed=True).headed(ROUTE_HEADINGS),
        replace(
            text("route_id", "The feed's id of the route, in a table that has no `route`."),
            instead_of="route",
        ),
        number("battery_kwh", "The battery's capacity.", low=5, high=50_000)
        .measuring(q.KWH)
        .headed(
            "battery, battery capacity, battery energy (kWh), battery pack (kWh), pack (kWh), "
            "pack size (kWh), capacity (kWh), nominal capacity (kWh), Batteriekapazität"
        ),
        number("kwh_per_km", "Consumption.", low=0.01, high=100)
        .measuring(q.KWH_PER_KM)
        .headed(f"consumption, energy consumption, {CONSUMPTION_HEADINGS}"),
        number("charger_kw", "The power of its chargers on the way.", low=3, high=50_000)
        .measuring(q.KW)
        .headed(
            "charger power, charger rating (kW), charging rate (kW), on-route charger (kW), "
            "on-route charger power"
        ),
        number(
            "max_kw", "The most power that it accepts from any charger. Empty: no limit.", low=3, high=50_000
        )
        .limiting()
        .measuring(q.KW)
        .headed("max power, max charging (kW), max charging power, max charging rate (kW)"),
        number(
            "taper_soc",
            "The charge level above which charging slows, in percent. Empty: none.",
            low=10,
            high=100,
        )
        .measuring(q.PERCENT)
        .headed("taper, taper start, taper above"),
        number("length_m", "Its length, for `tripenergy`. Empty: that of `BUS_TYPE`.", low=5, high=27)
        .measuring(q.METRES)
        .headed("bus length, size (m)"),
        number("mass_t", "Its mass with riders, likewise. Empty: usual for its length.", low=2, high=60)
        .measuring(q.TONNES)
        .headed("mass, weight, bus mass, bus weight"),
        text(
            "model", "Its name, for `planfleet`. Buses of different models never stand in for each other."
        ).headed("bus model, model name, make and model, make/model, bus type, Fahrzeugtyp"),
        amount("bus_cost", "Its price, likewise. Empty or 0: `BUS_COST`.")
        .measuring(q.MONEY, usual=(10_000, math.inf))
        .headed(
            "price, purchase price, bus purchase price, unit price, price each, list price, capital cost, "
            "capex"
        ),
        WARNINGS,
    ),
    is_typed=True,
    grouped_by="model",
)
ROUTE_FLEET = Schema(
    "ROUTE_FLEET",
    "Fleet by route",
    Shape.NONE,
    "`FLEET` with each route's estimated `kwh_per_km`. Plans take it as `FLEET`.",
    tuple(field for field in FLEET.fields if field.name != "route_id"),
    tells_warnings=True,
)
DEPOTS = Schema(
    "DEPOTS",
    "Depots",
    Shape.POINT,
    "Where buses start and end the day. A polygon counts as its centre.",
    (
        text("name", "Its name.").headed(
            "depot name, depot, bus depot, site name, division name, base name, location name, site, "
            "division, base, location"
        ),
        *POSITION,
    ),
    True,
    is_typed=True,
    takes_polygons=True,
)

TRACTS = Schema(
    "TRACTS", "Census tracts", Shape.POLYGON, "Any polygons with a count, in a field of any name.", ()
)
