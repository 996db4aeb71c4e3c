"""Installs a solver's wheel into the user's profile with pip, without touching QGIS's own libraries."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from ..errors import SolverError
from ..progress import Progress
from .folder import folder_for, use_folder
from .interpreter import Interpreter, find_interpreter
from .loading import OLDEST_HIGHSPY, note_installed

# highspy 1.14.0 crashes on import on some Windows machines. Before Python 3.11, later ones need
# typing_extensions, which QGIS may lack.
NOT_TOO_NEW = "!=1.14.0" if sys.version_info >= (3, 11) else "<1.14"
REQUIREMENTS = {"highspy": f"highspy>={OLDEST_HIGHSPY},{NOT_TOO_NEW}", "gurobipy": "gurobipy>=10"}


def install_solver(package: str, home: Path, progress: Progress) -> Path:
    """Install the package under `home`, and return its folder.

    The wheel is first imported in another process, because one that crashes on import would take QGIS with
    it.
    """
    python = find_interpreter(package, progress)
    target = folder_for(package, home)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        staged = Path(scratch) / package
        _fetch(python, package, staged, progress)
        # The new copy goes first on that process's path, or the copy that it replaces would be imported.
        trial = f"import sys; sys.path.insert(0, sys.argv[1]); import {package}"
        failure = python.run(["-c", trial, str(staged)], progress)
        if failure:
            raise SolverError(
                f"{package} does not load here ({failure}), so it was not kept; use another solver."
            )
        if target.exists():
            _set_aside(target, Path(scratch) / "replaced")
        staged.rename(target)
    use_folder(home)
    note_installed(package)
    return target


def _fetch(python: Interpreter, package: str, folder: Path, progress: Progress) -> None:
    options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--disable-pip-version-check"]
    failure = python.run(
        ["-m", "pip", "install", *options, "--target", str(folder), REQUIREMENTS[package]], progress
    )
    if "No module named pip" in failure:
        raise SolverError("QGIS's Python has no pip; install the package python3-pip, then run this again.")
    if failure:
        raise SolverError(
            f"pip could not fetch {package} ({failure}); check the connection and pip's proxy settings."
        )


def _set_aside(folder: Path, aside: Path) -> None:
    """Move an earlier copy out of the way.

    Windows locks a library that is loaded. A move then fails as a whole, whereas deleting would leave half a
    copy behind.
    """
    try:
        folder.rename(aside)
    except OSError as error:
        raise SolverError(
            f"The copy in {folder} cannot be replaced ({error.strerror}); close QGIS, delete that folder, "
            "and run this again."
        ) from error
