"""Numbers as people write them: with decimal commas, marks between thousands, and words for no value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

from ..errors import InputError
from .cells import as_text

# How databases and spreadsheets write an empty value, in lower case.
BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "\u2013", "\u2014"})
CENSUS_MARKS = frozenset({"n", "(x)", "x", "**", "***", "*****", ".", ".."})

# The typographer's minus, and the full-width signs of East Asian keyboards.
_SIGNS = str.maketrans("\u2212\uff0d\uff0c\uff0e", "--,.")
_GROUPED = {
    # India groups the digits above the thousands in pairs.
    ",": re.compile(r"[+-]?(?!0)(\d{1,3}(,\d{3})+|\d\d?(,\d\d)+,\d{3})"),
    ".": re.compile(r"[+-]?(?!0)\d{1,3}(\.\d{3})+"),
}
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
# A census writes its highest and lowest classes as 250,000+ and 2,500-.
_OPEN_ENDED = re.compile(r"^[<>\u2264\u2265]=? ?(?=\d)|(?<=\d) ?[+-]$")
# Only a currency stands before a number, and none has a single letter.
_WITH_UNIT = re.compile(
    r"(?P<sign>[+-]?)(?P<before>(?:[A-Za-z]{0,3}[^\w\s.,(\[+-]|[^\W\d]{2,3}\.?)?) ?"
    r"(?P<number>[+-]?[.,]?\d(?:[\d.,]*\d)?(?:[eE][+-]?\d+)?)(?:[.,][-\u2013]+|-(?=f))? ?(?P<after>.*)"
)


@dataclass(frozen=True)
class Expected:
    """What is known of some numbers beforehand. It decides between the two readings of 1,200 or 1.200."""

    low: float = -math.inf
    high: float = math.inf
    # A count has no decimals, and a census may put its marks for no data in its place.
    is_count: bool = False
    # In an amount of money, a point is as likely to mark thousands as decimals.
    is_amount: bool = False
    # Three decimals are so common in these that a single mark is never taken for thousands.
    is_precise: bool = False
    # The file looks saved in a language that writes decimal commas.
    has_decimal_commas: bool = False
    # In a total, a comma before three digits marks thousands unless something shows otherwise.
    is_total: bool = False
    is_whole: bool = False
    # The decimal mark that the table's other numbers show, if any.
    table_mark: str = ""
    # Brings the number at an index to the unit of `low` and `high`, in which it is also returned.
    convert: Callable[[int, float], float] | None = None


class UnclearNumberError(ValueError):
    """The value at `index` has no reading or two. The caller knows its place, and words the message."""

    def __init__(self, index: int, words: str, readings: Iterable[float]) -> None:
        super().__init__(words)
        self.index, self.words, self.readings = index, words, sorted(readings)


def plain_number(words: str, decimal_comma: bool = False) -> float | None:
    """A number that has no marks between thousands."""
    if not words.isascii():
        words = words.translate(_SIGNS)
    try:
        number = float(words.replace(",", ".") if decimal_comma else words)
    except ValueError:
        return None
    # Python alone reads 1_2 as 12.
    return None if "_" in words or math.isnan(number) else number


def split_number(words: str) -> tuple[str, str] | None:
    """Returns a cell's number and the text around it, such as '1,200' and '$ k'; None if it has no number."""
    found = _WITH_UNIT.fullmatch(" ".join(_SPACED.sub("", words).translate(_SIGNS).split()))
    if not found:
        return None
    return found["sign"] + found["number"], f"{found['before']} {found['after']}".strip()


def may_be_thousands(words: str) -> bool:
    return any(pattern.fullmatch(words) for pattern in _GROUPED.values())


def without_percent_signs(name: str, words: str) -> str:
    """Returns a list such as '25%, 50%' as plain numbers. In a list, a comma only separates."""
    decimal_comma = re.search(r"\d+,\d+" if ";" in words else r"\d+,\d(?= ?%)", words)
    if decimal_comma:
        raise InputError(f"{name} holds '{decimal_comma[0]}'; write decimals with a point.")
    return re.sub(r"(?i)(?<=\d) ?(%|\uff05|percent)", " ", words)


def decimal_mark_of(texts: Iterable[str]) -> str:
    """Returns the decimal mark that these cells agree on, or "" if they show none or both."""
    marks = _decimal_marks(parts[0] for parts in map(split_number, texts) if parts)
    return marks.pop() if len(marks) == 1 else ""


def read_numbers(values: Sequence[object], expected: Expected) -> tuple[list[float], str]:
    """Values that were written the same way, such as a column's, with NaN for blanks.

    Also returns a sample of the text if it was only guessed to mark thousands, or else "".
    """
    blanks = BLANKS | CENSUS_MARKS if expected.is_count else BLANKS
    written = {
        index: _SPACED.sub("", words).translate(_SIGNS)
        for index, value in enumerate(values)
        if not isinstance(value, (int, float)) and (words := as_text(value)).lower() not in blanks
    }
    if expected.is_count:
        written = {index: _OPEN_ENDED.sub("", words) for index, words in written.items()}
    decimal_mark, guessed = _decimal_mark(list(written.values()), expected)
    convert = expected.convert or (lambda _, number: number)
    numbers = [float(value) if isinstance(value, (int, float)) else math.nan for value in values]
    for index, words in written.items():
        readings = {mark: number for mark in ".," if (number := _reading(words, mark)) is not None}
        chosen = _choose(words, readings, decimal_mark, expected, partial(convert, index))
        if chosen is None:
            raise UnclearNumberError(index, words, readings.values())
        numbers[index] = chosen
    return [convert(index, number) for index, number in enumerate(numbers)], guessed


def _decimal_marks(written: Iterable[str]) -> set[str]:
    """The marks that some value can only have as its decimal mark."""
    marks = set()
    for words in written:
        for mark, other in (",.", ".,"):
            if mark in words and words.rfind(mark) > words.rfind(other):
                if words.count(mark) > 1:
                    marks.add(other)
                elif not _GROUPED[mark].fullmatch(words):
                    marks.add(mark)
    return marks


def _decimal_mark(written: list[str], expected: Expected) -> tuple[str, str]:
    """The mark that the values settle, or "" where they leave it open; and the sample of a guess."""
    marks = _decimal_marks(written)
    if not marks and (expected.is_count or (expected.is_total and not expected.table_mark)):
        # 4,512 beside 987 is a count with its thousands marked.
        hundreds = expected.is_count and any(words.isdigit() and len(words) == 3 for words in written)
        for mark, other in (",.", ".,"):
            sample = next((words for words in written if mark in words), "")
            if sample and (hundreds or mark == ","):
                return other, sample
    return marks.pop() if len(marks) == 1 else "", ""


def _reading(words: str, decimal_mark: str) -> float | None:
    grouping = "," if decimal_mark == "." else "."
    units, mark, fraction = words.partition(decimal_mark)
    if grouping in units and _GROUPED[grouping].fullmatch(units):
        units = units.replace(grouping, "")
    return None if grouping in units + fraction else plain_number(units + mark + fraction, decimal_comma=True)


def _choose(
    words: str,
    readings: dict[str, float],
    decimal_mark: str,
    expected: Expected,
    convert: Callable[[float], float],
) -> float | None:
    """By the column's decimal mark, then by the range, then by the table's mark, and last by custom."""
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), None)
    if decimal_mark:
        return None if expected.is_precise and decimal_mark not in words else readings[decimal_mark]
    likely = [number for number in readings.values() if expected.low <= convert(number) <= expected.high]
    likely = [number for number in likely if not (expected.is_whole and number % 1)]
    if len(likely) == 1:
        return likely[0]
    if expected.table_mark:
        return readings[expected.table_mark]
    if "," in words:
        return readings[","] if expected.has_decimal_commas else None
    return None if expected.is_amount else readings["."]
