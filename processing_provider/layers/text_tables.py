"""Layers in CSV files, read as spreadsheets save them: any encoding, separator or title row."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.progress import Progress
from ...beb_planner_plugin.tables import SEPARATORS, Decoder, read_table
from .fields import Schema, Shape
from .raw import Raw
from .reading import header_fields

MOST_BYTES = 20_000_000
_QT_NAMES = {"cp932": "Shift_JIS", "cp1251": "windows-1251", "cp1252": "windows-1252"}


def is_better_read_by_us(path: Path, layer: Any, schema: Schema) -> bool:
    """False where the layer that QGIS made of the file, if any, holds more than the file's text says."""
    if layer is None:
        return True
    fields = layer.fields()
    is_extended = any(
        fields.fieldOrigin(i) != QgsFields.FieldOrigin.OriginProvider for i in range(len(fields))
    )
    if layer.subsetString() or layer.isModified() or is_extended or _has_own_format(layer):
        return False
    if schema.shape is Shape.NONE:
        return True
    has_wkt = layer.providerType() == "ogr" and "|option" not in layer.source() and "WKT" in fields.names()
    is_plain = not layer.isSpatial() or (has_wkt and schema.shape is Shape.POINT)
    return is_plain and path.stat().st_size <= MOST_BYTES


def text_rows(path: Path, layer: Any, schema: Schema, progress: Progress) -> Raw:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} is far too large for {schema.name}; check that it is the right file.")
    table = read_table(path, header_fields(schema), progress, _code_page(layer))
    places = [f"row {number}" for number in table.row_numbers]
    title = f"{schema.name} ({path.name})"
    return Raw(
        title, table.names, table.rows, places, [None] * len(places), text_crs(path, layer), table.titles
    )


def text_crs(path: Path, layer: Any) -> Any:
    """QGIS gives a layer without geometry no CRS, even where its source or a .prj file names one."""
    if layer is not None and layer.crs().isValid():
        return layer.crs()
    crs = QgsCoordinateReferenceSystem(_settings(layer).get("crs", ""))
    if not crs.isValid() and path.with_suffix(".prj").is_file():
        crs.createFromUserInput(path.with_suffix(".prj").read_text(encoding="utf-8-sig", errors="replace"))
    return crs


def decoded_twin(path: Path, layer: Any, progress: Progress) -> Any:
    """The same features with their text right, if the layer was loaded in the wrong encoding; or None."""
    if layer.isModified() or path.stat().st_size > MOST_BYTES:
        return None
    content, decoder = path.read_bytes(), Decoder(_code_page(layer))
    decoder.decode(content, final=True)
    if content.isascii() or b"\0" in content or decoder.guessed == _code_page(layer) is not None:
        return None
    for remark in decoder.remarks(path.name):
        progress.warn(remark)
    encoding = _QT_NAMES.get(decoder.guessed or "", "UTF-8")
    if layer.dataProvider().encoding() == encoding and layer.providerType() == "ogr":
        return None
    options = QgsVectorLayer.LayerOptions(layer.transformContext(), False)
    options.skipCrsValidation = True
    if layer.providerType() == "ogr":
        twin = QgsVectorLayer(layer.source().split("|subset=")[0], "", "ogr", options)
        twin.setProviderEncoding(encoding)
        return twin
    url = QUrl.fromEncoded(layer.source().encode())
    query = QUrlQuery(url)
    for setting in ("encoding", "subset"):
        query.removeAllQueryItems(setting)
    query.addQueryItem("encoding", encoding)
    url.setQuery(query)
    return QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext", options)


def _settings(layer: Any) -> dict[str, str]:
    """What the user chose on adding a delimited text layer."""
    if layer is None or layer.providerType() != "delimitedtext":
        return {}
    query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
    return dict(query.queryItems(QUrl.ComponentFormattingOption.FullyDecoded))


def _has_own_format(layer: Any) -> bool:
    settings = _settings(layer)
    return (
        settings.get("type", "csv") != "csv"
        or not set(settings.get("delimiter", "").replace("\\t", "\t")) <= set(SEPARATORS)
        or settings.get("quote", '"') != '"'
        or settings.get("useHeader", "yes").lower() == "no"
        or settings.get("decimalPoint", ".") != "."
    )


def _code_page(layer: Any) -> str | None:
    """The one that the user chose for the layer, if any."""
    if layer is None:
        return None
    try:
        name = codecs.lookup(_settings(layer).get("encoding") or layer.dataProvider().encoding()).name
    except LookupError:
        return None
    return None if name.startswith(("utf", "ascii")) else name
