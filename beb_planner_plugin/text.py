"""Small pieces of wording that messages share."""

from __future__ import annotations

import re
from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 8) -> str:
    """'a, b, c and 4 more'."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(number: int, noun: str) -> str:
    """'1 route', '2 routes'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts route 22 before route 101."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], name


def split_names(names: str) -> list[str]:
    """The entries of a comma-separated list, without blanks or repeats."""
    return list(dict.fromkeys(name.strip() for name in names.split(",") if name.strip()))
