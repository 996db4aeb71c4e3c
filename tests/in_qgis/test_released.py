"""What earlier releases wrote still opens and gives the same plans. Never edit tests/released."""

import json
import shutil

import pytest

from beb_planner.beb_planner_plugin.units import Units
from beb_planner.processing_provider import preferences
from beb_planner.processing_provider.running.arrival import Arrival
from support import ROOT, release
from support.in_qgis import assert_styled, run

RELEASES = sorted((ROOT / "tests" / "released").iterdir())


def releases_with(file):
    """Runs a test on each release that holds this file. Version 0.1.0 had no fleet plan or kept prices."""
    folders = [folder for folder in RELEASES if folder.name != "0.1.0" or (folder / file).exists()]
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.name)


every_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def record(folder, name):
    return json.loads((folder / f"{name}.record").read_text())


@pytest.fixture
def copy(folder, tmp_path, monkeypatch):
    """QGIS writes beside a GeoPackage that it only reads."""
    shutil.copytree(folder, tmp_path / "saved")
    monkeypatch.chdir(tmp_path / "saved")
    return tmp_path / "saved"


def near(value):
    """A plan is proved to 0.01 percent."""
    return pytest.approx(value, rel=1e-4) if isinstance(value, float) else value


def field_types(layer):
    return {field.name(): field.type() for field in layer.fields()}


def assert_same_row(now, then, name):
    assert now == {field: near(value) for field, value in then.items()}, name


def assert_same_or_cheaper_fleet(now, then, name):
    """A later release may find a cheaper fleet for the same service, but it may not change the prices."""
    for field in ("status", "beb_count", "beb_km"):
        assert now[field] == near(then[field]), (name, field)
    parts = [now[cost] for cost in (*release.COUNTED_COSTS, *release.OTHER_COSTS)]
    assert now["total_cost"] == near(float(sum(parts))), name
    for cost, count in release.COUNTED_COSTS.items():
        if now[count] and then[count]:
            assert now[cost] / now[count] == near(then[cost] / then[count]), (name, cost)
    if now["total_cost"] < then["total_cost"] and now["total_cost"] != near(then["total_cost"]):
        return
    # Plans of one cost may divide it differently between deadhead and the grid, so the parts are left out.
    for field in ("total_cost", "stations", "chargers", "bus_count", "depot_chg", "life_cost", "diesel_pv"):
        assert now[field] == near(then[field]), (name, field)


def assert_same(now, then):
    assert now.keys() == then.keys()
    for name, table in then.items():
        assert len(now[name]) == len(table), name
        for new_row, old_row in zip(now[name], table):
            compare = assert_same_or_cheaper_fleet if "bus_count" in old_row else assert_same_row
            compare(new_row, old_row, name)


@every_release
def test_saved_layers_open_styled_and_give_the_same_plans(folder, copy):
    for layer in release.saved(copy, *release.STAGES, "STATIONS").values():
        assert_styled(layer)
    assert_same(release.plans_from_layers(copy), record(folder, "plans")["layers"])


@every_release
def test_saved_models_give_the_same_plans(folder, copy):
    then = record(folder, "plans")["models"]
    assert_same({name: release.plan_from_model(copy, name) for name in then}, then)


def repeats_an_earlier_batch(folder, name):
    """True if an earlier release saved the same batch file, and the file reads no saved layer."""
    content = (folder / name).read_bytes()
    earlier = [other / name for other in RELEASES[: RELEASES.index(folder)]]
    return b"layers.gpkg" not in content and any(f.exists() and f.read_bytes() == content for f in earlier)


@every_release
def test_saved_batch_files_give_the_same_plans(folder, copy):
    batches = record(folder, "plans")["batches"]
    then = {name: plans for name, plans in batches.items() if not repeats_an_earlier_batch(folder, name)}
    assert then
    assert_same({name: release.plans_from_batch(name) for name in then}, then)


@releases_with(release.PACKAGE)
def test_a_fleet_plans_geopackage_opens_whole_and_styled(folder, copy):
    tables = release.package_tables(copy / release.PACKAGE)
    assert {name: release.described_table(layer) for name, layer in tables.items()} == record(
        folder, "package"
    )
    for layer in tables.values():
        if layer.isSpatial():
            assert_styled(layer)
    for layer in release.saved(copy, "FLEET_STATIONS", "FLEET_DEPOT_PLANS", "FLEET_BEB_ROUTES").values():
        assert_styled(layer)


@releases_with(release.PACKAGE)
def test_a_geopackages_inputs_give_its_fleet_plan_again_with_every_table_and_field(folder, copy):
    # The new plan is saved over a copy of the old file, whose tables it must recognise and replace.
    package = shutil.copy(copy / release.PACKAGE, copy / "again.gpkg")
    result = release.plan_fleet_again(copy, package)
    assert_same({"fleet": release.figures(result["SUMMARY"])}, {"fleet": record(folder, "plans")["fleet"]})
    new_tables = release.package_tables(package)
    for name, old in release.package_tables(copy / release.PACKAGE).items():
        assert Arrival.of(new_tables[name]).run != Arrival.of(old).run, name
        assert field_types(new_tables[name]).items() >= field_types(old).items(), name


@releases_with(release.PACKAGE)
def test_the_default_speed_of_today_makes_the_saved_fleet_no_dearer(folder, copy):
    settings = release.FLEET_SETTINGS | {"EMPTY_SPEED_KMH": None}
    result = run("planfleet", **release.packaged(copy, *release.FLEET_INPUTS), **settings)
    (then,) = record(folder, "plans")["fleet"]
    assert result["TOTAL_COST"] <= then["total_cost"] * (1 + 1e-4)


@releases_with(release.PACKAGE)
def test_a_fleet_plans_results_feed_the_algorithms_that_take_them(folder, copy):
    assert_same(release.plans_from_fleet_results(copy), record(folder, "plans")["fleet results"])


@releases_with(release.KEPT_PRICES)
def test_kept_prices_and_units_still_fill_in_the_dialogs(folder, copy):
    release.restore_kept_prices(copy)
    try:
        for name, then in record(folder, "dialogs").items():
            assert release.filled_in(name).items() >= then.items(), name
        assert preferences.units() == Units("€", miles=True)
    finally:
        run("keepprices", FORGET=True)


def kept(now, then):
    """Settings may gain fields."""
    if isinstance(then, dict):
        return all(kept(now[name], value) for name, value in then.items())
    return now == then


@every_release
def test_the_library_keeps_its_paths_arguments_and_defaults(folder):
    for path, then in record(folder, "library").items():
        now = release.described(release.public(path))
        assert [name for name, _ in now[: len(then)]] == [name for name, _ in then], path
        assert all(kept(new, old) for (_, new), (_, old) in zip(now, then)), path
        assert "required" not in [default for _, default in now[len(then) :]], path
