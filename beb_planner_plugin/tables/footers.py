"""Finds the rows of a typed table that are no records: totals, and notes below the table."""

from __future__ import annotations

import re

from ..progress import Progress
from .cells import as_text
from .fields import Cells

_TOTAL = re.compile(
    r"((grand|sub|fleet|system|network)\W?)?(totals?|totale|totaal|sum|summe|gesamt|average|avg|mean|合計"
    r"|all (depot|garage)s)"
    r"(\W+(of|for|all|both|\d+|fleet|capacity|(depot|garage|route|block|trip|buse)s))*\W*"
)


def footer_rows(cells: Cells, progress: Progress) -> set[int]:
    """Returns the rows to leave out, and tells the user of each."""
    texts = [[words for words in map(as_text, row) if words] for row in cells.rows]
    width = max(map(len, texts), default=0)
    footers = set()
    for row, filled in enumerate(texts):
        # A table's only row is a record, whatever it is called.
        if filled and _TOTAL.fullmatch(filled[0].casefold()) and any(texts[:row] + texts[row + 1 :]):
            footers.add(row)
            # A row that is as full as any might be a record with an unlucky name.
            tell = progress.warn if len(filled) == width else progress.info
            tell(f"In {cells.title}, {cells.places[row]} ('{filled[0]}') was taken for a total and left out.")
    last_record = max((row for row, filled in enumerate(texts) if len(filled) > 1), default=len(texts))
    for row in range(last_record + 1, len(texts)):
        if (
            row not in footers
            and texts[row]
            and _is_note(texts[row][0], is_set_apart=not all(texts[last_record:row]))
        ):
            footers.add(row)
            progress.warn(
                f"In {cells.title}, {cells.places[row]} ('{texts[row][0][:40]}') was taken for a note "
                "and left out."
            )
    return footers


def _is_note(words: str, is_set_apart: bool) -> bool:
    is_marked = re.match(r"(?i)[*#]|(notes?|sources?)\b", words)
    return bool(is_marked or (is_set_apart and re.search(r"[^\W\d]{3}", words)))
