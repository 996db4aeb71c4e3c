"""`tripenergy` in QGIS: rasters of every kind, saved layers, and the plans that follow."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProject, QgsRasterLayer, QgsRasterRange

from beb_planner.beb_planner_plugin import example
from support import DATA, ROOT, needs_data
from support.in_qgis import Feedback, algorithm, assert_styled, inputs, refusal, rows, run, town, values

import processing  # isort: skip


@pytest.fixture
def trip(tmp_path):
    """7.6 km east at 47 degrees north, with fields of the analyst's own."""
    path = tmp_path / "trip.geojson"
    path.write_text(
        '{"type": "Feature", "properties": {"km": 7.6, "start_s": 0, "end_s": 1200, "route_id": "a", '
        '"route": 7, "driver": "Ann"}, '
        '"geometry": {"type": "LineString", "coordinates": [[-122.3, 47], [-122.2, 47]]}}'
    )
    return path


def slope(path, hole=None, west=-122.35, unit=1, scale=1, offset=0, kind=gdal.GDT_Float32):
    """It rises 100 m along the trip. The hole is 300 m of it."""
    cells = (np.tile(500 + 0.2 * np.arange(1000.0), (20, 1)) / unit - offset) / scale
    if hole is not None:
        cells[:, 500:520] = hole
    raster = gdal.GetDriverByName("GTiff").Create(str(path), 1000, 20, 1, kind)
    raster.SetGeoTransform((west, 0.0002, 0, 47.01, 0, -0.001))
    raster.SetProjection(osr.GetUserInputAsWKT("EPSG:4326"))
    band = raster.GetRasterBand(1)
    band.WriteArray(cells)
    band.SetScale(scale)
    band.SetOffset(offset)
    return raster


def assert_climbs_100_m(trip, raster, height_pct=100, **asked):
    (row,) = rows(run("tripenergy", TRIPS=trip, ELEVATION=raster, **asked)["ENERGY_TRIPS"])
    assert (row["climb_m"], row["descent_m"], row["height_pct"]) == pytest.approx(
        (100, 0, height_pct), abs=0.6
    )


@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:2927", "EPSG:3857"])
def test_any_crs(trip, tmp_path, crs):
    gdal.Warp(str(tmp_path / "b.tif"), slope(tmp_path / "a.tif"), dstSRS=crs, resampleAlg="bilinear")
    log = Feedback()
    assert_climbs_100_m(trip, tmp_path / "b.tif", feedback=log)
    assert any("its CRS is in feet" in warning for warning in log.warnings) == (crs == "EPSG:2927")


def test_feet_and_longitudes_to_360(trip, tmp_path):
    slope(tmp_path / "a.tif", unit=0.3048, west=360 - 122.35)
    assert_climbs_100_m(trip, tmp_path / "a.tif", ELEVATION_UNIT=2)
    raster = slope(tmp_path / "b.tif", unit=0.3048)
    raster.GetRasterBand(1).SetUnitType("US survey foot")
    del raster
    assert_climbs_100_m(trip, tmp_path / "b.tif")


@pytest.mark.parametrize("how", ["declared", "by the user", "masked", 0, -9999, np.nan])
def test_holes_are_never_heights(trip, tmp_path, how):
    path = tmp_path / "a.tif"
    packed = {"hole": 7, "scale": 0.1, "offset": 300, "kind": gdal.GDT_Int16}
    raster = slope(path, **(packed if how == "declared" else {"hole": 7 if isinstance(how, str) else how}))
    if how == "declared":
        raster.GetRasterBand(1).SetNoDataValue(7)
    if how == "masked":
        raster.CreateMaskBand(gdal.GMF_PER_DATASET)
        raster.GetRasterBand(1).GetMaskBand().WriteArray(np.where(raster.ReadAsArray() == 7, 0, 255))
    del raster
    layer = QgsRasterLayer(str(path))
    if how == "by the user":
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    assert_climbs_100_m(trip, layer, 96)


def test_a_raster_too_large_to_read_whole(trip, tmp_path):
    slope(tmp_path / "a.tif")
    gdal.BuildVRT(str(tmp_path / "world.vrt"), [str(tmp_path / "a.tif")], outputBounds=(-180, -90, 180, 90))
    assert_climbs_100_m(trip, tmp_path / "world.vrt")


def test_rasters_that_cannot_serve(trip, tmp_path):
    slope(tmp_path / "far.tif", west=10)
    far = str(tmp_path / "far.tif")
    gdal.Translate(str(tmp_path / "rgb.tif"), far, bandList=[1, 1, 1], outputType=gdal.GDT_Byte)
    gdal.Warp(str(tmp_path / "hidden.tif"), far, dstSRS="+proj=ortho +lon_0=10 +lat_0=0 +datum=WGS84")
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "bare.tif"), 2, 2)
    causes = {"far": "no height under", "hidden": "no height under", "rgb": "a picture", "bare": "no CRS"}
    for name, cause in {**causes, "absent": "ELEVATION"}.items():
        assert cause in refusal("tripenergy", TRIPS=trip, ELEVATION=tmp_path / f"{name}.tif")


RASTERS = ROOT / "tests" / "cases" / "rasters"


@pytest.fixture(scope="module")
def northwards():
    """Trips of 20 km over the hills of the rasters in `RASTERS`."""
    return run("importgtfs", FEED=ROOT / "tests/cases/feeds/two_operators")["TRIPS"]


def raster_warnings(trips, raster, **asked):
    log = Feedback()
    run("tripenergy", log, TRIPS=trips, ELEVATION=raster, **asked)
    return " ".join(warning for warning in log.warnings if "ELEVATION" in warning)


def test_heights_in_another_unit(northwards):
    assert raster_warnings(northwards, RASTERS / "metres.tif") == ""
    assert raster_warnings(northwards, RASTERS / "metres.tif", MAX_GRADE=1) == ""
    assert "68 percent of the way is steeper than MAX_GRADE" in raster_warnings(
        northwards, RASTERS / "decimetres.tif"
    )
    assert "set ELEVATION_UNIT" in refusal(
        "tripenergy", TRIPS=northwards, ELEVATION=RASTERS / "high_feet.tif"
    )
    assert raster_warnings(northwards, RASTERS / "high_feet.tif", ELEVATION_UNIT=2) == ""


@pytest.mark.parametrize(
    ("offset", "doubt"), [(5950, "no road is above"), (5200, "higher than any city"), (3600, "")]
)
def test_feet_that_could_be_metres(northwards, tmp_path, offset, doubt):
    path = tmp_path / "raised.tif"
    gdal.Translate(str(path), str(RASTERS / "metres.tif"), scaleParams=[[0, 1, offset, offset + 1]])
    warnings = raster_warnings(northwards, path)
    assert (doubt in warnings and "set ELEVATION_UNIT" in warnings) if doubt else warnings == ""


@pytest.mark.parametrize(
    ("name", "kind", "scale", "doubt"),
    [
        ("a", gdal.GDT_Byte, 111_120, "looks like a hillshade"),
        ("Hillshade", gdal.GDT_Float32, 111_120, "looks like a hillshade"),
        ("a", gdal.GDT_Float32, 1000, "steeper than MAX_GRADE"),
    ],
)
def test_a_hillshade(northwards, tmp_path, name, kind, scale, doubt):
    shade = gdal.DEMProcessing("", str(RASTERS / "metres.tif"), "hillshade", format="MEM", scale=scale)
    gdal.Translate(str(tmp_path / f"{name}.tif"), shade, outputType=kind)
    assert doubt in raster_warnings(northwards, tmp_path / f"{name}.tif")


def test_low_heights_in_bytes_are_no_hillshade(northwards, tmp_path):
    gdal.Translate(str(tmp_path / "a.tif"), str(RASTERS / "metres.tif"), outputType=gdal.GDT_Byte)
    assert raster_warnings(northwards, tmp_path / "a.tif") == ""


@pytest.mark.parametrize("mark", [9999, 32767, 3e38])
def test_an_undeclared_mark_for_no_data_is_no_sign_of_feet(trip, tmp_path, mark):
    slope(tmp_path / "a.tif", hole=mark)
    assert raster_warnings(trip, tmp_path / "a.tif") == ""


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_a_second_run_on_a_saved_result(trip, tmp_path, suffix):
    saved = run("tripenergy", TRIPS=trip, TEMPERATURE=20, ENERGY_TRIPS=tmp_path / f"out.{suffix}")
    assert_styled(saved["ENERGY_TRIPS"])
    again, fresh = (run("tripenergy", TRIPS=t, TEMPERATURE=-10) for t in (saved["ENERGY_TRIPS"], trip))
    assert values(again["ENERGY_TRIPS"], "kwh") == values(fresh["ENERGY_TRIPS"], "kwh")
    assert values(again["ENERGY_TRIPS"], "driver") == ["Ann"]
    assert values(fresh["ROUTE_FLEET"], "route") == ["7"]


def test_tables_without_geometry_are_estimated_and_calibrated(tmp_path):
    trips, measured = tmp_path / "trips.csv", tmp_path / "measured.csv"
    trips.write_text(
        "trip_id,km,start_s,end_s,climb_m,descent_m,temp_c\na,10,0,1800,0,0,15\nb,10,0,1800,0,0,-5\n"
    )
    measured.write_text("Trip ID;kWh\na;10,3\nb;20,925\n")
    assert values(run("tripenergy", TRIPS=trips)["ENERGY_TRIPS"], "kwh") == [8.24, 16.74]
    result = run("tripenergy", TRIPS=trips, MEASURED=measured)
    found = [result[name] for name in ("LEVEL_FACTOR", "ERROR_BEFORE", "ERROR_AFTER")]
    assert found == pytest.approx([1.25, 20, 0], abs=0.01)


def test_a_column_in_another_unit_is_named_and_handed_on(tmp_path):
    (tmp_path / "trips.csv").write_text("km;start_s;end_s;climb_ft\n10,5;0;1800;300\n")
    log = Feedback()
    (row,) = rows(run("tripenergy", log, TRIPS=tmp_path / "trips.csv")["ENERGY_TRIPS"])
    assert (row["km"], row["climb_ft"]) == (10.5, "300")
    assert sum("'climb_ft' is not read" in warning for warning in log.warnings) == 1


def test_the_plans_take_both_outputs(tmp_path):
    asked = inputs("tripenergy", FLEET=example.FLEET, ROUTE_FLEET=tmp_path / "fleet.shp")
    energy = run("tripenergy", **asked)
    for before, after in zip(rows(town()["TRIPS"]), rows(energy["ENERGY_TRIPS"])):
        assert all(after[name] == value for name, value in before.items() if value is not None)
    assert sorted(values(energy["ROUTE_FLEET"], "battery_kw")) == sorted(
        pd.read_csv(example.FLEET)["battery_kwh"]
    )
    log = Feedback()
    run("plan", log, **inputs("plan", FLEET=energy["ROUTE_FLEET"], ROUTE_COUNT=1, ZONES=None))
    assert [line for line in log.infos + log.warnings if "FLEET" in line] == []
    both = {"TRIPS": energy["ENERGY_TRIPS"], "FLEET": energy["ROUTE_FLEET"], "DEPOTS": example.DEPOTS}
    asked = inputs("plantimetable", **both, ZONES=None, ELECTRIC_SHARE=5, GAP=100)
    mild, winter = (values(run("plantimetable", **asked, WEATHER=w)["BLOCKS"], "kwh") for w in (0, 1))
    assert mild == winter
    assert 1 < sum(mild) / sum(values(energy["ENERGY_TRIPS"], "kwh")) < 1.3


def test_the_plans_dialogs_suggest_the_result(trip):
    try:
        result = processing.runAndLoadResults(
            "beb:tripenergy", {"TRIPS": str(trip), "ENERGY_TRIPS": "memory:"}
        )
        plan = algorithm("plantimetable").create()
        assert plan.parameterDefinition("TRIPS").guiDefaultValueOverride() == result["ENERGY_TRIPS"]
    finally:
        QgsProject.instance().clear()


@needs_data
def test_porto_alegres_climbs_agree_with_the_reference(tmp_path):
    """On whole shapes, as the reference is. The import cuts a trip's line at its first and last stop."""
    reference = pd.read_csv(DATA / "energy/br_porto_alegre_shape_climb.csv", index_col="shape_id")
    with zipfile.ZipFile(DATA / "feeds/br_porto_alegre.zip") as feed:
        points = pd.read_csv(feed.open("shapes.txt")).sort_values("shape_pt_sequence")
    points = points[points["shape_id"].isin(reference.index)]
    pairs = points["shape_pt_lon"].astype(str) + " " + points["shape_pt_lat"].astype(str)
    lines = "LINESTRING (" + pairs.groupby(points["shape_id"]).agg(",".join) + ")"
    reference[["km"]].assign(start_s=0, end_s=3600, WKT=lines).to_csv(tmp_path / "shapes.csv")
    raster = DATA / "energy/br_porto_alegre_elevation.tif"
    log = Feedback()
    ours = pd.DataFrame(
        rows(run("tripenergy", log, TRIPS=tmp_path / "shapes.csv", ELEVATION=raster)["ENERGY_TRIPS"])
    )
    assert [warning for warning in log.warnings if "ELEVATION" in warning] == []
    ours = ours.set_index("shape_id")
    bias = 100 * (ours["climb_m"].sum() / reference["climb_330_m"].sum() - 1)
    errors = 100 * (ours["climb_m"] / reference["climb_330_m"] - 1).abs()
    rise_m = (ours["climb_m"] - ours["descent_m"] - reference["rise_m"]).abs().max()
    print(f"bias {bias:.1f}, mean {errors.mean():.1f}, worst {errors.max():.1f}, rise {rise_m:.2f} m")
    assert len(ours) == 75
    assert abs(bias) < 3
    assert errors.max() < 10
    assert rise_m < 1
