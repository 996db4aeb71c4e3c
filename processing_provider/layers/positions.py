"""Places the rows of a table by its coordinate columns, and notices axes that are swapped."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.progress import Progress
from ...beb_planner_plugin.tables import (
    Cells,
    Column,
    as_text,
    key,
    name_and_unit,
    signed_degrees,
    split_coordinates,
)
from ...beb_planner_plugin.text import listing
from .fields import signed
from .raw import Raw, wgs84

# The first pair that a table has counts. These are degrees by name; the others are in the layer's CRS.
DEGREES = (
    (
        ("lon", "longitude", "long", "lng", "longitud", "längengrad"),
        ("lat", "latitude", "latitud", "breitengrad"),
    ),
    *(
        ((f"{word}lon", f"{word}long", f"{word}longitude"), (f"{word}lat", f"{word}latitude"))
        for word in ("stop", "site", "depot", "garage", "node", "gps")
    ),
)
AXES = tuple(
    ((x,), (y,))
    for x, y in (
        ("x", "y"),
        ("xcoord", "ycoord"),
        ("xcoordinate", "ycoordinate"),
        ("coordx", "coordy"),
        ("pointx", "pointy"),
        ("easting", "northing"),
    )
)
WKT = "wkt"
# Columns that hold both coordinates. A slash in a heading counts as 'per'.
LAT_FIRST, LON_FIRST = (
    tuple(f"{a}{mark}{b}" for a in firsts for b in seconds for mark in ("", "per"))
    for firsts, seconds in (DEGREES[0][::-1], DEGREES[0])
)
BOTH = (
    *LAT_FIRST,
    *LON_FIRST,
    "coordinates",
    "coords",
    "gps",
    "gpscoordinates",
    "koordinaten",
    "coordonnées",
    "coordenadas",
)
HEADINGS = (WKT, *BOTH, *(name for pair in DEGREES + AXES for names in pair for name in names))
# In degrees: farther than this from the run's other layers is another place.
NEAR = 0.5


def placing_columns(cells: Cells) -> list[int]:
    """Returns the columns that hold coordinates or WKT."""
    return [position for position, name in enumerate(cells.names) if _bare(name) in HEADINGS]


def from_wkt(raw: Raw) -> Raw:
    found = _column(raw, (WKT,))
    if found is None:
        return raw
    geometries = []
    for row, place in zip(raw.rows, raw.places):
        words = as_text(row[found])
        geometry = QgsGeometry.fromWkt(words)
        if words and geometry.isNull():
            raise InputError(f"In {raw.title}, WKT of {place} is not a geometry; correct it or empty it.")
        geometries.append(None if geometry.isEmpty() else geometry)
    return replace(raw, geometries=geometries)


def from_columns(raw: Raw, progress: Progress) -> Raw:
    """The table with a point for each row, and the CRS of those points."""
    named = _pair(raw, DEGREES)
    pair = named or _pair(raw, AXES)
    if pair is None:
        both = _column(raw, BOTH)
        if both is None:
            return raw
        split = from_columns(_as_lon_and_lat(raw, both, progress), progress) if raw.has_values(both) else raw
        return replace(raw, geometries=split.geometries, crs=split.crs)
    x_name, y_name = (raw.names[position] for position in pair)
    is_projected = raw.crs.isValid() and not raw.crs.isGeographic()
    limit = math.inf if is_projected and not named else 360
    xs, ys = (_numbers(raw, position, limit, sides) for position, sides in zip(pair, ("EW", "NS")))
    crs = raw.crs
    outside = next((i for i, (x, y) in enumerate(zip(xs, ys)) if abs(x) > 360 or abs(y) > 90), None)
    if outside is None and (is_projected or not crs.isValid()):
        crs = wgs84()
        if not named:
            cause = f"is in degrees, not in {raw.crs.description()}" if is_projected else "has no CRS"
            progress.warn(
                f"{raw.title} {cause}; {x_name} was read as longitude and {y_name} as latitude, in WGS 84."
            )
    elif outside is not None and (not is_projected or not any(abs(value) > 360 for value in xs + ys)):
        x, y = xs[outside], ys[outside]
        found = f"In {raw.title}, {raw.places[outside]} has {x_name} {x:.10g} and {y_name} {y:.10g}"
        if abs(x) <= 90 and abs(y) <= 180:
            raise InputError(f"{found}, which look swapped; {x_name} must be the longitude.")
        cause = (
            f"do not fit its CRS {crs.authid()}" if crs.isValid() else "are not degrees, and it has no CRS"
        )
        raise InputError(
            f"{found}, which {cause}; give longitude and latitude, or add the file as a delimited text layer "
            "with its true CRS."
        )
    points = [
        None if math.isnan(x + y) else QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in zip(xs, ys)
    ]
    return replace(raw, geometries=points, crs=crs)


def check_axes(raw: Raw) -> None:
    """A layer's own columns show whether it was loaded with its latitude as X."""
    pair = next(((x, y) for xs, ys in DEGREES for x in _columns(raw, xs) for y in _columns(raw, ys)), None)
    first = next((i for i, geometry in enumerate(raw.geometries) if geometry is not None), None)
    if pair is None or first is None:
        return
    point = raw.geometries[first].boundingBox().center()
    try:
        lon, lat = (float(as_text(raw.rows[first][position]).replace(",", ".")) for position in pair)
    except ValueError:
        return
    if abs(lon - lat) > 1e-3 and math.hypot(point.x() - lat, point.y() - lon) < 1e-6:
        raise InputError(
            f"{raw.title} was loaded with its axes swapped; add it again with {raw.names[pair[0]]} as X and "
            f"{raw.names[pair[1]]} as Y."
        )


class Region:
    """Where a run's layers lie. Below 90 degrees of longitude, only that shows a table's swapped axes."""

    def __init__(self) -> None:
        self._title, self._box = "", QgsRectangle()

    def admit(self, raw: Raw, are_points: bool, progress: Progress) -> None:
        """`raw` is in degrees. The first layer sets the region."""
        boxes = [(p, g.boundingBox()) for p, g in zip(raw.places, raw.geometries) if g is not None]
        if boxes and not self._title:
            xs, ys = zip(*((box.center().x(), box.center().y()) for _, box in boxes))
            self._title, self._box = raw.title, QgsRectangle(min(xs), min(ys), max(xs), max(ys))
            return
        centres = [(place, box.center()) for place, box in boxes]
        swapped = [
            place
            for place, point in centres
            if (away := self._distance(point.x(), point.y())) > NEAR
            and self._distance(point.y(), point.x()) < min(NEAR, away / 3)
        ]
        if 2 * len(swapped) > len(centres):
            raise InputError(
                f"{raw.title} lies far from {self._title}, but would not with longitude and latitude "
                "swapped; swap them in the layer that is out of place."
            )
        if swapped and are_points:
            progress.warn(
                f"In {raw.title}, longitude and latitude look swapped in {listing(swapped)}, far from "
                f"{self._title}. They were not swapped back."
            )

    def _distance(self, x: float, y: float) -> float:
        box = self._box
        return math.hypot(
            max(box.xMinimum() - x, 0, x - box.xMaximum()), max(box.yMinimum() - y, 0, y - box.yMaximum())
        )


def _bare(heading: object) -> str:
    """'Longitude (deg)' and 'lon_wgs84' without what they say of their unit."""
    return re.sub(r"(?<=.)(wgs84|degrees|deg|dd)$", "", key(name_and_unit(heading)[0]))


def _columns(raw: Raw, spellings: Sequence[str]) -> list[int]:
    """Those of the first spelling that the table has."""
    keys = [_bare(name) for name in raw.names]
    spelling = next((spelling for spelling in spellings if spelling in keys), None)
    return [position for position, found in enumerate(keys) if found == spelling]


def _column(raw: Raw, spellings: Sequence[str]) -> int | None:
    found = _columns(raw, spellings)
    if len(found) > 1:
        raise InputError(
            f"{raw.title} has {len(found)} fields called {raw.names[found[0]]}; rename all but one."
        )
    return found[0] if found else None


def _pair(raw: Raw, pairs: Sequence[tuple[Sequence[str], Sequence[str]]]) -> tuple[int, int] | None:
    for xs, ys in pairs:
        x, y = _column(raw, xs), _column(raw, ys)
        if x is not None and y is not None and any(as_text(row[x]) for row in raw.rows):
            return x, y
    return None


def _as_lon_and_lat(raw: Raw, position: int, progress: Progress) -> Raw:
    """Returns a table of only lon and lat, from the column that holds both."""
    heading, rows, orders = raw.names[position], [], set()
    for words, place in zip(map(as_text, raw.column(position)), raw.places):
        parts = split_coordinates(words) if words else ("", "", None)
        if parts is None:
            raise InputError(
                f"In {raw.title}, {heading} of {place} is '{words}'; write a latitude and a longitude, such "
                "as 48.137, 11.575."
            )
        rows.append(parts[:2])
        orders.add(parts[2])
    if _bare(heading) in (*LAT_FIRST, *LON_FIRST):
        orders.add(_bare(heading) in LON_FIRST)
    if {True, False} <= orders:
        raise InputError(
            f"In {raw.title}, {heading} has the latitude first in some rows or in its heading, and last in "
            "others; give the table the columns lon and lat."
        )
    if orders == {None}:
        progress.warn(
            f"In {raw.title}, '{heading}' was read as latitude, then longitude. If the longitude is first, "
            "head the column 'lon/lat'."
        )
    return replace(raw, names=["lon", "lat"] if True in orders else ["lat", "lon"], rows=rows)


def _numbers(raw: Raw, position: int, limit: float, hemispheres: str) -> list[float]:
    """`limit` only decides what 42,298 means."""
    field = replace(signed(raw.names[position], ""), low=-limit, high=limit)
    rows = [[signed_degrees(value, hemispheres)] for value in raw.column(position)]
    return Column(replace(raw, names=[field.name], rows=rows), 0, field).numbers()
