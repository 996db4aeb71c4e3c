"""The five stages as Processing algorithms."""

import pytest
from qgis.core import QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QTimer

from beb_planner.beb_planner_plugin import example
from support import KING_COUNTY, needs_data
from support.in_qgis import (
    Feedback,
    algorithm,
    assert_styled,
    inputs,
    opened,
    processing,
    refusal,
    rows,
    run,
    stages,
    town,
    values,
)

FAIR = {"INITIAL_SOC": 15, "ROUTE_COUNT": 6, "MIN_FAIRNESS": 0.95}
MAPS = ["STATIONS", "BEB_ROUTES", "CONNECTIONS", "GRID_FLOWS", "GRID_VOLTAGES", "ZONE_SHARES"]


def test_the_plans_values_agree_with_its_layers():
    result = run("plan", **inputs("plan", **FAIR))
    (summary,) = rows(result["SUMMARY"])
    assert result["STATUS"] == summary["status"] == "optimal"
    assert result["JAIN_INDEX"] >= 0.95
    assert result["ACHIEVED_GAP"] <= 0.01
    assert result["STATION_COUNT"] == len(rows(result["STATIONS"])) == len(rows(result["CONNECTIONS"]))
    assert result["CHARGER_COUNT"] == sum(values(result["STATIONS"], "chargers"))
    loss = 10_950 * sum(values(result["GRID_FLOWS"], "loss_kw"))
    assert result["TOTAL_COST"] == pytest.approx(sum(values(result["STATIONS"], "cost")) + loss)
    assert sum(values(result["BEB_ROUTES"], "is_beb")) == 6
    assert summary["grid"] == "virtual"
    assert summary["label"] == "population in 4 zones, fairness 0.95, 6 routes"
    for layer in [*town().values(), *(result[name] for name in MAPS)]:
        assert layer.crs().authid() == "EPSG:4326"
        assert_styled(layer)


def test_all_outputs_but_the_first_may_be_skipped():
    result = processing.run("beb:plan", inputs("plan", STATIONS="TEMPORARY_OUTPUT", ZONES=None))
    assert "BEB_ROUTES" not in result
    assert "REPORT" not in result
    assert result["STATIONS"].featureCount() == result["STATION_COUNT"] > 0
    assert not result["JAIN_INDEX"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_files_open_styled_even_when_written_twice(tmp_path, suffix):
    files = {name: tmp_path / f"{name}.{suffix}" for name in MAPS}
    for _ in range(2):
        result = run("plan", **inputs("plan"), **files)
    for name in MAPS:
        assert_styled(result[name])
    assert opened(result["STATIONS"]).labelsEnabled()


def test_layers_of_one_geopackage_keep_their_own_latest_style(tmp_path):
    files = {name: f"ogr:dbname='{tmp_path / 'all.gpkg'}' table=\"{name}\" (geom)" for name in MAPS}
    run("plan", **inputs("plan", ROUTE_COUNT=1), **files)
    result = run("plan", **inputs("plan"), **files)
    for name in MAPS:
        assert_styled(result[name])


@pytest.mark.parametrize("name", ["plan", "planfromgtfs"])
def test_loaded_layers_are_named_and_styled(name):
    given = inputs("plan") if name == "plan" else {"FEED": str(example.FEED), "TRACTS": str(example.TRACTS)}
    sinks = [d.name() for d in algorithm(name).destinationParameterDefinitions() if d.type() == "sink"]
    sinks = [sink for sink in sinks if not sink.startswith("stagelayers")]
    processing.runAndLoadResults(
        f"beb:{name}", {**given, **dict.fromkeys(sinks, "TEMPORARY_OUTPUT"), "LABEL": "A"}
    )
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    try:
        assert len(layers) == 8
        assert {"Charging stations (A)", "BEB routes (A)", "Summary (A)"} <= set(layers)
        for layer in layers.values():
            if layer.isSpatial():
                assert_styled(layer)
    finally:
        QgsProject.instance().clear()


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("plan", {"INITIAL_SOC": 5}, "INITIAL_SOC is 5; give a percentage between MIN_SOC (10)"),
        ("plan", {"MIN_FAIRNESS": 95}, "is 95; give a number of at least 0 and at most 1"),
        ("plan", {"STATION_COST": "200,000"}, "give a number"),
        ("plan", {"ROUTE_COUNT": 2.5}, "give a whole number"),
        ("plan", {"SOLVER": 9}, "0 for automatic, 1 for HiGHS, 2 for Gurobi"),
        ("plan", {"ROUTES": None}, "ROUTES (Routes) is missing"),
        ("plan", {"FLEET": "/no/such/fleet.csv"}, "give a vector layer that QGIS can open"),
        ("plan", {"ROUTES": example.TRACTS}, "ROUTES holds Polygon features"),
        ("plan", {"SITES": example.DEPOTS}, "No point of SITES stands at a stop of the routes"),
        ("plan", {"ROUTE_COUNT": 1, "MIN_FAIRNESS": 1}, "the highest reachable is 0."),
        ("plan", {"REPORT": example.FLEET / "report.html"}, "REPORT cannot be written"),
        ("plan", {"REPORT": "report.pdf"}, "end its name in .html"),
        ("fairnesszones", {"TRACTS": example.TRACTS, "WEIGHT_FIELD": "cats"}, "one of tract, population"),
        ("importgtfs", {"FEED": example.FEED, "ROUTE_FILTER": "999"}, "999"),
        ("importgtfs", {"FEED": example.FEED, "DATE": "1999-01-01"}, "1999-01-01"),
        ("virtualgrid", {"KV": 0}, "KV is 0; give a number above 0"),
    ],
)
def test_a_refusal_is_plain_and_leaves_files_alone(tmp_path, name, changes, words):
    kept = tmp_path / "kept.gpkg"
    kept.write_bytes(b"last week's plan")
    first = algorithm(name).destinationParameterDefinitions()[0].name()
    assert words in refusal(name, **inputs(name, **changes), **{first: kept})
    assert kept.read_bytes() == b"last week's plan"


def test_a_failed_model_leaves_files_alone(tmp_path):
    files = {f"plan:{name}": tmp_path / f"{name}.gpkg" for name in MAPS}
    feedback = Feedback()
    with pytest.raises(QgsProcessingException) as raised:
        run("planfromgtfs", feedback, FEED=example.FEED, TRACTS=example.TRACTS, ROUTE_COUNT=99, **files)
    assert "ROUTE_COUNT is 99" in " ".join([*feedback.errors, str(raised.value)])
    assert not list(tmp_path.iterdir())


def test_two_outputs_may_not_share_a_file(tmp_path):
    both = tmp_path / "grid.gpkg"
    assert "overwrite each other" in refusal(
        "virtualgrid", **inputs("virtualgrid"), GRID_NODES=both, GRID_LINES=both
    )


def test_a_whole_file_may_not_replace_another_outputs_layer(tmp_path):
    files = {
        "GRID_NODES": f"ogr:dbname='{tmp_path / 'g.gpkg'}' table=\"n\" (geom)",
        "GRID_LINES": tmp_path / "g.gpkg",
    }
    assert "overwrite each other" in refusal("virtualgrid", **inputs("virtualgrid"), **files)


def test_cancel_writes_nothing(tmp_path):
    feedback = Feedback()
    feedback.progressChanged.connect(feedback.cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(
            "plan",
            feedback,
            **inputs("plan", **FAIR),
            STATIONS=tmp_path / "s.gpkg",
            REPORT=tmp_path / "r.html",
        )
    assert not list(tmp_path.iterdir())


def test_a_date_and_a_source_are_read():
    assert values(
        run("importgtfs", FEED=example.FEED, DATE="2026-03-17", ROUTE_FILTER="1")["ROUTES"], "route"
    ) == ["1"]
    node = rows(town()["GRID_NODES"])[3]
    nodes = run("virtualgrid", SITES=town()["SITES"], SOURCE=f"{node['lon']},{node['lat']} [EPSG:4326]")[
        "GRID_NODES"
    ]
    assert [row["node_id"] for row in rows(nodes) if row["is_source"]] == [node["node_id"]]


@needs_data
def test_the_papers_case_from_its_files():
    layers = stages(KING_COUNTY / "gtfs.zip")
    assert [layers[name].featureCount() for name in ("SITES", "GRID_NODES", "GRID_LINES")] == [84, 24, 23]
    files = {"GRID_NODES": "grid_nodes.geojson", "GRID_LINES": "grid_lines.geojson", "FLEET": "fleet.csv"}
    layers.update({name: KING_COUNTY / file for name, file in files.items()})
    layers["ZONES"] = KING_COUNTY / "zones_population.geojson"
    result = run(
        "plan", **inputs("plan", layers, INITIAL_SOC=10, ROUTE_COUNT=5, MIN_FAIRNESS=0.9, GAP=0.0005)
    )
    assert result["TOTAL_COST"] == pytest.approx(2_256_860, rel=2e-5)

    for field, number in (("population", 4), ("transit_commuters", 3)):
        tracts = opened(KING_COUNTY / "tracts.gpkg")
        zones = run(
            "fairnesszones", TRACTS=tracts, ROUTES=layers["ROUTES"], WEIGHT_FIELD=field, ZONE_COUNT=number
        )
        weights = values(zones["ZONES"], "weight")
        assert weights == pytest.approx([sum(weights) / number] * number, rel=0.02)
        assert zones["ZONES"].crs() == tracts.crs()
        assert all(zone.geometry().isGeosValid() for zone in zones["ZONES"].getFeatures())


def test_cancel_can_be_pressed_while_the_work_holds_the_windows_thread():
    feedback, given = Feedback(), inputs("compareplans", INITIAL_SOC="10-30", ROUTE_COUNT="3-6")
    QTimer.singleShot(0, feedback.cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("compareplans", feedback, **given)
