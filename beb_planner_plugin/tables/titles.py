"""Applies a unit that a table states in its title, such as 'All rates in cents per kWh'."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..progress import Progress
from ..text import listing
from .fields import Cells, Field
from .matching import heading_unit, match_columns
from .units import Unit
from .words import split_words

_STATED = re.compile(r"(?i)(?:^|\b(?:in|en|em) |[(\[:] ?)(?=([^,;:()\[\]]{1,40}?)\.?(?:[,;()\[\]]|$))")


def names_with_title_units(
    cells: Cells, titles: Sequence[str], fields: Sequence[Field], progress: Progress
) -> Sequence[str]:
    """Returns the headings, with a title's unit if it fits just one of them. Any other unit is a warning."""
    for title in titles:
        read = match_columns(cells, fields)
        headings = {field: cells.names[read[field.name]] for field in fields if field.name in read}
        doubted = [field for field, heading in headings.items() if _could_change(title, field, heading)]
        stated = [
            (field, words)
            for field in doubted
            for words in _STATED.findall(title)
            if field.quantity and field.quantity.parse(words) not in (None, Unit())
        ]
        if len(stated) == 1:
            field, words = stated[0]
            names = list(cells.names)
            names[read[field.name]] += f" ({words})"
            if match_columns(replace(cells, names=names), fields) == read:
                cells = replace(cells, names=names)
                doubted.remove(field)
                progress.warn(
                    f"In {cells.title}, '{headings[field]}' was read in {words}, as the title says. If that "
                    "is wrong, write its unit in the heading."
                )
        if doubted:
            named = listing(f"'{headings[field]}'" for field in doubted)
            progress.warn(
                f"In {cells.title}, the title '{title[:80]}' may state a unit, which was not applied. If it "
                f"holds for {named}, write it in the heading."
            )
    return cells.names


def _could_change(title: str, field: Field, heading: str) -> bool:
    """Whether a word of the title is a unit that the heading leaves open, and that would change a value."""
    quantity = field.quantity
    if quantity is None or not field.is_number:
        return False
    own = heading_unit(field, heading)
    # Only money is often given in thousands, or per MWh, under a heading that names its unit.
    if own.numerator and not quantity.is_money:
        return False
    # A single letter counts only where a unit is expected, since 'Tariff C' is not in cents.
    words = [word for word in split_words(title) if not word.isalpha() or len(word) > 1]
    units = [quantity.parse(text) for text in (*words, *_STATED.findall(title))]
    return any(
        quantity.convert(2, own.completed_by(unit)) != quantity.convert(2, own) for unit in units if unit
    )
