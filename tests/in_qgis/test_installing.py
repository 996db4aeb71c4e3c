"""Every way to install, each run outside the checkout. They test what is committed."""

import os
import re
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from importlib.metadata import distributions
from pathlib import Path

import pytest

from beb_planner.beb_planner_plugin import example
from headless import scratch_profile
from support import ROOT
from support.in_qgis import refusal, run, shell, values
from support.made_up_libraries import BROKEN_HIGHSPY, foreign_numpy, write_package
from support.solvers import needs_gurobi

SCRIPT = """
import sys
from qgis.core import QgsApplication
app = QgsApplication([], False)
app.initQgis()
sys.path.append(QgsApplication.pkgDataPath() + "/python/plugins")
import processing
from processing.core.Processing import Processing
Processing.initialize()

from beb_planner.processing_provider.plugin import register
register()

town = processing.run("beb:loadexample", {"FOLDER": "town"})
outputs = {"plan:STATIONS": "stations.gpkg", "plan:SUMMARY": "summary.gpkg", "plan:REPORT": "report.html"}
processing.run("beb:planfromgtfs", {"FEED": town["FEED"], "TRACTS": town["TRACTS"], **outputs})
print(sys.modules["beb_planner"].__file__, flush=True)
__import__("os")._exit(0)
"""


def call(*command, **options):
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone") / "beb-planner"
    call("git", "clone", "-q", ROOT, folder)
    return folder


def bare_profile(folder, link_checkout=False):
    """QGIS with its own libraries only: no highspy."""
    environment = scratch_profile(folder / "qgis", link_checkout)
    del environment["PYTHONPATH"]
    return environment, folder / "qgis/profiles/default/python/plugins"


def solver_of_a_first_plan(folder, environment):
    assert shell(folder, "loadexample", {"FOLDER": folder / "town"}, environment).returncode == 0
    outputs = {f"plan:{name}": folder / f"{name}.gpkg" for name in ("STATIONS", "SUMMARY")}
    given = {
        "FEED": folder / "town/gtfs.zip",
        "TRACTS": folder / "town/tracts.geojson",
        "plan:REPORT": folder / "r.html",
    }
    done = shell(folder, "planfromgtfs", {**given, **outputs}, environment)
    assert done.returncode == 0, done.stderr
    assert values(outputs["plan:SUMMARY"], "status") == ["optimal"]
    return values(outputs["plan:SUMMARY"], "solver")[0]


def test_the_zip_meets_the_rules_and_plans_with_no_further_step(tmp_path, clone):
    call("make", "-C", clone, "package")
    package = zipfile.ZipFile(clone / "dist/beb_planner.zip")
    names = set(package.namelist())
    assert {name.split("/")[0] for name in names} == {"beb_planner"}
    assert {f"beb_planner/{name}" for name in ("metadata.txt", "LICENSE", "__init__.py")} <= names
    assert not [
        n
        for n in names
        if n.endswith(("requirements.txt", ".so", ".pyd", ".pyc")) or "/." in n or "/tests/" in n
    ]
    assert sum(entry.compress_size for entry in package.infolist()) < 25e6
    environment, plugins = bare_profile(tmp_path)
    package.extractall(plugins)
    assert solver_of_a_first_plan(tmp_path, environment) == "HiGHS in SciPy"


def test_a_clone_in_the_plugins_folder_installs_highspy_into_the_profile(tmp_path):
    environment, plugins = bare_profile(tmp_path)
    call("git", "clone", "-q", ROOT, plugins / "beb_planner")
    environment.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path))
    assert "highspy: not installed" in shell(tmp_path, "checksolvers", {}, environment).stdout
    offline = shell(tmp_path, "checksolvers", {"INSTALL": 1}, environment)
    assert "pip could not fetch highspy" in offline.stderr

    environment["PIP_FIND_LINKS"] = str(Path(sys.prefix) / "wheels")
    done = shell(tmp_path, "checksolvers", {"INSTALL": 1}, environment)
    assert done.returncode == 0, done.stderr
    (installed,) = (plugins.parent / "beb_planner_solvers").glob("python*/*")
    assert {path.name.split("-")[0].split(".")[0] for path in installed.iterdir()} == {"highspy"}
    assert solver_of_a_first_plan(tmp_path, environment) == "HiGHS"


@pytest.mark.parametrize("way", ["wheel", "git URL"])
def test_pip(tmp_path, clone, way):
    pip, offline = (sys.executable, "-m", "pip"), ("-q", "--no-deps", "--no-index", "--no-build-isolation")
    source = f"git+{clone.as_uri()}"
    if way == "wheel":
        call(*pip, "wheel", *offline, "-w", tmp_path, clone)
        (source,) = tmp_path.glob("*.whl")
    call(*pip, "install", *offline, "--target", tmp_path / "site", source)
    (installed,) = distributions(path=[str(tmp_path / "site")])
    metadata = ConfigParser()
    metadata.read(clone / "metadata.txt")
    assert installed.version == metadata["general"]["version"]
    environment = scratch_profile(tmp_path / "qgis", False)
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path / "site"), environment["PYTHONPATH"]])
    # The system's Python sees only the packages on that path, whereas this one would also see gurobipy.
    python = Path(sys.base_prefix) / "bin" / "python3"
    assert call(python, "-c", SCRIPT, cwd=tmp_path, env=environment).startswith(str(tmp_path / "site"))
    assert values(tmp_path / "summary.gpkg", "status") == ["optimal"]
    assert values(tmp_path / "summary.gpkg", "solver") == ["HiGHS"]


def test_missing_libraries_do_not_stop_the_provider(tmp_path):
    for library in ("pandas", "networkx", "scipy", "shapely", "matplotlib"):
        (tmp_path / f"{library}.py").write_text(
            f"raise ModuleNotFoundError('no {library}', name='{library}')"
        )
    environment = {**scratch_profile(tmp_path / "qgis"), "PYTHONPATH": str(tmp_path)}
    checked = shell(tmp_path, "checksolvers", {}, environment)
    assert "pandas, scipy, networkx, shapely, matplotlib" in checked.stdout
    done = shell(tmp_path, "importgtfs", {"FEED": tmp_path, "STOPS": tmp_path / "stops.gpkg"}, environment)
    assert "Install the package python3-" in done.stderr
    assert "Traceback" not in done.stderr


def test_another_plugins_numpy_is_named_with_the_cure(tmp_path):
    environment, plugins = bare_profile(tmp_path, link_checkout=True)
    foreign_numpy(plugins / "other_plugin" / "libs")
    environment["PYTHONPATH"] = str(plugins / "other_plugin" / "libs")
    checked = shell(tmp_path, "checksolvers", {}, environment)
    done = shell(tmp_path, "importgtfs", {"FEED": tmp_path, "STOPS": tmp_path / "stops.gpkg"}, environment)
    assert "MISSING:\tpandas, scipy" in checked.stdout
    for said in (checked.stdout + checked.stderr, done.stderr):
        assert f"The numpy in {plugins / 'other_plugin' / 'libs'} hides the one in /usr/" in said
        assert "Disable the plugin" in said
        assert "Traceback" not in said


def test_an_old_highspy_is_warned_of_and_replaced_with_no_restart(tmp_path):
    environment, _ = bare_profile(tmp_path, link_checkout=True)
    write_package(tmp_path / "site", "highspy", *BROKEN_HIGHSPY["is too old"])
    environment.update(PYTHONPATH=str(tmp_path / "site"), PIP_NO_INDEX="1")
    environment["PIP_FIND_LINKS"] = str(Path(sys.prefix) / "wheels")
    given = {"FEED": example.FEED, "ROUTE_FILTER": "1", "plan:STATIONS": tmp_path / "stations.gpkg"}
    planned = shell(tmp_path, "planfromgtfs", {**given, "TRACTS": example.TRACTS}, environment)
    assert planned.returncode == 0, planned.stderr
    assert f"highspy 1.10.0 in {tmp_path / 'site'} is too old" in planned.stdout + planned.stderr
    done = shell(tmp_path, "checksolvers", {"INSTALL": 1}, environment)
    assert re.search(r"highspy: [\d.]+ installed; it solved", done.stdout), done.stderr


def test_the_check_proves_each_free_solver():
    result = run("checksolvers")
    assert all(result[name].endswith("it solved a small model") for name in ("HIGHSPY", "SCIPY"))


@needs_gurobi
def test_the_check_proves_gurobi_and_names_its_licence():
    state = run("checksolvers")["GUROBIPY"]
    assert state.endswith("it solved a small model")
    assert "licen" in state


def test_a_program_that_a_test_starts_has_highspy_but_no_gurobi(tmp_path):
    said = shell(tmp_path, "checksolvers", {}).stdout
    assert re.search(r"highspy: [\d.]+ installed; it solved", said)
    assert "gurobipy: not installed" in said


def test_the_example_never_overwrites_an_edit(tmp_path):
    for _ in range(2):
        fleet = Path(run("loadexample", FOLDER=tmp_path)["FOLDER"]) / "fleet.csv"
    fleet.write_text("route,battery_kwh" + os.linesep)
    assert "choose another folder" in refusal("loadexample", FOLDER=tmp_path)
    assert fleet.read_text().strip() == "route,battery_kwh"
