"""Cuts delimited text into blocks of whole rows, each row exactly as wide as the header.

pandas reads a row with a stray comma or quote without complaint, into the wrong columns. So rows are checked
here first: at numpy's speed where a block is regular, and one by one where it is not.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ..errors import InputError
from ..tables import END_PADDING, LINES_IN_A_VALUE, Header, fitted, split_rows
from . import limits

_QUOTE, _NEWLINE = ord('"'), ord("\n")


def whole_lines(pieces: Iterable[str], check_length: Callable[[int], None]) -> Iterator[str]:
    """The same text in blocks that end with a line feed, and not inside a quoted value.

    `check_length` is given the length of every line that may be too long, even before that line ends.
    """
    rest = ""
    for piece in pieces:
        text = rest + piece
        if "\n" not in text:
            text = text.replace("\r", "\n")
        end = _last_row_end(text)
        block, rest = text[:end], text[end:]
        check_length(max(len(rest), _longest_sampled_line(block)))
        if block:
            yield block
    if rest := rest.rstrip(END_PADDING):
        yield rest + "\n"


def _longest_sampled_line(block: str) -> int:
    """A line that is longer than the limit cannot fit between two samples that are the limit apart."""
    longest = 0
    for sample in range(0, len(block), limits.LINE_CHARACTERS):
        line = block[block.rfind("\n", 0, sample) + 1 : block.find("\n", sample)]
        longest = max(longest, *map(len, line.split("\r")))
    return longest


def _last_row_end(text: str) -> int:
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(LINES_IN_A_VALUE):
        if quotes % 2 == 0:
            return end
        earlier = text.rfind("\n", 0, max(end - 1, 0)) + 1
        quotes -= text.count('"', earlier, end)
        end = earlier
    return last


def regular_rows(block: str, header: Header, first_line: int) -> tuple[bytes, int]:
    """The block as UTF-8 rows of the header's width, and the number of lines it had."""
    if "\0" in block:
        raise InputError(f"{header.file} holds bytes that are not text. Download or export it again.")
    data = block.encode("utf-8", "replace")
    codes = np.frombuffer(data, dtype=np.uint8)
    is_mark = codes == _NEWLINE
    lines = int(np.count_nonzero(is_mark))
    is_mark |= codes == ord(header.separator)
    marks = np.flatnonzero(is_mark)
    if '"' in block:
        marks = marks[~np.logical_xor.accumulate(codes == _QUOTE)[marks]]
    width = len(header.names)
    ends = marks[width - 1 :: width]
    is_regular = len(marks) == lines * width and bool((codes[ends] == _NEWLINE).all())
    if is_regular and "\r" in block:
        is_regular = np.count_nonzero(codes == ord("\r")) == np.count_nonzero(codes[ends - 1] == ord("\r"))
    return (data if is_regular else _mended(block, header, first_line)), lines


def _mended(block: str, header: Header, first_line: int) -> bytes:
    """Drops empty rows, fills short ones, and refuses rows whose values cannot be matched to columns."""
    width = len(header.names)
    out = io.StringIO()
    writer = csv.writer(out, delimiter=header.separator, lineterminator="\n")
    for line, cells in split_rows(block, header, first_line):
        if not any(cells):
            continue
        row = fitted(cells, width)
        if row is None:
            raise InputError(
                f"{header.file}, line {line:,}, has {len(cells)} values for {width} columns. Put double "
                f"quotes around any value that holds '{header.separator}'."
            )
        writer.writerow(row)
    return out.getvalue().encode("utf-8", "replace")
