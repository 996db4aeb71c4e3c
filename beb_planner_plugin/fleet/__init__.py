"""The fleet plan: buses, depots and on-route chargers chosen together, and compared with a diesel fleet.

`plan.py` takes the steps in order, and is the place to start reading.

- `inputs.py` reads the layers, with `depots.py` and `bus_types.py`. `block_choice.py` tries the estimated
  blocks of `chaining.py`, and `study.py` makes the `assignments.py` of one set of blocks to depots.
  `time_budget.py` divides the time limit.
- `model/` is the optimisation model, and `checking/` is the independent check of its plans. `service.py`
  presents both to the engine, `agreement.py` compares them, and `optimisation.py` runs a search.
  `depot_relief.py` improves the plans in which a depot is short of the power in `depot_limits.py`.
- `rotation.py` gives each duty its bus, `depot_power/` schedules the charging at the depots, and `phases.py`
  divides the plan into steps. `diesel.py` plans the fleet that it is compared with. `solution.py` holds the
  answers, and `results/` turns them into tables.

A duty is a bus's run from the depot and back. A swap replaces a block's bus with a full one, and so cuts the
block into two duties.
"""

from .depots import ASSUMED_DEPOT
from .plan import plan_fleet
from .results import BOTH, SWAPS, FleetPlan

__all__ = ["ASSUMED_DEPOT", "BOTH", "SWAPS", "FleetPlan", "plan_fleet"]
