"""The power grid: where it comes from, and its exact power flow."""

from .hosting import room_kw
from .limits import Breach, Limit, are_within, base_fault, breaches
from .network import ODD_WIRING_KM, Grid, build_grid
from .powerflow import Flow, loss_slopes, marginal_loss, power_flow, power_flows
from .sections import site_capacity
from .state import GridTables
from .virtual import virtual_grid

__all__ = [
    "ODD_WIRING_KM",
    "Breach",
    "Flow",
    "Grid",
    "GridTables",
    "Limit",
    "are_within",
    "base_fault",
    "breaches",
    "build_grid",
    "loss_slopes",
    "marginal_loss",
    "power_flow",
    "power_flows",
    "room_kw",
    "site_capacity",
    "virtual_grid",
]
