"""Headings, units and times in the tables that people type, read by the product's own declarations."""

import re

import pandas as pd
import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.energy.fleet import route_values
from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.inputs import route_buses
from beb_planner.beb_planner_plugin.settings import Bus
from beb_planner.beb_planner_plugin.tables import (
    Cells,
    Field,
    Kind,
    footer_rows,
    match_columns,
    names_with_title_units,
    quantities,
    read_fields,
    signed_degrees,
    split_coordinates,
    unread_warnings,
    without_percent_signs,
)
from beb_planner.processing_provider.layers.fleet_schemas import DEPOTS, PRICES
from beb_planner.processing_provider.layers.schemas import FLEET, MEASURED
from support import Log

MILE = 1.609344


def cells_of(columns):
    """Takes each heading with its cells, which have bars between them."""
    rows = list(zip(*(texts.split("|") for texts in columns.values())))
    return Cells("T", list(columns), rows, [f"row {number + 2}" for number in range(len(rows))])


def read(schema, columns, log=None):
    log, fields = log or Log(), getattr(schema, "fields", schema)
    for name in {FLEET: ["route"], PRICES: ["hour"]}.get(schema, []) if len(columns) == 1 else []:
        rows = next(iter(columns.values())).count("|") + 1
        columns = {name: "|".join(map(str, range(rows))), **columns}
    cells = cells_of(columns)
    positions = match_columns(cells, fields)
    log.warnings += unread_warnings(cells, fields, positions)
    return {name: list(values) for name, values in read_fields(cells, fields, positions, log).items()}


@pytest.mark.parametrize(
    ("schema", "field", "heading", "texts", "numbers"),
    [
        (PRICES, "price", "price (¢)", "8|35", [0.08, 0.35]),
        (PRICES, "price", "Unit rate (p/kWh)", "7.5|28.62", [0.075, 0.2862]),
        (PRICES, "price", "Preis [ct/kWh]", "8,5|22", [0.085, 0.22]),
        (PRICES, "price", "Price in euro cents per kWh incl. VAT", "8", [0.08]),
        (PRICES, "price", "EUR/MWh", "80|-5,5|1.200,50", [0.08, -0.0055, 1.2005]),
        (PRICES, "price", "price_usd_mwh", "80", [0.08]),
        (PRICES, "price", "Cost per kWh (C$)", "0.08", [0.08]),
        (PRICES, "price", "Tariff GBp", "8", [0.08]),
        (PRICES, "price", "Price (per MWh)", "$80|-$5|$0.10/kWh", [0.08, -0.005, 0.1]),
        (PRICES, "price", "price", "8p|£0.22|15 pence|0", [0.08, 0.22, 0.15, 0]),
        (PRICES, "price", "price", "0,08 €|0,22 €/kWh", [0.08, 0.22]),
        (PRICES, "price", "Rate", "Rs.8|Rs. 9.5", [8, 9.5]),
        (PRICES, "price", "price", "Rp 1.444,70|Rp 1.035", [1444.7, 1035]),
        (PRICES, "price", "price (円/kWh)", "¥18|25円", [18, 25]),
        (DEPOTS, "max_kw", "Max power (MW)", "1.2|0.2", [1200, 200]),
        (DEPOTS, "max_kw", "max_mw", "1,200", [1200]),
        (DEPOTS, "max_kw", "max_kw", "1,200|1 200|1'200|1.2k", [1200, 1200, 1200, 1200]),
        (DEPOTS, "max_kw", "max_kw", "1,200|200", [1200, 200]),
        (DEPOTS, "max_kw", "max_kw", "1.200|200", [1200, 200]),
        (DEPOTS, "max_kw", "Power limit", "1.2 MW|200kW|2 megawatts", [1200, 200, 2000]),
        (DEPOTS, "max_kw", "Grid capacity in kW", "1.200,50", [1200.5]),
        (DEPOTS, "max_buses", "Capacity (buses)", "120|1,200", [120, 1200]),
        (DEPOTS, "max_buses", "Maximum number of buses", "12 buses", [12]),
        (DEPOTS, "max_kw", "Capacity", "1.2 MW|200 kW", [1200, 200]),
        (DEPOTS, "max_buses", "Capacity", "12 buses", [12]),
        (DEPOTS, "max_buses", "Bus parking spaces", "12", [12]),
        (FLEET, "battery_kwh", "Battery capacity (MWh)", "0.44", [440]),
        (FLEET, "battery_kwh", "BatteryKWh", "440 kW·h|440,000 Wh", [440, 440]),
        (FLEET, "kwh_per_km", "Consumption (Wh/km)", "1300|1,300", [1.3, 1.3]),
        (FLEET, "kwh_per_km", "kwh_per_mile", "2", [2 / MILE]),
        (FLEET, "kwh_per_km", "Energy use, kWh/100 km", "130", [1.3]),
        (FLEET, "kwh_per_km", "Efficiency (mi/kWh)", "0.5", [2 / MILE]),
        (FLEET, "kwh_per_km", "kwh_per_km", "2 kWh/mi|1.3|130 kWh/100km", [2 / MILE, 1.3, 1.3]),
        (FLEET, "length_m", "Length (ft)", "40", [12.192]),
        (FLEET, "length_m", "length_m", "40'|60-ft|12", [12.192, 18.288, 12]),
        (FLEET, "mass_t", "Weight (lbs)", "40,000", [18.1436948]),
        (FLEET, "taper_soc", "taper_soc", "80%|85 %", [80, 85]),
        (
            FLEET,
            "bus_cost",
            "Purchase price",
            "$950k|$1.4M|1.1 million|$950,000.00",
            [95e4, 14e5, 11e5, 95e4],
        ),
        (FLEET, "bus_cost", "Price per bus", "950.000 €|1,4 Mio. €|950.000,-", [95e4, 14e5, 95e4]),
        (FLEET, "bus_cost", "Cost ($'000)", "950|1,400", [95e4, 14e5]),
        (FLEET, "bus_cost", "bus_cost (M€)", "0.95", [95e4]),
        (FLEET, "bus_cost", "Price (kEUR)", "950", [95e4]),
        (FLEET, "bus_cost", "bus_cost", "₹1,20,00,000|1.2 crore", [12e6, 12e6]),
        (FLEET, "bus_cost", "bus_cost (T€)", "950|1.400", [95e4, 14e5]),
        (FLEET, "bus_cost", "Price (k€ HT)", "950|1 400", [95e4, 14e5]),
        (FLEET, "battery_kwh", "Batteriekapazität (kWh)", "440", [440]),
        (PRICES, "price", "Tarifa (R$/MWh)", "R$ 1.250,00", [1.25]),
        (DEPOTS, "max_kw", "Puissance souscrite (kW)", "1 200", [1200]),
        (DEPOTS, "max_buses", "Stellplätze", "12", [12]),
        (MEASURED, "kwh", "Consommation (kWh)", "41 800", [41_800]),
        (MEASURED, "km", "Kilométrage", "29 500", [29_500]),
        (MEASURED, "km", "Mileage (km)", "100", [100]),
        (MEASURED, "kwh", "Energy used (MWh)", "41.8", [41_800]),
        (MEASURED, "km", "Miles", "100", [100 * MILE]),
        (MEASURED, "km", "Distance", "100 mi|100 km", [100 * MILE, 100]),
        (MEASURED, "temp_c", "Avg. temp (°F)", "41|-4|0", [5, -20, -160 / 9]),
        (MEASURED, "temp_c", "temp_f", "32", [0]),
        (MEASURED, "temp_c", "Temperature", "41ºF|\u22123 ℃", [5, -3]),
    ],
)
def test_a_unit_in_a_heading_or_a_cell_is_converted(schema, field, heading, texts, numbers):
    log = Log()
    assert read(schema, {heading: texts}, log)[field] == approx(numbers)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("schema", "field", "heading", "texts", "numbers", "words"),
    [
        (MEASURED, "km", "Distance", "235", [235], "'Distance' states no unit, and was read in km"),
        (MEASURED, "temp_c", "temp_c", "41|50", [41, 50], "If it is in °F"),
        (MEASURED, "kwh", "kwh", "41,800|950", [41_800, 950], "'41,800' was read as thousands"),
        (MEASURED, "kwh", "kwh", "41.800", [41.8], "'41.800' was read with decimals"),
        (DEPOTS, "max_kw", "max_kw", "1.2", [1.2], "If it is in MW"),
        (DEPOTS, "max_kw", "Connection (MVA)", "1.2", [1200], "at a power factor of 1"),
        (DEPOTS, "max_kw", "Agreed supply capacity (kVA)", "1,200", [1200], "at a power factor of 1"),
        (DEPOTS, "max_kw", "Service size (kVA)", "200", [200], "at a power factor of 1"),
        (MEASURED, "km", "Mileage", "100", [100 * MILE], "'Mileage' were read in miles"),
        (FLEET, "taper_soc", "Taper (%)", "0.8", [80], "0.8 was read as 80 percent"),
    ],
)
def test_a_doubt_is_a_warning(schema, field, heading, texts, numbers, words):
    log = Log()
    assert read(schema, {heading: texts}, log)[field] == approx(numbers)
    (warning,) = log.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("schema", "columns", "words"),
    [
        (
            PRICES,
            {"price": "8¢|22"},
            "price of row 3 is '22', but row 2 has '8¢'; write the unit in every row",
        ),
        (PRICES, {"price": "$80/MWh|$90"}, "write the unit in every row"),
        (PRICES, {"price": "$0.08|€0.22"}, "in one currency"),
        (PRICES, {"price": "1,200"}, "is '1,200', which may be 1.2 or 1200"),
        (PRICES, {"price": "12 $/kW"}, "is '12 $/kW'; write a plain number, in your currency per kWh"),
        (PRICES, {"Tariff": "P1|P2"}, "is 'P1'"),
        (PRICES, {"Price ($/kW)": "12"}, "has no field price"),
        (PRICES, {"hour": "0", "Rate": "1", "Tariff": "2"}, "2 columns that may be price ('Rate', 'Tariff')"),
        (DEPOTS, {"max_kw": "1,200 kWh"}, "write a plain number, in kW"),
        (DEPOTS, {"max_kw": "1.2M"}, "is '1.2M'"),
        (DEPOTS, {"max_kw": "2 x 600"}, "is '2 x 600'"),
        (DEPOTS, {"max_kw": "500-600"}, "is '500-600'"),
        (DEPOTS, {"max_kw": "<500"}, "is '<500'"),
        (FLEET, {"battery_kwh": "unlimited"}, "is 'unlimited'"),
        (PRICES, {"price": "TBD"}, "is 'TBD'"),
        (FLEET, {"bus_cost": "1,400"}, "which may be 1.4 or 1400"),
        (FLEET, {"kwh_per_km": "330 kWh"}, "is '330 kWh'"),
        (FLEET, {"kwh_per_km": "1300"}, "If it is in kWh/100 km or Wh/km"),
        (FLEET, {"length_m": "40"}, "If it is in feet"),
        (MEASURED, {"temp_c": "(3)"}, "is '(3)'"),
        (PRICES, {"price": "($0.02)"}, "is '($0.02)'"),
        (MEASURED, {"temp_c": "68"}, "If it is in °F"),
    ],
)
def test_an_unclear_value_is_refused(schema, columns, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(schema, columns)


def test_a_tables_other_columns_settle_its_decimal_mark():
    assert read(MEASURED, {"kwh": "41,800", "temp_c": "4,5"})["kwh"] == [41.8]
    assert read(MEASURED, {"kwh": "41.800", "temp_c": "4,5"})["kwh"] == [41_800]
    assert read(MEASURED, {"kwh": "41,800", "temp_c": "4.5"})["kwh"] == [41_800]


def test_a_new_table_only_declares_its_fields():
    share = Field("share", Kind.NUMBER, "", low=0, high=100).measuring(quantities.PERCENT).headed("target")
    assert read((share,), {"Target (%)": "0.5|25"}) == {"share": [0.5, 25]}
    with pytest.raises(InputError, match=re.escape("may be 0.5 or 50 percent")):
        read((share,), {"Target": "0.25|0.5"})


@pytest.mark.parametrize(
    "headings",
    [
        ["Capacity", "Owner"],
        ["Buses", "Max (kWh)"],
        ["Max power (hp)"],
        ["Spaces", "Stalls"],
        ["max_kw (MW)"],
    ],
)
def test_every_column_that_is_not_read_is_named(headings):
    log = Log()
    assert read(DEPOTS, {"name": "A", **dict.fromkeys(headings, "12")}, log) == {"name": ["A"]}
    assert all(f"'{heading}'" in " ".join(log.warnings) for heading in headings)


def test_other_columns_need_no_mention_when_no_field_is_missing():
    log = Log()
    table = read(
        DEPOTS, {"Location": "Main St", "Garage": "A", "Spaces": "2", "max_kw": "99", "Power": "7"}, log
    )
    assert (table, log.warnings) == ({"name": ["A"], "max_buses": [2], "max_kw": [99]}, [])


def tariff(columns, log=None):
    """Gives the rows the prices 1, 2, 3 and so on. Returns each period's start with its price."""
    rows = next(iter(columns.values())).count("|") + 1
    table = read(PRICES, {**columns, "price": "|".join(str(row + 1) for row in range(rows))}, log)
    assert set(table) == {"hour", "minute", "price"}
    return {hour + minute / 60: price for hour, minute, price in zip(*table.values())}


@pytest.mark.parametrize(
    "texts",
    [
        "00:00|07:30|12:00|19:00",
        "0|7.5|12|19",
        "0,00|7,30|12,00|19,00",
        "0000|0730|1200|1900",
        "0h|7h30|12 h 00|19 Uhr",
        "12 AM|7:30 a.m.|12 PM|7pm",
        "midnight|7.30am|12 noon|7:00:00 PM",
        "0|0.3125|0.5|0.791666666666667",
        "0|0.313|0.5|0.792",
        "00:00:00|07:29:59.999|12:00:00|19:00:00",
        "PT00H00M00S|PT07H30M00S|PT12H00M00S|PT19H00M00S",
        "2026-01-05|2026-01-05T07:30:00-05:00|2026/01/05 12:00:00|05.01.2026 19:00",
        "00:00-07:30|07:30 \u2013 12:00|12:00 to 19:00|19:00-24:00",
        "00:00-07:29|07:30-11:59|12:00-18:59|19:00-23:59",
        "12am-7:30am|7:30-12pm|12-7pm|7pm-midnight",
        "0-7.5|7.5-12|12-19|19-0",
    ],
)
def test_times_of_day(texts):
    log = Log()
    assert tariff({"Time": texts}, log) == {0: 1, 7.5: 2, 12: 3, 19: 4}
    assert log.warnings == []


@pytest.mark.parametrize(
    ("columns", "starts"),
    [
        ({"Time of day": "22:00-06:00|06:00-22:00"}, {0: 1, 6: 2, 22: 1}),
        ({"From": "10 PM|6 AM", "To": "6 AM|10 PM"}, {0: 1, 6: 2, 22: 1}),
        ({"Period": "night|day", "Start time": "22|6", "End time": "6|22"}, {0: 1, 6: 2, 22: 1}),
        ({"start": "0|6", "until": "6|1899/12/31 00:00:00"}, {0: 1, 6: 2}),
        ({"Hours": "7-11 and 17-21|all other times"}, {0: 2, 7: 1, 11: 2, 17: 1, 21: 2}),
        ({"Hours": "11-2pm|2pm-11am"}, {0: 2, 11: 1, 14: 2}),
        ({"Hours": "0-6|7-16|17-23"}, {0: 1, 7: 2, 17: 3}),
        ({"Hours": "1-7|8-17|18-24"}, {0: 1, 7: 2, 17: 3}),
        ({"Hour": "0|7|23", "Minutes": "5|30|"}, {5 / 60: 1, 7.5: 2, 23: 3}),
        ({"Hour (0-23)": "0|7"}, {0: 1, 7: 2}),
        ({"Start time [hh:mm]": "0:00|7:00", "Hours": "7|17"}, {0: 1, 7: 2}),
        ({"Plage horaire": "de 22h à 6h|de 6h à 22h"}, {0: 1, 6: 2, 22: 1}),
        ({"Horário": "18h às 21h|das 21h às 18h"}, {0: 2, 18: 1, 21: 2}),
        ({"Beginn": "22|6", "Ende": "6|22"}, {0: 1, 6: 2, 22: 1}),
        ({"Início": "22|6", "Fim": "6|22"}, {0: 1, 6: 2, 22: 1}),
        ({"Hours": "all day"}, {0: 1}),
        ({"Until": "07:00|17:00|24:00"}, {0: 1, 7: 2, 17: 3}),
        ({"From": "7|24"}, {7: 1, 0: 2}),
        ({"hour": "0|0.25|0.5"}, {0: 1, 6: 2, 12: 3}),
    ],
)
def test_ranges_and_ends(columns, starts):
    assert tariff(columns) == starts


@pytest.mark.parametrize(
    ("heading", "count", "spelling"),
    [
        ("hour", 24, lambda n: f"{n + 1}"),
        ("hour", 24, lambda n: f"{n}"),
        ("hour", 24, lambda n: f"HE{n + 1:02}"),
        ("Time", 24, lambda n: f"{(n + 1) % 24}:00"),
        ("Hour Ending", 24, lambda n: f"{(n + 1) % 24}:00"),
        ("Time", 48, lambda n: f"{(n + 1) // 2}:{(n + 1) % 2 * 30:02}"),
        ("Settlement period", 48, lambda n: f"{n + 1}"),
        ("Time", 96, lambda n: f"{n / 4}"),
    ],
)
def test_a_row_for_every_interval(heading, count, spelling):
    found = tariff({heading: "|".join(map(spelling, range(count)))})
    assert found == {24 * n / count: n + 1 for n in range(count)}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"hour": "7|17", "to": "11|21"}, "(00:00 to 07:00, 11:00 to 17:00, 21:00 to 24:00); add rows"),
        ({"hour": "0-24|17-21"}, "row 3 is '17-21', which overlaps row 2 at 17:00"),
        ({"hour": "all day|17-21"}, "row 2 is 'all day', which overlaps"),
        ({"hour": "7|17|24"}, "row 4 is '24', so the times may be starts or ends"),
        ({"hour": "0-7|7"}, "row 3 is '7', which has no end"),
        ({"hour": "7 AM|5"}, "row 3 is '5'; write a time of day"),
        ({"hour": "0|7.2"}, "row 3 is '7.2'"),
        ({"hour": "0|420|1020"}, "row 3 is '420'"),
        ({"hour": "0|25"}, "row 3 is '25'"),
        ({"hour": "0|-1"}, "row 3 is '-1'"),
        ({"hour": "0|7:60"}, "row 3 is '7:60'"),
        ({"hour": "0|2026-07-11"}, "row 3 is '2026-07-11', a date with no time of day. QGIS drops"),
        ({"hour": "0|"}, "row 3 is empty"),
        ({"Time (UTC)": "0|7"}, "has no field hour"),
        ({"Period": "1|2|3"}, "may be an hour or a period's number"),
    ],
)
def test_unclear_times_are_refused(columns, words):
    with pytest.raises(InputError, match=re.escape(words)):
        tariff(columns)


def test_totals_and_notes_are_no_records():
    log = Log()
    names = "A|Total Garage|Subtotal|Summit|TOTAL (3 depots):|Unplaced||Surveyed in May"
    assert footer_rows(cells_of({"name": names, "kW": "1|2|3|4|7|||"}), log) == {2, 4, 7}
    assert len(log.warnings) == 3


def test_percent_signs_in_a_list():
    assert without_percent_signs("PHASES", "25%,50 %, 100 percent").split() == ["25", ",50", ",", "100"]
    with pytest.raises(InputError, match="holds '12,5'; write decimals with a point"):
        without_percent_signs("PHASES", "12,5%, 50%")


def test_a_fleet_by_route_id_is_not_matched_by_short_name():
    routes = pd.DataFrame({"route_id": ["1", "2"], "route": ["2", "1"], "label": ["2", "1"]})
    fleet = pd.DataFrame(read(FLEET, {"Route ID": "1|2", "Battery": "100|200"}))
    assert [bus.battery_kwh for bus in route_buses(routes, fleet, Bus(), Log())] == [100, 200]
    assert route_values(routes, fleet, Log())["battery_kwh"].to_dict() == {"1": 100, "2": 200}


@pytest.mark.parametrize(
    ("heading", "texts"),
    [
        ("Delivery ($/kWh)", "0.03|0.07"),
        ("Weekend price", "$0.03|$0.07"),
        ("Unit", "cents/kWh|cents/kWh"),
        ("Season", "Low|High"),
        ("Applies", "Weekday|Weekend"),
    ],
)
@pytest.mark.parametrize("times", [{"From": "0|7", "To": "7|24"}, {"From": "0|7"}])
def test_a_complete_tariff_names_a_column_that_could_change_it(times, heading, texts):
    log = Log()
    assert tariff({**times, heading: texts}, log) == {0: 1, 7: 2}
    (warning,) = log.warnings
    assert f"not read: '{heading}'" in warning and "lacks" not in warning


def test_labels_and_alternative_fields_need_no_mention():
    log, measured = Log(), {"route": "1", "kwh": "418", "km": "295", "temp_c": "4"}
    tariff({"Band": "Day|Night", "Hours": "7-21|other"}, log)
    read(MEASURED, {**measured, "Notes": "wet"}, log)
    assert log.warnings == []
    read(MEASURED, {**measured, "Regenerated (kWh)": "90"}, log)
    assert "not read: 'Regenerated (kWh)'" in log.warnings[0]


@pytest.mark.parametrize(
    ("texts", "is_doubted"),
    [
        ("12:00|7:00|11:00|5:00|9:00", True),
        ("7:00|5:00", True),
        ("0|7|21|8|20", True),
        ("21|7|0", True),
        ("7|17|22|0|5", False),
        ("22:00|06:00", False),
    ],
)
def test_times_that_run_backwards_are_doubted(texts, is_doubted):
    log = Log()
    assert list(tariff({"Start": texts}, log)) == [int(text.split(":")[0]) for text in texts.split("|")]
    assert ["run backwards" in warning for warning in log.warnings] == [True] * is_doubted


@pytest.mark.parametrize(
    ("schema", "title", "heading", "wanted", "words"),
    [
        (PRICES, "All rates in cents per kWh", "Rate", "Rate (cents per kWh)", "as the title says"),
        (PRICES, "Spot prices (EUR/MWh), 2026", "Price", "Price (EUR/MWh)", "as the title says"),
        (FLEET, "Costs in thousands", "Price ($)", "Price ($) (thousands)", "as the title says"),
        (PRICES, "Pence unless stated", "Rate", "Rate", "was not applied"),
        (PRICES, "Rates in cents", "Rate ($/kWh)", "Rate ($/kWh)", ""),
        (PRICES, "Tariff C in 2026", "Rate", "Rate", ""),
        (DEPOTS, "Power in MW", "max_kw", "max_kw", ""),
    ],
)
def test_a_unit_in_a_title(schema, title, heading, wanted, words):
    log = Log()
    assert names_with_title_units(cells_of({heading: "8"}), [title], schema.fields, log) == [wanted]
    assert [words in warning for warning in log.warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("last", "footers"),
    [
        (["Total geral", "", "12", "1.400"], {2}),
        (["", "", "12", "1.400"], {2}),
        (["Both sites", "", "", "1400"], {2}),
        (["", "", "12", "900"], set()),
        (["East", "", "12", "1400"], set()),
        (["3", "", "12", ""], set()),
    ],
)
def test_a_row_of_sums_is_a_total(last, footers):
    rows = [["1", "10,5", "2", "1.200"], ["2", "10,6", "10", "200"], last]
    assert footer_rows(Cells("T", ["name", "lon", "buses", "kW"], rows, "abc"), Log()) == footers


def test_kwh_beside_km_have_one_plausible_reading():
    log = Log()
    assert read(MEASURED, {"kwh": "41.800", "km": "29500"}, log)["kwh"] == [41_800]
    assert read(MEASURED, {"kwh": "41,800", "km": "30"}, log)["kwh"] == [41.8]
    assert log.warnings == []


def test_words_for_no_limit_and_for_an_unknown_value():
    log = Log()
    found = read(DEPOTS, {"max_kw": "No limit|unlimited|TBD|200"}, log)["max_kw"]
    assert pd.Series(found).fillna(-1).tolist() == [-1, -1, -1, 200]
    assert log.warnings == ["In T, max_kw is 'TBD' in row 4, and was read as empty, which means no limit."]


def test_degrees_as_maps_show_them():
    texts = ["100.86° W", "E 10,5", "10°30'36\"W", "-10.5°", "10 N", "-10 W", "10°75'"]
    found = [signed_degrees(text, "EW") for text in texts]
    assert found[:4] == approx([-100.86, 10.5, -10.51, -10.5]) and found[4:] == texts[4:]
    assert split_coordinates("(48.1,11.5)") == ("48.1", "11.5", None)
    assert split_coordinates("11,5° E 48,1° N") == ("11,5° E", "48,1° N", True)
    assert split_coordinates("48,1") is None


def test_a_fleets_routes_may_be_listed_or_have_a_word_before_them():
    names = ["1", "2", "3", "1/2"]
    routes = pd.DataFrame({"route_id": list("abcd"), "route": names, "label": names})
    fleet, log = (
        pd.DataFrame({"route": ["Routes 1, 3, 9", "Route 2", "1/2"], "battery_kwh": [100, 200, 300]}),
        Log(),
    )
    assert [bus.battery_kwh for bus in route_buses(routes, fleet, Bus(), log)] == [100, 200, 100, 300]
    assert log.warnings[-1].endswith("short name or id: 9.")
    assert route_values(routes, fleet, Log())["battery_kwh"].tolist() == [100, 200, 100, 300]
