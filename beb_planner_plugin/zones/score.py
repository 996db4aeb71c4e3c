"""What makes one set of compact zones better than another. Lower is better, and every term is unit-free."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, floats
from .neighbours import Links
from .tracts import Tracts

# Zones this near to equal weight are equal enough: from there on only their shape counts.
TOLERANCE = 0.015
# A further percent of imbalance costs as much as a clearly worse shape.
IMBALANCE_COST = 30.0
_BORDER_COST = 0.25
_PIECE_COST = 0.3

# The columns of `Score.terms`.
WEIGHT, MASS, EAST, NORTH, SQUARE = range(5)


@dataclass(frozen=True)
class Score:
    """Scores zones by their spread about their centres, their shared borders and their imbalance.

    `terms` has a row for each tract. The sum of a zone's rows is all that its spread and imbalance need.
    """

    terms: Floats
    links: Links
    cut_cost: Floats
    zone_count: int

    @classmethod
    def of(cls, tracts: Tracts, links: Links, zone_count: int) -> Score:
        # By width, not area, or a few large rural tracts would decide every shape.
        width_km = np.sqrt(tracts.area_km2)
        mass = width_km / width_km.sum()
        offset = tracts.centre - (tracts.centre * mass[:, None]).sum(axis=0)
        square = (offset**2).sum(axis=1)
        radius_km = max(float(np.sqrt((mass * square).sum() / zone_count)), 0.001)
        terms = np.column_stack(
            [
                tracts.weight / tracts.weight.sum() * zone_count,
                mass,
                offset * mass[:, None] / radius_km,
                mass * square / radius_km**2,
            ]
        )
        cut_cost = _BORDER_COST * links.border_km / np.sqrt(tracts.area_km2.sum() * zone_count)
        return cls(terms, links, cut_cost, zone_count)

    def sums(self, zone: Ints) -> Floats:
        columns = [np.bincount(zone, weights=term, minlength=self.zone_count) for term in self.terms.T]
        return floats(np.column_stack(columns))

    def shape(self, zone: Ints) -> float:
        is_cut = zone[self.links.first] != zone[self.links.second]
        return float(spread(self.sums(zone)).sum() + self.cut_cost[is_cut].sum())

    def total(self, zone: Ints, imbalance_cost: float = IMBALANCE_COST) -> float:
        """Rounded, so that mirror images tie."""
        imbalance = np.sqrt(squared_excess(self.sums(zone)).sum())
        pieces = self.links.pieces(zone).max() + 1
        return round(float(self.shape(zone) + imbalance_cost * imbalance + _PIECE_COST * pieces), 9)


def spread(sums: Floats) -> Floats:
    """Each zone's moment of inertia about its own centre."""
    return floats(sums[:, SQUARE] - (sums[:, EAST] ** 2 + sums[:, NORTH] ** 2) / sums[:, MASS])


def squared_excess(sums: Floats) -> Floats:
    """Squared, so that weight passes from a heavy zone to a light one through those between."""
    return floats(np.maximum(np.abs(sums[:, WEIGHT] - 1) - TOLERANCE, 0) ** 2)
