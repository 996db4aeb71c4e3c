"""The folder in the user's QGIS profile into which the plugin installs solvers."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path

from .copies import Copy

INSTALLABLE = ("highspy", "gurobipy")
# The copies that `use_folder` has put on the path.
OWN_COPIES: dict[str, Copy] = {}


def folder_for(package: str, home: Path) -> Path:
    """Return the folder for a package.

    Each version of Python has its own, because a wheel fits only one, and a profile outlives QGIS's upgrades.
    """
    return home / f"python{sys.version_info.major}.{sys.version_info.minor}" / package


def use_folder(home: Path) -> None:
    """Put the installed solvers last on Python's path, where they cannot shadow a library of QGIS's."""
    for package in INSTALLABLE:
        folder = folder_for(package, home)
        if folder.is_dir():
            OWN_COPIES[package] = Copy(package, folder.resolve())
            if str(folder) not in sys.path:
                sys.path.append(str(folder))
            importlib.invalidate_caches()
