"""Small pieces of wording that messages share."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .errors import InputError


def listing(items: Iterable[object], most: int = 8) -> str:
    """'a, b, c and 4 more'."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(number: int, noun: str) -> str:
    """'1 route', '2 routes'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(low: float, high: float) -> str:
    """'35,200 to 71,000', or '0.0123 to 0.25'."""
    ends = (f"{end:,.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends))


def kwh_words(kwh: float) -> str:
    """Never 0.0 for a little."""
    return f"{kwh:,.1f} kWh" if kwh >= 1 else f"{kwh:.2g} kWh"


def clock(seconds: float) -> str:
    """As timetables write it: 25:10 is in the next day's small hours.

    A time before the day's midnight, such as an early pull-out, is that of the evening before.
    """
    minutes = int(seconds // 60)
    if minutes < 0:
        minutes %= 24 * 60
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts route 22 before route 101."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], name


def split_names(names: str) -> list[str]:
    """The entries of a comma-separated list, without blanks or repeats."""
    return list(dict.fromkeys(name.strip() for name in names.split(",") if name.strip()))


def parse_numbers(name: str, words: str, whole: bool = False) -> tuple[float, ...]:
    """A list such as '10, 20 30', without repeats. '1-3' stands for 1, 2 and 3."""
    numbers: list[float] = []
    for entry in re.findall(r"[^\s,;]+", re.sub(r"\s*-\s*", "-", words)):
        span = re.fullmatch(r"([0-9]{1,4})-([0-9]{1,4})", entry)
        if span and int(span[1]) <= int(span[2]):
            numbers += range(int(span[1]), int(span[2]) + 1)
        elif re.fullmatch(r"[0-9]+(\.0*)?" if whole else r"[0-9]+\.?[0-9]*|\.[0-9]+", entry):
            numbers.append(float(entry))
        else:
            example = "whole numbers such as 3, 5 or 1-15" if whole else "numbers with a decimal point"
            raise InputError(f"{name} holds '{entry}'; give {example}, with commas between them.")
    return tuple(dict.fromkeys(numbers))
