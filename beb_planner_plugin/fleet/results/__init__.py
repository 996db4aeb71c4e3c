"""The tables, figures and stated assumptions of a fleet plan.

Their times, counts and costs come from the check. Only the gap and the bound `cost_fixed` are the model's.
"""

from .block_table import BOTH, SWAPS
from .fleet_plan import BUDGET_GAP, FleetPlan, assemble_fleet_plan

__all__ = ["BOTH", "BUDGET_GAP", "SWAPS", "FleetPlan", "assemble_fleet_plan"]
