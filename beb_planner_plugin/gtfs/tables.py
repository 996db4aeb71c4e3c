"""Reads a feed's files into frames: text as trimmed categories, numbers as floats."""

from __future__ import annotations

import io
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, floats
from ..errors import InputError
from ..progress import Progress, stop_if_cancelled
from ..tables import BLANKS, Decoder, Header, count_named, find_header, places, plain_number
from ..text import listing
from . import limits
from .notes import Notes
from .source import REQUIRED_FILES, Member, base_file
from .text_blocks import regular_rows, whole_lines

# These are blank in a number or a time. Ids keep such spellings.
NO_VALUE = BLANKS
# A blank is a sound value of these numbers, so a bad one need not stop an import.
_DISPENSABLE = ("shape_dist_traveled", "pickup_type", "drop_off_type", "exact_times")


@dataclass(frozen=True)
class Layout:
    """The columns read from one file. An absent optional column is read as blank."""

    file: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


class Tables:
    """Categories are sorted, so their codes do not depend on the order of a file's rows."""

    def __init__(self, members: dict[str, Member], notes: Notes, progress: Progress) -> None:
        self._members, self._notes, self._progress = members, notes, progress
        self._total_bytes = max(sum(member.size_bytes for member in members.values()), 1)
        self._bytes_read = 0
        # One guess for the whole feed, so that ids match between its files.
        self._code_page: str | None = None

    def has(self, file: str) -> bool:
        return file in self._members

    def read(self, layout: Layout) -> Any:
        """The file's rows; none if an optional file is absent or empty."""
        numbers: dict[str, list[Floats]] = {name: [] for name in layout.numbers}
        texts = {name: _TextColumn() for name in layout.columns if name not in numbers}
        rows = 0
        for part in self._parts(layout) if self.has(layout.file) else ():
            rows += len(part)
            for name in part:
                if name in numbers:
                    numbers[name].append(np.array(part[name]))
                else:
                    texts[name].add(part[name])
        columns = {}
        for name in layout.columns:
            stop_if_cancelled(self._progress)
            if name in numbers:
                columns[name] = np.concatenate(numbers.pop(name) or [np.full(rows, np.nan)])
            else:
                columns[name] = texts.pop(name).categorical(rows)
        table = _without_filler(pd.DataFrame(columns, copy=False), layout)
        if table.empty and layout.file in REQUIRED_FILES:
            raise InputError(f"{layout.file} has no rows. Download or export the feed again.")
        return table

    def _parts(self, layout: Layout) -> Iterator[Any]:
        header = None
        line = 1
        for block in whole_lines(
            self._text(self._members[layout.file]),
            lambda length: limits.check(length, limits.LINE_CHARACTERS, layout.file, "characters in a line"),
        ):
            if header is None:
                if not block.strip(" \t\r\n,;\ufeff"):
                    line += block.count("\n")
                    continue
                header = _header(block, layout)
                block = header.below(block)
                line += header.line
            data, lines = regular_rows(block, header, line)
            line += lines
            limits.check(line - 2, limits.ROWS[base_file(layout.file)], layout.file, "rows")
            if data.strip():
                yield _parse(data, header, layout, self._notes)

    def _text(self, member: Member) -> Iterator[str]:
        decoder = Decoder(self._code_page)
        for block in member.blocks():
            stop_if_cancelled(self._progress)
            yield decoder.decode(block)
            self._bytes_read += len(block)
            self._progress.advance(min(self._bytes_read / self._total_bytes, 1.0))
        yield decoder.decode(b"", final=True)
        self._code_page = decoder.guessed or self._code_page
        for remark in decoder.remarks(member.name):
            self._notes.info(remark)


def _header(block: str, layout: Layout) -> Header:
    required = layout.required
    header = find_header(layout.file, block, lambda row: count_named(required, row), len(required))
    limits.check(len(header.names), limits.COLUMNS, layout.file, "columns")
    if missing := [name for name in required if not places(name, header.names)]:
        raise InputError(
            f"{layout.file} has no column {listing(missing)}. Its first line must name the columns as "
            "GTFS does."
        )
    return header


def _columns(header: Header, layout: Layout) -> dict[int, str]:
    """The GTFS name of each column that is read, by its place."""
    # Of stop_lat and STOP_LAT, neither is the better match.
    headings = [heading.strip().lower() for heading in header.names]
    names: dict[int, str] = {}
    for name in layout.columns:
        found = places(name, headings)
        if len(found) > 1:
            raise InputError(f"{layout.file} has the column {name} twice. Remove one of them.")
        names.update(dict.fromkeys(found, name))
    return names


def _parse(data: bytes, header: Header, layout: Layout, notes: Notes) -> Any:
    names = _columns(header, layout)
    try:
        part = pd.read_csv(
            io.BytesIO(data),
            sep=header.separator,
            header=None,
            names=[names.get(place, f"unused {place}") for place in range(len(header.names))],
            usecols=list(names.values()),
            dtype={name: object for name in names.values() if name not in layout.numbers},
            keep_default_na=False,
            na_values={name: [""] for name in layout.numbers},
            skipinitialspace=True,
            index_col=False,
            low_memory=False,
        )
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{layout.file} is not a readable table ({str(error).strip()}). Check its quotes."
        ) from error
    for name in layout.numbers:
        if name in part:
            part[name] = _numbers(part[name], header, name, notes)
    return part


def _numbers(column: Any, header: Header, name: str, notes: Notes) -> Floats:
    if column.dtype.kind in "iuf":
        values = floats(column)
    else:
        codes, distinct = pd.factorize(column.astype(object).where(column.notna(), ""))
        texts = [str(value).strip() for value in distinct]
        # Only a file that is not split on commas is one that a decimal-comma spreadsheet saved.
        decimal_comma = header.separator != ","
        parsed = np.array([plain_number(text, decimal_comma) for text in texts], dtype=float)
        wrong = [
            texts[i] for i in np.flatnonzero(np.isnan(parsed)) if texts[i].lower() not in {*NO_VALUE, name}
        ]
        if wrong and name in _DISPENSABLE:
            notes.warn(f"Read as blank the values of {name} in {header.file} that are not plain numbers.")
        elif wrong:
            raise bad_value(header.file, name, min(wrong), "a plain number with a decimal point")
        values = parsed[codes]
    return np.where(np.isfinite(values), values, np.nan)


def bad_value(file: str, column: str, value: str, wanted: str) -> InputError:
    found = f"the value '{value[:60]}'" if value else "a blank"
    return InputError(f"{file} has {found} in column {column}. Change it to {wanted}.")


class _TextColumn:
    """Gathers a column block by block, holding each distinct text once.

    Not read_csv's own categories: some versions of pandas make numbers of those, and 007 becomes 7.
    """

    def __init__(self) -> None:
        self._code_of: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._codes: list[NDArray[np.int32]] = []

    def add(self, values: Any) -> None:
        codes, distinct = pd.factorize(values.to_numpy())
        known = map(self._code_of.__getitem__, map(str.strip, distinct))
        self._codes.append(np.fromiter(known, np.int32, len(distinct))[codes])

    def categorical(self, rows: int) -> Any:
        if not self._codes:
            self._codes.append(np.full(rows, self._code_of[""], dtype=np.int32))
        categories = sorted(self._code_of)
        rank = np.argsort([self._code_of[text] for text in categories]).astype(np.int32)
        return pd.Categorical.from_codes(
            rank[np.concatenate(self._codes)], pd.Index(categories, dtype=object)
        )


def _without_filler(table: Any, layout: Layout) -> Any:
    """Drops rows of bare delimiters, and the repeated headers of files that were joined."""
    filler = np.ones(len(table), dtype=bool)
    for name in layout.required:
        column = table[name]
        filler &= (column.isna() if name in layout.numbers else column.isin(["", name])).to_numpy()
        if not filler.any():
            return table
    return table[~filler].reset_index(drop=True)
