"""The round trips as the engine's `Service`. A unit is a route, and a charge is a route and a site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

from ..arrays import floats
from ..engine import Decision, Goal, IsFair, Replay, Service, Siting
from ..settings import RouteSettings
from .constraints import add_routes
from .visits import RoundTrip


class RouteService(Service):
    noun = "route"
    is_tight = True

    def __init__(self, trips: Sequence[RoundTrip], settings: RouteSettings, possible: frozenset[int]) -> None:
        super().__init__(floats([trip.km[-1] for trip in trips]), possible)
        self.trips = trips
        self.settings = settings

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_routes(self.trips, self.settings, siting, electric)

    def replay(self, decision: Decision) -> Replay:
        """Drive each electric route. With the model, this shares only the round trips and the settings.

        A route has a charger of its own wherever it takes energy. A site that it passes twice needs only one.
        """
        runs = {
            route: self.trips[route].run(sites & set(decision.nodes), self.settings)
            for route, sites in _charging_sites(decision).items()
        }
        chargers: Counter[int] = Counter()
        power_kw: dict[int, float] = {}
        for route, run in runs.items():
            trip = self.trips[route]
            for site in {trip.sites[charge.point] for charge in run.charges}:
                chargers[site] += 1
                power_kw[site] = power_kw.get(site, 0) + trip.bus.charger_kw
        return Replay(runs, chargers, power_kw)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Break ties in cost, which are common, in favour of more electric km.

        This is a greedy exchange: a longer route that can run on an electric route's chargers takes its
        place.
        """
        charging_sites = _charging_sites(decision)
        waiting = self._shortest_first(self.possible - set(charging_sites))
        while waiting:
            entering = waiting.pop()
            for leaving in self._shortest_first(set(charging_sites) - goal.required):
                can_replace = self._can_replace(entering, leaving, charging_sites[leaving])
                if can_replace and is_fair({*charging_sites, entering} - {leaving}):
                    charging_sites[entering] = charging_sites.pop(leaving)
                    waiting = self._shortest_first([*waiting, leaving])
                    break
        charges = frozenset((route, site) for route, sites in charging_sites.items() for site in sites)
        return Decision(frozenset(charging_sites), charges, decision.nodes)

    def _shortest_first(self, routes: Iterable[int]) -> list[int]:
        return sorted(routes, key=lambda route: (self.km[route], -route))

    def _can_replace(self, entering: int, leaving: int, sites: set[int]) -> bool:
        """Return whether `entering` is longer, and can run on the other's chargers at no higher power."""
        trip = self.trips[entering]
        draws_no_more = not sites or trip.bus.charger_kw <= self.trips[leaving].bus.charger_kw
        return (
            self.km[leaving] < self.km[entering]
            and sites <= set(trip.sites)
            and draws_no_more
            and not trip.run(sites, self.settings).shortfall
        )


def _charging_sites(decision: Decision) -> dict[int, set[int]]:
    """Return the sites at which each electric route charges."""
    sites: dict[int, set[int]] = {route: set() for route in sorted(decision.electric)}
    for route, site in decision.charges:
        if route in sites:
            sites[route].add(site)
    return sites
