"""Power at the depots: when each bus charges, what that costs, and where each depot joins the grid."""

from .charger_numbers import number_chargers
from .grid_loads import StationLoad, added_loss_kwh, node_loads_kw
from .power_plans import WeakGridError, plan_depot_power
from .schedules import ChargingSchedule, DepotPowerPlan
from .tariff import energy_bill, hourly_prices

__all__ = [
    "ChargingSchedule",
    "DepotPowerPlan",
    "StationLoad",
    "WeakGridError",
    "added_loss_kwh",
    "energy_bill",
    "hourly_prices",
    "node_loads_kw",
    "number_chargers",
    "plan_depot_power",
]
