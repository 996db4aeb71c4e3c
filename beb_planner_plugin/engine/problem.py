"""All that one search is given: the service, the sites, the grid, the prices, the zones and the goal."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ..grid import Grid, Limit
from ..settings import Costs
from .goal import Goal
from .schemes import Scheme, is_fair
from .service import Service
from .site_terms import Sites


@dataclass(frozen=True, eq=False)
class Problem:
    """`enforced` picks some of the grid's and sites' limits, to find out which of them forbid a plan."""

    service: Service
    sites: Sites
    grid: Grid | None
    costs: Costs
    schemes: tuple[Scheme, ...]
    goal: Goal
    enforced: frozenset[Limit] | None = None

    def enforces(self, kind: str, position: int) -> bool:
        return self.enforced is None or kind == "collapse" or (kind, position) in self.enforced

    def is_fair(self, electric: Collection[int]) -> bool:
        return is_fair(self.schemes, electric, self.goal.min_fairness)

    def with_goal(self, **changes: Any) -> Problem:
        return replace(self, goal=replace(self.goal, **changes))
