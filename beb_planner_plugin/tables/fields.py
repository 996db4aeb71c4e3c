"""A field's declaration, and the cells that are read by it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

from .cells import as_text
from .quantities import TIMES
from .units import Quantity


class Kind(Enum):
    TEXT = "text"
    INTEGER = "whole number"
    NUMBER = "number"
    FLAG = "true or false"


@dataclass(frozen=True)
class Field:
    """A needed field must be there and filled when the layer is an input. `low` and `high` bound a number."""

    name: str
    kind: Kind
    doc: str
    needed: bool = False
    low: float = -math.inf
    high: float = math.inf
    # Counts are where "4,512" or "4.512" may mean thousands, and where a census writes its no-data marks.
    is_count: bool = False
    # Amounts are where "200.000" may mean thousands as well as decimals.
    is_amount: bool = False
    # A total over any length of time has no usual size, but "41,800" is far more often thousands.
    is_total: bool = False
    quantity: Quantity | None = None
    # What people call the field. A heading with a unit, such as "capacity (kW)", must state some unit.
    headings: tuple[str, ...] = ()
    # The range of plausible values, which settles what "1,200" means. Others get a warning.
    usual: tuple[float, float] | None = None
    # The field to which this one is an alternative. A table that has either does not lack the other.
    instead_of: str = ""
    # Another field, and the plausible range of this one divided by it, which also settles "1,200".
    usual_per: tuple[str, float, float] | None = None
    # Empty means that there is no limit, so a cell may say that in words.
    is_limit: bool = False

    def headed(self, headings: str) -> Field:
        """Returns the field with these usual headings, which have commas between them."""
        return replace(self, headings=tuple(heading.strip() for heading in headings.split(",")))

    def measuring(self, quantity: Quantity, usual: tuple[float, float] | None = None) -> Field:
        return replace(self, quantity=quantity, usual=usual)

    def replacing(self, name: str) -> Field:
        return replace(self, instead_of=name)

    def limiting(self) -> Field:
        return replace(self, is_limit=True)

    @property
    def is_time(self) -> bool:
        return self.quantity in TIMES

    @property
    def is_number(self) -> bool:
        return self.kind in (Kind.INTEGER, Kind.NUMBER) and not self.is_time


@dataclass(frozen=True)
class Cells:
    """A table before it is checked. `title` names the whole for messages, and `places` each row."""

    title: str
    names: Sequence[str]
    rows: Sequence[Sequence[object]]
    places: Sequence[str]

    def column(self, position: int) -> list[object]:
        return [row[position] for row in self.rows]

    def has_values(self, position: int) -> bool:
        return any(as_text(row[position]) for row in self.rows)
