"""The files behind layers: which belong together, and whether two paths are one file."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsProviderRegistry

DATABASES = (".gpkg", ".sqlite", ".db", ".spatialite")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx", ".idm", ".ind")
_SIDE_SUFFIXES = {
    ".shp": _SHAPEFILE,
    ".dbf": _SHAPEFILE,
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}


def text_file(source: str, provider: str = "ogr") -> Path | None:
    path = Path(QgsProviderRegistry.instance().decodeUri(provider, source).get("path") or "")
    return path if path.suffix.lower() in (".csv", ".tsv", ".txt") and is_file(path) else None


def whole_workbook(source: str) -> Path | None:
    """Returns the workbook that a layer's source names, unless it also names a sheet or a filter."""
    path = Path(source)
    return path if path.suffix.lower() in _WORKBOOKS and is_file(path) else None


def is_file(path: Path) -> bool:
    """Also for a layer's source that is no path at all, where `Path.is_file` may raise."""
    return os.path.isfile(path)  # noqa: PTH113


def is_database(path: Path) -> bool:
    return path.suffix.lower() in DATABASES


def with_side_files(path: Path) -> list[Path]:
    """The file, and those that its format may keep beside it, whether or not they exist."""
    if is_database(path):
        return [path, *(path.with_name(path.name + end) for end in ("-wal", "-shm", "-journal"))]
    suffixes = _SIDE_SUFFIXES.get(path.suffix.lower(), ())
    sides = [path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper())]
    return list(dict.fromkeys([path, *sides]))


def identity(path: Path) -> tuple[object, ...]:
    """Equal for two paths to one file, through links, '..' or letter case, even before the file exists."""
    real = Path(os.path.realpath(path))
    there = next((place for place in (real, *real.parents) if os.path.lexists(place)), None)
    if there is None:
        return (os.path.normcase(real),)
    status, rest = there.lstat(), str(real.relative_to(there))
    # Some network drives number no files.
    known = (status.st_dev, status.st_ino) if status.st_ino else (os.path.normcase(there),)
    return (*known, rest.casefold() if ignores_case(there) else rest)


def ignores_case(place: Path) -> bool:
    """Whether the disk under an existing place takes 'Plan' for 'plan', as on Windows and most Macs."""
    for step in (place, *place.parents):
        if step.name != step.name.swapcase():
            other = step.with_name(step.name.swapcase())
            return other.exists() and other.samefile(step)
    return os.name == "nt"
