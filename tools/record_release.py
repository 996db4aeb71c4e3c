"""Records what a release promises in tests/released/VERSION. Run it once, at the release, on QGIS 3.22.

It saves layers, a fleet plan's GeoPackage, kept prices, models and batch files as a user would, for a made-up
town of eight routes, with the plans that they give. tests/in_qgis/test_released.py holds every later commit
to them. VERSION is the version in metadata.txt.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from headless import ROOT, start_qgis

STOPS_A_ROUTE = 5
BATCH_OF_DAYS = (
    {"WEATHER": 1, "CHARGER_KW": 600.0},
    {"BATTERY_AGE": 1, "MIN_FAIRNESS": 0.9, "SOLVER": 1, "IGNORE_BLOCKS": True},
)
BATCH_OF_FLEETS = (
    {"STRATEGY": 1, "ROUTES": "layers.gpkg|layername=routes|subset=route IN ('1', '2')", "ZONES": None},
    {"STRATEGY": 2, "DEPOTS": "depots.csv", "BUS_COST": 900_000.0, "DIESEL_PRICE": 1.6, "GRANT_SHARE": 30.0},
)
DEPOTS = "name,lon,lat,max_buses,max_kw\nNorth,10.01,45.03,5,\nSouth,9.98,44.96,,900\n"
HOURLY_PRICES = "hour,price\n7,0.25\n22,0.1\n"


def write_feed(path: Path) -> None:
    """Eight spokes from one hub, each with a bus that shuttles all day."""
    ways = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    tables = {
        "agency": ["agency_name,agency_url,agency_timezone", "Spokes,https://example.org,Etc/UTC"],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "week,1,1,1,1,1,0,0,20260302,20260327",
        ],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat", "hub,Hub,10,45"],
        "routes": ["route_id,route_short_name,route_type"],
        "trips": ["route_id,service_id,trip_id,direction_id,block_id"],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
    }
    for route, (east, north) in enumerate(ways, 1):
        step = 0.018 + 0.0013 * route
        stops = ["hub", *(f"s{route}-{i}" for i in range(1, STOPS_A_ROUTE))]
        tables["routes"].append(f"r{route},{route},3")
        for i, stop in enumerate(stops[1:], 1):
            tables["stops"].append(f"{stop},{stop},{10 + east * i * step:.4f},{45 + north * i * step:.4f}")
        for trip in range(20):
            tables["trips"].append(f"r{route},week,t{route}-{trip},{trip % 2},b{route}")
            for i, stop in enumerate(stops[:: -1 if trip % 2 else 1]):
                minute = 330 + 4 * route + 48 * trip + 8 * i
                clock = f"{minute // 60:02d}:{minute % 60:02d}:00"
                tables["stop_times"].append(f"t{route}-{trip},{clock},{clock},{stop},{i}")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines) + "\n")


def write_tracts(path: Path) -> None:
    features = []
    for number in range(16):
        x, y = 9.79 + 0.1 * (number % 4), 44.81 + 0.1 * (number // 4)
        ring = [
            [round(x + a, 2), round(y + b, 2)] for a, b in ((0, 0), (0.1, 0), (0.1, 0.1), (0, 0.1), (0, 0))
        ]
        counts = {"population": 3000 + 170 * number, "commuters": 500 - 23 * number}
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": counts, "geometry": shape})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def into(folder: Path, *names: str, table: str = "") -> dict[str, str]:
    """Destinations in layers.gpkg for these outputs, each in a table of its own name unless one is given."""
    return {n: f"ogr:dbname='{folder}/layers.gpkg' table=\"{table or n.lower()}\" (geom)" for n in names}


def write_layers(folder: Path) -> None:
    from support.in_qgis import run
    from support.release import saved

    run("importgtfs", FEED=folder / "gtfs.zip", **into(folder, "STOPS", "ROUTES", "ROUTE_STOPS", "TRIPS"))
    run("selectsites", **saved(folder, "STOPS", "ROUTE_STOPS"), SPACING_KM=5, **into(folder, "SITES"))
    run("virtualgrid", **saved(folder, "SITES"), **into(folder, "GRID_NODES", "GRID_LINES"))
    run("fairnesszones", **saved(folder, "ROUTES"), TRACTS=folder / "tracts.geojson", **into(folder, "ZONES"))
    shared = saved(folder, "ROUTES", "GRID_NODES", "GRID_LINES")
    routes = saved(folder, "ROUTE_STOPS", "SITES")
    run("plan", **shared, **routes, ROUTE_COUNT=5, INITIAL_SOC=15, **into(folder, "STATIONS"))
    run(
        "plantimetable",
        **shared,
        **saved(folder, "TRIPS", "STOPS"),
        **into(folder, "STATIONS", table="day_stations"),
    )


def write_fleet_plan(folder: Path) -> list[dict[str, Any]]:
    """Saves a fleet plan both as separate layers and as its one GeoPackage, and returns its figures."""
    from support import release
    from support.in_qgis import algorithm, run

    (folder / "depots.csv").write_text(DEPOTS)
    (folder / "prices.csv").write_text(HOURLY_PRICES)
    given = release.saved(folder, *release.FLEET_INPUTS)
    given.update(DEPOTS=folder / "depots.csv", PRICES=folder / "prices.csv")
    for schema in type(algorithm("planfleet")).LAYERS:
        (destination,) = into(folder, schema.name, table=f"fleet_{schema.name.lower()}").values()
        has_geometry = schema.shape.name != "NONE"
        given[schema.name] = destination if has_geometry else destination.removesuffix(" (geom)")
    result = run("planfleet", **given, **release.FLEET_SETTINGS, PACKAGE=folder / release.PACKAGE)
    return release.figures(result["SUMMARY"])


def write_kept_prices(folder: Path) -> dict[str, dict[str, Any]]:
    """Keeps a different amount for every price, and returns what each dialog then opens with."""
    from qgis.core import QgsSettings
    from qgis.PyQt.QtCore import QSettings

    from support import release
    from support.in_qgis import APPLICATION, algorithm, run

    prices = [d for d in algorithm("keepprices").parameterDefinitions() if d.type() == "number"]
    amounts = {d.name(): round(d.defaultValue() + number / 8, 3) for number, d in enumerate(prices, 1)}
    run("keepprices", **amounts, CURRENCY="€", DISTANCE=1)
    profile = QgsSettings()
    stored = QSettings(str(folder / release.KEPT_PRICES), QSettings.Format.IniFormat)
    for key in profile.allKeys():
        if key.startswith("Processing/Configuration/BEB_"):
            stored.setValue(key, profile.value(key))
    stored.sync()
    names = sorted(each.name() for each in APPLICATION.processingRegistry().providerById("beb").algorithms())
    dialogs = {name: release.filled_in(name) for name in names}
    run("keepprices", FORGET=True)
    return {name: values for name, values in dialogs.items() if values}


def write_batch(folder: Path, name: str, changes_by_row: Sequence[Mapping[str, Any]]) -> None:
    """Writes a batch file in which every parameter is spelled out, as the batch dialog does."""
    from qgis.core import QgsProcessingContext

    from support.in_qgis import algorithm

    context = QgsProcessingContext()
    inputs = [d for d in algorithm(name).parameterDefinitions() if not d.isDestination()]
    layers = {key: f"layers.gpkg|layername={key.lower()}" for key in ("TRIPS", "STOPS", "ROUTES", "ZONES")}
    batch = []
    for number, changes in enumerate(changes_by_row):
        given = {**layers, **changes}
        row = {}
        for definition in inputs:
            value = given.get(definition.name(), definition.defaultValue())
            # QGIS would turn a layer's relative path into an absolute one.
            is_layer = definition.type() == "source"
            row[definition.name()] = (
                repr(value) if is_layer else definition.valueAsPythonString(value, context)
            )
        outputs = {key: f"results/{name}_{key}{number}.gpkg" for key in ("STATIONS", "SUMMARY")}
        batch.append({"PARAMETERS": row, "OUTPUTS": outputs})
    (folder / f"{name}.json").write_text(json.dumps(batch, indent=1) + "\n")


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main() -> None:
    start_qgis()
    from beb_planner.version import VERSION
    from support import release

    folder = ROOT / "tests" / "released" / VERSION
    folder.mkdir(parents=True)
    write_feed(folder / "gtfs.zip")
    write_tracts(folder / "tracts.geojson")
    write_layers(folder)
    fleet_figures = write_fleet_plan(folder)
    shutil.copy(ROOT / "beb_planner_plugin/example/zone_schemes.json", folder / "planfromgtfs.json")
    write_batch(folder, "plantimetable", BATCH_OF_DAYS)
    write_batch(folder, "planfleet", BATCH_OF_FLEETS)
    for model in (ROOT / "processing_provider" / "models").glob("*.model3"):
        shutil.copy(model, folder / f"my_{model.name}")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(folder, Path(scratch) / "copy"))
        os.chdir(copy)
        plans = {
            "layers": release.plans_from_layers(copy),
            "fleet": fleet_figures,
            "fleet results": release.plans_from_fleet_results(copy),
            "models": {path.name: release.plan_from_model(copy, path.name) for path in copy.glob("*.model3")},
            "batches": {path.name: release.plans_from_batch(path.name) for path in copy.glob("*.json")},
        }
        tables = release.package_tables(copy / release.PACKAGE)
        package = {name: release.described_table(layer) for name, layer in tables.items()}
        os.chdir(ROOT)
    write_record(folder / "plans.record", plans)
    write_record(folder / "package.record", package)
    write_record(folder / "dialogs.record", write_kept_prices(folder))
    write_record(folder / "library.record", release.library_face())


if __name__ == "__main__":
    main()
