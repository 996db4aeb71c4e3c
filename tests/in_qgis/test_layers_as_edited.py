"""Whatever an analyst does to a layer between two stages, the plan is the same or the message is clear."""

import json
import random
from functools import cache

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    edit,
)

from beb_planner.beb_planner_plugin import example
from support.in_qgis import Feedback, inputs, opened, refusal, rows, run, stages, town, values

LAYERS = ("STOPS", "ROUTES", "ROUTE_STOPS", "SITES", "GRID_NODES", "GRID_LINES", "ZONES")
ASKED = {"INITIAL_SOC": 15, "ROUTE_COUNT": 9, "GAP": 0.0001}


def outcome(layers, feedback=None, **changes):
    plan = run("plan", feedback, **inputs("plan", layers, **{**ASKED, **changes}))
    return pytest.approx([plan["TOTAL_COST"], plan["JAIN_INDEX"]], rel=1e-5), values(
        plan["STATIONS"], "stop_id"
    )


@cache
def clean():
    cost, stations = outcome(town())
    return cost.expected, stations


def copy(layer):
    return opened(layer).materialize(QgsFeatureRequest())


def changed(layer, field, value, where=lambda feature: feature.id() == 1):
    layer = copy(layer)
    with edit(layer):
        for feature in filter(where, layer.getFeatures()):
            layer.changeAttributeValue(feature.id(), layer.fields().indexOf(field), value)
    return layer


def saved(suffix, driver, *options):
    def save(layer, path):
        settings = QgsVectorFileWriter.SaveVectorOptions()
        settings.driverName, settings.layerOptions, settings.fileEncoding = driver, list(options), "UTF-8"
        file = str(path.with_suffix(suffix))
        assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, file, layer.transformContext(), settings)[
            0
        ]
        return file

    return save


def native(name, **parameters):
    return lambda layer, path=None: run(f"native:{name}", INPUT=layer, **parameters)["OUTPUT"]


def shuffled_and_doubled(layer, path):
    result = layer.materialize(QgsFeatureRequest().setLimit(0))
    features = list(layer.getFeatures())
    features += features[:2] * (layer not in (town()["GRID_LINES"], town()["ZONES"]))
    random.Random(1).shuffle(features)
    result.dataProvider().addFeatures(features)
    return result


def without_crs(layer, path):
    layer = copy(layer)
    layer.setCrs(QgsCoordinateReferenceSystem())
    return layer


def in_feet(layer, path=None):
    centre = town()["STOPS"].extent().center()
    crs = QgsCoordinateReferenceSystem(
        f"PROJ:+proj=tmerc +lon_0={centre.x():.0f} +datum=WGS84 +units=us-ft +type=crs"
    )
    return native("reprojectlayer", TARGET_CRS=crs)(layer)


EDITS = {
    "web mercator": native("reprojectlayer", TARGET_CRS="EPSG:3857"),
    "feet": in_feet,
    "shuffled and doubled": shuffled_and_doubled,
    "multi-part": native("promotetomulti"),
    "z": native("setzvalue", Z_VALUE=30),
    "no crs": without_crs,
    "shapefile": saved(".shp", "ESRI Shapefile"),
    "geojson": saved(".geojson", "GeoJSON"),
    "csv with wkt": saved(".csv", "CSV", "GEOMETRY=AS_WKT"),
}


@pytest.mark.parametrize("how", EDITS)
def test_the_plan_and_the_stages_are_the_same(tmp_path, how):
    layers = {name: EDITS[how](town()[name], tmp_path / name) for name in LAYERS}
    assert outcome(layers) == clean()
    for stage, output, field in (
        ("selectsites", "SITES", "reason"),
        ("virtualgrid", "GRID_LINES", "to_node"),
    ):
        assert values(run(stage, **inputs(stage, layers))[output], field) == values(town()[output], field)
    tracts = EDITS[how](copy(example.TRACTS), tmp_path / "tracts")
    zones = run("fairnesszones", TRACTS=tracts, ROUTES=layers["ROUTES"])["ZONES"]
    assert values(zones, "weight") == values(town()["ZONES"], "weight")


def test_zones_keep_the_tracts_crs():
    tracts = in_feet(copy(example.TRACTS))
    zones = run("fairnesszones", TRACTS=tracts, ROUTES=town()["ROUTES"])["ZONES"]
    assert zones.crs() == tracts.crs()
    assert tracts.extent().buffered(1).contains(zones.extent())


def test_csv_without_geometry_serves_wherever_no_shape_is_needed(tmp_path):
    layers = {name: saved(".csv", "CSV")(town()[name], tmp_path / name) for name in LAYERS}
    assert run("plan", **inputs("plan", layers, **ASKED, ZONES=None))["TOTAL_COST"] == pytest.approx(
        clean()[0][0]
    )
    assert "keeps geometry" in refusal("plan", **inputs("plan", layers, ZONES=town()["ZONES"]))


@pytest.mark.parametrize("suffix", ["csv", "shp"])
def test_a_chain_of_our_own_files(tmp_path, suffix):
    layers = {}
    for stage, outputs in {
        "importgtfs": ("STOPS", "ROUTES", "ROUTE_STOPS", "TRIPS"),
        "selectsites": ("SITES",),
        "virtualgrid": ("GRID_NODES", "GRID_LINES"),
        "fairnesszones": ("ZONES",),
    }.items():
        given = inputs(stage, {**layers, "FEED": example.FEED, "TRACTS": example.TRACTS})
        layers.update(run(stage, **given, **{name: tmp_path / f"{name}.{suffix}" for name in outputs}))
    assert outcome(layers) == clean()


def test_a_filter_and_a_selection_both_limit_the_routes():
    condition = "route IN ('1', '30', '31')"
    filtered, selected = copy(town()["ROUTES"]), copy(town()["ROUTES"])
    filtered.setSubsetString(condition)
    selected.selectByExpression(condition)
    QgsProject.instance().addMapLayer(selected)
    try:
        selection = QgsProcessingFeatureSourceDefinition(selected.id(), True)
        first, second = (run("plan", **inputs("plan", ROUTES=routes)) for routes in (filtered, selection))
        selected.removeSelection()
        assert "clear its filter or selection" in refusal("plan", **inputs("plan", ROUTES=selection))
    finally:
        QgsProject.instance().clear()
    assert values(first["BEB_ROUTES"], "route") == ["1", "30", "31"]
    assert rows(first["STATIONS"]) == rows(second["STATIONS"])


def test_ids_that_became_numbers_still_match():
    numbered = native("fieldcalculator", FIELD_NAME="n", FIELD_TYPE=0, FORMULA='to_real("node_id")')
    nodes = native("deletecolumn", COLUMN=["node_id"])(numbered(town()["GRID_NODES"]))
    nodes = native("renametablefield", FIELD="n", NEW_NAME="NODE_ID")(nodes)
    assert outcome({**town(), "GRID_NODES": nodes}) == clean()


@pytest.mark.parametrize(
    ("name", "field", "value", "words"),
    [
        ("ROUTES", "length_km", None, "In ROUTES, length_km of feature 1 is empty"),
        ("ROUTES", "length_km", 23_000, "length_km of feature 1 is 23000; check its unit"),
        ("ROUTE_STOPS", "km", 5, "km falls at seq"),
        ("ROUTE_STOPS", "stop_id", None, "In ROUTE_STOPS, stop_id of feature 1 is empty"),
        ("GRID_NODES", "node_id", "2", "different features with the same node_id (2)"),
        ("GRID_NODES", "kv", 110_000, "kv of feature 1 is 110000; check its unit"),
        ("GRID_LINES", "r_ohm", -1, "make it at least 0"),
        ("GRID_LINES", "to_node", "x", "nodes that GRID_NODES does not have (x)"),
    ],
)
def test_a_bad_value_is_named(name, field, value, words):
    assert words in refusal("plan", **inputs("plan", **{name: changed(town()[name], field, value)}))


def test_empty_optional_values_take_their_defaults():
    nodes = changed(town()["GRID_NODES"], "v_min", None, lambda feature: True)
    assert (
        outcome({**town(), "GRID_NODES": nodes, "SITES": changed(town()["SITES"], "stop_name", None)})
        == clean()
    )


def test_projected_coordinates_without_a_crs_and_a_point_without_a_place():
    sites = without_crs(in_feet(town()["SITES"]), None)
    assert "are not degrees, and it has no CRS" in refusal("virtualgrid", SITES=sites)
    sites = copy(town()["SITES"])
    sites.dataProvider().changeGeometryValues({2: QgsGeometry()})
    assert "feature 2 has no geometry" in refusal("virtualgrid", SITES=sites)


def tracts_with(tmp_path, weight, shift=0):
    content = json.loads(example.TRACTS.read_text())
    for i, feature in enumerate(content["features"]):
        feature["properties"] = {"people": weight(i, feature["properties"]["population"])}
        for ring in feature["geometry"]["coordinates"]:
            ring[:] = [[x + shift, y] for x, y in ring]
    path = tmp_path / f"tracts{len(list(tmp_path.iterdir()))}.geojson"
    path.write_text(json.dumps(content))
    return {"TRACTS": path, "ROUTES": town()["ROUTES"], "WEIGHT_FIELD": "people"}


@pytest.mark.parametrize("form", ["{}", "{:,}", " {}.0 ", "{:_}"])
def test_weights_held_as_text(tmp_path, form):
    given = tracts_with(tmp_path, lambda i, people: form.format(people).replace("_", "\u00a0"))
    assert values(run("fairnesszones", **given)["ZONES"], "weight") == values(town()["ZONES"], "weight")


@pytest.mark.parametrize("code", [-666666666, None, "(X)", "-"])
def test_no_data_codes_count_as_nobody(tmp_path, code):
    feedback, kind = Feedback(), str if isinstance(code, str) else int
    zones = [
        run(
            "fairnesszones",
            feedback,
            **tracts_with(tmp_path, lambda i, n, mark=mark: kind(n) if i % 9 else mark),
        )["ZONES"]
        for mark in (kind(0), code)
    ]
    assert values(zones[0], "weight") == values(zones[1], "weight")
    assert feedback.warnings


def test_words_for_weights_and_tracts_far_away(tmp_path):
    assert "is 'many'; write a plain number" in refusal(
        "fairnesszones", **tracts_with(tmp_path, lambda i, n: "many")
    )
    assert " km " in refusal("fairnesszones", **tracts_with(tmp_path, lambda i, n: n, shift=5))


def test_a_town_across_the_180th_meridian(tmp_path):
    shift = 180 - town()["STOPS"].extent().center().x()

    def moved(lon):
        return (float(lon) + shift + 180) % 360 - 180

    for path in example.FEED.iterdir():
        table = [line.split(",") for line in path.read_text().splitlines()]
        for position in [i for i, name in enumerate(table[0]) if name.endswith("_lon")]:
            for row in table[1:]:
                row[position] = f"{moved(row[position]):.9f}"
        (tmp_path / path.name).write_text("\n".join(map(",".join, table)))
    tracts = QgsVectorLayer("Polygon?crs=EPSG:4326&field=population:integer", "tracts", "memory")
    source = opened(example.TRACTS)
    for tract in source.getFeatures():
        ring = ", ".join(f"{moved(point.x())} {point.y()}" for point in tract.geometry().vertices())
        feature = QgsFeature(tracts.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON(({ring}))"))
        feature["population"] = tract["population"]
        tracts.dataProvider().addFeature(feature)
    assert outcome(stages(tmp_path, tracts), REPORT=tmp_path / "report.html") == clean()


@pytest.mark.parametrize("cost", ["200.000", "200,000"])
def test_a_cost_with_a_mark_is_thousands_since_no_station_costs_200(cost):
    def costing(words):
        sites = native("deletecolumn", COLUMN=["site_cost"])(town()["SITES"])
        sites = native("fieldcalculator", FIELD_NAME="site_cost", FIELD_TYPE=2, FORMULA=f"'{words}'")(sites)
        return run("plan", **inputs("plan", SITES=sites, ROUTE_COUNT=1, INITIAL_SOC=15))["TOTAL_COST"]

    assert costing(cost) == costing("200000") != costing("200")


def test_a_column_of_numbers_and_text_is_read_or_refused_but_never_lost(tmp_path):
    given = tracts_with(tmp_path, lambda i, people: people if i % 9 else "(X)")
    # QGIS 3.40 reads such a column as empty; 3.22 and 3.44 read its values.
    try:
        zones = run("fairnesszones", **given)["ZONES"]
    except QgsProcessingException:
        assert "people mixes numbers and text" in refusal("fairnesszones", **given)
    else:
        zeroed = run("fairnesszones", **tracts_with(tmp_path, lambda i, people: people if i % 9 else 0))
        assert values(zones, "weight") == values(zeroed["ZONES"], "weight")
