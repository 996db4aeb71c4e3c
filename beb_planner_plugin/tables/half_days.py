"""Joins a column of AM and PM to the times that stand before it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .cells import as_text
from .fields import Cells, Field
from .matching import named_fields
from .times import is_half_of_day

_CLOCK_FACE = re.compile(r"(0?[1-9]|1[0-2])(:\d\d){0,2}")


def rows_with_half_days(cells: Cells, fields: Sequence[Field]) -> Sequence[Sequence[object]]:
    """Returns the rows with '7:00 AM' and an empty cell in the place of '7:00' and 'AM'."""
    rows, times = [list(row) for row in cells.rows], [field for field in fields if field.is_time]
    for at in range(1, len(cells.names)):
        marked = [row for row in rows if as_text(row[at])]
        if named_fields(times, [cells.names[at - 1]]) and all(
            is_half_of_day(as_text(row[at])) and _CLOCK_FACE.fullmatch(as_text(row[at - 1])) for row in marked
        ):
            for row in marked:
                row[at - 1 : at + 1] = f"{as_text(row[at - 1])} {as_text(row[at])}", ""
    return rows
