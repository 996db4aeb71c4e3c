"""The round trips' rows of the model.

In go the round trips; each route gets a binary for each site where charging can help it. Batteries need no
variables: it is enough to count the charges on every stretch that a battery cannot span.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from ..arrays import floats
from ..engine import TOLERANCE_KWH, Siting
from ..modelling import Model
from ..settings import RouteSettings
from .visits import RoundTrip


def charge_kwh(trip: RoundTrip, settings: RouteSettings) -> float:
    """The energy that the model lets one charge give. The check works this out again by itself."""
    return trip.bus.charger_kw * settings.dwell_minutes / 60


def add_routes(
    trips: Sequence[RoundTrip], settings: RouteSettings, siting: Siting, electric: Mapping[int, int]
) -> dict[Hashable, int]:
    """A route charges only at a station (2), and only if it is electric (37). Covers replace (33) to (36)."""
    model = siting.model
    charges: dict[Hashable, int] = {}
    at_site: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for route, is_electric in electric.items():
        stretches = list(covers(trips[route], settings))
        slows = bool(stretches) and trips[route].bus.slow_share(settings.levels.max_soc) < 1
        useful = trips[route].sites if slows else [site for visits, _ in stretches for site in visits]
        for site in sorted(set(useful)):
            charge = charges[route, site] = model.add_binary()
            model.add_constraint([(charge, 1), (siting.opened(site), -1)], upper=0)
            if not model.lower[is_electric]:
                model.add_constraint([(charge, 1), (is_electric, -1)], upper=0)
            at_site[site].append((charge, trips[route].bus.charger_kw))
        for visits, need in stretches:
            terms = [(charges[route, site], min(times, need)) for site, times in visits.items()]
            model.add_constraint([*terms, (is_electric, -need)], lower=0)
        if slows:
            add_taper(model, trips[route], settings, {s: charges[route, s] for s in useful}, is_electric)
    for site, users in sorted(at_site.items()):
        siting.size_station(site, [users])
    return charges


def add_taper(
    model: Model, trip: RoundTrip, settings: RouteSettings, charges: Mapping[int, int], electric: int
) -> None:
    """Where charging slows, charges are no longer equal and covers are not enough: follow the battery too.

    `charges` gives the binary of each site where the route may charge. Each variable is the kWh taken so far.
    """
    levels, percent, kwh = settings.levels, trip.bus.battery_kwh / 100, charge_kwh(trip, settings)
    slow, taken = trip.bus.slow_share(levels.max_soc), model.add_variable(upper=0)
    for visit, km in enumerate(trip.km):
        uncharged = levels.initial_soc * percent - km * trip.bus.kwh_per_km
        model.add_constraint(
            [(taken, 1), (electric, uncharged - levels.min_soc * percent + TOLERANCE_KWH)], lower=0
        )
        if visit < len(trip.sites) and trip.sites[visit] in charges:
            to_full, to_knee = (soc * percent - uncharged for soc in (levels.max_soc, trip.bus.taper_soc))
            # A route with a charger here may still pass it by on a visit where it is nearly full.
            uses, before, taken = model.add_binary(), taken, model.add_variable(upper=to_full)
            model.add_constraint([(uses, 1), (charges[trip.sites[visit]], -1)], upper=0)
            model.add_constraint([(taken, 1), (before, -1), (uses, -kwh)], upper=0)
            loss = (1 - slow) * (to_full - to_knee)
            model.add_constraint(
                [(taken, 1), (before, -slow), (uses, loss - slow * kwh)], upper=(1 - slow) * to_full
            )


def covers(trip: RoundTrip, settings: RouteSettings) -> Iterator[tuple[Counter[int], int]]:
    """The visits of each stretch that a battery cannot span, and the fewest charges that it takes there.

    A stretch starts at the origin with the initial charge, or at a visit with at most a full battery. As all
    of a route's charges are equal, meeting every stretch is both needed and enough.
    """
    levels, percent = settings.levels, trip.bus.battery_kwh / 100
    used = floats(trip.km) * trip.bus.kwh_per_km
    # Row 0 starts before the first visit, and row i after visit i - 1.
    reach = np.append(levels.initial_soc * percent, used[:-1] + levels.max_soc * percent)
    short = used[None, :] - reach[:, None] + levels.min_soc * percent
    need = np.ceil((short - TOLERANCE_KWH) / charge_kwh(trip, settings)).clip(0).astype(int)
    # A stretch's row is implied by that of a shorter stretch inside it with the same need, so leave it out.
    padded = np.pad(need, ((0, 1), (1, 0)))
    for first, end in zip(*np.nonzero((need > padded[:-1, :-1]) & (need > padded[1:, 1:]))):
        yield Counter(trip.sites[first:end]), int(need[first, end])
