"""The libraries that the planner needs, and what to tell a user when one of them does not load."""

from __future__ import annotations

import sys
import traceback

from .copies import copies, is_older

# The oldest versions that have been run. Those of numpy, pandas and SciPy are QGIS 3.40's on macOS.
OLDEST = {
    "numpy": "1.20",
    "pandas": "1.3",
    "scipy": "1.5",
    "networkx": "",
    "shapely": "",
    "matplotlib": "",
    "jinja2": "",
}
LIBRARIES = tuple(OLDEST)
# Libraries with compiled parts, which work only with the numpy that they were built for.
COMPILED = ("pandas", "scipy", "shapely", "matplotlib")
NEWER_QGIS = "install QGIS 3.44 or later from qgis.org"
# An error that is quoted in a message is cut to this many characters.
MAX_ERROR_LENGTH = 200


def failed_library(error: BaseException) -> str | None:
    """Return the library whose import raised the error, or None if the error came from something else."""
    if isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        return error.name
    for frame, _ in traceback.walk_tb(error.__traceback__):
        is_being_imported = frame.f_code.co_name == "<module>"
        package = str(frame.f_globals.get("__name__", "")).split(".")[0]
        if is_being_imported and package in LIBRARIES:
            return package
    if isinstance(error, ImportError):
        return error.name.split(".")[0] if error.name else "a Python library"
    return None


def why_not_loaded(library: str, error: BaseException) -> str:
    """Return a message that says why the library does not load, and what to do about it."""
    opening = f"BEB Planner needs {library}, which QGIS's Python cannot load ({in_one_line(error)})."
    is_absent = isinstance(error, ModuleNotFoundError) and error.name == library
    cause = "" if is_absent else shadowing_advice(library) or too_old(library)
    return f"{opening} {cause or _how_to_install(library)}"


def in_one_line(error: BaseException) -> str:
    """Return the error's text as one short line. Some of numpy's errors run to a page."""
    words = " ".join(str(error).split()) or type(error).__name__
    return words if len(words) <= MAX_ERROR_LENGTH else f"{words[:MAX_ERROR_LENGTH]}…"


def shadowing_advice(library: str) -> str:
    """Return the cause and cure if another copy of the library, or of its numpy, hides QGIS's own, or ""."""
    suspects = ["numpy", library] if library in COMPILED else [library]
    for name in suspects:
        found = copies(name)
        if len(found) > 1:
            return (
                f"The {name} in {found[0].folder} hides the one in {found[-1].folder}. "
                f"Disable the plugin that put it there, or remove {name} from the first of these folders; "
                "then restart QGIS."
            )
    return ""


def too_old(library: str) -> str:
    """Return the cause and the cure if the library is too old, and otherwise ""."""
    found = copies(library)
    recorded_version = found[0].version if found else ""
    version = str(getattr(sys.modules.get(library), "__version__", recorded_version))
    oldest = OLDEST.get(library, "")
    if not is_older(version, oldest):
        return ""
    cure = NEWER_QGIS if sys.platform in ("darwin", "win32") else "upgrade it, or the system that brought it"
    return f"{library} {version} is too old: {oldest} or later is needed; {cure}."


def _how_to_install(library: str) -> str:
    if sys.platform == "darwin":
        return f"QGIS brings its own libraries on macOS: {NEWER_QGIS}."
    if sys.platform == "win32":
        return (
            "Install the package qgis-full with the OSGeo4W Setup, "
            f"or run 'python -m pip install {library}' in the OSGeo4W Shell; then restart QGIS."
        )
    return f"Install the package python3-{library} with apt or your package manager; then restart QGIS."
