"""What a run should say about this machine's solvers and kept prices, before it starts."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...beb_planner_plugin.settings import SolverChoice
from ...beb_planner_plugin.solvers import cure, load
from ...beb_planner_plugin.text import listing
from .. import preferences
from .job import Job

SCIPY_ONLY = (
    "Only the solver in SciPy is installed. The free highspy is faster, so it finds better plans in the same "
    "time, and it stops when you press Cancel."
)
DOLLARS = ("", "$", "US$", "USD")


class _Signals(QObject):
    scipy_only = pyqtSignal()


# For the window, if there is one.
signals = _Signals()


def tell_of_solvers(job: Job) -> None:
    from ...beb_planner_plugin.solvers import fallback_warning

    choice = job.choice("SOLVER", SolverChoice)
    if warning := fallback_warning(choice):
        job.progress.advise(warning)
    elif _has_only_scipy(choice):
        signals.scipy_only.emit()
        if preferences.is_first("SCIPY_ONLY"):
            job.progress.advise(f"{SCIPY_ONLY} {cure('highspy')}; it needs no admin rights.")


def _has_only_scipy(choice: SolverChoice) -> bool:
    """Whoever chose SciPy, or has Gurobi's full licence, needs no other solver."""
    if choice in (SolverChoice.GUROBI, SolverChoice.SCIPY) or load("highspy").module:
        return False
    gurobi = load("gurobipy").module if choice is SolverChoice.AUTOMATIC else None
    return bool(load("scipy").module) and not (gurobi and gurobi.largest_model() == math.inf)


def tell_of_prices(job: Job) -> None:
    prices = [d for d in job.algorithm.parameterDefinitions() if preferences.price_option(d)]
    if job.algorithm.parameterDefinition("GRID_NODES") and not job.is_given("GRID_NODES"):
        prices = [d for d in prices if d.name() != "LINE_COST_PER_KM"]
    unused = [
        d.name() for d in prices if preferences.kept_price(d) is not None and not job.is_given(d.name())
    ]
    if unused:
        job.progress.info(
            f"Kept prices only fill in dialogs. This run has the default {listing(unused, 20)}."
        )
    currency = preferences.units().currency
    defaults = [
        d.description()
        for d in prices
        if d.defaultValue() and preferences.is_default(d, job.number(d.name()))
    ]
    if defaults and currency.upper() not in DOLLARS:
        job.progress.warn(
            f"Amounts are shown in {currency}, but these prices are still the defaults, in US dollars: "
            f"{'; '.join(defaults)}. Give your own."
        )
