"""What is asked, and what a plan decides. A unit is what goes electric as a whole: a route, or a block."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable

from ..geo import Floats
from ..grid import Grid
from ..grid.limits import Limit
from ..settings import Costs
from .battery import Run
from .schemes import Scheme
from .sites import Sites

if TYPE_CHECKING:
    from .station_model import Siting


@dataclass(frozen=True)
class Decision:
    """`charges` are the service's own keys. `nodes` gives the grid node of each station's site."""

    electric: frozenset[int]
    charges: frozenset[Any]
    nodes: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Replay:
    """What the electric units did, and what each site needed for it."""

    runs: Mapping[int, Run]
    chargers: Mapping[int, int]
    power_kw: Mapping[int, float]


@dataclass(frozen=True, eq=False)
class StationsFirst:
    """`sketch` formulates a small relaxation of the service.

    `schedules` finds charges for given units and chargers, for as long as its last argument says to go on.
    """

    sketch: Callable[[Siting, Mapping[int, int]], Mapping[Hashable, int]]
    schedules: Callable[[Problem, Decision, Mapping[int, int], Callable[[], bool]], Iterator[Decision]]


@dataclass(frozen=True, eq=False)
class Service:
    """The buses' part: the one thing in which a round-trip plan and a timetable plan differ.

    `formulate` adds its rows, given each possible unit's variable, and returns each charge's variable.
    `tidy` picks, among plans that cost no more, the one to show. A tight service has only
    binaries, and little is left to decide once its units are chosen.
    """

    noun: str
    km: Floats
    possible: frozenset[int]
    formulate: Callable[[Siting, Mapping[int, int]], Mapping[Hashable, int]]
    replay: Callable[[Decision], Replay]
    tidy: Callable[[Problem, Decision], Decision]
    is_tight: bool = False
    other_cure: str = ""
    stations_first: StationsFirst | None = None


@dataclass(frozen=True)
class Goal:
    """The least cost that meets all of this; or, with `most_km`, the most electric km."""

    required: frozenset[int] = frozenset()
    fewest: int = 0
    most: float = math.inf
    min_km: float = 0
    min_fairness: float = 0
    budget: float = math.inf
    most_km: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """`enforced` picks some of the grid's and sites' limits, to find out which of them forbid a plan."""

    service: Service
    sites: Sites
    grid: Grid | None
    costs: Costs
    schemes: tuple[Scheme, ...]
    goal: Goal
    enforced: frozenset[Limit] | None = None

    def enforces(self, kind: str, position: int) -> bool:
        return self.enforced is None or kind == "collapse" or (kind, position) in self.enforced
