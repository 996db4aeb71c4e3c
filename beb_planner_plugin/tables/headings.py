"""Matches a table's headings to the names wanted, whatever their case, spacing and punctuation."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from .cells import as_text


def key(heading: object) -> str:
    """The same for every spelling of a name: 'kWh/km', 'KWH per km' and 'kwh_per_km'."""
    return re.sub(r"[\W_]+", "", _folded(heading).replace("/", "per"))


def name_and_unit(heading: object) -> tuple[str, str]:
    """'R (p.u.)' is ('r', 'pu'). The unit is "" where there are no brackets."""
    name, _, unit = _folded(heading).partition("(")
    return name.strip(), re.sub(r"[\s.)]", "", unit)


def places(name: str, headings: Sequence[object], cut_at: int | None = None) -> list[int]:
    """The columns that may be `name`, by the closest spelling that any has. More than one is a doubt.

    `cut_at` also accepts the name cut to so many characters, as a Shapefile cuts it.
    """
    if headings.count(name) == 1:
        return [headings.index(name)]
    keys = [key(heading) for heading in headings]
    for spelling in (key(name), key(name[:cut_at])):
        if spelling in keys:
            return [place for place, found in enumerate(keys) if found == spelling]
    return []


def count_named(names: Iterable[str], headings: Sequence[object]) -> int:
    """How many of the names a row holds. The row that holds most is the header."""
    keys = {key(heading) for heading in headings}
    return sum(key(name) in keys for name in names)


def _folded(heading: object) -> str:
    # NFKC turns the full-width letters and brackets of East Asian keyboards into plain ones.
    return unicodedata.normalize("NFKC", as_text(heading)).casefold()
