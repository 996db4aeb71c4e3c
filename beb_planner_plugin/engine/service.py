"""The interface between the engine and a kind of plan.

The engine places stations, joins them to the grid and keeps a plan fair. All that it knows of the buses is a
`Service`: numbered units that go electric as a whole, such as routes or blocks. A service says twice what its
units need. `formulate` writes it as rows for the solver, and `replay` drives each battery through a decision.
The two share no code, so that the second can catch a mistake in the first.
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

# The charges that may take place at the same time, each a variable and its kW.
Peak = Sequence[tuple[int, float]]
NamedValues = Mapping[Hashable, float]
ShouldContinue = Callable[[], bool]
IsFair = Callable[[Collection[int]], bool]


@dataclass(frozen=True)
class Decision:
    """What a plan decides. `charges` are the service's own keys; `nodes` is each station's grid node."""

    electric: frozenset[int]
    charges: frozenset[Any]
    nodes: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Replay:
    """What each electric unit's battery did, and the chargers and power that each site needed for it.

    `costs` are the service's own, by their fields in the summary. `breaches` are its own limits, if broken.
    """

    runs: Mapping[int, BatteryTrace]
    chargers: Mapping[int, int]
    power_kw: Mapping[int, float]
    costs: Mapping[str, float] = field(default_factory=dict)
    breaches: Sequence[Breach] = ()


class Siting(Protocol):
    """The stations' part of the model, as a service sees it."""

    model: Model

    def opened(self, site: int) -> int:
        """The variable that says whether the site has a station."""

    def enforces(self, kind: str, position: int) -> bool:
        """Whether a limit counts. To explain why no plan exists, the search leaves some out."""

    def add_charger_count(self, site: int, most: int, least_kw: float) -> int:
        """In a sketch, instead of `serve`: the variable of the site's chargers in use."""

    def size_station(self, site: int, peaks: Sequence[Peak]) -> None:
        """Give the site enough chargers and power for each of its peaks. Call it once for a site."""


class Service(ABC):
    """`km` has every unit's km in service. `possible` are the units that some charging can carry."""

    # What messages call a unit.
    noun: str
    # What else to try when a limit leaves no plan, ending in ", ".
    other_cure = ""
    # Whether all its variables are binary, with little left to decide once the units are chosen.
    is_tight = False
    # What every plan costs at least. The gap is given on the rest, which this would hide.
    sunk_cost = 0.0

    def __init__(self, km: Floats, possible: frozenset[int]) -> None:
        self.km, self.possible = km, possible

    @abstractmethod
    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        """Add rows that let a unit be electric only with enough charges; return each charge's binary.

        `electric` gives each possible unit's binary. The rows must allow every valid plan, or the bound is
        wrong. If they allow an invalid one the search is only slower, since `replay` refuses it.
        """

    @abstractmethod
    def replay(self, decision: Decision) -> Replay:
        """Drive the electric units with these charges. One at a site with no station gives nothing."""

    def disagreements(self, decision: Decision, replay: Replay) -> list[str]:
        """Names each price or time of this valid plan for which the model has another value than the check.

        A name completes the sentence "The model and the check disagree about ...".
        """
        return []

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """The plan to show among those that cost no more. It is checked like any other."""
        return decision


class SearchContext(Protocol):
    """The search, as a scheduled service sees it while it settles the stations.

    A score is a cost less `Service.sunk_cost`; or, if the goal is the most km, those km negated.
    """

    goal: Goal
    side_constraints: SideConstraints
    station_prices: StationPrices

    def cutoff(self) -> float:
        """The score from which a plan is not worth finding. Infinite until there is one."""

    def offer(self, decision: Decision) -> float:
        """Have a plan checked, and kept if it is the best. Gives its cost."""

    def report_bound(self, bound: float) -> None:
        """Say that no plan has a lower score than this, or than the cutoff."""

    def time_budget(self, share: float, until_plan: bool = False) -> ShouldContinue:
        """For this share of the time that is left, or if asked, for all of it while there is no plan."""

    def solve_on_sites(self, sites: Collection[int]) -> float:
        """Give the whole model a moment, with no other sites than these. Gives a bound on such plans."""

    def solve_covering(self, fixed: NamedValues, burdens: NamedValues, km: float) -> NamedValues | None:
        """The point of the sketch with the least burden that meets the goal and reaches these km."""


class ScheduledService(Service):
    """A service with so many charges that the search settles the stations first, and then the schedule."""

    # How many binaries `formulate` would add.
    size: int

    @abstractmethod
    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        """Like `formulate`, without the single charges. It too must allow every valid plan."""

    @abstractmethod
    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        """Offer plans that start from the sketch's optimum, whose stations are on these grid nodes."""

    @abstractmethod
    def branch_and_price(self, context: SearchContext) -> None:
        """Offer plans and prove bounds, for as long as that helps."""
