"""Zones as bands of a ranking, such as from the poorest tracts to the richest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..progress import Progress, stop_if_cancelled
from ..text import count
from . import census


@dataclass(frozen=True)
class Ranking:
    """What the tracts' column `rank` holds. With `per`, they are ranked by `rank` over their column `per`."""

    field: str
    per: str = ""

    @property
    def name(self) -> str:
        return f"{self.field} per {self.per}" if self.per else self.field

    def values(self, tracts: pd.DataFrame, progress: Progress) -> Floats:
        """NaN for a tract that cannot be ranked."""
        values = census.measures(floats(tracts["rank"]), self.field, progress)
        if not self.per:
            _doubt_zeros(values, self.field, progress)
            return values
        per = census.counts(floats(tracts["per"]), self.per, progress)
        if zeros := int(np.sum(per == 0)):
            progress.warn(f"{self.per} is 0 in {count(zeros, 'tract')}, which gives no rate: left out.")
        return floats(values / np.where(per > 0, per, np.nan))


def _doubt_zeros(values: Floats, name: str, progress: Progress) -> None:
    """Some publishers write 0 for a suppressed income, which would rank as the poorest."""
    others = values[np.isfinite(values) & (values != 0)]
    zeros = int(np.sum(values == 0))
    if zeros and len(others) and others.min() > max(np.median(others) / 10, 100):
        progress.warn(
            f"{name} is 0 in {count(zeros, 'tract')} and at least {others.min():,.0f} elsewhere. A 0 ranks "
            "lowest; if it means 'no data', empty it."
        )


def bands(values: Floats, weight: Floats, zone_count: int, name: str, progress: Progress) -> Ints:
    """A zone for each tract, from 0 for the lowest values, with weights as even as the order allows.

    Tracts of one value stay together, since only their places could part them.
    """
    _, step = np.unique(values, return_inverse=True)
    step_weight = np.bincount(step, weights=weight)
    if (usable := np.count_nonzero(step_weight)) < zone_count:
        raise InputError(
            f"ZONE_COUNT is {zone_count}, but {name} has only {count(int(usable), 'different value')} in the "
            "weighted tracts on the routes. Ask for fewer zones or rank by another field."
        )
    below = np.append(0, np.cumsum(step_weight))
    # The least sum of squared weights, for the first so many steps in the bands so far.
    least = np.append(np.inf, below[1:] ** 2)
    starts = np.zeros((zone_count, len(below)), dtype=np.int64)
    for band in range(1, zone_count):
        before, least, first = least, np.full(len(below), np.inf), band
        for end in range(band + 1, len(below)):
            stop_if_cancelled(progress)
            # A band that ends later never starts earlier.
            squares = before[first:end] + (below[end] - below[first:end]) ** 2
            first += int(squares.argmin())
            starts[band, end], least[end] = first, squares.min()
    cuts = [len(step_weight)]
    for band in range(zone_count - 1, 0, -1):
        cuts.insert(0, int(starts[band, cuts[0]]))
    return np.searchsorted(cuts, step, side="right").astype(np.int64)
