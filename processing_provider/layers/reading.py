"""A QGIS layer as a checked data frame in WGS 84: the one place where layers come in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.progress import Progress, stop_if_cancelled
from ...beb_planner_plugin.tables import (
    TITLE_LINES,
    as_text,
    footer_rows,
    match_columns,
    named_fields,
    names_with_title_units,
    names_with_units,
    read_fields,
    rows_with_half_days,
    warn_of_blanks,
)
from ...beb_planner_plugin.text import count, listing
from . import positions
from .fields import POSITION, Field, Schema, Shape, text
from .known_columns import known_columns, warn_of_unread
from .raw import Raw, wgs84

GEOMETRY_TYPES = {
    Shape.POINT: QgsWkbTypes.GeometryType.PointGeometry,
    Shape.LINE: QgsWkbTypes.GeometryType.LineGeometry,
    Shape.MULTILINE: QgsWkbTypes.GeometryType.LineGeometry,
    Shape.POLYGON: QgsWkbTypes.GeometryType.PolygonGeometry,
}


def header_fields(schema: Schema) -> list[Field]:
    """The fields by which a table's header is told from its title."""
    placing = () if schema.shape is Shape.NONE else [text(name, "") for name in positions.HEADINGS]
    return list({field.name: field for field in (*placing, *schema.fields)}.values())


def layer_rows(source: Any, schema: Schema, progress: Progress, twin: Any = None) -> Raw:
    """`twin` is a layer of the same features, whose text is to be used."""
    texts = {feature.id(): feature.attributes() for feature in twin.getFeatures()} if twin is not None else {}
    request = QgsFeatureRequest()
    if isinstance(source, QgsProcessingFeatureSource):
        # Invalid polygons are repaired later, so QGIS must neither stop at them nor skip them.
        features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    else:
        features = source.getFeatures(request)
    rows: list[list[object]] = []
    places, geometries = [], []
    for feature in features:
        if len(rows) % 2000 == 0:
            stop_if_cancelled(progress)
        values = feature.attributes()
        values[: len(texts.get(feature.id(), ()))] = texts.get(feature.id(), ())
        rows.append(list(map(_plain, values)))
        places.append(f"feature {feature.id()}")
        has_shape = schema.shape is not Shape.NONE and not feature.geometry().isEmpty()
        geometries.append(feature.geometry() if has_shape else None)
    for position, field in enumerate(source.fields()):
        is_lost = field.typeName() == "JSON" and not any(row[position] for row in rows)
        if is_lost and named_fields(schema.fields, [field.name()]):
            raise InputError(
                f"In {schema.name}, {field.name()} mixes numbers and text, which this QGIS reads as empty; "
                "make its values all numbers or all text."
            )
    names = source.fields().names()
    if twin is not None:
        names[: len(twin.fields())] = twin.fields().names()
    return _below_header(Raw(schema.name, names, rows, places, geometries, source.sourceCrs()), schema)


def only_records(raw: Raw, schema: Schema, progress: Progress) -> Raw:
    """Without a typed table's rows of units, totals and notes, whose coordinates could not be placed."""
    if not schema.is_typed:
        return raw
    if not raw.has_geometry() and (names := names_with_units(raw, schema.fields)):
        raw = replace(raw.taking(range(1, len(raw.rows))), names=names)
    footers = footer_rows(raw, progress)
    raw = raw.taking([i for i, shape in enumerate(raw.geometries) if i not in footers or shape is not None])
    raw = replace(raw, rows=rows_with_half_days(raw, schema.fields))
    return replace(raw, names=names_with_title_units(raw, raw.titles, schema.fields, progress))


def placed(raw: Raw, schema: Schema, transform_context: Any, progress: Progress) -> Raw:
    """With its geometry in WGS 84. Columns stand in only where the whole layer has no geometry."""
    if schema.shape is Shape.NONE:
        return raw
    if not raw.has_geometry():
        raw = positions.from_wkt(raw)
    if schema.takes_polygons:
        raw = replace(raw, geometries=list(map(_polygon_as_centre, raw.geometries)))
    if schema.shape is Shape.POINT and raw.has_geometry():
        positions.check_axes(raw)
    elif schema.shape is Shape.POINT:
        raw = positions.from_columns(raw, progress)
    _to_degrees(raw, schema, transform_context, progress)
    return replace(raw, crs=wgs84())


def conform(raw: Raw, schema: Schema, progress: Progress) -> pd.DataFrame:
    kept = [i for i, row in enumerate(raw.rows) if raw.geometries[i] is not None or any(map(as_text, row))]
    raw = raw.taking(kept)
    fields = [field for field in schema.fields if not (schema.shape is Shape.POINT and field in POSITION)]
    read = match_columns(raw, fields, known_columns(raw, schema))
    columns = {
        name: pd.Series(values, dtype=object if not values or isinstance(values[0], str) else None)
        for name, values in read_fields(raw, fields, read, progress).items()
    }
    warn_of_unread(raw, schema, read, progress)
    if schema.grouped_by:
        # Only a table that a stage wrote has warnings, and its rows owe nothing to those above them.
        values = {name: at for name, at in read.items() if name != "warnings"}
        warn_of_blanks(raw, values, schema.grouped_by, progress, is_typed="warnings" not in read)
    table = pd.DataFrame(columns) if columns else pd.DataFrame(index=pd.RangeIndex(len(kept)))
    if schema.shape is Shape.NONE:
        return table
    geometries, places = raw.geometries, list(raw.places)
    if schema.names_rows:
        table["name"] = places
    if schema.shape is Shape.POINT:
        _add_points(table, geometries, schema, progress)
        missing = table["lon"].isna() | table["lat"].isna()
    else:
        table["wkb"] = pd.Series([None if g is None else bytes(g.asWkb()) for g in geometries], dtype=object)
        missing = table["wkb"].isna()
    if schema.needs_geometry and missing.any():
        if schema.shape is Shape.POINT and missing.all():
            raise InputError(
                f"{raw.title} has no geometry, and no coordinates among its columns "
                f"({listing(raw.names, 12)}); give it the columns lon and lat, or choose a layer of points."
            )
        raise InputError(
            f"In {raw.title}, {places[int(missing.idxmax())]} has no geometry; place it or delete it, or "
            f"choose a layer of {schema.shape.value}."
        )
    return table


def _plain(value: object) -> object:
    """Returns None for NULL, and Qt's dates and times as text."""
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return None if isinstance(value, QVariant) else value


def _polygon_as_centre(geometry: Any) -> Any:
    is_polygon = geometry is not None and geometry.type() == GEOMETRY_TYPES[Shape.POLYGON]
    return geometry.centroid() if is_polygon else geometry


def _below_header(raw: Raw, schema: Schema) -> Raw:
    """A spreadsheet may have a title above its column names, which then arrive as a row."""
    if raw.has_geometry():
        return raw
    candidates, wanted = [raw.names, *raw.rows[:TITLE_LINES]], header_fields(schema)
    scores = [len(named_fields(wanted, row)) for row in candidates]
    top = scores.index(max(scores))
    names = [as_text(name) for name in candidates[top]]
    titles = [words for row in candidates[:top] for words in map(as_text, row) if words]
    return Raw(raw.title, names, raw.rows[top:], raw.places[top:], raw.geometries[top:], raw.crs, titles)


def _to_degrees(raw: Raw, schema: Schema, context: Any, progress: Progress) -> None:
    present, crs = [geometry for geometry in raw.geometries if geometry is not None], raw.crs
    transform = QgsCoordinateTransform(crs, wgs84(), context) if crs.isValid() and crs != wgs84() else None
    cure = "set the layer's true CRS in its properties"
    for geometry in present:
        if geometry.type() != GEOMETRY_TYPES[schema.shape]:
            found = QgsWkbTypes.displayString(geometry.wkbType())
            raise InputError(f"{schema.name} holds {found} features; choose a layer of {schema.shape.value}.")
        geometry.convertToStraightSegment()
        geometry.get().dropZValue()
        geometry.get().dropMValue()
        try:
            if transform:
                geometry.transform(transform)
        except QgsCsException:
            raise InputError(f"{schema.name} has coordinates that its CRS cannot hold; {cure}.") from None
        box = geometry.boundingBox()
        if not (
            box.xMinimum() >= -360
            and box.xMaximum() <= 360
            and box.yMinimum() >= -90
            and box.yMaximum() <= 90
        ):
            cause = (
                f"do not fit its CRS {crs.authid()}"
                if crs.isValid()
                else "are not degrees, and it has no CRS"
            )
            if abs(box.center().x()) <= 90 and abs(box.center().y()) <= 180:
                cure = f"swap its axes if X is the latitude, or {cure}"
            raise InputError(f"The coordinates of {schema.name} {cause}; {cure}.")
    if present and not crs.isValid():
        progress.warn(f"{schema.name} has no CRS; its coordinates were read as WGS 84 degrees.")


def _add_points(table: pd.DataFrame, geometries: Sequence[Any], schema: Schema, progress: Progress) -> None:
    scattered = sum(g is not None and g.constGet().nCoordinates() > 1 for g in geometries)
    if scattered:
        progress.warn(
            f"{schema.name} has {count(scattered, 'feature')} of several points; their centre counts."
        )
    points = [None if g is None else QgsGeometry.centroid(g).asPoint() for g in geometries]
    table["lon"] = pd.Series([math.nan if point is None else point.x() for point in points], dtype=float)
    table["lat"] = pd.Series([math.nan if point is None else point.y() for point in points], dtype=float)
