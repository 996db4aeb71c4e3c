"""Points in CSV files as people save and load them, and columns that look like a known field."""

import pandas as pd
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from beb_planner.beb_planner_plugin import example
from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.tables import Cells, match_columns
from beb_planner.processing_provider.layers import feed_schemas, fleet_schemas, result_schemas, schemas
from beb_planner.processing_provider.layers.fields import Schema
from beb_planner.processing_provider.layers.known_columns import known_columns, warn_of_unread
from beb_planner.processing_provider.running.job import Job
from support import ROOT, Log
from support.in_qgis import Feedback, algorithm, refusal, run, town, values

CASES = ROOT / "tests/cases/tables"
CLEAN = "name,lon,lat\nGare Noël,10.861,52.35125\nSüd,10.83125,52.255\n"
DEPOTS = [["Gare Noël", 10.861, 52.35125], ["Süd", 10.83125, 52.255]]
MERCATOR = "name,X,Y\nGare Noël,1209040.99,6863887.54\nSüd,1205729.23,6846365.01\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(autouse=True)
def saved(tmp_path):
    def save(content, name="depots.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    yield save
    QgsProject.instance().clear()


def job(feedback=None, **given):
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    plain = {name: str(value) if hasattr(value, "is_file") else value for name, value in given.items()}
    return Job(algorithm("plantimetable"), plain, context, feedback or Feedback())


def depots(value, feedback=None):
    return job(feedback, DEPOTS=value).table(schemas.DEPOTS).round(5).to_numpy().tolist()


def delimited(path, settings):
    return QgsVectorLayer(f"{path.as_uri()}?type=csv&{settings}", "depots", "delimitedtext")


FORMS = {
    "cp1252": CLEAN.encode("cp1252"),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": EUROPEAN,
    "a title": "Our depots\n\n" + CLEAN.replace("lon,lat", "Longitude,Latitude"),
    "units": CLEAN.replace("lon,lat", "Long (deg),LAT_WGS84"),
    "x and y": EUROPEAN.replace("lon;lat", "X;Y"),
    "latitude first": "Latitude,Longitude,Name\n52.35125,10.861,Gare Noël\n52.255,10.83125,Süd\n",
    "WKT": "WKT,name\nPOINT (10.861 52.35125),Gare Noël\nPOINT (10.83125 52.255),Süd\n".encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_path_and_a_loaded_layer(saved, form):
    path = saved(FORMS[form])
    for value in (path, QgsVectorLayer(str(path), "depots"), delimited(path, "geomType=none")):
        assert depots(value) == DEPOTS


def test_a_layers_own_crs_columns_and_code_page(saved):
    path = saved(MERCATOR.replace("X,Y", "east,north").encode("cp1252"))
    assert depots(delimited(path, "xField=east&yField=north&crs=EPSG:3857")) == DEPOTS
    path = saved(MERCATOR, "b.csv")
    assert depots(delimited(path, "geomType=none&crs=EPSG:3857")) == DEPOTS
    saved(QgsCoordinateReferenceSystem("EPSG:3857").toWkt(), "b.prj")
    assert depots(path) == DEPOTS
    path = saved(CLEAN.replace("Süd", "Łódź").encode("cp1250"), "c.csv")
    for geometry in ("geomType=none", "xField=lon&yField=lat&crs=EPSG:4326"):
        assert depots(delimited(path, f"{geometry}&encoding=windows-1250"))[1][0] == "Łódź"


@pytest.mark.parametrize("settings", [None, "geomType=none", "xField=X&yField=Y&crs=EPSG:4326"])
def test_a_filter_and_a_selection(saved, settings):
    path = saved((CLEAN.replace("lon,lat", "X,Y") + "West,10.1,52.1\n").encode("cp1252"))
    layer = delimited(path, settings) if settings else QgsVectorLayer(str(path), "depots")
    QgsProject.instance().addMapLayer(layer).selectByExpression("name LIKE 'S%'")
    assert depots(QgsProcessingFeatureSourceDefinition(layer.id(), True)) == DEPOTS[1:]
    assert layer.setSubsetString("name <> 'West'")
    assert depots(layer) == DEPOTS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MERCATOR, "row 2 has X 1209040.99 and Y 6863887.54, which are not degrees, and it has no CRS"),
        ("name,X,Y\na,42.3,-100.8\n", "look swapped; X must be the longitude"),
        ("name,Longitude,Latitude\na,-100.8,42.3\nb,42.3,-100.8\n", "row 3 has Longitude 42.3"),
        ("name,lon,lat\na,10,52\nb,,\n", "row 3 has no geometry"),
        ("name,lon,lat\na,10 N,52\n", "lon of row 2 is '10 N'"),
        ("name,address\na,1 Main St\n", r"no coordinates among its columns \(name, address\)"),
    ],
)
def test_what_cannot_be_placed_is_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        depots(saved(content))


def test_swapped_axes_that_are_both_below_90_degrees(saved):
    def beside_stops(content, feedback=None):
        stops = saved("stop_id,lon,lat\n1,10.8,52.3\n", "stops.csv")
        both = job(feedback, STOPS=stops, DEPOTS=saved(content))
        return both.table(feed_schemas.STOPS), both.table(schemas.DEPOTS)

    with pytest.raises(InputError, match="would not with longitude and latitude swapped"):
        beside_stops(CLEAN.replace("lon,lat", "lat,lon"))
    feedback = Feedback()
    beside_stops(CLEAN + "West,52.1,10.7\n", feedback)
    depots(saved(CLEAN.replace("lon,lat", "Y,X")), feedback)
    assert "look swapped in row 4" in feedback.warnings[0]
    assert "X was read as longitude and Y as latitude" in feedback.warnings[1]
    with pytest.raises(InputError, match="loaded with its axes swapped"):
        depots(delimited(saved(CLEAN), "xField=lat&yField=lon&crs=EPSG:4326"))


def test_sites_in_two_encodings_and_depots_by_longitude():
    first, second = (job(SITES=CASES / f"sites_{n}.csv").table(schemas.SITES) for n in ("cp1252", "utf16"))
    assert (
        first["stop_name"][0] == (CASES / "sites_cp1252.csv").read_text("cp1252").split("\n")[1].split(",")[1]
    )
    pd.testing.assert_frame_equal(first.drop(columns="stop_name"), second.drop(columns="stop_name"))
    assert values(run("virtualgrid", SITES=CASES / "sites_utf16.csv")["GRID_NODES"], "name")
    assert depots(CASES / "depots_longitude.csv")[0] == ["North Garage", -100.86125, 42.35125]


def test_a_model_takes_a_file_that_qgis_cannot_open(saved):
    text = "Depots\n" + (CASES / "depots_longitude.csv").read_text().replace("-100.86125,42.35125", "1,91")
    feedback, path = Feedback(), saved(text.encode("utf-16"))
    with pytest.raises(Exception) as raised:
        run("timetablefromgtfs", feedback, FEED=example.FEED, TRACTS=example.TRACTS, DEPOTS=path)
    assert "row 3 has Longitude 1 and Latitude 91" in " ".join([*feedback.errors, str(raised.value)])


def test_picked_fields_of_a_titled_file(saved):
    path = saved("Loads\nkW;X;Y\n1,5;10,8;52,3\n".encode("utf-16"))
    given = {"LINES": town()["GRID_LINES"], "SOURCES": town()["SITES"], "LOADS": path}
    assert "(it has kW, X, Y)" in refusal("buildgrid", **given, LOAD_FIELD="peak")


def test_a_usual_heading_is_read_in_any_layer():
    added = {"FIELD_NAME": "spare_mw", "FORMULA": "1.5"}
    layer = run("native:fieldcalculator", INPUT=town()["SITES"], **added)["OUTPUT"]
    assert set(job(SITES=layer).table(schemas.SITES)["spare_kw"]) == {1500}
    path = CASES / "sites_max_chargers.csv"
    given = pd.read_csv(path)["max_chargers"].tolist()
    assert job(SITES=path).table(schemas.SITES)["max_chg"].tolist() == pytest.approx(given, nan_ok=True)


def matched(names, schema):
    """Returns the column of each field that is read, and the warnings about the other columns."""
    cells, log = Cells(schema.name, names, [[1] * len(names)], ["row 2"]), Log()
    read = match_columns(cells, schema.fields, known_columns(cells, schema))
    warn_of_unread(cells, schema, read, log)
    return {field: names[at] for field, at in read.items()}, log.warnings


@pytest.mark.parametrize(
    ("schema", "field", "names"),
    [
        (schemas.SITES, "max_chg", "max_chargers,Maximum Chargers,chargers_max,MaxChargers,max_charge"),
        (schemas.SITES, "spare_kw", "spare_mw,Spare (kVA),spare_capacity_kw,SpareMW"),
        (schemas.SITES, "conn_cost", "connection_cost,conn_cost_usd"),
        (schemas.SITES, "site_cost", "station_cost"),
        (schemas.SITES, "excluded", "exclude,is_excluded"),
        (schemas.SITES, "existing", "existing_chargers"),
        (schemas.GRID_NODES, "p_mw", "p_kw,load_mw"),
    ],
)
def test_usual_headings(schema, field, names):
    for name in names.split(","):
        assert matched([name], schema) == ({field: name}, [])


@pytest.mark.parametrize(
    ("schema", "field", "name"),
    [
        (schemas.SITES, "max_chg", "max_chg_2"),
        (schemas.SITES, "site_cost", "cost"),
        (schemas.SITES, "existing", "exisiting"),
        (schemas.GRID_NODES, "gen_mvar", "gen_kvar"),
        (schemas.GRID_NODES, "v_min", "min_vm_pu"),
        (schemas.GRID_LINES, "rating_mva", "rating_a"),
        (schemas.GRID_LINES, "rating_mva", "Rating"),
    ],
)
def test_a_column_that_only_looks_like_a_field_is_named(schema, field, name):
    read, (warning,) = matched([name], schema)
    assert not read
    assert f"'{name}'" in warning
    assert field in warning


def test_no_column_of_our_own_layers_or_of_ordinary_ones_is_taken_for_another_field():
    inputs = [s for s in (*vars(feed_schemas).values(), *vars(schemas).values()) if isinstance(s, Schema)]
    results = [
        s for s in (*vars(result_schemas).values(), *vars(fleet_schemas).values()) if isinstance(s, Schema)
    ]
    ordinary = (
        "fid OBJECTID GlobalID Shape_Length Shape_Area STATEFP TRACTCE GEOID NAMELSAD ALAND AWATER INTPTLAT "
        "B01003_001E population height FeederID CircuitName Substation Voltage Phase Conductor Owner Status "
        "stop_code stop_desc zone_id location_type wheelchair_boarding site_code X Y address"
    )
    for schema in (result_schemas.STATIONS, fleet_schemas.DEPOTS, *inputs):
        read, warnings = matched(ordinary.split(), schema)
        assert set(read) <= {"phase"}
        # Only a table with usual headings names its other columns, and it does so in one warning.
        assert len(warnings) == any(field.headings for field in schema.fields)
        needed = {field.name for field in schema.fields if field.needed}
        for layer in (*inputs, *results):
            names = [field.name for field in layer.fields]
            if needed <= set(names):
                assert matched(names, schema) == (
                    {f.name: f.name for f in schema.fields if f.name in names},
                    [],
                )
