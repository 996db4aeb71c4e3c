"""The round trips as the engine's service. A unit is a route, and a charge is a route and a site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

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
        self.trips, self.settings = trips, settings

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        return add_routes(self.trips, self.settings, siting, electric)

    def replay(self, decision: Decision) -> Replay:
        """A route has a charger of its own wherever it takes energy; a site passed twice needs only one."""
        trips, settings = self.trips, self.settings
        offered: dict[int, set[int]] = {route: set() for route in sorted(decision.electric)}
        for route, site in decision.charges:
            if route in offered and site in decision.nodes:
                offered[route].add(site)
        runs = {route: trips[route].run(at, settings) for route, at in offered.items()}
        chargers: Counter[int] = Counter()
        power_kw: dict[int, float] = {}
        for route, run in runs.items():
            for site in {trips[route].sites[charge.point] for charge in run.charges}:
                chargers[site] += 1
                power_kw[site] = power_kw.get(site, 0) + trips[route].bus.charger_kw
        return Replay(runs, chargers, power_kw)

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Equal costs are common. A longer route that can run on another's chargers takes its place."""
        trips, settings = self.trips, self.settings
        held: dict[int, set[int]] = {route: set() for route in decision.electric}
        for route, site in decision.charges:
            held.get(route, set()).add(site)
        waiting = sorted(self.possible - set(held), key=lambda route: (trips[route].km[-1], -route))
        while waiting:
            longer = waiting.pop()
            trip = trips[longer]
            for shorter in sorted(set(held) - goal.required, key=lambda route: (trips[route].km[-1], -route)):
                at = held[shorter]
                if (
                    trips[shorter].km[-1] < trip.km[-1]
                    and at <= set(trip.sites)
                    and (not at or trip.bus.charger_kw <= trips[shorter].bus.charger_kw)
                    and not trip.run(at, settings).shortfall
                    and is_fair({*held, longer} - {shorter})
                ):
                    held[longer] = held.pop(shorter)
                    waiting = sorted([*waiting, shorter], key=lambda route: (trips[route].km[-1], -route))
                    break
        charges = frozenset((route, site) for route, at in held.items() for site in at)
        return Decision(frozenset(held), charges, decision.nodes)
