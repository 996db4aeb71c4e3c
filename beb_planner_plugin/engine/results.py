"""The classes in which a finished plan is handed to the caller. `assembly.py` fills them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..text import count
from .search import SearchResult

# The statuses of a plan that was searched for.
OPTIMAL = "optimal"
TIME_LIMIT = "time limit"
# The statuses of a plan that was given, and only checked.
VALID = "valid"
FAILS = "fails"

# The report's list of assumptions, each as a heading and a text.
Assumptions = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Proof:
    """How a plan's search or check ended. `gap_pct` is NaN where nothing was searched for."""

    status: str
    gap_pct: float
    seconds: float
    solver: str

    @classmethod
    def of(cls, found: SearchResult, seconds: float) -> Proof:
        return cls(OPTIMAL if found.is_proved else TIME_LIMIT, 100 * found.gap, seconds, found.solver)


@dataclass(frozen=True, eq=False)
class BusTables:
    """The tables that describe the buses, which each kind of plan makes in its own way.

    The table of the units is `blocks` if there is one, and otherwise `routes`. It has the column
    `needed_stops`: the stations without any one of which the unit's battery would run low.
    """

    routes: pd.DataFrame
    charging: pd.DataFrame
    # Each unit's state of charge, in the columns `name`, `x` and `soc`. `x` is in km, or for blocks in
    # seconds.
    profiles: pd.DataFrame
    # For each site, the positions in `routes` of the routes that charge there.
    users: Mapping[int, Sequence[int]]
    blocks: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked plan, with a data frame for each output layer.

    `fairness` has Jain's index for each zone scheme. `places` are all the sites, whose names label the maps.
    """

    stations: pd.DataFrame
    routes: pd.DataFrame
    connections: pd.DataFrame
    grid_flows: pd.DataFrame
    grid_voltages: pd.DataFrame
    zone_shares: pd.DataFrame
    charging: pd.DataFrame
    blocks: pd.DataFrame | None
    profiles: pd.DataFrame
    summary: pd.DataFrame
    fairness: Mapping[str, float]
    assumptions: Assumptions
    warnings: Sequence[str]
    places: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def figures(self) -> pd.Series:
        """The summary's one row."""
        return self.summary.iloc[0]

    def default_label(self) -> str:
        """Return a short label that tells this plan from the others of a batch."""
        figures = self.figures
        parts = []
        if figures["zones"]:
            parts.append(figures["zones"])
        if figures["min_fair"]:
            parts.append(f"fairness {figures['min_fair']:g}")
        if self.blocks is None:
            parts.append(count(figures["beb_count"], "route"))
        else:
            parts.append(f"{figures['beb_pct']:.0f}% electric")
        return ", ".join(parts)

    def headline(self) -> str:
        """Return the plan's main figures in a few sentences, for the log."""
        figures = self.figures
        status = figures["status"]
        if not pd.isna(figures["gap_pct"]):
            status += f", gap {figures['gap_pct']:.4f} percent"
        sentences = [
            f"{count(figures['beb_count'], 'BEB route')} of {len(self.routes)} "
            f"({figures['beb_pct']:.0f} percent of the km), "
            f"{count(figures['stations'], 'station')} and {count(figures['chargers'], 'charger')} "
            f"cost {figures['total_cost']:,.0f} ({status})."
        ]
        if figures["cost_base"]:
            sentences.append(f"Of that, {figures['cost_base']:,.0f} is loss that the grid has anyway.")
        if self.fairness:
            sentences.append(f"Jain's index is {figures['jain_index']:.4f}.")
        return " ".join(sentences)
