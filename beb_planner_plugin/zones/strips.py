"""Zones as bands, from west to east or from south to north."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress, stop_if_cancelled

# The tracts on each side of a cut that may change sides. Every choice among them is tried.
_REACH = 6
# Of a zone's weight. A zone has two cuts, so it ends within twice this.
_TOLERANCE = 0.005


def strips(position_km: Floats, weight: Floats, zone_count: int, progress: Progress) -> Ints:
    """A zone for each tract, numbered from 0 in the order of `position_km`."""
    zone = np.full(len(weight), zone_count - 1, dtype=np.int64)
    rest = np.argsort(position_km, kind="stable")
    for number in range(zone_count - 1):
        stop_if_cancelled(progress)
        zones_left = zone_count - number
        # Shared out afresh, so that a tract too heavy for one zone does not starve the next.
        target = float(weight[rest].sum()) / zones_left
        taken = _next_strip(position_km[rest], weight[rest], target, len(rest) - zones_left + 1)
        zone[rest[taken]] = number
        rest = np.delete(rest, taken)
    return zone


def _next_strip(position_km: Floats, weight: Floats, target: float, most: int) -> Ints:
    """The first tracts, up to `most`, with the least exchange across the cut that meets the target."""
    cut = 1 + int(np.argmin(np.abs(np.cumsum(weight[:most]) - target)))
    # A band keeps its core, however coarse the tracts.
    reach = min(_REACH, (cut + 1) // 2)
    window = np.arange(max(cut - reach, 1), min(cut + reach, most))
    if not len(window):
        return np.arange(cut, dtype=np.int64)
    takes = (np.arange(2 ** len(window))[:, None] >> np.arange(len(window))) % 2 == 1
    error = np.abs(weight[: window[0]].sum() + (takes * weight[window]).sum(axis=1) - target)
    cut_km = position_km[cut - 1 : cut + 1].mean()
    # The second term orders a grid's column of tracts, which all lie equally far from the cut.
    stray_km = np.abs(position_km[window] - cut_km) + 0.001 * np.abs(window - cut + 0.5)
    disorder = ((takes != (window < cut)) * stray_km).sum(axis=1)
    best = np.lexsort((disorder, np.maximum(error, _TOLERANCE * target)))[0]
    return np.array([*range(window[0]), *window[takes[best]]], dtype=np.int64)
