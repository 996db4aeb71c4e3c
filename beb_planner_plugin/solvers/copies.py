"""Finds the copies of a package on Python's path without importing them.

A compiled package cannot be unloaded, so a copy that was imported only to be judged could not be replaced
until QGIS restarts.
"""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path


@dataclass(frozen=True)
class Copy:
    """One installation of a package. `folder` is the entry of Python's path that holds it."""

    package: str
    folder: Path

    @property
    def version(self) -> str:
        """The highest version on record, or "". pip's --target leaves earlier versions' records behind."""
        records = [path.stem.split("-") for path in self.folder.glob("*-*.*-info")]
        versions = [parts[1] for parts in records if parts[0].lower() == self.package]
        return max(versions, key=_version_numbers, default="")


def _version_numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", version))


def is_older(version: str, oldest: str) -> bool:
    """Return whether a version comes before `oldest`. An unknown version is taken to be new enough."""
    numbers = _version_numbers(version)
    return bool(numbers) and numbers < _version_numbers(oldest)


def copies(package: str) -> list[Copy]:
    """Return every copy of the package. The first is the one that is imported already, or that would be."""
    files = [getattr(sys.modules.get(package), "__file__", None)]
    files += [getattr(PathFinder.find_spec(package, [str(entry)]), "origin", None) for entry in sys.path]
    folders = [_path_entry(Path(file)) for file in files if file]
    return [Copy(package, folder) for folder in dict.fromkeys(folders)]


def _path_entry(file: Path) -> Path:
    """Return the folder from which a module's file, or a package's __init__ file, is imported."""
    folder = file.parents[1] if file.stem == "__init__" else file.parent
    return folder.resolve()
