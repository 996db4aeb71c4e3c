"""Doubts the empty cells that may mean 'as above', as merged cells and ditto rows do."""

from __future__ import annotations

from collections.abc import Mapping

from ..progress import Progress
from ..text import listing
from .cells import as_text, one_spelling
from .fields import Cells


def warn_of_blanks(
    cells: Cells, read: Mapping[str, int], group: str, progress: Progress, is_typed: bool = True
) -> None:
    """Rows that agree in the field `group` should be filled alike. So should all typed rows."""
    texts = {name: list(map(as_text, cells.column(at))) for name, at in read.items()}
    groups = one_spelling(texts.get(group, [""] * len(cells.rows)))
    doubts: dict[int, list[str]] = {}
    for name, column in texts.items():
        filled_groups = {each for each, text in zip(groups, column) if each and text}
        is_below_value = False
        for row, text in enumerate(column):
            if not text and (groups[row] in filled_groups or (is_typed and is_below_value)):
                doubts.setdefault(row, []).append(name)
            is_below_value |= bool(text)
    if doubts:
        found = listing((f"{cells.places[row]} ({', '.join(doubts[row])})" for row in sorted(doubts)), 5)
        progress.warn(
            f"In {cells.title}, cells are empty or merged where a row above, or one of the same {group}, has "
            f"a value: {found}. They take the default, and not that value. Repeat the value in every row, or "
            "write - for a number that is to be the default."
        )
