"""The primal heuristics, which find plans and prove nothing. The engine checks every plan that they offer.

From the top down:

- `restarts.py` chooses which node of the tree to round next, and with which iteration limit.
- `rounding.py` turns a fractional solution into a choice of blocks and a first `schedule.py`.
- `local_search.py` changes the capacities, and `given_chargers.py` drops blocks where they cannot change.
- `conflict_repair.py` rebooks blocks until they fit the capacities, one `shortest_path.py` at a time.

A fleet's first plans need no relaxation: `construction.py` builds a `feasible_schedule.py`, and `add_drop.py`
gives it the chargers that pay. `rebooking.py` changes a finished plan so that its buses need less energy at
their depots.
"""

from .construction import Construction
from .given_chargers import schedules_on_given_chargers
from .rebooking import Rebooking
from .restarts import RestartQueue
from .rounding import Effort, RoundingHeuristic, RoundingStart

__all__ = [
    "Construction",
    "Effort",
    "Rebooking",
    "RestartQueue",
    "RoundingHeuristic",
    "RoundingStart",
    "schedules_on_given_chargers",
]
