"""What one search hands on to the next, so that a series of similar problems is solved faster."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..service import Decision, Service
from .tangents import Tangents


@dataclass(frozen=True, eq=False)
class WarmStart:
    """It is valid only for problems with the same sites and the same grid. Every search adds to it."""

    tangents: Tangents = field(default_factory=Tangents)
    # For each site, how many of its nearest grid nodes the model lets it choose from.
    candidate_counts: dict[int, int] = field(default_factory=dict)
    # The best plan of each earlier search. They are checked anew, as candidates for the first incumbent.
    decisions: list[Decision] = field(default_factory=list)
    # The services for which the first tangents and candidate nodes have been placed.
    seeded: set[Service] = field(default_factory=set)
