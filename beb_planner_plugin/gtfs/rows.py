"""Cuts delimited text into blocks of whole rows, each row exactly as wide as the header.

pandas reads a row with a stray comma or quote without complaint, into the wrong columns. So rows are checked
here first: at numpy's speed where a block is regular, and one by one where it is not.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..text import listing
from . import limits

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
_LINES_IN_A_VALUE = 50
_QUOTE, _NEWLINE = ord('"'), ord("\n")


@dataclass(frozen=True)
class Header:
    file: str
    columns: list[str]
    delimiter: str
    line: int


def whole_lines(file: str, pieces: Iterable[str]) -> Iterator[str]:
    """The same text in blocks that end with a line feed, and not inside a quoted value."""
    rest = ""
    for piece in pieces:
        text = rest + piece
        if "\n" not in text:
            text = text.replace("\r", "\n")
        end = _last_row_end(text)
        block, rest = text[:end], text[end:]
        limits.check(len(rest), limits.LINE_CHARACTERS, file, "characters in a line")
        if block:
            yield block
    # DOS ends a file with Ctrl-Z, and some exporters pad it with zeros.
    if rest := rest.rstrip("\x1a\x00"):
        yield rest + "\n"


def _last_row_end(text: str) -> int:
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(_LINES_IN_A_VALUE):
        if quotes % 2 == 0:
            return end
        earlier = text.rfind("\n", 0, max(end - 1, 0)) + 1
        quotes -= text.count('"', earlier, end)
        end = earlier
    return last


def split_header(file: str, block: str, required: Collection[str]) -> tuple[Header, str]:
    """The first line that names the required columns, and the text below it."""
    best = Header(file, [], ",", 0)
    start = 0
    for number in range(1, _TITLE_LINES + 1):
        end = block.find("\n", start) + 1
        if not end:
            break
        limits.check(end - start, limits.LINE_CHARACTERS, file, "characters in a line")
        line = block[start:end].replace("\r", "").replace("\0", "").replace("\ufeff", "")
        for delimiter in _DELIMITERS:
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            header = Header(file, ["_".join(name.lower().split()) for name in names], delimiter, number)
            if set(required) <= set(header.columns):
                limits.check(len(names), limits.COLUMNS, file, "columns")
                return header, block[end:]
            best = max(best, header, key=lambda found: len(set(required) & set(found.columns)))
        start = end
    missing = listing(name for name in required if name not in best.columns)
    raise InputError(f"{file} has no column {missing}. Its first line must name the columns as GTFS does.")


def regular_rows(block: str, header: Header, first_line: int) -> tuple[bytes, int]:
    """The block as UTF-8 rows of the header's width, and the number of lines it had."""
    if "\0" in block:
        raise InputError(f"{header.file} holds bytes that are not text. Download or export the feed again.")
    data = block.encode("utf-8", "replace")
    codes = np.frombuffer(data, dtype=np.uint8)
    is_mark = codes == _NEWLINE
    lines = int(np.count_nonzero(is_mark))
    is_mark |= codes == ord(header.delimiter)
    marks = np.flatnonzero(is_mark)
    if '"' in block:
        marks = marks[~np.logical_xor.accumulate(codes == _QUOTE)[marks]]
    width = len(header.columns)
    ends = marks[width - 1 :: width]
    is_regular = len(marks) == lines * width and bool((codes[ends] == _NEWLINE).all())
    if is_regular and "\r" in block:
        is_regular = np.count_nonzero(codes == ord("\r")) == np.count_nonzero(codes[ends - 1] == ord("\r"))
    return (data if is_regular else _mended(block, header, first_line)), lines


def _mended(block: str, header: Header, first_line: int) -> bytes:
    """Drops empty rows, fills short ones, and refuses rows whose values cannot be matched to columns."""
    width = len(header.columns)
    out = io.StringIO()
    writer = csv.writer(out, delimiter=header.delimiter, lineterminator="\n")
    # The last line is there to be swallowed by a quote that never closes.
    source = io.StringIO(block + header.delimiter * width + "\n", newline=None)
    reader = csv.reader(source, delimiter=header.delimiter, skipinitialspace=True)
    lines_read = 0
    try:
        for row in reader:
            if reader.line_num > lines_read + 1:
                if any("\n" in value and value.count(header.delimiter) >= width - 1 for value in row):
                    raise _open_quote(header, first_line + lines_read)
                row = [value.replace("\n", " ") for value in row]
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{header.file}, line {first_line + lines_read:,}, has {len(row)} values for {width} "
                    f"columns. Put double quotes around any value that holds '{header.delimiter}'."
                )
            if any(row):
                writer.writerow(row[:width] + [""] * (width - len(row)))
            lines_read = reader.line_num
    except csv.Error as error:
        raise _open_quote(header, first_line + lines_read) from error
    return out.getvalue().encode("utf-8", "replace")


def _open_quote(header: Header, line: int) -> InputError:
    return InputError(
        f"{header.file}, line {line:,}, opens a double quote that does not close. Close or remove the quote."
    )
