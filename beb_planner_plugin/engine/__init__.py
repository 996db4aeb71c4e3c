"""What every kind of plan shares: stations, the grid, fairness, the search and the independent check.

A kind of plan implements `Service`, puts it in a `Problem`, has `Solver` solve that, and has `assemble` turn
the verdict into a `Plan`. It uses only the names below, so the engine's inside may change freely.

`model/` writes the problem as a mixed-integer second-order cone program, `search/` solves that by outer
approximation, and `verdict.py` checks every solution without the model.
"""

from .assembly import assemble
from .battery import TOLERANCE_KWH, BatteryTrace, Shortfall, replay_battery, tapered_power_share
from .goal import Goal
from .prices import StationPrices
from .problem import Problem
from .results import FAILS, VALID, Assumptions, BusTables, Plan, Proof
from .schemes import Scheme, jain_index, measure_schemes, require_zones
from .search import MAX_COMPACT_SIZE, SearchResult, Solver, WarmStart
from .service import (
    Decision,
    IsFair,
    NamedValues,
    Peak,
    Replay,
    ScheduledService,
    SearchContext,
    Service,
    ShouldContinue,
    Siting,
)
from .side_constraints import SideConstraints
from .site_terms import NO_NODE, Sites, given_node, prepare_sites, site_table
from .verdict import Station, Verdict, check

__all__ = [
    "FAILS",
    "MAX_COMPACT_SIZE",
    "NO_NODE",
    "TOLERANCE_KWH",
    "VALID",
    "Assumptions",
    "BatteryTrace",
    "BusTables",
    "Decision",
    "Goal",
    "IsFair",
    "NamedValues",
    "Peak",
    "Plan",
    "Problem",
    "Proof",
    "Replay",
    "ScheduledService",
    "Scheme",
    "SearchContext",
    "SearchResult",
    "Service",
    "Shortfall",
    "ShouldContinue",
    "SideConstraints",
    "Sites",
    "Siting",
    "Solver",
    "Station",
    "StationPrices",
    "Verdict",
    "WarmStart",
    "assemble",
    "check",
    "given_node",
    "jain_index",
    "measure_schemes",
    "prepare_sites",
    "replay_battery",
    "require_zones",
    "site_table",
    "tapered_power_share",
]
