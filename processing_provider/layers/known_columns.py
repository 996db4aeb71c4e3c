"""Tells the columns that a program wrote from those that an analyst may have meant for a field."""

from __future__ import annotations

from collections.abc import Mapping

from ...beb_planner_plugin.progress import Progress
from ...beb_planner_plugin.tables import SHAPEFILE_NAME_LENGTH, Cells, unread_warnings
from . import feed_schemas, fleet_schemas, positions, result_schemas, schemas
from .fields import Schema, Shape

# The row numbers and geometry that formats add by themselves.
_BOOKKEEPING = (
    "fid",
    "ogc_fid",
    "objectid",
    "globalid",
    "shape_length",
    "shape_leng",
    "shape_area",
    "wkt",
    "wkb",
)
# These change no result, or are also read under other names.
_UNWATCHED = ("lon", "lat", "length_km", "n_routes", "height_pct")
_OWN_LAYERS = [
    (schema.name, {field.name for field in schema.fields})
    for module in (feed_schemas, schemas, result_schemas, fleet_schemas)
    for schema in vars(module).values()
    if isinstance(schema, Schema)
]


def known_columns(cells: Cells, schema: Schema) -> set[int]:
    """Returns the coordinates, a format's own columns, and the fields of our own layers.

    The `cost` of stations that are given as sites is such a field, and is not meant for `site_cost`.
    """
    names = [name.lower() for name in cells.names]
    known = set(_BOOKKEEPING)
    for layer, fields in _OWN_LAYERS:
        if layer == schema.name or 3 * len(fields.intersection(names)) >= 2 * len(fields):
            known |= fields | {field[:SHAPEFILE_NAME_LENGTH] for field in fields}
    placing = positions.placing_columns(cells) if schema.shape is Shape.POINT else []
    return {*placing, *(at for at, name in enumerate(names) if name in known)}


def warn_of_unread(cells: Cells, schema: Schema, read: Mapping[str, int], progress: Progress) -> None:
    """`read` has the column of each field that was found."""
    watched = [field for field in schema.fields if field.name not in _UNWATCHED]
    for warning in unread_warnings(cells, watched, read, known_columns(cells, schema)):
        progress.warn(warning)
