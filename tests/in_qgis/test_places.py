"""Stations that were moved or drawn, and depots that are out of place, as an analyst's layers hold them."""

import pytest
from qgis.core import QgsGeometry

from support import ROOT
from support.in_qgis import Feedback, inputs, processing, refusal, rows, run, values

CASES = ROOT / "tests" / "cases"
DAY_ALGORITHMS = ("planfleet", "plantimetable", "checktimetable")


def imported(feed):
    return run("importgtfs", FEED=CASES / "feeds" / feed)


def table(folder, text, name="points.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def day_inputs(name, feed, depots, folder):
    given = inputs(name, imported(feed), DEPOTS=CASES / "depots" / depots, DAYS=1)
    if name == "checktimetable":
        given["STATIONS"] = table(folder, "lon,lat\n")
    return given


@pytest.fixture
def layovers():
    """The inputs of a fleet plan whose cheapest plan has one station."""
    depots = CASES / "depots" / "one_bus.csv"
    return inputs("planfleet", imported("long_layovers"), DEPOTS=depots, SPARE_RATIO=0, DAYS=1)


def test_a_station_that_is_moved_25_km_serves_no_terminal(layovers):
    stations, feedback = run("planfleet", **layovers)["STATIONS"], Feedback()
    (station,) = stations.getFeatures()
    moved = QgsGeometry(station.geometry())
    moved.translate(0.3372, 0)
    stations.dataProvider().changeGeometryValues({station.id(): moved})
    result = run("planfleet", feedback, **layovers, SITES=stations)
    assert rows(result["STATIONS"]) == rows(result["CHARGING"]) == []
    assert result["BUS_COUNT"] == 2
    # A station at either terminal costs the same, so the plan may have either.
    nearest_km = {"A": 25.1, "B": 25.0}[station["stop_id"]]
    expected = f"({station['stop_id']}) serves no terminal, as the nearest is {nearest_km} km"
    assert expected in "".join(feedback.warnings)


def test_reprojected_stations_give_the_same_plan_with_no_warning(layovers):
    first, feedback = run("planfleet", **layovers), Feedback()
    reprojection = {"INPUT": first["STATIONS"], "TARGET_CRS": "EPSG:31467", "OUTPUT": "TEMPORARY_OUTPUT"}
    sites = processing.run("native:reprojectlayer", reprojection)["OUTPUT"]
    again = run("planfleet", feedback, **layovers, SITES=sites)
    assert values(again["STATIONS"], "stop_id") == values(first["STATIONS"], "stop_id")
    assert again["TOTAL_COST"] == pytest.approx(first["TOTAL_COST"])
    assert not [warning for warning in feedback.warnings if "SITES" in warning]


@pytest.mark.parametrize("text", ["lon,lat,chargers\n10.0005,48.1799,1\n", "stop_id,chargers\nB,1\n"])
def test_a_built_station_needs_only_a_position_or_an_id(layovers, tmp_path, text):
    built = table(tmp_path, text)
    result = run("planfleet", **layovers, BUILT_STATIONS=built, PACKAGE=tmp_path / "plan.gpkg")
    assert [(row["stop_id"], row["cost"]) for row in rows(result["STATIONS"])] == [("B", 0)]
    assert set(values(result["CHARGING"], "stop_id")) == {"B"}


def test_drawn_sites_serve_the_virtual_grid_and_a_plan_of_round_trips(tmp_path):
    layers = {**imported("long_layovers"), "SITES": table(tmp_path, "lon,lat\n10,48.0001\n10,48.1799\n")}
    layers.update(run("virtualgrid", SITES=layers["SITES"]))
    assert len(rows(layers["GRID_NODES"])) == 2
    (station,) = rows(run("plan", **inputs("plan", layers, INITIAL_SOC=20))["STATIONS"])
    assert (station["stop_id"], station["lat"]) in [("A", 48.0001), ("B", 48.1799)]


@pytest.mark.parametrize("name", DAY_ALGORITHMS)
def test_depots_that_are_all_far_are_an_error(name, tmp_path):
    message = refusal(name, **day_inputs(name, "three_routes", "all_far.csv", tmp_path))
    assert "No depot of" in message
    assert "North Garage is " in message
    assert message.count("with the sign of its longitude changed") == 2


@pytest.mark.parametrize("name", DAY_ALGORITHMS)
def test_a_depot_that_has_lost_its_sign_is_named(name, tmp_path):
    feedback = Feedback()
    run(name, feedback, **day_inputs(name, "one_bus", "lost_sign.csv", tmp_path))
    (warning,) = [warning for warning in feedback.warnings if "South" in warning]
    assert "would be 0.0 km with the sign of its longitude changed. It is left out" in warning


def test_depots_that_share_a_name_get_three_different_ones(tmp_path):
    result = run("planfleet", **day_inputs("planfleet", "three_routes", "same_names.csv", tmp_path))
    assert sorted(values(result["DEPOT_PLANS"], "name")) == ["A 1", "A 2", "A 3"]
