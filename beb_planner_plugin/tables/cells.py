"""A cell's value as text, and the apostrophe that keeps text from running as a formula."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "of:=")


def guard(value: str) -> str:
    """Text that a spreadsheet will not take for a formula. Reading undoes it."""
    return "'" + value if value.lstrip("'").startswith(FORMULA_STARTS) else value


def as_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    words = composed(str(value).strip().lstrip("\ufeff"))
    return words[1:] if words.startswith("'") and words.lstrip("'").startswith(FORMULA_STARTS) else words


def one_spelling(names: Iterable[str]) -> list[str]:
    """Spells each name as the first that differs from it only in letter case, spaces or hyphens."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(re.sub(r"[\s_-]", "", name).casefold(), name) for name in names]


def composed(text: str) -> str:
    """macOS writes an accent apart from its letter; an id must match however it was typed."""
    return unicodedata.normalize("NFC", text)
