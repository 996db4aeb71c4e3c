"""Divides the day among a table's rows, whether they give starts, ends or ranges of times."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

from ..errors import InputError
from ..progress import Progress
from ..text import clock, listing
from .cells import as_text
from .fields import Cells
from .times import DAY_MINUTES, Notation, UnclearTimeError, is_date, is_number, plain_times, split_ranges
from .words import meaning, split_words

_OTHER_TIMES = re.compile(
    r"(all |any )?(other|remaining)s?( hours| times?)?|otherwise|(the )?rest( of( the)? day)?"
)
_ALL_DAY = re.compile(r"all( day| hours| times)?|any ?time")
# The numbers of hours, half hours and quarter hours in a day.
_INTERVAL_COUNTS = (24, 48, 96)


class _Range(NamedTuple):
    row: int
    start: int
    end: int


class TimeColumns(NamedTuple):
    """The positions of a table's times. It has at least a start or an end."""

    start: int | None
    start_minute: int | None
    end: int | None


class Periods:
    """`values` has the rest of each row, since two rows may overlap only if they agree."""

    def __init__(
        self, cells: Cells, columns: TimeColumns, values: Sequence[object], progress: Progress
    ) -> None:
        self._cells, self._values, self._progress = cells, values, progress
        given = [at for at in (columns.start, columns.end) if at is not None]
        self._positions = [at for at in given if cells.has_values(at)] or given
        self._are_ends = self._positions[0] == columns.end
        self._heading = meaning(split_words(cells.names[self._positions[0]]))
        self._other_rows: list[int] = []
        self._times: list[tuple[int, list[str]]] = []
        self._columns = [plain_times(list(map(as_text, cells.column(at)))) for at in self._positions]
        if columns.start_minute is not None:
            minutes = map(as_text, cells.column(columns.start_minute))
            self._columns[0] = [f"{h}:{m:0>2}" if m else h for h, m in zip(self._columns[0], minutes)]
        for row, texts in enumerate(zip(*self._columns)):
            with self._reading(row):
                self._add_row(row, *texts)
        self._texts = [text for _, times in self._times for text in times]
        self._notation = Notation(self._texts)

    def starts(self) -> list[tuple[int, int]]:
        """Returns the minute at which each period starts, with its row. A period lasts until the next one."""
        if self._notation.is_doubtful:
            self._progress.warn(
                f"In {self._cells.title}, the times were read as fractions of a day, so that 0.5 is 12:00. "
                "If they are hours, write them as clock times, such as 00:30."
            )
        if self._other_rows or any(len(times) == 2 for _, times in self._times):
            return self._starts_of_ranges()
        return self._starts_of_single_times()

    def _add_row(self, row: int, first: str, end: str = "") -> None:
        if _OTHER_TIMES.fullmatch(first) or _ALL_DAY.fullmatch(first):
            self._other_rows.append(row)
        elif ending := re.fullmatch(r"he ?(\d\d?)", first):
            self._are_ends = True
            self._times.append((row, [ending[1]]))
        elif end:
            self._times.append((row, [first, end]))
        else:
            self._times += [(row, times) for times in split_ranges(first)]

    def _starts_of_single_times(self) -> list[tuple[int, int]]:
        minutes = self._numbered_intervals() or [self._minutes(row, times[0]) for row, times in self._times]
        self._check_order([minute % DAY_MINUTES for minute in minutes])
        if not self._are_ends and not self._look_like_ends(minutes):
            return [(minute % DAY_MINUTES, row) for row, minute in enumerate(minutes)]
        self._progress.info(f"In {self._cells.title}, each row's time was read as the end of its period.")
        ends = sorted({_exclusive_end(minute) % DAY_MINUTES for minute in minutes})
        previous = dict(zip(ends, [ends[-1], *ends]))
        return [(previous[_exclusive_end(minute) % DAY_MINUTES], row) for row, minute in enumerate(minutes)]

    def _check_order(self, minutes: list[int]) -> None:
        """The rows of one day pass midnight once, if the step from the last to the first is counted."""
        back = [row for row in range(1, len(minutes)) if minutes[row] < minutes[row - 1]]
        is_clock_face = all(re.fullmatch(r"([1-9]|1[0-2])([:.]\d\d)*", text) for text in self._texts)
        if not back or not (is_clock_face or len(back) + (minutes[0] < minutes[-1]) > 1):
            return
        steps = (
            f"from {clock(60 * minutes[row - 1])} to {clock(60 * minutes[row])} in {self._cells.places[row]}"
            for row in back
        )
        self._progress.warn(
            f"In {self._cells.title}, the times run backwards ({listing(steps, 3)}), and were sorted as one "
            "day on a 24-hour clock. If they are on a 12-hour clock, add AM or PM to each. If they are of "
            "several days or seasons, keep only the planned day's rows."
        )

    def _look_like_ends(self, minutes: list[int]) -> bool:
        """A row for every interval, from the first one's end to midnight, gives the intervals' ends."""
        if "start" in self._heading:
            return False
        # A spreadsheet shows 24:00 as 00:00, so that only its place in the last row tells them apart.
        times = sorted({*minutes[:-1], minutes[-1] or DAY_MINUTES})
        is_regular = times == [DAY_MINUTES * (n + 1) // len(times) for n in range(len(times))]
        if is_regular and len(times) in _INTERVAL_COUNTS and (minutes[-1] or minutes[0] == times[0]):
            return True
        if DAY_MINUTES in minutes and 0 not in minutes:
            raise self._error(
                minutes.index(DAY_MINUTES),
                ", so the times may be starts or ends; head the column 'from' or 'to', or write ranges such "
                "as 21:00-24:00",
            )
        return False

    def _numbered_intervals(self) -> list[int]:
        """Returns the minutes of rows that count the day's intervals, from 0 or from 1; otherwise []."""
        if not all(text.isdecimal() and len(text) < 5 for text in self._texts):
            return []
        numbers = [int(text) for text in self._texts]
        count, first = len(set(numbers)), min(numbers)
        if count in _INTERVAL_COUNTS and first <= 1 and max(numbers) == first + count - 1:
            return [number * DAY_MINUTES // count for number in numbers]
        if not self._heading & {"time", "start", "end", "he"}:
            raise self._error(0, ", which may be an hour or a period's number; write a time such as 07:00")
        return []

    def _starts_of_ranges(self) -> list[tuple[int, int]]:
        ranges = []
        for row, times in self._times:
            if len(times) == 1:
                raise self._error(
                    row, ", which has no end although other rows do; give its start and its end"
                )
            start, end = (self._minutes(row, text) for text in times)
            # A range such as 07:01-11:00 follows one that ends at 07:00.
            ranges.append(_Range(row, start - (start % 15 == 1), _exclusive_end(end)))
        row_of_minute = self._rows_by_minute(self._with_last_hours(ranges))
        for row in self._other_rows:
            is_all_day = _ALL_DAY.fullmatch(self._columns[0][row])
            if self._values[row] != self._values[self._other_rows[0]] or (is_all_day and ranges):
                raise self._error(row, ", which overlaps another row; keep one row for all 'other' times")
        rows = [self._other_rows[0] if row is None and self._other_rows else row for row in row_of_minute]
        runs = [(next(run), row) for row, run in groupby(range(DAY_MINUTES), rows.__getitem__)]
        if None in rows:
            raise self._gap_error(runs)
        return [(start, row) for start, row in runs if row is not None]

    def _with_last_hours(self, ranges: list[_Range]) -> list[_Range]:
        """Ranges such as 0-6, 7-16 and 17-23 fill the day only if each includes its last hour."""
        if len(ranges) < 2 and [each[1:] for each in ranges] != [(0, 23 * 60)]:
            return ranges
        hours = [(start + minute) % DAY_MINUTES for _, start, end in ranges for minute in _hours(start, end)]
        if not all(map(is_number, self._texts)) or sorted(hours) != list(range(0, DAY_MINUTES, 60)):
            return ranges
        # Hours that are numbered from 1 to 24 are named after their ends.
        shift = 60 * any(each.end == DAY_MINUTES for each in ranges)
        ranges = [_Range(row, start - shift, end + 60 - shift) for row, start, end in ranges]
        row, start, end = ranges[0]
        self._progress.warn(
            f"In {self._cells.title}, each range was taken to include its last hour, so "
            f"{self._cells.places[row]} lasts from {clock(60 * start)} to {clock(60 * end)}. If that is "
            "wrong, write clock times."
        )
        return ranges

    def _rows_by_minute(self, ranges: Sequence[_Range]) -> list[int | None]:
        rows: list[int | None] = [None] * DAY_MINUTES
        for row, start, end in ranges:
            for minute in range(start, start + ((end - start) % DAY_MINUTES or DAY_MINUTES)):
                earlier = rows[minute % DAY_MINUTES]
                if earlier is not None and self._values[earlier] != self._values[row]:
                    raise self._error(
                        row,
                        f", which overlaps {self._cells.places[earlier]} at "
                        f"{clock(minute % DAY_MINUTES * 60)}; give each time of one day a single row",
                    )
                rows[minute % DAY_MINUTES] = row
        return rows

    def _gap_error(self, runs: Sequence[tuple[int, int | None]]) -> InputError:
        ends = [*(start for start, _ in runs[1:]), DAY_MINUTES]
        gaps = [f"{clock(60 * a)} to {clock(60 * b)}" for (a, row), b in zip(runs, ends) if row is None]
        return InputError(
            f"In {self._cells.title}, the other hours have no price or other value ({listing(gaps)}); add "
            "rows for them, or one row whose time is 'other'."
        )

    def _minutes(self, row: int, text: str) -> int:
        with self._reading(row):
            return self._notation.minutes(text)

    @contextmanager
    def _reading(self, row: int) -> Iterator[None]:
        try:
            yield
        except UnclearTimeError:
            cure = "; write a time of day such as 07:30 or 7 PM, or a range such as 22:00-06:00"
            if any(is_date(texts[row]) for texts in self._columns):
                cure = (
                    ", a date with no time of day. QGIS drops the time from some formats of a spreadsheet's "
                    "cells; format the column as hh:mm, or save the sheet as CSV"
                )
            raise self._error(row, cure) from None

    def _error(self, row: int, fault: str) -> InputError:
        texts = [words for at in self._positions if (words := as_text(self._cells.rows[row][at]))]
        found = " to ".join(f"'{words}'" for words in texts) or "empty"
        return InputError(f"In {self._cells.title}, the time of {self._cells.places[row]} is {found}{fault}.")


def _exclusive_end(minute: int) -> int:
    """A period that ends at 06:59 includes that minute."""
    return minute + (minute % 15 == 14)


def _hours(start: int, end: int) -> range:
    """Returns the minutes from a range's start to each of its whole hours, the last one included."""
    return range(0, (end - start) % DAY_MINUTES + 1, 60)
