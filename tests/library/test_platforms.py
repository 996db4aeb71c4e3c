"""Other systems' Pythons and libraries, as made-up folders."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import sparse

from beb_planner.beb_planner_plugin.errors import SolverError
from beb_planner.beb_planner_plugin.fleet.checking.max_flow import max_flow
from beb_planner.beb_planner_plugin.progress import SILENT
from beb_planner.beb_planner_plugin.solvers import interpreter, libraries
from beb_planner.beb_planner_plugin.solvers.survey import solver_state
from support import ROOT
from support.made_up_libraries import BROKEN_HIGHSPY, write_package
from support.solvers import needs_gurobi

REAL = os.path.realpath(sys.executable)
NEEDS_HOME = f'[ -n "$PYTHONHOME" ] || exit 1\nexec {REAL} "$@"'


def program(path, script, mode=0o755):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(mode)
    return path


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    """The programs' folder of a macOS bundle, in which QGIS itself is running."""
    if sys.platform == "win32":
        pytest.skip("the made-up macOS bundle consists of shell scripts, which Windows cannot run")
    contents = tmp_path / "QGIS 4.app" / "Contents"
    qgis = program(contents / "MacOS" / "QGIS", f"touch '{tmp_path}/started'")
    monkeypatch.delenv("PYTHONHOME", raising=False)
    monkeypatch.setattr(sys, "executable", str(qgis))
    monkeypatch.setattr(sys, "prefix", str(contents / "Frameworks"))
    yield qgis.parent
    assert not (tmp_path / "started").exists()


@pytest.mark.parametrize("running", ["QGIS", "qgis_process.app/Contents/MacOS/qgis_process", None])
def test_the_current_bundles_wrapper_is_found(bundle, monkeypatch, running):
    monkeypatch.setattr(sys, "executable", str(bundle / running) if running else "")
    program(bundle / f"python{interpreter.VERSION}", NEEDS_HOME)
    program(bundle / "python3", "", mode=0o644)
    wrapper = program(bundle / "python", f'exec {REAL} "$@"')
    assert interpreter.find_interpreter("highspy", SILENT) == interpreter.Interpreter(wrapper)


def test_a_broken_wrapper_is_done_without(bundle):
    bare = program(bundle / f"python{interpreter.VERSION}", NEEDS_HOME)
    program(bundle / "python", "exit 127")
    found = interpreter.find_interpreter("highspy", SILENT)
    assert (found.program, found.run(["-c", "import json"], SILENT)) == (bare, "")


def test_the_older_bundles_python_is_found(bundle):
    python = program(bundle / "bin" / "python3", f'exec {REAL} "$@"')
    assert interpreter.find_interpreter("highspy", SILENT).program == python


def test_no_python_is_a_clear_error(bundle):
    with pytest.raises(SolverError, match="pip install --user --no-deps gurobipy"):
        interpreter.find_interpreter("gurobipy", SILENT)


@pytest.mark.parametrize(
    ("system", "cure"), [("darwin", "QGIS 3.44 or later"), ("win32", "OSGeo4W"), ("linux", "with apt")]
)
def test_the_advice_fits_the_system(monkeypatch, system, cure):
    monkeypatch.setattr(sys, "platform", system)
    advice = libraries.why_not_loaded("pandas", ModuleNotFoundError("no pandas", name="pandas"))
    assert cure in advice
    assert ("apt" in advice) == (system == "linux")


def test_a_library_that_is_too_old_is_named_with_the_qgis_to_install(monkeypatch):
    monkeypatch.setattr("pandas.__version__", "1.1.5")
    monkeypatch.setattr(sys, "platform", "darwin")
    assert libraries.too_old("pandas") == (
        "pandas 1.1.5 is too old: 1.3 or later is needed; install QGIS 3.44 or later from qgis.org."
    )


def test_a_fault_of_our_own_is_not_blamed_on_a_library():
    import numpy as np

    with pytest.raises(ValueError) as raised:
        np.concatenate([])
    assert libraries.failed_library(raised.value) is None


@needs_gurobi
def test_each_check_asks_for_gurobis_licence_anew(tmp_path, monkeypatch):
    assert solver_state("gurobipy").works
    (tmp_path / "gurobi.lic").write_text("This is no licence.\n")
    with monkeypatch.context() as patch:
        patch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
        assert solver_state("gurobipy").words.endswith("not licensed")
    assert solver_state("gurobipy").works


@pytest.mark.parametrize("version", ["1.5.1", "1.10.1"])
def test_the_maximum_flow_is_the_same_on_an_old_scipy(monkeypatch, version):
    monkeypatch.setattr("scipy.__version__", version)
    capacity = sparse.csr_matrix([[0, 3, 2, 0], [0, 0, 5, 1], [0, 0, 0, 4], [0, 0, 0, 0]], dtype="int32")
    flow = [[0, 3, 2, 0], [-3, 0, 2, 1], [-2, -2, 0, 4], [0, -1, -4, 0]]
    assert max_flow(capacity, 0, 3).toarray().tolist() == flow


def in_new_python(script, folder):
    """What the script prints as JSON, with the folder first on the path."""
    environment = {**os.environ, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(Path(sys.prefix) / "wheels")}
    script = f"import sys\nsys.path[:0] = {[str(folder), str(ROOT)]!r}\n{script}"
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


CHOOSE = """
import json, pathlib
from beb_planner_plugin.progress import SILENT
from beb_planner_plugin.settings import SolverChoice
from beb_planner_plugin.modelling import model
from beb_planner_plugin.solvers import choice, folder, install

def chosen():
    backend = choice.choose_backend(SolverChoice.HIGHS, model.Model().arrays())
    return backend.name, choice.fallback_warning(SolverChoice.HIGHS)
"""


@pytest.mark.parametrize("fault", BROKEN_HIGHSPY)
def test_scipy_stands_in_for_an_unusable_highspy(tmp_path, fault):
    write_package(tmp_path, "highspy", *BROKEN_HIGHSPY[fault])
    name, warning = in_new_python(f"{CHOOSE}print(json.dumps(chosen()))", tmp_path)
    assert name == "HiGHS in SciPy"
    assert f"in {tmp_path.resolve()} {fault}" in warning
    assert warning.endswith("with Install set to highspy.")


def test_a_highspy_that_is_loaded_is_replaced_at_the_next_start(tmp_path):
    write_package(tmp_path, "highspy", *BROKEN_HIGHSPY["is too old"])
    home = f"pathlib.Path({str(tmp_path / 'solvers')!r})"
    # Another plugin has imported the old copy.
    installing = f"install.install_solver('highspy', {home}, SILENT)"
    first = f"{CHOOSE}import highspy\n{installing}\nprint(json.dumps(chosen()))"
    name, warning = in_new_python(first, tmp_path)
    assert (name, warning.endswith("Restart QGIS.")) == ("HiGHS in SciPy", True)
    second = f"{CHOOSE}folder.use_folder({home})\nprint(json.dumps(chosen()))"
    assert in_new_python(second, tmp_path) == ["HiGHS", ""]


OLD_LIBRARIES = """
import json, sys, numpy.typing, pandas, scipy.optimize, scipy.spatial, matplotlib.figure
# These may lie in the same folder as highspy, which is about to leave the path.
import jinja2, networkx, shapely.geometry
del numpy.typing.NDArray, scipy.optimize.milp
scipy.__version__ = "1.5.1"
sys.modules["highspy"] = None
sys.path[:] = [entry for entry in sys.path if "site-packages" not in entry]
from beb_planner_plugin import arrays
from beb_planner_plugin import gtfs, planning, report, errors, settings
from beb_planner_plugin.modelling import model
from beb_planner_plugin.solvers import choice
try:
    choice.choose_backend(settings.SolverChoice.AUTOMATIC, model.Model().arrays())
except errors.SolverError as error:
    print(json.dumps(str(error)))
"""


def test_the_libraries_of_qgis_3_40_on_macos_ask_only_for_highspy(tmp_path):
    message = in_new_python(OLD_LIBRARIES, tmp_path)
    assert "highspy is not installed, and scipy 1.5.1 in" in message
    assert message.endswith("Run 'Check and install solvers' with Install set to highspy.")
