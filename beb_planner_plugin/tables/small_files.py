"""Files small enough to be read at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..progress import Progress
from .decoding import END_PADDING, Decoder
from .fields import Field
from .matching import named_fields
from .rows import find_header, fitted, split_rows, trimmed


@dataclass(frozen=True)
class Table:
    """Every column of a file, as text. `row_numbers` are those that a spreadsheet shows."""

    names: list[str]
    rows: list[list[str]]
    row_numbers: list[int]
    # The lines above the header.
    titles: list[str]


def read_text(path: Path, code_page: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line feeds, and what the user should know about its decoding."""
    decoder = Decoder(code_page)
    try:
        text = decoder.decode(path.read_bytes(), final=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); close any program that holds it, or use a copy."
        ) from error
    text = text.rstrip(END_PADDING).replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
    return text, decoder.remarks(path.name)


def read_table(
    path: Path, wanted: Sequence[Field], progress: Progress, code_page: str | None = None
) -> Table:
    """The table under the row that names most of the `wanted` columns."""
    text, remarks = read_text(path, code_page)
    for remark in remarks:
        progress.warn(remark)
    header = find_header(path.name, text, lambda row: len(named_fields(wanted, row)), len(wanted))
    above = text.split("\n", header.line)[: max(header.line - 1, 0)]
    titles = [line.strip(f'{header.separator}" ') for line in above]
    table = Table(trimmed(header.names), [], [], [title for title in titles if title])
    below = split_rows(header.below(text), header, header.line + 1)
    for number, (_, cells) in enumerate(below, header.line + 1):
        row = fitted(cells, len(table.names))
        if row is None:
            raise InputError(
                f"In {path.name}, row {number} has more values than there are column names; name every "
                "column, and write decimals with a point."
            )
        table.rows.append(row)
        table.row_numbers.append(number)
    return table
