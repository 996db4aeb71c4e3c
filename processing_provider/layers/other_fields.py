"""The fields that an analyst has added to a layer, so that a stage can hand them on."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ...beb_planner_plugin.progress import Progress
from ...beb_planner_plugin.tables import SHAPEFILE_NAME_LENGTH, Cells, as_text, headings
from ...beb_planner_plugin.text import listing
from .fields import Field, Kind, Schema
from .known_columns import warn_of_unread
from .writing import FIELD_TYPES

# A file's own row number and geometry.
FORMATS_OWN = ("fid", "wkt", "wkb")


def other_fields(source: Any, schema: Schema, progress: Progress) -> tuple[Field, ...]:
    names = source.fields().names()
    declared = {at for f in schema.fields for at in headings.places(f.name, names, SHAPEFILE_NAME_LENGTH)}
    kept, lost = [], []
    for position, field in enumerate(source.fields()):
        if position in declared or field.name().lower() in FORMATS_OWN:
            continue
        kinds = [kind for kind, qt_type in FIELD_TYPES.items() if int(qt_type) == int(field.type())]
        if kinds or field.isNumeric():
            kept.append(Field(as_text(field.name()), kinds[0] if kinds else Kind.NUMBER, ""))
        else:
            lost.append(field.name())
    if lost:
        progress.warn(f"Only text, numbers and flags are handed on, so the result lacks {listing(lost)}.")
    return tuple(kept)


def warn_of_lookalikes(table: pd.DataFrame, schema: Schema, progress: Progress) -> None:
    """Reading does not doubt a field that is handed on, though `climb_ft` may be meant for `climb_m`."""
    values = table.drop(columns="wkb", errors="ignore")
    names, declared = list(values.columns), {field.name for field in schema.fields}
    read = {name: position for position, name in enumerate(names) if name in declared}
    warn_of_unread(Cells(schema.name, names, values.to_numpy().tolist(), []), schema, read, progress)
