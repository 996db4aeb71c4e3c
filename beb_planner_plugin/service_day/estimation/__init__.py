"""Estimates blocks for the trips that have none, which is the vehicle scheduling problem.

`search.py` takes the steps in order. `matching.py` makes a first chaining, and `tail_exchange.py` improves
it. Both work on `network.py`, which has the layovers of `recovery.py` and the prices of `costs.py`. This is a
heuristic, and no plan's gap covers it.
"""

from .costs import Battery, ChainingCosts
from .search import Trips, chain_pieces
from .tuning import MAX_SPAN_S

__all__ = ["MAX_SPAN_S", "Battery", "ChainingCosts", "Trips", "chain_pieces"]
