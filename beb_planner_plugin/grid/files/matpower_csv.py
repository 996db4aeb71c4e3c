"""MATPOWER's tables in one CSV file."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import pandas as pd

from ...errors import InputError
from ...progress import Progress, stop_if_cancelled
from ...settings import CSV_BASE_MVA
from ...tables import Expected, Header, UnclearNumberError, find_header, read_numbers, split_rows, trimmed
from ...text import listing
from .csv_headings import KNOWN, NEEDED, POWERS, UNITS, Heading, headings, is_read, stated_base, table_headed
from .matpower import GEN, Tables, grid_layers

DEFAULTS = {
    **dict.fromkeys(("gs", "bs", "b", "ratea", "ratio", "angle"), 0),
    **{"vm": 1, "vmax": 1.1, "vmin": 0.9, "status": 1},
}
# A converted case may keep a long comment above its first table.
COMMENT_LINES = 1000
_OTHER_UNITS = re.compile(r"\b(kw|kvar|ohms?)\b", re.IGNORECASE)


class _Cell(NamedTuple):
    table: str
    row: int
    column: str
    unit: str
    words: str


def read_csv(source: str, file_name: str, base_mva: float, progress: Progress) -> Tables:
    """Each table starts at a row of headings: bus_i..., fbus..., and optionally bus, Pg... for generators."""
    header = find_header(file_name, source, lambda row: bool(table_headed(row)), 1, COMMENT_LINES)
    if not table_headed(header.names):
        raise InputError(f"{file_name} has no row of headings with bus_i and type; add it above the nodes.")
    cells = _cells(source, header, progress)
    numbers = _numbers(cells, header.separator, file_name)
    values = [numbers[cell.words] * UNITS.get(cell.column, {}).get(cell.unit, 1) for cell in cells]
    stated = {value for cell, value in zip(cells, values) if cell.column == "basemva"}
    base_mva = _base(stated, base_mva, file_name)
    stop_if_cancelled(progress)

    tables: dict[str, dict[int, dict[str, float]]] = {name: {} for name in NEEDED}
    for cell, value in zip(cells, values):
        if cell.table:
            row = tables[cell.table].setdefault(cell.row, dict(DEFAULTS))
            row[cell.column] = value * base_mva if cell.unit == "pu" and cell.column in POWERS else value
    if not tables["bus_i"] or not tables["fbus"]:
        raise InputError(
            f"{file_name} needs a table headed bus_i and one headed fbus; add the one that is missing."
        )
    kv = {row["bus_i"]: row["basekv"] for row in tables["bus_i"].values()}
    for cell in cells:
        if cell.table == "fbus" and cell.unit == "ohm" and cell.column in ("r", "x"):
            row = tables["fbus"][cell.row]
            # A node that is unknown, or has no voltage, is refused with the tables.
            levels = {kv[row[end]] for end in ("fbus", "tbus") if kv.get(row[end])} or {1}
            if len(levels) > 1 and row[cell.column]:
                raise InputError(
                    f"Row {cell.row} of {file_name} gives a transformer in ohms, which may be at either "
                    "of its voltages; give r and x in per unit."
                )
            row[cell.column] *= base_mva / levels.pop() ** 2
    progress.info(f"Per-unit values in {file_name} are read on {base_mva:g} MVA.")
    bus, gen, branch = (pd.DataFrame(list(tables[name].values())) for name in ("bus_i", "bus", "fbus"))
    return grid_layers(
        bus, gen.reindex(columns=list(GEN)), branch, base_mva=base_mva, file_name=file_name, progress=progress
    )


def _cells(source: str, header: Header, progress: Progress) -> list[_Cell]:
    """Every value that is read. That of a base-MVA row belongs to no table."""
    cells: list[_Cell] = []
    table = ""
    columns: list[Heading] = []
    rows = enumerate((trimmed(written) for _, written in split_rows(source, header)), 1)
    for number, row in rows:
        stop_if_cancelled(progress)
        place = f"Row {number} of {header.file}"
        is_data = bool(table) and len(row) == len(columns)
        if headed := table_headed(row):
            table, columns = headed, headings(row, headed, place)
            if unknown := [name for name, _ in columns if name not in KNOWN]:
                progress.warn(
                    f"{place} has headings that are not MATPOWER's, and are not read: {listing(unknown)}."
                )
        elif not is_data and (base := stated_base(row, place)):
            words, unit = base
            # The number may stand below its name.
            words = words or " ".join(next(rows, (0, [""]))[1])
            cells.append(_Cell("", number, "basemva", unit, words))
        elif table and row:
            if not is_data or not all(row):
                raise InputError(f"{place} does not have one value under each heading; fill or remove it.")
            cells += [_Cell(table, number, *c, words) for c, words in zip(columns, row) if is_read(c.name)]
        elif unit_named := _OTHER_UNITS.search(" ".join(row)):
            progress.warn(
                f"{place} speaks of {unit_named[0]}, but a title sets no unit. Columns are in MW, Mvar and "
                "per unit, unless their own heading gives another, as in 'Pd (kW)'."
            )
    return cells


def _base(stated: set[float], asked: float, file_name: str) -> float:
    """The file's own base counts, unless BASE_MVA was changed to say otherwise."""
    if len(stated) > 1:
        raise InputError(
            f"{file_name} gives the bases {listing(f'{b:g}' for b in sorted(stated))}; keep one."
        )
    base = stated.pop() if stated else asked
    if asked not in (base, CSV_BASE_MVA):
        raise InputError(
            f"{file_name} gives a base of {base:g} MVA, but BASE_MVA is {asked:g}; make them agree."
        )
    return base


def _numbers(cells: list[_Cell], separator: str, file_name: str) -> dict[str, float]:
    """Each text's number. All are read together, so that a decimal comma anywhere casts doubt on 1.200."""
    texts = list(dict.fromkeys(cell.words for cell in cells))

    def refusal(words: str, cure: str = "write a plain number") -> InputError:
        cell = next(cell for cell in cells if cell.words == words)
        return InputError(f"Row {cell.row} of {file_name} has '{words}' under {cell.column}; {cure}.")

    expected = Expected(is_precise=True, has_decimal_commas=separator == ";")
    try:
        numbers, _ = read_numbers(texts, expected)
    except UnclearNumberError as unclear:
        if not unclear.readings:
            raise refusal(texts[unclear.index]) from None
        either = " or ".join(f"{number:g}" for number in unclear.readings)
        cure = f"it may be {either}, so use one decimal mark throughout, and none between thousands"
        raise refusal(texts[unclear.index], cure) from None
    for words, number in zip(texts, numbers):
        # MATLAB writes NaN; any other word for no value is an omission.
        if math.isnan(number) and words.lower() != "nan":
            raise refusal(words)
    return dict(zip(texts, numbers))
