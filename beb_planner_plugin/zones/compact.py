"""Compact zones: several drafts, each polished, and the best of them redrawn two zones at a time."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..progress import Progress
from .halving import Halving, directions
from .neighbours import Links
from .score import IMBALANCE_COST, WEIGHT, Score
from .search import Search
from .tracts import Tracts

_LENIENT_COST = IMBALANCE_COST / 15
_DRAFTS = 12
_FINALISTS = 3
_REDRAW_DIRECTIONS = 8
# For each finalist. A few zones settle well within it; dozens would take minutes to.
_MOST_REDRAWS = 30
# A smaller gain is kept, but is no reason to try the other pairs again.
_VISIBLE_GAIN = 0.01


def compact_zones(tracts: Tracts, links: Links, zone_count: int, progress: Progress) -> Ints:
    """A zone for each tract, numbered from 0. Nothing is random, and ties go to the earlier tract."""
    if zone_count == 1:
        return np.zeros(len(tracts), dtype=np.int64)
    score = Score.of(tracts, links, zone_count)
    halving = Halving(tracts.centre, links.neighbours(bridges=True), score, progress)
    search = Search(score, progress)
    drafts = {}
    for done, angle in enumerate(directions(_DRAFTS)):
        progress.advance(0.5 * done / _DRAFTS)
        zone = _polished(halving.draft(angle), search, score)
        drafts[score.total(zone)] = zone
    finalists = []
    for done, total in enumerate(sorted(drafts)[:_FINALISTS]):
        progress.advance(0.5 + 0.5 * done / _FINALISTS)
        finalists.append(_redrawn(drafts[total], halving, search, score))
    return min(finalists, key=score.total)


def _polished(draft: Ints, search: Search, score: Score) -> Ints:
    # Shapes settle while imbalance is cheap; the weights are evened out afterwards.
    rounded = search.improved(draft, _LENIENT_COST)
    return min(draft, search.improved(rounded, IMBALANCE_COST), key=score.total)


def _redrawn(zone: Ints, halving: Halving, search: Search, score: Score) -> Ints:
    """Merges two neighbours and cuts them anew, which gets past the necks that single moves cannot."""
    tried: set[tuple[int, int]] = set()
    for _ in range(_MOST_REDRAWS):
        ends = np.sort([zone[score.links.first], zone[score.links.second]], axis=0)
        pairs = {(first, second) for first, second in ends.T.tolist() if first != second} - tried
        if not pairs:
            break
        weight = score.sums(zone)[:, WEIGHT].round(9)
        pair = max(sorted(pairs), key=lambda both: abs(weight[both[0]] - weight[both[1]]))
        tried.add(pair)
        cuts = (halving.recut(zone, pair, angle) for angle in directions(_REDRAW_DIRECTIONS))
        by_promise = {score.total(cut, _LENIENT_COST): cut for cut in cuts}
        for promise in sorted(by_promise)[:2]:
            redrawn = _polished(by_promise[promise], search, score)
            gain = score.total(zone) - score.total(redrawn)
            if gain > 0:
                zone = redrawn
            if gain > _VISIBLE_GAIN:
                tried = {pair}
    return zone
