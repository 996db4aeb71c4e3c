"""Prices, depots, fleets and measured energy from an analyst's own spreadsheet."""

import csv
import json
import zipfile
from functools import cache

import pytest
from pytest import approx
from qgis.core import QgsProcessing, QgsProcessingContext, QgsVectorLayer

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.processing_provider.layers.fleet_schemas import DEPOTS, PRICES
from beb_planner.processing_provider.layers.schemas import FLEET, MEASURED
from beb_planner.processing_provider.running.job import Job
from support import ROOT
from support.in_qgis import Feedback, algorithm, inputs, refusal, rows, run, values

CASES = ROOT / "tests/cases/tables"
TARIFF = [[0, 0, 0.08], [7, 0, 0.22], [11, 0, 0.15], [17, 0, 0.31], [21, 0, 0.12]]
GARAGES = [["North Garage", 2, 1200, -100.86125, 42.35125], ["Süd", 10, 200, -100.83125, 42.25525]]


def read(schema, value, feedback=None):
    given = {schema.name: value if isinstance(value, QgsVectorLayer) else str(value)}
    job = Job(
        algorithm("tripenergy" if schema is MEASURED else "planfleet"),
        given,
        QgsProcessingContext(),
        feedback or Feedback(),
    )
    return job.table(schema).round(6).to_numpy().tolist()


@cache
def feed(name="three_routes"):
    return run("importgtfs", FEED=ROOT / "tests/cases/feeds" / name)


def plan(feedback=None, **given):
    return run(
        "planfleet", feedback, **inputs("planfleet", feed(), SPARE_RATIO=0, STRATEGY=1, GAP=20, **given)
    )


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "cents_heading.csv",
        "clock_times.csv",
        "currency_signs.csv",
        "ranges.csv",
        "time_cells.xlsx",
        "unit_in_heading.csv",
    ],
)
def test_prices(name):
    feedback = Feedback()
    assert read(PRICES, CASES / "prices" / name, feedback) == TARIFF
    assert feedback.warnings == []


def test_hours_that_end_half_hours_and_windows():
    hourly = [[hour, 0, [price for start, _, price in TARIFF if start <= hour][-1]] for hour in range(24)]
    assert read(PRICES, CASES / "prices/hour_ending.csv") == hourly
    assert read(PRICES, CASES / "prices/half_hours.csv") == [[5, 30, 0.3], [23, 30, 0.1]]
    with pytest.raises(InputError, match="the other hours have no price"):
        read(PRICES, CASES / "prices/two_windows.csv")


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "named_depot.csv",
        "own_headings.csv",
        "second_sheet.xlsx",
        "thousands.csv",
        "units_in_cells.csv",
    ],
)
def test_depots(name):
    feedback = Feedback()
    assert read(DEPOTS, CASES / "depots" / name, feedback) == GARAGES
    assert feedback.warnings == []


def test_fleets():
    assert read(FLEET, CASES / "fleet/own_headings.csv") == read(FLEET, CASES / "fleet/clean.csv")
    assert [row[-1] for row in read(FLEET, CASES / "fleet/thousands.csv")] == [950_000, 990_000, 950_000]


@pytest.mark.parametrize("name", ["routes_temperature", "routes_energy", "blocks_distance"])
def test_measured_energy(name):
    found, clean = (
        run("tripenergy", **inputs("tripenergy", feed(), MEASURED=CASES / f"measured/{file}.csv"))
        for file in (name, name.split("_")[0])
    )
    assert found["MEAN_KWH_PER_KM"] == clean["MEAN_KWH_PER_KM"]
    assert clean["LEVEL_FACTOR"] != 1


def test_a_plan_from_typed_tables_bills_half_hours_and_saves_what_it_read(tmp_path):
    feedback, package = Feedback(), tmp_path / "plan.gpkg"
    given = {"PRICES": CASES / "prices/half_hours.csv", "FLEET": CASES / "fleet/letter_case.csv"}
    found = plan(feedback, **given, PHASES="25%, 50 %", PACKAGE=package)
    assert set(values(found["DUTIES"], "bus_type")) == {"XE40", "XE60 Gelenk"}
    assert set(values(found["BLOCKS"], "phase")) == {1, 2, 3}
    charges = rows(found["DEPOT_CHARGING"])
    assert 23.5 * 3600 in [charge["start_s"] for charge in charges]
    for charge in charges:
        seconds = range(charge["start_s"], charge["end_s"])
        dear = sum(5.5 * 3600 <= second % 86_400 < 23.5 * 3600 for second in seconds)
        bill = charge["power_kw"] * (0.3 * dear + 0.1 * (len(seconds) - dear)) / 3600
        assert charge["cost"] == approx(bill, abs=0.02)
    assert not [
        warning for warning in feedback.warnings if "check its unit" in warning or "PHASES" in warning
    ]
    assert read(PRICES, f"{package}|layername=prices") == [[5, 30, 0.3], [23, 30, 0.1]]


def test_a_plan_doubts_prices_per_mwh_costs_in_millions_and_phases_as_fractions():
    feedback = Feedback()
    plan(
        feedback, PRICES=CASES / "prices/per_mwh.csv", FLEET=CASES / "fleet/millions.csv", PHASES="0.25, 0.5"
    )
    for words in ("may be per MWh", "may be in millions", "For 25, 50 percent, write 25, 50."):
        assert sum(words in warning for warning in feedback.warnings) == 1


def test_a_model_finds_the_sheet_too():
    given = {"FEED": ROOT / "tests/cases/feeds/three_routes", "DEPOTS": CASES / "depots/second_sheet.xlsx"}
    found = run("fleetfromgtfs", **given, STRATEGY=1)
    (depots,) = (layer for name, layer in found.items() if name.endswith(":DEPOT_PLANS"))
    assert values(depots, "max_kw") == [1200, 200]


def test_a_row_of_totals_is_no_depot(tmp_path):
    path = tmp_path / "depots.csv"
    for total in ("Total,,,12,1400", "TOTAL:,-201.6925,84.6065,12,1400"):
        path.write_text((CASES / "depots/clean.csv").read_text("utf-8") + total, "utf-8")
        assert read(DEPOTS, path) == GARAGES


def test_a_row_of_units_belongs_to_the_headings(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("Time,Price\nhh:mm,[ct/kWh]\n07:00,22\n")
    assert read(PRICES, path) == [[7, 0, 0.22]]
    path.write_text("name,lon,lat,Max power\n,deg,deg,MW\nA,10,48,1.2\n")
    assert read(DEPOTS, path) == [["A", 1200, 10, 48]]


def test_a_polygon_depot_is_its_centre(tmp_path):
    ring = [[10, 48], [10.002, 48], [10.002, 48.004], [10, 48.004], [10, 48]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    path = tmp_path / "yards.geojson"
    path.write_text(json.dumps({"type": "Feature", "properties": {"Garage": "Total"}, "geometry": shape}))
    assert read(DEPOTS, path) == [["Total", 10.001, 48.002]]
    types = algorithm("planfleet").parameterDefinition("DEPOTS").dataTypes()
    assert QgsProcessing.SourceType.TypeVectorPolygon in types


def ods_cell(value):
    if isinstance(value, str) and value.startswith("PT"):
        return f'<table:table-cell office:value-type="time" office:time-value="{value}"/>'
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def ods(path, sheets):
    """Writes a workbook whose cells each have their own type, as a spreadsheet program's do."""
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in table)
        + "</table:table>"
        for name, table in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "content.xml",
            f'<?xml version="1.0"?><office:document-content {spaces}>{body}</office:document-content>',
        )
    return path


def test_one_workbook_holds_every_table_below_its_titles(tmp_path):
    ends = [7, 11, 17, 21, 24]
    times = [
        [f"PT{start:02}H00M00S", f"PT{end:02}H00M00S", 100 * price]
        for (start, _, price), end in zip(TARIFF, ends)
    ]
    garages = [["Garage", "Spaces", "Power (kW)", "Longitude", "Latitude"], *GARAGES, ["Total", 12, 1400]]
    sheets = {
        "Empty": [],
        "Read me": [["Depots and prices"], ["Route"]],
        "Sheet3": [["Our garages"], [""], *garages],
        "Tariff 2027": [["Winter tariff"], ["From", "To", "ct/kWh"], *times, ["Source: the utility"]],
    }
    path = ods(tmp_path / "study.ods", sheets)
    assert read(DEPOTS, path) == GARAGES
    assert read(PRICES, path) == TARIFF


def test_a_second_sheet_that_fits_is_named_and_can_be_chosen(tmp_path):
    sheets = {name: [["hour", "price"], [0, price]] for name, price in (("Summer", 0.1), ("Winter", 0.2))}
    path, feedback = ods(tmp_path / "prices.ods", sheets), Feedback()
    assert read(PRICES, path, feedback) == [[0, 0, 0.1]]
    assert "sheet 'Summer' of prices.ods, but 'Winter' would also fit" in feedback.warnings[0]
    assert read(PRICES, QgsVectorLayer(f"{path}|layername=Winter")) == [[0, 0, 0.2]]


def test_an_error_names_the_sheet_and_the_row(tmp_path):
    path = ods(tmp_path / "t.ods", {"Rates": [["Title"], ["hour", "price"], [0, 0.1], ["dusk", 0.2]]})
    message = refusal("planfleet", **inputs("planfleet", feed(), PRICES=path))
    assert "In PRICES (t.ods, sheet 'Rates'), the time of row 4 is 'dusk'" in message


def test_a_censuss_open_classes_rank_lowest_and_highest():
    given = {"TRACTS": CASES / "top_coded_tracts.geojson", "ROUTES": feed("one_bus_two_blocks")["ROUTES"]}
    ranked = algorithm("fairnesszones").parameterDefinition("LAYOUT").options().index("ranked by a field")
    zones = run("fairnesszones", **given, LAYOUT=ranked, RANK_FIELD="income", ZONE_COUNT=4)["ZONES"]
    assert values(zones, "rank_low") == [2500, 50_000, 90_000, 250_000]


def test_a_heading_that_is_a_formula_is_guarded_once(tmp_path):
    trips = tmp_path / "trips.csv"
    trips.write_text("km,start_s,end_s,=1+1\n10,0,1800,a\n")
    for name in ("first.csv", "second.csv"):
        run("tripenergy", TRIPS=trips, ENERGY_TRIPS=tmp_path / name)
        trips = tmp_path / name
        (row,) = csv.DictReader(trips.read_text("utf-8-sig").splitlines())
        assert {heading: value for heading, value in row.items() if "1+1" in heading} == {"'=1+1": "a"}


@pytest.mark.parametrize(
    ("schema", "text", "table", "words"),
    [
        (PRICES, "Start,AM/PM,Price\n12:00,AM,1\n5:00,PM,2", [[0, 0, 1], [17, 0, 2]], ""),
        (PRICES, "All rates in cents per kWh,\n\nStart,Rate\n0:00,1.2", [[0, 0, 0.012]], "as the title says"),
        (DEPOTS, "Depot,Lat,Lon\nA,42.35° N,100.86° W", [["A", -100.86, 42.35]], ""),
        (DEPOTS, 'Depot,Coordinates\nA,"42.35, -100.86"', [["A", -100.86, 42.35]], ""),
        (DEPOTS, 'Depot,Coordinates\nA,"48.1, 11.5"', [["A", 11.5, 48.1]], "as latitude, then longitude"),
        (DEPOTS, "Depot,Lon/Lat\nA,11.5 48.1", [["A", 11.5, 48.1]], ""),
        (DEPOTS, "Betriebshof;Längengrad;Breitengrad\nA;11,5;48,1", [["A", 11.5, 48.1]], ""),
    ],
)
def test_values_that_stand_in_other_cells(tmp_path, schema, text, table, words):
    path, feedback = tmp_path / "table.csv", Feedback()
    path.write_text(text, "utf-8")
    assert read(schema, path, feedback) == table
    assert [words in warning for warning in feedback.warnings] == [True] * bool(words)


def test_a_sheets_title_states_a_unit(tmp_path):
    path = ods(tmp_path / "t.ods", {"Rates": [["Prices in EUR/MWh"], ["hour", "price"], [0, 80]]})
    assert read(PRICES, path) == [[0, 0, 0.08]]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1,A,440\n3,,", "row 3 (battery_kwh, model)"),
        ("1,A,\n3,a,440", "row 2 (battery_kwh)"),
        ("1,A,440\n3,B,-", ""),
    ],
)
def test_an_empty_cell_of_a_fleet_may_mean_as_above(tmp_path, body, words):
    path, feedback = tmp_path / "fleet.csv", Feedback()
    path.write_text(f"route,model,battery_kwh\n{body}")
    read(FLEET, path, feedback)
    assert [words in warning for warning in feedback.warnings] == [True] * bool(words)
