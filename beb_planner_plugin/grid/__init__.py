"""The power grid: where it comes from, and its exact power flow."""

from .network import Grid, build_grid
from .powerflow import Flow, power_flow
from .virtual import virtual_grid

__all__ = ["Flow", "Grid", "build_grid", "power_flow", "virtual_grid"]
