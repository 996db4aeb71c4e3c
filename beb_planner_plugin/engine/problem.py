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
    """One instance of the planning problem.

    `enforced` is normally None, and then every limit of the grid, the sites and the service counts. To find
    out which limits leave no plan, the search solves copies in which only the limits in `enforced` count.

    A search also ends once no plan can save more than the fraction `total_gap` of the whole cost, of which
    `Service.sunk_cost` is a part.
    """

    service: Service
    sites: Sites
    grid: Grid | None
    costs: Costs
    schemes: tuple[Scheme, ...]
    goal: Goal
    enforced: frozenset[Limit] | None = None
    total_gap: float = 0

    def enforces(self, kind: str, position: int) -> bool:
        """Return whether a limit counts. A voltage collapse always does, since it leaves no power flow."""
        return self.enforced is None or kind == "collapse" or (kind, position) in self.enforced

    def is_fair(self, electric: Collection[int]) -> bool:
        return is_fair(self.schemes, electric, self.goal.min_fairness)

    def with_goal(self, **changes: Any) -> Problem:
        """Return a copy in which these fields of the goal are changed."""
        return replace(self, goal=replace(self.goal, **changes))
