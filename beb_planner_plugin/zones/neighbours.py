"""Which tracts share a border, and the bridges that tie islands to the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from ..arrays import Floats, Ints, floats
from ..progress import Progress, stop_if_cancelled
from ..text import count, listing
from .tracts import Tracts

# Tracts this near each other are neighbours: hand-drawn and simplified borders seldom meet exactly.
GAP_KM = 0.01

# Tracts that meet at a corner come within GAP_KM of each other along about twice that length.
_SHORTEST_BORDER_KM = 4.5 * GAP_KM


@dataclass(frozen=True)
class Links:
    """Pairs of tracts that join them all into one graph. A bridge is a link with no shared border."""

    first: Ints
    second: Ints
    border_km: Floats
    tract_count: int

    def neighbours(self, bridges: bool) -> list[list[int]]:
        lists: list[list[int]] = [[] for _ in range(self.tract_count)]
        for first, second, km in zip(self.first.tolist(), self.second.tolist(), self.border_km):
            if km or bridges:
                lists[first].append(second)
                lists[second].append(first)
        return lists

    def pieces(self, zone: Ints) -> Ints:
        """A number for each tract, shared by those that hang together within one zone."""
        joins = (self.border_km > 0) & (zone[self.first] == zone[self.second])
        pairs = (self.first[joins], self.second[joins])
        graph = csr_matrix((self.border_km[joins], pairs), shape=(self.tract_count, self.tract_count))
        return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def link_tracts(tracts: Tracts, progress: Progress) -> Links:
    borders = list(_borders(tracts, progress))
    group = _links(borders, len(tracts)).pieces(np.zeros(len(tracts), dtype=np.int64))
    if not group.any():
        return _links(borders, len(tracts))
    sizes = sorted(np.bincount(group).tolist(), reverse=True)
    progress.info(
        f"The tracts lie in {count(len(sizes), 'group')} that share no border (of {listing(sizes)} tracts). "
        "A zone may span the gap to a nearby group."
    )
    return _links(borders + _bridges(tracts, group, progress), len(tracts))


def _links(rows: list[tuple[int, int, float]], tract_count: int) -> Links:
    first, second, border_km = floats(sorted(rows)).reshape(-1, 3).T
    return Links(first.astype(np.int64), second.astype(np.int64), border_km, tract_count)


def _borders(tracts: Tracts, progress: Progress) -> Iterator[tuple[int, int, float]]:
    bounds = floats([area.bounds for area in tracts.areas])
    outlines = [area.boundary for area in tracts.areas]
    for first, area in enumerate(tracts.areas):
        progress.advance(first / len(tracts))
        stop_if_cancelled(progress)
        # Without its small wiggles a detailed border is many times quicker to widen.
        widened = area.simplify(GAP_KM / 10).buffer(GAP_KM, 2)
        left, bottom, right, top = widened.bounds
        west, south, east, north = bounds[first + 1 :].T
        near = (west <= right) & (east >= left) & (south <= top) & (north >= bottom)
        for second in (first + 1 + np.flatnonzero(near)).tolist():
            km = widened.intersection(outlines[second]).length
            if not km and widened.intersects(tracts.areas[second]):
                km = outlines[first].length  # The one lies on top of the other.
            if km >= min(_SHORTEST_BORDER_KM, outlines[first].length / 4, outlines[second].length / 4):
                yield first, second, max(round(km, 2), GAP_KM)


def _bridges(tracts: Tracts, group: Ints, progress: Progress) -> list[tuple[int, int, float]]:
    """The shortest crossings that join all groups, and those nearly as short as a group's shortest."""
    crossings = []
    for first, second in _facing_pairs(tracts.centre):
        if group[first] != group[second]:
            stop_if_cancelled(progress)
            crossings.append((round(tracts.areas[first].distance(tracts.areas[second]), 3), first, second))
    joined = nx.utils.UnionFind()
    shortest_km: dict[int, float] = {}
    bridges = []
    for km, first, second in sorted(crossings):
        ends = int(group[first]), int(group[second])
        short_km = max(shortest_km.setdefault(end, km) for end in ends)
        if joined[ends[0]] != joined[ends[1]] or km <= 1.3 * short_km + GAP_KM:
            joined.union(*ends)
            bridges.append((first, second, 0.0))
    return bridges


def _facing_pairs(centre: Floats) -> set[tuple[int, int]]:
    # "QJ" lets the triangulation take centres that coincide or lie on one line.
    cells = (
        Delaunay(centre, qhull_options="QJ").simplices.tolist() if len(centre) > 3 else [range(len(centre))]
    )
    return {pair for cell in cells for pair in combinations(sorted(cell), 2)}
