"""Stops a search whose model and independent check disagree about a figure that both work out.

The check rejects a plan that cannot be run. A wrong price in the model would not show in that way: the plan
would be valid, but chosen for the wrong reason, and its bound would prove nothing. So each plan that is about
to become the incumbent is priced once more with the model's prices, and the two must match.
"""

from __future__ import annotations

import math

from ...errors import SolverError
from ..problem import Problem
from ..verdict import Verdict

# The two costs multiply the same factors in another order, so they may differ only by rounding.
RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-6


def require_agreement(problem: Problem, verdict: Verdict) -> None:
    """Raise a `SolverError` that names each figure of a valid plan on which the two disagree."""
    loss_kw = verdict.flow.loss_kw if verdict.flow else 0
    drawn_kw = sum(station.power_kw for station in verdict.stations)
    pairs = {
        "the cost of the grid's loss": (loss_kw * problem.costs.per_kw_lost, verdict.cost.loss),
        "the demand charges": (drawn_kw * problem.costs.per_kw_drawn, verdict.cost.demand),
    }
    subjects = [
        subject
        for subject, (modelled, checked) in pairs.items()
        if not math.isclose(modelled, checked, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    ]
    subjects += problem.service.disagreements(verdict.decision, verdict.replay)
    if subjects:
        raise SolverError(
            "The plan was rejected, because the optimisation model and the independent check "
            f"disagree about {' and '.join(subjects)}. This is a fault in BEB Planner and not in your data; "
            "please report it to its developers with your inputs."
        )
