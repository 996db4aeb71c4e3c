"""A data frame as features of a sink: the one place where layers go out."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...beb_planner_plugin.tables import guard
from .fields import Kind, Schema, Shape
from .raw import wgs84

# QGIS 3.38 deprecated the older spelling.
if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = (QMetaType.Type.QString, QMetaType.Type.Int, QMetaType.Type.Double, QMetaType.Type.Bool)
else:
    _TYPES = (QVariant.String, QVariant.Int, QVariant.Double, QVariant.Bool)
FIELD_TYPES = dict(zip((Kind.TEXT, Kind.INTEGER, Kind.NUMBER, Kind.FLAG), _TYPES))
CONVERTERS = {Kind.TEXT: str, Kind.INTEGER: int, Kind.NUMBER: float, Kind.FLAG: bool}
WKB_TYPES = {
    Shape.NONE: QgsWkbTypes.Type.NoGeometry,
    Shape.POINT: QgsWkbTypes.Type.Point,
    Shape.LINE: QgsWkbTypes.Type.LineString,
    Shape.MULTILINE: QgsWkbTypes.Type.MultiLineString,
    Shape.POLYGON: QgsWkbTypes.Type.MultiPolygon,
}
SPREADSHEETS = (".csv", ".tsv", ".ods")
SHAPEFILES = (".shp", ".dbf")
SHAPEFILE_TEXT_BYTES = 254
# The formats that give back every feature that they were given.
COUNTABLE = (".gpkg", ".sqlite", ".shp", ".dbf", ".csv", ".geojson", ".xlsx", ".ods")


def _keeps_wkt(schema: Schema, suffix: str) -> bool:
    """QGIS drops the geometry of a CSV file, but reads it back from a field of this name."""
    return suffix == ".csv" and schema.shape is not Shape.NONE


def layer_fields(schema: Schema, suffix: str = "") -> Any:
    fields = QgsFields()
    for field in schema.fields:
        length = SHAPEFILE_TEXT_BYTES if field.kind is Kind.TEXT and suffix in SHAPEFILES else 0
        name = guard(field.name) if suffix in SPREADSHEETS else field.name
        fields.append(QgsField(name, FIELD_TYPES[field.kind], "", length))
    if _keeps_wkt(schema, suffix):
        fields.append(QgsField("WKT", FIELD_TYPES[Kind.TEXT]))
    return fields


def fill(sink: Any, schema: Schema, table: pd.DataFrame, suffix: str, crs: Any, transforms: Any) -> str:
    """Adds the table's rows to the sink. Returns why it could not, or ""."""
    transform = None if crs == wgs84() else QgsCoordinateTransform(wgs84(), crs, transforms)
    rows = _features(schema, table, suffix, transform)
    if all(sink.addFeature(row, QgsFeatureSink.Flag.FastInsert) for row in rows) and sink.flushBuffer():
        return ""
    return " ".join(sink.lastError().split()) or "no reason was given"


def is_complete(source: str, rows: int) -> bool:
    """Whether a closed file holds its rows. QGIS says nothing if the disk fills while it closes one."""
    file, _, table = source.partition("|layername=")
    path = Path(file)
    if not rows or path.suffix not in COUNTABLE or not path.is_file():
        return True
    if path.suffix == ".csv" and not path.read_bytes().endswith(b"\n"):
        return False
    try:
        dataset = gdal.OpenEx(file, gdal.OF_VECTOR)
        if dataset is None:
            return False
        layer = dataset.GetLayerByName(table) or dataset.GetLayer(0)
        return layer is not None and sum(1 for _ in layer) >= rows
    except RuntimeError:
        return False


def _features(schema: Schema, table: pd.DataFrame, suffix: str, transform: Any) -> Iterator[Any]:
    fields = layer_fields(schema, suffix)
    columns = []
    for field in schema.fields:
        values = table[field.name].tolist() if field.name in table else [None] * len(table)
        # QGIS refuses numpy's scalars without a word, and stores NaN as a number.
        convert = CONVERTERS[field.kind]
        plain = [None if pd.isna(value) or value == "" else convert(value) for value in values]
        if field.kind is Kind.TEXT:
            plain = [value and _for_format(str(value), suffix) for value in plain]
        columns.append(plain)
    for geometry, *attributes in zip(_geometries(schema, table), *columns):
        feature = QgsFeature(fields)
        if geometry is not None:
            if transform:
                geometry.transform(transform)
            feature.setGeometry(geometry)
        if _keeps_wkt(schema, suffix):
            attributes.append(None if geometry is None else geometry.asWkt(9))
        feature.setAttributes(attributes)
        yield feature


def _for_format(words: str, suffix: str) -> str:
    if suffix in SHAPEFILES and len(words.encode()) > SHAPEFILE_TEXT_BYTES:
        return words.encode()[: SHAPEFILE_TEXT_BYTES - 3].decode(errors="ignore") + "..."
    return guard(words) if suffix in SPREADSHEETS else words


def _geometries(schema: Schema, table: pd.DataFrame) -> Iterator[Any]:
    if schema.shape is Shape.POINT and "lon" in table:
        for lon, lat in zip(table["lon"], table["lat"]):
            yield None if pd.isna(lon) else QgsGeometry.fromPointXY(QgsPointXY(lon, lat))
        return
    for wkb in table["wkb"] if "wkb" in table and schema.shape is not Shape.NONE else [None] * len(table):
        if not isinstance(wkb, bytes):
            yield None
            continue
        geometry = QgsGeometry()
        geometry.fromWkb(wkb)
        if schema.shape is not Shape.LINE:
            geometry.convertToMultiType()
        elif geometry.isMultipart():
            geometry = QgsGeometry.fromPolyline(list(geometry.vertices()))
        yield geometry
