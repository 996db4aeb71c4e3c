"""FLEET as spreadsheets save it."""

import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer

from support.in_qgis import Feedback, inputs, refusal, run, values

HEAD = "route,battery_kwh,kwh_per_km,charger_kw"
CLEAN = f"{HEAD}\n1,250,1.237,200\n30,578,2.5,300\n"


def result(fleet, feedback=None):
    plan = run("plan", feedback, **inputs("plan", FLEET=fleet, GRID_NODES=None, GRID_LINES=None, ZONES=None))
    return plan["TOTAL_COST"], sorted(round(soc, 6) for soc in values(plan["CHARGING"], "soc_after"))


def written(folder, content, name="fleet.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    found = result(written(tmp_path_factory.mktemp("clean"), CLEAN))
    assert found != result(None)
    return found


FORMS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": f'{HEAD}\n1,250,"1,237",200\n30,578,"2,5",300\n',
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "a byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "other letter case and spaces": CLEAN.replace(HEAD, "Route , Battery kWh,KWH/KM,Charger_KW"),
    "a title row": "Flotte für 2027\n\n".encode("cp1252") + CLEAN.replace(",", ";").encode(),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": f"{HEAD},,\n,,,,,\n1,250,1.237,200,,\n\n30,578,2.5,300,,\n,,,,,\n",
    "routes as decimals": CLEAN.replace("\n1,", "\n1.0,").replace("\n30,", "\n30.0,"),
    "other units": "Line,Battery (MWh),Wh/km,charger_kw\n1,0.25,1237,200\n30,0.578,2500,0.3 MW\n",
    "names cut short": CLEAN.replace("battery_kwh", "battery_kw"),
    "a repeated row, a note": f"note,{HEAD}\na,1,250,1.237,200\nb,30,578,2.5,300\nc,1,250,1.237,200\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_csv(tmp_path, expected, form):
    assert result(written(tmp_path, FORMS[form])) == expected


def test_a_csv_that_is_open_in_the_project(tmp_path, expected):
    path = written(tmp_path, FORMS["semicolons and decimal commas"])
    assert result(QgsVectorLayer(str(path), "fleet", "ogr")) == expected
    assert (
        result(QgsVectorLayer(f"{path.as_uri()}?delimiter=;&geomType=none", "fleet", "delimitedtext"))
        == expected
    )


@pytest.mark.parametrize(("driver", "suffix"), [("XLSX", "xlsx"), ("ODS", "ods"), ("ESRI Shapefile", "dbf")])
@pytest.mark.parametrize("kind", ["numbers", "text", "titled"])
def test_workbooks(tmp_path, expected, driver, suffix, kind):
    names, *table = [line.split(",") for line in CLEAN.splitlines()]
    if kind == "titled":
        names, table = ["Our buses", "b", "c", "d"], [[""] * 4, names, *table]
    path = tmp_path / f"fleet.{suffix}"
    book = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    sheet = book.CreateLayer("fleet", geom_type=ogr.wkbNone)
    for name in names:
        sheet.CreateField(ogr.FieldDefn(name, ogr.OFTReal if kind == "numbers" else ogr.OFTString))
    for row in table:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for position, value in enumerate(row):
            feature.SetField(position, value)
        sheet.CreateFeature(feature)
    del sheet, book
    assert result(path) == expected


def test_a_row_that_matches_no_route_is_a_warning(tmp_path, expected):
    feedback = Feedback()
    assert result(written(tmp_path, CLEAN + "99,300,1,150\n"), feedback) == expected
    assert feedback.warnings == ["These FLEET rows match no route's short name or id: 99."]


def test_a_column_in_an_unknown_unit_is_a_warning(tmp_path):
    feedback = Feedback()
    result(written(tmp_path, CLEAN.replace("kwh_per_km", "kwh_per_trip")), feedback)
    assert "'kwh_per_trip'" in feedback.warnings[0]
    assert "FLEET has no column kwh_per_km" in feedback.warnings[1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"{HEAD}\n1,250,1,237,200\n", "fleet.csv, row 2 has more values than there are column names"),
        (f"{HEAD}\n1,250 Ah,1.2,200\n", "FLEET (fleet.csv), battery_kwh of row 2 is '250 Ah'"),
        (f"{HEAD}\n1,250000,1.2,200\n", "battery_kwh of row 2 is 250000; check its unit"),
        (f"{HEAD}\n,250,1.2,200\n", "route of row 2 is empty"),
        (CLEAN + "1,300,1.2,200\n", "route 1 two different buses"),
        ("bus,battery_kwh\n1,250\n", "has no field route (it has bus, battery_kwh)"),
        ("route,size\n1,250\n", "FLEET has no values in battery_kwh"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, content, words):
    assert words in refusal("plan", **inputs("plan", FLEET=written(tmp_path, content)))
