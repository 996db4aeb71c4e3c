"""The fleet's optimisation model. It shares no formula with `checking`, which judges its plans."""

from .candidates import Candidate, make_candidate
from .formulation import FleetModel
from .pools import add_pools, bus_price, bus_prices
from .power_limits import stored_kw

__all__ = ["Candidate", "FleetModel", "add_pools", "bus_price", "bus_prices", "make_candidate", "stored_kw"]
