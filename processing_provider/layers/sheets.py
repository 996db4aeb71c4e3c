"""Finds the sheet of a workbook that holds a table."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsVectorLayer

from ...beb_planner_plugin.progress import Progress
from ...beb_planner_plugin.tables import key, missing_fields, named_fields
from ...beb_planner_plugin.text import listing
from . import positions
from .fields import Schema, Shape
from .raw import Raw
from .reading import header_fields, layer_rows


def best_sheet(path: Path, schema: Schema, context: Any, progress: Progress) -> Raw | None:
    """Returns the sheet that fits the schema best, or None if the file cannot be opened as a workbook."""
    options = QgsVectorLayer.LayerOptions(context, False)
    options.skipCrsValidation = True
    sheets = {}
    for number, name in enumerate(_sheet_names(path)):
        layer = QgsVectorLayer(f"{path}|layerid={number}", name, "ogr", options)
        if layer.isValid():
            raw = layer_rows(layer, schema, progress)
            # The number of a sheet's feature is that of its row.
            places = [place.replace("feature", "row") for place in raw.places]
            sheets[name] = replace(raw, title=f"{schema.name} ({path.name}, sheet '{name}')", places=places)
    if not sheets:
        return None
    scores = {name: len(named_fields(header_fields(schema), raw.names)) for name, raw in sheets.items()}
    usable = [name for name, raw in sheets.items() if scores[name] > 1 and _is_usable(raw, schema)]
    named = [name for name in usable if key(name) in (key(schema.name), key(schema.title))]
    best = max(named or usable or sheets, key=scores.__getitem__)
    rivals = [name for name in usable if name != best and not named]
    if rivals:
        others = listing(f"'{name}'" for name in rivals)
        progress.warn(
            f"{schema.name} was read from the sheet '{best}' of {path.name}, but {others} would also fit. To "
            "use another sheet, add it to the project and choose that layer."
        )
    return sheets[best]


def _sheet_names(path: Path) -> list[str]:
    try:
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    except RuntimeError:
        return []
    return [] if book is None else [book.GetLayer(i).GetName() for i in range(book.GetLayerCount())]


def _is_usable(raw: Raw, schema: Schema) -> bool:
    present = [field.name for field in named_fields(schema.fields, raw.names)]
    is_placed = schema.shape is not Shape.POINT or positions.placing_columns(raw)
    return bool(raw.rows and is_placed and not missing_fields(schema.fields, present))
