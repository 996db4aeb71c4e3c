"""The interface between the engine and a kind of plan.

The engine places stations, connects them to the grid and keeps a plan fair. All that it knows of the buses is
a `Service`: numbered units, such as routes or blocks, each of which goes electric as a whole.

A service says twice what its units need. `formulate` writes it as constraints for the solver, and `replay`
simulates each battery under a decision. The two read the same inputs but share no formula, so that the second
can catch a mistake in the first.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Callable, Protocol

from ..arrays import Floats
from ..grid import Breach
from ..modelling import Model
from .battery import BatteryTrace
from .goal import Goal
from .prices import StationPrices
from .side_constraints import SideConstraints

# The charges that may take place at one site at the same time, each as its binary and its kW.
Peak = Sequence[tuple[int, float]]
# A number for each of some variables of the covering relaxation, by the keys that the service gave them.
NamedValues = Mapping[Hashable, float]
# Says whether a piece of the search may go on.
ShouldContinue = Callable[[], bool]
# Says whether electrifying exactly these units meets the fairness level.
IsFair = Callable[[Collection[int]], bool]


@dataclass(frozen=True)
class Decision:
    """What a plan decides. Its chargers, power and cost all follow from this."""

    # The units that are electric.
    electric: frozenset[int]
    # The charges that take place, by the service's own keys.
    charges: frozenset[Any]
    # The grid node of each site that has a station, or NO_NODE if there is no grid.
    nodes: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Replay:
    """The result of simulating the buses under a decision."""

    # What the battery of each electric unit did.
    traces: Mapping[int, BatteryTrace]
    # The number of chargers that each site needed, and the highest power that it drew.
    chargers: Mapping[int, int]
    power_kw: Mapping[int, float]
    # The service's own costs, such as those of buses, by their fields in the plan's summary.
    costs: Mapping[str, float] = field(default_factory=dict)
    # The service's own limits that the decision breaks, such as a depot's capacity.
    breaches: Sequence[Breach] = ()
    # False if a heuristic found the costs or the breaches, so that the decision may be better than it seems.
    is_exact: bool = True


class Siting(Protocol):
    """The stations' part of the model, as a service sees it while it adds its own part to `model`."""

    model: Model

    def opened(self, site: int) -> int:
        """Return the binary that says whether the site has a station."""

    def enforces(self, kind: str, position: int) -> bool:
        """Return whether a limit counts. To explain why no plan exists, the search leaves some out."""

    def add_charger_count(self, site: int, max_count: int, min_kw: float) -> int:
        """Add a variable for the number of the site's chargers in use, and return it.

        There are at most `max_count`, and each draws at least `min_kw`. The covering relaxation calls this
        in place of `size_station`.
        """

    def size_station(self, site: int, peaks: Sequence[Peak]) -> None:
        """Give the site enough chargers and power for each of its peaks. Call it once for a site."""


class Service(ABC):
    """`km` has every unit's km in service. `possible` are the units that some charging can carry."""

    # What messages call a unit.
    noun: str
    # What else a message should suggest when a limit leaves no plan. It ends in ", ".
    other_cure = ""
    # Whether its integer variables are all binary and its linear relaxation is tight, so that little is left
    # to decide once the units are chosen. The solver is then asked to branch on the units first.
    is_tight = False
    # A cost that every plan has. It is left out of the objective, where it would make any gap look small.
    sunk_cost = 0.0

    def __init__(self, km: Floats, possible: frozenset[int]) -> None:
        self.km = km
        self.possible = possible

    @abstractmethod
    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        """Add constraints that let a unit be electric only with enough charges, and return their binaries.

        `electric` gives each possible unit's binary. The constraints must allow every valid plan, or the
        bound is wrong. If they allow an invalid one the search is only slower, since `replay` refuses it.
        """

    @abstractmethod
    def replay(self, decision: Decision) -> Replay:
        """Simulate the electric units with these charges. A charge at a site with no station gives nothing.

        This is part of the independent check. It must work out rates, times and prices from the plain fields
        of the settings, and call nothing that `formulate` uses for them.
        """

    def disagreements(self, decision: Decision, replay: Replay) -> list[str]:
        """Name each price or time of this valid plan for which the model has another value than the check.

        A name completes the sentence "The model and the check disagree about ...".
        """
        return []

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Return the plan to show, among those that cost no more than this. It is checked like any other."""
        return decision


class SearchContext(Protocol):
    """What the engine does for a scheduled service while that runs its own search.

    The objective is a plan's cost less `Service.sunk_cost`. If the goal is to maximise the electric km, it is
    those km negated.
    """

    goal: Goal
    side_constraints: SideConstraints
    station_prices: StationPrices

    def cutoff(self) -> float:
        """Return the objective from which a plan is not worth finding. It is infinite with no incumbent."""

    def offer(self, decision: Decision) -> float:
        """Check a plan, make it the incumbent if it is valid and better, and return its total cost."""

    def improve(self, decision: Decision) -> float | None:
        """Pass a plan that has been offered to `ScheduledService.improve`, and return its answer."""

    def report_bound(self, bound: float) -> None:
        """Record that no plan has an objective below the lower of this bound and the cutoff."""

    def time_budget(self, share: float, until_plan: bool = False) -> ShouldContinue:
        """Return a function that is true for this share of the remaining time, while the gap is open.

        With `until_plan`, it stays true for all the remaining time as long as there is no incumbent.
        """

    def solve_on_sites(self, sites: Collection[int]) -> float:
        """Solve the compact model briefly with all other sites closed, and return a bound on such plans.

        Any plan that this finds is checked, and may become the incumbent.
        """

    def solve_covering(self, fixed: NamedValues, weights: NamedValues, min_km: float) -> NamedValues | None:
        """Return a solution of the covering relaxation that meets the goal, or None if none is found.

        It has at least `min_km` electric km and the values in `fixed`, and it nearly minimises the objective
        whose coefficients are `weights`. The grid, the budget and all costs are left out.
        """


class ScheduledService(Service):
    """A service with so many possible charges that its compact model is slow, and it has its own search."""

    # How many binaries `formulate` would add.
    size: int
    # The kinds of limit that `improve` can bring a plan within.
    improvable_limits: Collection[str] = ()

    @abstractmethod
    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        """Add the covering relaxation, which has no variables for single charges, and return its variables.

        Like `formulate`, it must allow every valid plan.
        """

    @abstractmethod
    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        """Offer plans made from a solution of the covering relaxation, whose stations are on these nodes."""

    @abstractmethod
    def branch_and_price(self, context: SearchContext) -> None:
        """Offer plans and report bounds, for as long as that helps."""

    def improve(self, decision: Decision, context: SearchContext) -> float | None:
        """Offer better versions of a plan that suffers from a limit which the search knows only in part.

        Return the lowest total cost of a version that keeps the limit, or None if the plan does not suffer.
        """
        return None
