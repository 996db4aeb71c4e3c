"""Finds the rows of a typed table that are no records: totals, and notes below the table."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from ..progress import Progress
from .cells import as_text
from .fields import Cells
from .numbers import Expected, UnclearNumberError, read_numbers, split_number

_TOTAL = re.compile(
    r"((grand|sub|fleet|system|network)\W?)?(totals?|totale|totaal|sum|soma|suma|somme|(gesamt)?summe|(ins)?gesamt"
    r"|average|avg|mean|合計"
    r"|all (depot|garage)s)"
    r"(\W+(of|for|all|both|geral|general|général|generale|\d+|fleet|capacity|(depot|garage|route|block|trip|buse)s))*\W*"
)
_TOTAL_WORD = re.compile(r"(?i)\b(tota|sum\b|summe|gesamt|all\b|both\b|overall|combined)")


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
    records = [row for row, filled in enumerate(texts) if len(filled) > 1 and row not in footers]
    for row in range(records[-1] if records else len(texts), len(texts)):
        if row not in footers and _is_sum(cells, row, [each for each in records if each < row]):
            footers.add(row)
            progress.warn(
                f"In {cells.title}, {cells.places[row]} holds the sums of the rows above it, so it was taken "
                "for a total and left out."
            )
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


def _is_sum(cells: Cells, row: int, above: list[int]) -> bool:
    """Whether a row holds only sums, and is unlabelled or has a word such as 'total' in its label."""
    filled = {at: words for at, words in enumerate(map(as_text, cells.rows[row])) if words}
    labels = {at for at, words in filled.items() if _TOTAL_WORD.search(words)}
    figures = filled.keys() - labels
    always_filled = [at for at in range(len(cells.names)) if all(as_text(cells.rows[i][at]) for i in above)]
    lacking = [at for at in always_filled if at not in filled]
    if len(above) < 2 or not figures or not lacking or not (labels or lacking[0] < min(figures)):
        return False
    return all(_ends_with_sum([cells.rows[i][at] for i in (*above, row)]) for at in figures)


def _ends_with_sum(values: list[object]) -> bool:
    bare = [parts[0] if (parts := split_number(as_text(value))) else value for value in values]
    for mark in ".,":
        with suppress(UnclearNumberError):
            *numbers, last = read_numbers(bare, Expected(table_mark=mark))[0]
            terms = [number for number in numbers if not math.isnan(number)]
            if len(terms) > 1 and math.isclose(sum(terms), last, rel_tol=1e-4):
                return True
    return False


def _is_note(words: str, is_set_apart: bool) -> bool:
    is_marked = re.match(r"(?i)[*#]|(notes?|sources?)\b", words)
    return bool(is_marked or (is_set_apart and re.search(r"[^\W\d]{3}", words)))
