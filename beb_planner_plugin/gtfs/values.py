"""Reads times, dates and references from columns of categories: each distinct text once."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import SILENT, Progress, stop_if_cancelled
from .notes import some
from .tables import NO_VALUE, bad_value

Texts = NDArray[np.object_]
Flags = NDArray[np.bool_]

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d|60)(?:\.\d*)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?")


def texts(column: Any) -> Texts:
    return np.asarray(column, dtype=object)


def ints(values: Any) -> Ints:
    return np.asarray(values, dtype=np.int64)


def positions(column: Any, ids: Any) -> Ints:
    """Where each row's value is among the distinct `ids`, or -1."""
    found = pd.Index(texts(ids), dtype=object).get_indexer(column.cat.categories)
    return ints(ints(found)[column.cat.codes.to_numpy()])


def matches(column: Any, pattern: re.Pattern[str]) -> Flags:
    """Whether each row's whole value fits the pattern."""
    fits = np.array([bool(pattern.fullmatch(text)) for text in column.cat.categories], dtype=bool)
    return np.asarray(fits[column.cat.codes.to_numpy()])


def seconds(column: Any, file: str) -> Floats:
    """Seconds from the start of the service day; NaN where blank."""
    return _parsed(column, _seconds, file, "a time such as 06:30:00 or 25:10:00")


def readable_seconds(column: Any) -> Floats:
    """As `seconds`, but NaN where unreadable: for trips that are not imported, and so cause no error."""
    codes, distinct = pd.factorize(column)
    return np.asarray(np.array([_seconds(text) for text in distinct], dtype=np.float64)[codes])


def day_numbers(column: Any, file: str) -> Floats:
    """As `date.toordinal`; NaN where blank."""
    return _parsed(column, _day_number, file, "a date such as 20250131 (year, month, day)")


def _parsed(column: Any, parse: Callable[[str], int | None], file: str, wanted: str) -> Floats:
    codes = column.cat.codes.to_numpy()
    distinct = column.cat.categories.tolist()
    values = np.full(len(distinct), np.nan)
    for code in np.flatnonzero(np.bincount(codes, minlength=1)).tolist():
        value = parse(distinct[code])
        if value is not None:
            values[code] = value
        elif distinct[code].lower() not in NO_VALUE:
            raise bad_value(file, column.name, distinct[code], wanted)
    return np.asarray(values[codes])


def _seconds(text: str) -> int | None:
    match = _TIME.fullmatch(text)
    if not match:
        return None
    hours, half = int(match[1]), match[4]
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    return 3600 * hours + 60 * int(match[2]) + int(match[3] or 0)


def _day_number(text: str) -> int | None:
    match = _DATE.fullmatch(text)
    if not match:
        return None
    try:
        return datetime.date(*(int(part) for part in match.groups() if part)).toordinal()
    except ValueError:
        return None


def one_row_each(table: Any, file: str, key: str, decisive: list[str]) -> Any:
    """One row an id, sorted by id. Rows that share an id may differ only outside the `decisive` columns."""
    if (table[key] == "").any():
        raise bad_value(file, key, "", "an id, or remove the row")
    if not table[key].duplicated().any():
        return table.sort_values(key).reset_index(drop=True)
    for column in decisive:
        distinct = table[[key, column]].drop_duplicates()[key]
        if distinct.duplicated().any():
            raise InputError(
                f"{file} repeats {some(distinct[distinct.duplicated()], key)} with a different {column}. "
                "Give each row an id of its own, or remove the wrong rows."
            )
    return table.sort_values(list(table.columns)).drop_duplicates(key).reset_index(drop=True)


def run_starts(keys: NDArray[Any]) -> Ints:
    """The first index of each run of equal keys."""
    return ints(np.flatnonzero(np.r_[len(keys) > 0, keys[1:] != keys[:-1]]))


def in_sequence(group: Ints, sequence: Floats, progress: Progress) -> Ints:
    """The order of rows by group, then sequence. Quick where each group's rows are in sequence already."""
    unsorted = ints(np.arange(len(group)))
    order = _sorted_by(group, unsorted, progress)
    if ((np.diff(group[order]) == 0) & (np.diff(sequence[order]) < 0)).any():
        stop_if_cancelled(progress)
        rank, _ = pd.factorize(sequence, sort=True)
        order = _sorted_by(group, _sorted_by(rank, unsorted, progress), progress)
    return order


def end_rows(stop_times: Any, trip: Ints, is_wanted: Flags) -> tuple[Ints, Ints, Ints]:
    """The wanted trips that have rows, and the first and last row of each. `trip` is each row's, or -1."""
    rows = np.flatnonzero(np.append(is_wanted, False)[trip])
    rows = rows[in_sequence(trip[rows], stop_times["stop_sequence"].to_numpy()[rows], SILENT)]
    starts = run_starts(trip[rows])
    return trip[rows[starts]], rows[starts], rows[np.roll(starts, -1) - 1]


def _sorted_by(keys: Ints, order: Ints, progress: Progress) -> Ints:
    """A stable sort, 16 bits at a time: numpy does each pass in linear time, and Cancel gets in between."""
    for shift in range(0, int(keys.max(initial=0)).bit_length(), 16):
        stop_if_cancelled(progress)
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    stop_if_cancelled(progress)
    return order


def check_sequence(sequence: Floats, file: str, column: str) -> None:
    wrong = sequence[sequence != np.floor(sequence)]
    if len(wrong):
        value = "" if np.isnan(wrong).any() else str(wrong.min())
        raise bad_value(file, column, value, "a whole number that rises along the way")
