"""Census values, and the codes that stand in for missing ones."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Bools, Floats, floats
from ..progress import Progress
from ..text import count, listing

# Such as -999, -666666666 and 9999999.
_CODE = re.compile(r"-([1-9])\1{2,}|9{7,}")
# A field of single precision holds -666666666 as -666666688.
_LOWEST = -1e8
# With fewer different values, a field may be a scale that runs through -1.
_MANY_VALUES = 10


def counts(values: Floats, name: str, progress: Progress) -> Floats:
    """NaN where the count is unknown. No count is negative."""
    return _known(values, values < 0, name, progress)


def measures(values: Floats, name: str, progress: Progress) -> Floats:
    """NaN where the value is unknown. An index may be negative, but a lone -1 among incomes is a code."""
    distinct = np.unique(values[np.isfinite(values)])
    distinct = distinct[[not _is_code(value) for value in distinct]] if len(distinct) else distinct
    negative = distinct[distinct < 0]
    is_lone = len(negative) == 1 and negative[0] % 1 == 0 and len(distinct) > _MANY_VALUES
    return _known(values, np.isin(values, negative) & is_lone, name, progress)


def _is_code(value: float) -> bool:
    return bool(value <= _LOWEST or _CODE.fullmatch(f"{value:.15g}"))


def _known(values: Floats, is_impossible: Bools, name: str, progress: Progress) -> Floats:
    is_empty = ~np.isfinite(values)
    is_code = ~is_empty & (np.array([_is_code(value) for value in values], dtype=bool) | is_impossible)
    causes = [f"is empty in {count(int(is_empty.sum()), 'tract')}"] * bool(is_empty.any())
    if is_code.any():
        codes = listing((f"{code:.15g}" for code in np.unique(values[is_code])), 3)
        causes.append(f"holds {codes}, taken for 'no data', in {count(int(is_code.sum()), 'tract')}")
    if causes:
        progress.warn(f"On the routes, {name} {' and '.join(causes)}: left out.")
    return floats(np.where(is_empty | is_code, np.nan, values))
