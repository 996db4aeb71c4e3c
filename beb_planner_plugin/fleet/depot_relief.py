"""Relieves the depots that are short of power in a plan, by a Lagrangian heuristic.

The energy that buses lack at such a depot gets a price, which is highest in the hours that are short. The
price starts low and rises step by step. At each step the plan makes the changes that pay at that price, and
so the cheapest come first: top-ups at idle chargers, then detours, other depots, and further chargers and
stations. Every version is offered to the check, which charges it for the buses that its shortage still takes.

An iterated local search follows, which removes a charger from the best version and relieves that again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Floats
from ..engine import Decision, SearchContext
from ..scheduling import PullIn, Rebooking
from ..units import DAY_S
from .checking import Shortage
from .tuning import TUNING


class _Version(NamedTuple):
    """A plan that the depots can charge, with its total cost and the prices at which it was found."""

    cost: float
    decision: Decision
    prices: dict[int, Floats]


class DepotRelief:
    """One run for one plan. `shortages_of` is the check of the depots' power.

    `first_price` is the price of a kWh to start from.
    """

    def __init__(
        self,
        rebooking: Rebooking,
        shortages_of: Callable[[Decision], Sequence[Shortage]],
        first_price: float,
        decision: Decision,
        context: SearchContext,
    ) -> None:
        self._rebooking = rebooking
        self._shortages_of = shortages_of
        self._first_price = first_price
        self._context = context
        self._should_continue = context.time_budget(TUNING.relief_time_share, until_plan=True)
        # By depot, the price of a kWh for a pull-in in each hour of the day.
        self._prices: dict[int, Floats] = {}
        self._best = _Version(math.inf, decision, {})

    def run(self, generator: np.random.Generator) -> float:
        """Returns the lowest total cost of a version that the depots can charge, or infinity."""
        self._rebooking.start(self._best.decision.charges)
        self._relieve()
        failures = 0
        while (
            failures < TUNING.relief_max_failures and self._best.cost < math.inf and self._should_continue()
        ):
            best = self._best
            self._rebooking.start(best.decision.charges)
            self._prices = {depot: prices.copy() for depot, prices in best.prices.items()}
            if self._rebooking.remove_charger(self._price, generator):
                self._lower_prices(TUNING.relief_restart_steps)
                self._relieve()
            failures = failures + 1 if self._best is best else 0
        return self._best.cost

    def _relieve(self) -> None:
        """Raises the prices until no depot is short, or until the plan has become too dear to win."""
        rebooking = self._rebooking
        shortages = self._offer()
        for _ in range(TUNING.relief_max_steps):
            if not shortages or not self._should_continue() or self._is_too_dear():
                break
            self._raise_prices(shortages)
            # Aiming at half of what is missing keeps one step from going far beyond it.
            wanted_kwh = {shortage.depot: shortage.missing_kwh / 2 for shortage in shortages}
            if rebooking.rebook(self._price, wanted_kwh, self._should_continue):
                shortages = self._offer()
            while shortages and self._add_charger({shortage.depot for shortage in shortages}):
                shortages = self._offer()

    def _is_too_dear(self) -> bool:
        """Whether the plan could not beat the best version, even if its shortage took no buses."""
        return self._rebooking.cost() >= self._best.cost

    def _add_charger(self, depots: set[int]) -> bool:
        prices = [float(self._prices[depot].max()) for depot in depots if depot in self._prices]
        return bool(prices) and self._rebooking.add_charger(
            self._price, depots, max(prices), self._should_continue
        )

    def _price(self, pull_in: PullIn) -> float:
        prices = self._prices.get(pull_in.depot)
        return 0.0 if prices is None else float(prices[pull_in.second % DAY_S // 3600])

    def _raise_prices(self, shortages: Sequence[Shortage]) -> None:
        # A depot that has become short by taking work from another catches up with that one's prices.
        highest_price = max((float(prices.max()) for prices in self._prices.values()), default=0)
        min_price = max(self._first_price, TUNING.relief_min_price_share * highest_price)
        for shortage in shortages:
            prices = self._prices.setdefault(shortage.depot, np.zeros(24))
            short_prices = np.maximum(prices[shortage.is_short_hour], min_price)
            prices[shortage.is_short_hour] = TUNING.relief_price_step * short_prices
            # Energy that is left over from the other hours adds to the bottleneck, so it is never free.
            np.maximum(prices, TUNING.relief_min_price_share * prices.max(), out=prices)

    def _lower_prices(self, steps: int) -> None:
        for prices in self._prices.values():
            prices /= TUNING.relief_price_step**steps

    def _offer(self) -> Sequence[Shortage]:
        """Offers the plan as it now is. A station stays on its grid node, and a new one joins the nearest."""
        earlier = self._best.decision
        sites = self._context.station_prices.sites
        nodes = {
            site: earlier.nodes.get(site, sites.nearest_node(site)) for site in self._rebooking.stations()
        }
        decision = Decision(earlier.electric, self._rebooking.keys(), nodes)
        cost = self._context.offer(decision)
        shortages = self._shortages_of(decision)
        if cost < self._best.cost and all(shortage.extra_buses is not None for shortage in shortages):
            self._best = _Version(cost, decision, {depot: own.copy() for depot, own in self._prices.items()})
        return shortages
