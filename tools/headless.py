"""Starts QGIS without a window, with this checkout as the plugin. For the tools, benchmarks and tests."""

from __future__ import annotations

import atexit
import importlib.util
import os
import shutil
import site
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
# The plugin is enabled, and QGIS fetches no news and looks for no updates.
SETTINGS = """[PythonPlugins]
beb_planner=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[plugin-manager]
automatically-check-for-updates=false
"""


def register_package() -> None:
    """The checkout as `beb_planner`, whatever its folder is called."""
    if "beb_planner" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "beb_planner", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
        )
        assert spec and spec.loader
        sys.modules["beb_planner"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


@cache
def start_qgis() -> Any:
    """What it returns must stay alive, which the cache sees to."""
    profile = tempfile.mkdtemp(prefix="beb-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=profile, XDG_RUNTIME_DIR=profile)
    from qgis.core import QgsApplication
    from qgis.PyQt.QtCore import QSettings

    # Qt would otherwise keep the settings in the home folder, where all processes share them.
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, profile)
    application = QgsApplication([], True, profile)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    register_package()
    from beb_planner.processing_provider.plugin import register

    register()
    return application


def packages_without_gurobi(folder: Path) -> Path:
    """Fills `folder` with links to this Python's packages, except gurobipy, which most users do not have."""
    folder.mkdir(exist_ok=True)
    for package in Path(site.getsitepackages()[0]).iterdir():
        link = folder / package.name
        if not package.name.startswith("gurobipy") and not link.is_symlink():
            link.symlink_to(package)
    return folder


def scratch_profile(folder: Path, link_checkout: bool = True) -> dict[str, str]:
    """The environment in which QGIS's programs use a new profile in `folder`, and plan with highspy."""
    profile = folder / "profiles" / "default"
    plugins = profile / "python" / "plugins"
    plugins.mkdir(parents=True, exist_ok=True)
    if link_checkout:
        (plugins / "beb_planner").symlink_to(ROOT)
    (profile / "QGIS").mkdir(exist_ok=True)
    (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
    return {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "PYTHONPATH": str(packages_without_gurobi(folder / "packages")),
        # QGIS's own Python takes its libraries from the first python3 on PATH.
        "PATH": os.pathsep.join(["/usr/bin", os.environ["PATH"]]),
    }


def qgis_process() -> str:
    """Debian 12's wrapper passes an option that its program does not know."""
    return shutil.which("qgis_process.bin") or "qgis_process"
