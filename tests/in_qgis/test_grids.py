"""The three kinds of answer that a utility gives, through Processing."""

import pytest
from qgis.core import QgsFeatureRequest, edit

from support import DATA, KING_COUNTY, needs_data
from support.in_qgis import assert_styled, inputs, refusal, rows, run, town, values


@needs_data
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_real_network_survives_its_layers(tmp_path, suffix):
    files = {name: tmp_path / f"{name}.{suffix}" for name in ("GRID_NODES", "GRID_LINES")}
    grid = run("importgrid", FILE=DATA / "grids/mv_oberrhein.json", **files)
    assert (grid["LOSS_KW"], grid["MIN_VOLTAGE"]) == pytest.approx((1017.7, 0.9756), rel=1e-3)
    plan = run("plan", **inputs("plan", INITIAL_SOC=90, **files))
    assert values(plan["SUMMARY"], "loss_kw") == pytest.approx([grid["LOSS_KW"]])
    capacity = run("hostingcapacity", **files)["CAPACITY"]
    assert set(values(capacity, "limit")) >= {"none", "rating"}
    for layer in (capacity, *files.values()):
        assert_styled(layer)


@needs_data
def test_coordinates_by_node_id():
    table = KING_COUNTY / "network24data.csv"
    grid = run("importgrid", FILE=table, COORDINATES=KING_COUNTY / "grid_nodes.geojson")
    assert grid["LOSS_KW"] == pytest.approx(19.565, abs=5e-4)
    assert grid["GRID_LINES"].extent() == grid["GRID_NODES"].extent()
    unplaced = {
        name: layer for name, layer in run("importgrid", FILE=table).items() if name.startswith("GRID")
    }
    assert "has no geometry" in refusal("plan", **inputs("plan", **unplaced))


def test_the_virtual_grid_drawn_as_plain_lines_is_the_same_grid():
    nodes, lines = town()["GRID_NODES"], town()["GRID_LINES"]
    source = nodes.materialize(QgsFeatureRequest().setFilterExpression("is_source"))
    loads = run("native:fieldcalculator", INPUT=nodes, FIELD_NAME="peak", FORMULA="1000 * p_mw")["OUTPUT"]
    lines = run("native:fieldcalculator", INPUT=lines, FIELD_NAME="r", FORMULA="r_ohm / length_km")["OUTPUT"]
    asked = {"KV": 110, "R_FIELD": "r", "X_OHM_PER_KM": 0.2057, "POWER_FACTOR": 0.35 / abs(0.35 + 0.29j)}
    grid = run("buildgrid", LINES=lines, SOURCES=source, LOADS=loads, LOAD_FIELD="peak", **asked)
    empty = run("plan", **inputs("plan", INITIAL_SOC=90))
    assert grid["LOSS_KW"] == pytest.approx(values(empty["SUMMARY"], "loss_kw")[0], rel=1e-4)
    plan = run("plan", **inputs("plan", GRID_NODES=grid["GRID_NODES"], GRID_LINES=grid["GRID_LINES"]))
    assert values(plan["SUMMARY"], "grid") == ["given"]
    assert "no field 'ohms'" in refusal("buildgrid", LINES=lines, SOURCES=source, R_FIELD="ohms")


@pytest.mark.parametrize(
    ("name", "spare_kw", "asked"), [("plan", 150, {}), ("plantimetable", 450, {"ELECTRIC_SHARE": 30})]
)
def test_spare_kw_and_phases_without_a_network(tmp_path, name, spare_kw, asked):
    sites = town()["SITES"].materialize(QgsFeatureRequest())
    with edit(sites):
        for site in sites.getFeatures():
            site["spare_kw"], site["conn_cost"] = spare_kw, 50_000
            sites.updateFeature(site)
    given = inputs(name, SITES=sites, GRID_NODES=None, GRID_LINES=None, **asked)
    first = run(name, **given, STATIONS=tmp_path / "built.shp", REPORT=tmp_path / "report.html")
    stations = rows(first["STATIONS"])
    assert max(station["power_kw"] for station in stations) == spare_kw
    assert values(first["SUMMARY"], "cost_line") == [50_000 * len(stations)]
    second = run(name, **given, BUILT_STATIONS=first["STATIONS"])
    assert (second["TOTAL_COST"], second["CHARGER_COUNT"]) == (0, first["CHARGER_COUNT"])
