"""Finds the column of each field, by the field's own name or else by one of its usual headings."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from ..errors import InputError
from ..text import listing
from .cells import as_text
from .fields import Cells, Field
from .headings import key, places
from .numbers import split_number
from .quantities import TIMES
from .units import Quantity, Unit
from .words import meaning, split_words

# A Shapefile cuts the names of its fields to this length.
SHAPEFILE_NAME_LENGTH = 10
# A longer cell is a note, and is not searched for a usual heading.
_LONGEST_HEADING = 100
# A remark such as (hh:mm) or (0-23). A time zone is not one, since it may differ from the timetable's.
_TIME_FORMAT = re.compile(r"(?i)[(\[](?:[\d\s:./\u2013hms-]|am|pm|to|(?<=h)our|local|time|clock)+[)\]]")
# What a row of units may say of the columns that need no conversion.
_NO_UNITS = ("", "-", "#", "h", "hh:mm", "°", "deg", "degrees", "text", "count")


def match_columns(cells: Cells, fields: Sequence[Field], reserved: Collection[int] = ()) -> dict[str, int]:
    """Returns the position of each field that has a column. `reserved` ones count only by a field's name."""
    found = {}
    for field in fields:
        named = places(field.name, cells.names, SHAPEFILE_NAME_LENGTH)
        if len(named) > 1:
            raise InputError(
                f"{cells.title} has {len(named)} fields called {field.name}; rename all but one."
            )
        if named:
            found[field.name] = named[0]
    for field in fields:
        if field.name in found and cells.has_values(found[field.name]):
            continue
        free = [at for at in range(len(cells.names)) if at not in reserved and at not in found.values()]
        candidates = _candidates(cells, field, free)
        if len(candidates) == 1:
            found[field.name] = candidates[0]
        elif candidates and field.needed:
            names = listing(f"'{cells.names[at]}'" for at in candidates)
            raise InputError(
                f"{cells.title} has {len(candidates)} columns that may be {field.name} ({names}); keep one."
            )
    return found


def named_fields(fields: Sequence[Field], row: Sequence[object]) -> list[Field]:
    """Returns the fields that a row names. The row that names most is a table's header."""
    texts = [words for words in map(as_text, row) if words]
    keys = set(map(key, texts))
    return [
        field
        for field in fields
        if keys & {key(field.name), key(field.name[:SHAPEFILE_NAME_LENGTH])}
        or any(_rank(field, words) is not None for words in texts)
    ]


def names_with_units(cells: Cells, fields: Sequence[Field]) -> list[str] | None:
    """Returns the headings with the units in the row below them, or None if that row is a record."""
    texts = [as_text(value).strip("()[]") for value in cells.rows[0]] if cells.rows else []
    quantities = [field.quantity for field in fields if field.quantity]
    units = [
        words if any(each.parse(words) not in (None, Unit()) for each in quantities) else ""
        for words in texts
    ]
    if not any(texts) or any(words[:1].isdigit() for words in texts):
        return None
    if any(not unit and words.lower() not in _NO_UNITS for words, unit in zip(texts, units)):
        return None
    return [f"{name} ({unit})" if unit else name for name, unit in zip(cells.names, units)]


def heading_unit(field: Field, heading: str) -> Unit:
    """Returns the unit that a heading states. The field's own name counts even if it is cut short."""
    unit = _parsed(heading, field.quantity)[1] or Unit()
    if unit == Unit() and places(field.name, [heading], SHAPEFILE_NAME_LENGTH):
        return _parsed(field.name, field.quantity)[1] or Unit()
    return unit


def _candidates(cells: Cells, field: Field, free: Sequence[int]) -> list[int]:
    """Among several columns of names or times, the heading that is declared first wins."""
    ranks = {at: rank for at in free if (rank := _column_rank(cells, at, field)) is not None}
    ranks = {at: rank for at, rank in ranks.items() if cells.has_values(at) or not cells.rows}
    if len(ranks) > 1 and field.quantity:
        # A column 'Rate' of words such as 'peak' may stand beside the prices themselves.
        ranks = {at: rank for at, rank in ranks.items() if _has_digits(cells, at)}
    return [at for at, rank in ranks.items() if field.is_number or rank == min(ranks.values())]


def _column_rank(cells: Cells, position: int, field: Field) -> int | None:
    """A vague heading needs a unit, which its first cell may supply, as '1,200 kW' does for 'Capacity'."""
    heading = cells.names[position]
    rank = _rank(field, heading)
    if rank is None and field.quantity and heading:
        first = next(filter(None, (as_text(row[position]) for row in cells.rows)), "")
        if parts := split_number(first):
            return _rank(field, f"{heading} ({parts[1]})")
    return rank


def _has_digits(cells: Cells, position: int) -> bool:
    return any(letter.isdigit() for row in cells.rows for letter in as_text(row[position]))


def _rank(field: Field, heading: str) -> int | None:
    """Returns which of the field's usual headings and name this one means, or None if it means none."""
    quantity = field.quantity
    if not (quantity or field.headings) or len(heading) > _LONGEST_HEADING:
        return None
    words, unit = _parsed(heading, quantity)
    if unit is None:
        return None
    for rank, usual in enumerate((*field.headings, field.name)):
        usual_words, usual_unit = _parsed(usual, quantity)
        if words == usual_words and (usual_unit == Unit() or (quantity and quantity.is_complete(unit))):
            return rank
    return None


@lru_cache(maxsize=4096)
def _parsed(heading: str, quantity: Quantity | None) -> tuple[frozenset[str], Unit | None]:
    words = split_words(_TIME_FORMAT.sub("", heading) if quantity in TIMES else heading)
    rest, unit = quantity.split(words) if quantity else (words, Unit())
    return meaning(rest), unit
