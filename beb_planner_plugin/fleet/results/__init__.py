"""The tables, figures and stated assumptions of a fleet plan. All their numbers come from the check."""

from .block_table import BOTH, SWAPS
from .fleet_plan import BUDGET_GAP, FleetPlan, assemble_fleet_plan

__all__ = ["BOTH", "BUDGET_GAP", "SWAPS", "FleetPlan", "assemble_fleet_plan"]
