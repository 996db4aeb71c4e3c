"""Reads a table's cells as the values of its declared fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..errors import InputError
from ..progress import SILENT, Progress
from ..text import listing
from .cells import as_text
from .columns import Column
from .fields import Cells, Field
from .numbers import decimal_mark_of
from .periods import Periods, TimeColumns
from .quantities import END_TIME, START_HOUR, START_MINUTE, TIMES

# So many rows are enough to show a table's decimal mark.
_SAMPLE_ROWS = 200


def read_fields(
    cells: Cells, fields: Sequence[Field], positions: Mapping[str, int], progress: Progress
) -> dict[str, Sequence[object]]:
    """Returns the values of each field that has a column among `positions`, in the field's own unit.

    A table by time of day declares a field for each of TIMES. It comes back with a row for each period of the
    day, which has the hour and the minute of its start, and no end.
    """
    if not cells.rows:
        return {
            f.name: [] for f in fields if f.needed or (f.name in positions and f.quantity is not END_TIME)
        }
    missing = missing_fields(fields, list(positions))
    if missing:
        raise InputError(
            f"{cells.title} has no field {missing[0]} (it has {listing(cells.names, 12) or 'none'}); check "
            "that it is the right layer, or add the field."
        )
    found = [(field, positions[field.name]) for field in fields if field.name in positions]
    decimal_mark = decimal_mark_of(
        as_text(row[at]) for field, at in found if field.is_number for row in cells.rows[:_SAMPLE_ROWS]
    ) or _mark_by_ratio(cells, found)
    columns = {
        field.name: Column(cells, at, field, progress, decimal_mark).convert()
        for field, at in found
        if not field.is_time
    }
    times = {field.quantity: field.name for field in fields if field.is_time}
    if not times:
        return columns
    time_columns = TimeColumns(*(positions.get(times[quantity]) for quantity in TIMES))
    starts = Periods(cells, time_columns, list(zip(*columns.values())), progress).starts()
    return {
        times[START_HOUR]: [minute // 60 for minute, _ in starts],
        times[START_MINUTE]: [minute % 60 for minute, _ in starts],
        **{name: [values[row] for _, row in starts] for name, values in columns.items()},
    }


def _mark_by_ratio(cells: Cells, found: Sequence[tuple[Field, int]]) -> str:
    """Returns the only decimal mark that gives plausible ratios, as for 41.800 kWh in 29500 km; or ""."""
    named = {field.name: (at, field) for field, at in found}
    marks = set()
    for field, _ in found:
        if not field.usual_per or field.usual_per[0] not in named:
            continue
        other, low, high = field.usual_per
        for mark in ".,":
            # A value that cannot be read is reported when its column is converted.
            with suppress(InputError):
                pair = (Column(cells, *named[name], SILENT, mark).numbers() for name in (field.name, other))
                ratios = [top / bottom for top, bottom in zip(*pair) if top > 0 and bottom > 0]
                if ratios and all(low <= ratio <= high for ratio in ratios):
                    marks.add(mark)
    return marks.pop() if len(marks) == 1 else ""


def missing_fields(fields: Sequence[Field], present: Sequence[str]) -> list[str]:
    """Returns the needed fields that are neither present nor replaced by one that is."""
    replaced = {field.instead_of for field in fields if field.name in present}
    return [field.name for field in fields if field.needed and field.name not in (*present, *replaced)]
