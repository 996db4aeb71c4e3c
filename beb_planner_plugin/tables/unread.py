"""Names the columns that are not read, wherever one of them could change a result."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

from ..text import listing
from .cells import as_text
from .fields import Cells, Field, Kind
from .headings import key
from .numbers import split_number
from .times import is_date, is_half_of_day
from .units import Unit
from .words import meaning, split_words

_UNITS = (
    "w kw mw kva mva wh kwh mwh kvar mvar m km mi mile miles ft ohm ohms pu us a amps % pct percent usd eur"
)
_MOST_NAMED = 50
_CALENDAR = re.compile(
    r"(?i)\b(days?|dates?|seasons?|months?|week ?(day|end)s?|holidays?|summer|winter|spring|autumn|fall"
    r"|mon(day)?|fri(day)?|sat(urday)?|sun(day)?|jan|jun|oct|dec|saison|tag|jours?|dias?|sommer|hiver|été)\b"
)


def unread_warnings(
    cells: Cells, fields: Sequence[Field], read: Mapping[str, int], known: Collection[int] = ()
) -> Iterator[str]:
    """`read` has the column of each field that was found, and `known` the columns that need no mention.

    If a field with usual headings is absent, every other column is named, since people call such a field
    anything. For any other field without values, only a column with a similar name is. A field is not absent
    if an alternative to it is there, but such a table still has its other columns of figures named.
    """
    unread = {
        at: name or f"column {at + 1}"
        for at, name in enumerate(cells.names)
        if at not in read.values() and at not in known and cells.has_values(at)
    }
    served = {field.instead_of or field.name for field in fields if field.name in read}
    absent = [
        field.name for field in fields if field.headings and (field.instead_of or field.name) not in served
    ]
    unfilled = [
        field
        for field in fields
        if field.kind is not Kind.TEXT and not (field.name in read and cells.has_values(read[field.name]))
    ]
    others = {}
    for at, name in unread.items():
        alike = [field for field in unfilled if _looks_like(name, field)]
        if not alike:
            others[at] = f"'{name}'"
            continue
        field = max(alike, key=lambda field: _likeness(name, field.name))
        lack = "values in" if field.name in read else "column"
        yield (
            f"{cells.title} has no {lack} {field.name}, and its column '{name}' is not read. If that means "
            f"the same, put its values in {field.name}, in that field's unit."
        )
    if absent and others:
        yield (
            f"{cells.title} has columns that are not read: {listing(others.values(), _MOST_NAMED)}. If one "
            f"of them holds a field that the table lacks ({listing(absent, _MOST_NAMED)}), give it that "
            "name."
        )
    elif any(field.instead_of for field in fields):
        yield from _warnings_of_more_than_labels(cells, fields, read, others)


def _warnings_of_more_than_labels(
    cells: Cells, fields: Sequence[Field], read: Mapping[str, int], unread: Mapping[int, str]
) -> Iterator[str]:
    quantities = [field.quantity for field in fields if field.quantity]
    figures, calendars = [], []
    for at, name in unread.items():
        texts = set(map(as_text, cells.column(at))) - {""}
        has_units = any(
            each.parse(text) not in (None, Unit()) for each in quantities for text in texts if text[1:]
        )
        has_numbers = any(split_number(text) and not is_date(text) for text in texts)
        if has_units or has_numbers or any(map(is_half_of_day, texts)):
            figures.append(name)
        # 'Day' beside 'Night' labels a period, and is no day of the week.
        elif len(texts) > 1 and any(map(_CALENDAR.search, {name, *(t for t in texts if key(t) != "day")})):
            calendars.append(name)
    if figures:
        used = listing((f"'{cells.names[at]}'" for at in sorted(read.values())), _MOST_NAMED)
        yield (
            f"{cells.title} has columns that are not read: {listing(figures, _MOST_NAMED)}. If one of "
            f"them adds to or changes a column that is read ({used}), put the whole value there, with its "
            "unit."
        )
    if calendars and any(field.is_time for field in fields):
        yield (
            f"{cells.title} has columns that are not read: {listing(calendars, _MOST_NAMED)}. All its rows "
            "are taken for one day, so keep only those of the planned day and season."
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
