"""The charge-scheduling problem and its solvers. docs/method.md has the equations and the pseudocode.

The problem is to give each electric block enough charges to finish its day, with the cheapest stations,
chargers and buses that leave no charger or bus booked twice. `problem.py` states it, and `options.py` lists
the charges that a block may choose from. It is then written in three ways:

- `compact_model.py` is the exact mixed-integer program, with one binary variable for each possible charge.
- `covering.py` is a small relaxation that ignores the time of day. It gives the first bound.
- `branch_and_price/` is a Dantzig-Wolfe reformulation, which gives the bound on large days.

`heuristics/` turns the relaxations' solutions into plans, and `search.py` runs the bound and the heuristics
together. The constants that steer them are in `tuning.py`.
"""

from .compact_model import GainVariable, add_blocks, peaks
from .covering import CapacityVariable, add_covering
from .depot_energy import least_depot_kwh
from .heuristics import Construction, Rebooking
from .options import charging_need, needed_kwh
from .problem import ChargingNeed, Option, PullIn, Reservation, Resource, SchedulingProblem, Task, Total
from .search import ScheduleSearch, scheduling_problem

__all__ = [
    "CapacityVariable",
    "ChargingNeed",
    "Construction",
    "GainVariable",
    "Option",
    "PullIn",
    "Rebooking",
    "Reservation",
    "Resource",
    "ScheduleSearch",
    "SchedulingProblem",
    "Task",
    "Total",
    "add_blocks",
    "add_covering",
    "charging_need",
    "least_depot_kwh",
    "needed_kwh",
    "peaks",
    "scheduling_problem",
]
