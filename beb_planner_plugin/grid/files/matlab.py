"""The little of MATLAB that MATPOWER cases use: tables of numbers, and arithmetic on their columns.

Nothing is executed. A statement outside this grammar is an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ...arrays import Floats, floats
from ...errors import InputError
from ...progress import Progress, stop_if_cancelled

# What each of MATPOWER's index functions returns, in order: names, and their columns from 1.
INDEXES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P "
        "LAM_Q MU_VMAX MU_VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
}
FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
    "abs": np.abs,
}
NUMBERS = ("baseMVA", "bus", "gen", "branch", "gencost", "areas")
NAMES = ("bus_name", "gentype", "genfuel")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[A-Za-z]\w*(?:\.\w+)?|\.?[*/^]|\S")
_PIECE = re.compile(r"'[^'\n]*'|%[^\n]*|\.\.\.[^\n]*\n|[\[\](){};\n]|[^'%.\[\](){};\n]+|.")


class _NotUnderstoodError(Exception):
    pass


def read_case(source: str, file_name: str, progress: Progress) -> dict[str, Floats]:
    """The case's numeric fields, by their names after `mpc.`."""
    values = {"pi": floats([[np.pi]]), "Inf": floats([[np.inf]]), "inf": floats([[np.inf]])}
    for line, statement in _statements(source, progress):
        try:
            with np.errstate(all="ignore"):
                _perform(statement, values, progress)
        except (_NotUnderstoodError, KeyError, IndexError, ValueError, RecursionError):
            shown = " ".join(statement.split())[:70]
            raise InputError(
                f"Line {line} of {file_name} is not understood ({shown}); correct it, or load the case in "
                "MATPOWER and write it with savecase, which leaves only numbers."
            ) from None
    return {name[4:]: value for name, value in values.items() if name.startswith("mpc.")}


def _statements(source: str, progress: Progress) -> Iterator[tuple[int, str]]:
    source = re.sub(
        r"(?ms)^\s*?%\{[ \t]*$.*?^\s*?%\}[ \t]*$", lambda block: "\n" * block[0].count("\n"), source
    )
    line = first_line = 1
    depth = 0
    parts: list[str] = []
    for piece in _PIECE.findall(source + "\n"):
        if piece == "\n":
            stop_if_cancelled(progress)
        depth += (piece in "[({") - (piece in "])}")
        if piece in ";\n" and depth == 0:
            if "".join(parts).strip():
                yield first_line, "".join(parts).strip()
            parts, first_line = [], line + (piece == "\n")
        elif not piece.startswith("%"):
            parts.append(" " if piece.startswith("...") else piece)
        line += piece.endswith("\n")
    if "".join(parts).strip():
        yield first_line, "".join(parts).strip()


def _perform(statement: str, values: dict[str, Floats], progress: Progress) -> None:
    if re.fullmatch(r"function\s+mpc\s*=\s*\w+(\s*\(\s*\))?|end|mpc\.version\s*=\s*'2'", statement):
        return
    if re.fullmatch(rf"mpc\.({'|'.join(NAMES)})\s*=\s*\{{('[^'\n]*'|[\s;,])*\}}", statement):
        return
    if statement == "define_constants":
        for names, columns in INDEXES.values():
            values.update((name, floats([[column]])) for name, column in zip(names.split(), columns))
    elif unpacked := re.fullmatch(r"\[([\w\s,~]*)\]\s*=\s*(\w+)", statement):
        names_given = re.findall(r"[\w~]+", unpacked[1])
        values.update(
            (name, floats([[column]])) for name, column in zip(names_given, INDEXES[unpacked[2]][1])
        )
    elif table := re.fullmatch(r"(mpc\.\w+)\s*=\s*\[([^\[\]]*)\]", statement):
        rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", table[2])]
        rows = [row for row in rows if row]
        if len({len(row) for row in rows}) > 1:
            raise _NotUnderstoodError
        cells = []
        for row in rows:
            stop_if_cancelled(progress)
            cells.append([_cell(cell, values) for cell in row])
        _Expression([table[1]], values).assign(floats(cells) if rows else np.zeros((0, 25)))
    else:
        target, _, formula = statement.partition("=")
        _Expression(_TOKEN.findall(target), values).assign(
            _Expression(_TOKEN.findall(formula), values).whole()
        )


def _cell(cell: str, values: dict[str, Floats]) -> float:
    if re.fullmatch(f"[+-]?{_NUMBER}", cell):
        return float(cell)
    return float(_Expression(_TOKEN.findall(cell), values).whole().item())


class _Expression:
    """Recursive descent. Every value is a matrix."""

    def __init__(self, tokens: list[str], values: dict[str, Floats]) -> None:
        self.tokens, self.values = tokens[::-1], values

    def whole(self) -> Floats:
        value = self._sum()
        if self.tokens:
            raise _NotUnderstoodError
        return value

    def assign(self, value: Floats) -> None:
        name = self.tokens.pop()
        if not re.fullmatch(rf"mpc\.({'|'.join(NUMBERS)})|(?!mpc$)[A-Za-z]\w*", name):
            raise _NotUnderstoodError
        if self._takes("("):
            self.values[name][self._cells(self.values[name])] = value
        else:
            self.values[name] = value.copy()
        if self.tokens:
            raise _NotUnderstoodError

    def _takes(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def _needs(self, wanted: str) -> None:
        if not self._takes(wanted):
            raise _NotUnderstoodError

    def _sum(self) -> Floats:
        value = self._product()
        while sign := self._takes("+", "-"):
            value = value + self._product() * (1 if sign == "+" else -1)
        return value

    def _product(self) -> Floats:
        value = self._signed()
        while operator := self._takes("*", "/", ".*", "./"):
            other = self._signed()
            # Without the dot, these would be matrix algebra.
            if other.size > 1 and (operator == "/" or (operator == "*" and value.size > 1)):
                raise _NotUnderstoodError
            value = value * other if operator.endswith("*") else value / other
        return value

    def _signed(self) -> Floats:
        if sign := self._takes("+", "-"):
            return self._signed() * (1 if sign == "+" else -1)
        value = self._atom()
        while operator := self._takes("^", ".^"):
            if operator == "^" and value.size > 1:
                raise _NotUnderstoodError
            value = value ** ((-1 if self._takes("-") else 1) * self._atom().item())
        return value

    def _atom(self) -> Floats:
        word = self.tokens.pop()
        if re.fullmatch(_NUMBER, word):
            return floats([[float(word)]])
        if word == "(" or (word in FUNCTIONS and self._takes("(")):
            value = self._sum()
            self._needs(")")
            return FUNCTIONS[word](value) if word in FUNCTIONS else value
        value = self.values[word]
        return floats(value[self._cells(value)]) if self._takes("(") else value

    def _cells(self, table: Floats) -> tuple[np.ndarray[tuple[int, ...], np.dtype[np.intp]], ...]:
        rows = self._positions(table.shape[0])
        self._needs(",")
        columns = self._positions(table.shape[1])
        self._needs(")")
        return np.ix_(rows, columns)

    def _positions(self, size: int) -> list[int]:
        if self._takes(":"):
            return list(range(size))
        numbers = []
        if self._takes("["):
            while not self._takes("]"):
                numbers.append(self._atom().item())
                self._takes(",")
        else:
            numbers.append(self._sum().item())
        if not all(number >= 1 and float(number).is_integer() for number in numbers):
            raise _NotUnderstoodError
        return [int(number) - 1 for number in numbers]
