"""How a layer's fields are declared. One declaration reads, checks, writes and documents a layer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum

from ...beb_planner_plugin.tables import Field as Field
from ...beb_planner_plugin.tables import Kind as Kind


class Shape(Enum):
    NONE = "table"
    POINT = "points"
    LINE = "lines"
    MULTILINE = "multi-lines"
    POLYGON = "polygons"


@dataclass(frozen=True)
class Schema:
    """`name` is the parameter's or output's; `title` is the layer's on the map."""

    name: str
    title: str
    shape: Shape
    doc: str
    fields: tuple[Field, ...]
    needs_geometry: bool = False
    # Adds a column `name` that says which feature each row is.
    names_rows: bool = False
    # The stage that writes it fills its field `warnings`.
    tells_warnings: bool = False
    # People type it in a spreadsheet, so it may have a row of totals or a note below it.
    is_typed: bool = False
    # Rows that agree in this field describe one thing, so an empty cell among them is doubted.
    grouped_by: str = ""
    # A polygon stands for the point at its centre.
    takes_polygons: bool = False

    def using(self, *names: str, needed: tuple[str, ...] = (), name: str = "") -> Schema:
        """This layer as an input of which only some fields count."""
        kept = [field for field in self.fields if field.name in (*names, *needed, "lon", "lat")]
        fields = tuple(replace(field, needed=field.name in needed) for field in kept)
        placed = self.needs_geometry or self.shape is Shape.POINT
        return replace(self, name=name or self.name, fields=fields, needs_geometry=placed)

    def revised(self, doc: str, *fields: Field, without: tuple[str, ...] = ()) -> Schema:
        """Each of `fields` takes the place of the one of its name, or else comes last."""
        named = {field.name: field for field in (*self.fields, *fields) if field.name not in without}
        return replace(self, doc=doc, fields=tuple(named.values()))


def text(name: str, doc: str, needed: bool = False) -> Field:
    return Field(name, Kind.TEXT, doc, needed)


def flag(name: str, doc: str, needed: bool = False) -> Field:
    return Field(name, Kind.FLAG, doc, needed)


def whole(name: str, doc: str, needed: bool = False, low: float = 0) -> Field:
    return Field(name, Kind.INTEGER, doc, needed, low)


def number(name: str, doc: str, needed: bool = False, low: float = 0, high: float = math.inf) -> Field:
    return Field(name, Kind.NUMBER, doc, needed, low, high)


def amount(name: str, doc: str) -> Field:
    return Field(name, Kind.NUMBER, doc, low=0, is_amount=True)


def signed(name: str, doc: str, needed: bool = False) -> Field:
    return Field(name, Kind.NUMBER, doc, needed)


POSITION = (
    number(
        "lon",
        "Longitude. Read only where the layer has no geometry, as after saving to CSV.",
        False,
        -360,
        360,
    ),
    number("lat", "Latitude, likewise.", False, -90, 90),
)
