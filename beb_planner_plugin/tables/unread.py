"""Names the columns that are not read, wherever one of them may have been meant for a missing field."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

from ..text import listing
from .fields import Cells, Field, Kind
from .headings import key
from .words import meaning, split_words

_UNITS = (
    "w kw mw kva mva wh kwh mwh kvar mvar m km mi mile miles ft ohm ohms pu us a amps % pct percent usd eur"
)
_MOST_NAMED = 50


def unread_warnings(
    cells: Cells, fields: Sequence[Field], read: Mapping[str, int], known: Collection[int] = ()
) -> Iterator[str]:
    """`read` has the column of each field that was found, and `known` the columns that need no mention.

    If a field with usual headings is absent, every other column is named, since people call such a field
    anything. For any other field without values, only a column with a similar name is.
    """
    unread = [
        name or f"column {at + 1}"
        for at, name in enumerate(cells.names)
        if at not in read.values() and at not in known and cells.has_values(at)
    ]
    absent = [field.name for field in fields if field.headings and field.name not in read]
    unfilled = [
        field
        for field in fields
        if field.kind is not Kind.TEXT and not (field.name in read and cells.has_values(read[field.name]))
    ]
    others = []
    for name in unread:
        alike = [field for field in unfilled if _looks_like(name, field)]
        if not alike:
            others.append(f"'{name}'")
            continue
        field = max(alike, key=lambda field: _likeness(name, field.name))
        lack = "values in" if field.name in read else "column"
        yield (
            f"{cells.title} has no {lack} {field.name}, and its column '{name}' is not read. If that means "
            f"the same, put its values in {field.name}, in that field's unit."
        )
    if absent and others:
        yield (
            f"{cells.title} has columns that are not read: {listing(others, _MOST_NAMED)}. If one of them "
            f"holds a field that the table lacks ({listing(absent, _MOST_NAMED)}), give it that name."
        )


def _looks_like(name: str, field: Field) -> bool:
    stem = _stem(name)
    if stem and stem in map(_stem, (field.name, *field.headings)):
        return True
    # In a short name, one letter makes another word.
    return len(key(field.name)) > 6 and _likeness(name, field.name) >= 0.8 and key(name)[:2] == field.name[:2]


def _stem(name: str) -> frozenset[str]:
    """Returns a name's words, without units and numbers."""
    return meaning(word for word in split_words(name) if word not in _UNITS.split() and not word.isdigit())


def _likeness(name: str, other: str) -> float:
    return SequenceMatcher(None, key(name), key(other)).ratio()
