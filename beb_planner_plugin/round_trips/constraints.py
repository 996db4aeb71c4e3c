"""The round trips' part of the model, as a set covering formulation.

Each route gets a binary for each site at which charging can help it. Its battery needs no variables, because
all its charges give the same energy: it is enough to count the charges on every stretch that a battery cannot
span. These rounded cover inequalities replace the paper's energy balance (33) to (36), and their relaxation
is much tighter. Only a bus whose charging power tapers needs an energy balance as well.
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
    """Return the energy that the model lets one charge give. The check works this out again by itself."""
    return trip.bus.charger_kw * settings.dwell_minutes / 60


def add_routes(
    trips: Sequence[RoundTrip], settings: RouteSettings, siting: Siting, electric: Mapping[int, int]
) -> dict[Hashable, int]:
    """Add every route's constraints, and return the binary of each charge by its route and site."""
    charges: dict[Hashable, int] = {}
    # Each route has a charger of its own, so all the charges at a site make up one peak.
    peaks: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for route, is_electric in electric.items():
        trip = trips[route]
        for site, charge in _add_route(trip, settings, siting, is_electric).items():
            charges[route, site] = charge
            peaks[site].append((charge, trip.bus.charger_kw))
    for site, peak in sorted(peaks.items()):
        siting.size_station(site, [peak])
    return charges


def _add_route(trip: RoundTrip, settings: RouteSettings, siting: Siting, is_electric: int) -> dict[int, int]:
    """Add one route's constraints, and return the binary of its charge at each site.

    The route charges only at a station (2), and only if it is electric (37).
    """
    model = siting.model
    stretches = list(covers(trip, settings))
    needs_taper = bool(stretches) and trip.bus.slow_share(settings.levels.max_soc) < 1
    useful_sites = {site for visits, _ in stretches for site in visits}
    if needs_taper:
        useful_sites = set(trip.sites)
    is_optional = model.lower[is_electric] == 0
    charges = {}
    for site in sorted(useful_sites):
        charges[site] = model.add_binary()
        model.add_constraint([(charges[site], 1), (siting.opened(site), -1)], upper=0)
        if is_optional:
            model.add_constraint([(charges[site], 1), (is_electric, -1)], upper=0)
    for visits, min_charges in stretches:
        # A site counts once for each visit. Capping that at the number needed tightens the relaxation.
        terms = [(charges[site], min(visit_count, min_charges)) for site, visit_count in visits.items()]
        model.add_constraint([*terms, (is_electric, -min_charges)], lower=0)
    if needs_taper:
        add_taper(model, trip, settings, charges, is_electric)
    return charges


def add_taper(
    model: Model, trip: RoundTrip, settings: RouteSettings, charges: Mapping[int, int], electric: int
) -> None:
    """Add the energy balance of a route whose charging power tapers, so that its charges are not all equal.

    `charges` gives the binary of each site where the route may charge, and `electric` is the route's binary.
    Each visit to such a site gets a variable for the kWh that the bus has charged up to and including it.
    """
    bus = trip.bus
    levels = settings.levels
    kwh_per_percent = bus.battery_kwh / 100
    full_power_kwh = charge_kwh(trip, settings)
    slow_share = bus.slow_share(levels.max_soc)
    charged = model.add_variable(upper=0)
    for visit, km in enumerate(trip.km):
        # What the battery would hold here if the bus had never charged. It may be negative.
        uncharged_kwh = levels.initial_soc * kwh_per_percent - km * bus.kwh_per_km
        margin_kwh = uncharged_kwh - levels.min_soc * kwh_per_percent + TOLERANCE_KWH
        model.add_constraint([(charged, 1), (electric, margin_kwh)], lower=0)
        is_end = visit == len(trip.sites)
        if is_end or trip.sites[visit] not in charges:
            continue

        kwh_to_full = levels.max_soc * kwh_per_percent - uncharged_kwh
        kwh_to_taper = bus.taper_soc * kwh_per_percent - uncharged_kwh
        # A route with a charger here may still pass it by on a visit where it is nearly full.
        plugs_in = model.add_binary()
        charged_before = charged
        charged = model.add_variable(upper=kwh_to_full)
        model.add_constraint([(plugs_in, 1), (charges[trip.sites[visit]], -1)], upper=0)
        model.add_constraint([(charged, 1), (charged_before, -1), (plugs_in, -full_power_kwh)], upper=0)
        # If the bus plugs in, only the slow share counts of what full power would add above the taper:
        #   charged <= kwh_to_taper + slow_share * (charged_before + full_power_kwh - kwh_to_taper).
        # If it does not, the big-M term makes this constraint redundant.
        big_m = (1 - slow_share) * (kwh_to_full - kwh_to_taper)
        model.add_constraint(
            [(charged, 1), (charged_before, -slow_share), (plugs_in, big_m - slow_share * full_power_kwh)],
            upper=(1 - slow_share) * kwh_to_full,
        )


def covers(trip: RoundTrip, settings: RouteSettings) -> Iterator[tuple[Counter[int], int]]:
    """Yield each stretch that a battery cannot span, as its visits to each site and the charges it needs.

    A stretch starts at the origin with the initial state of charge, or just after a visit with at most a full
    battery. If all of a route's charges are equal, meeting every stretch is both necessary and sufficient.
    """
    levels = settings.levels
    kwh_per_percent = trip.bus.battery_kwh / 100
    used_kwh = floats(trip.km) * trip.bus.kwh_per_km
    # In these matrices, row 0 has the stretches that start at the origin, and row i those that start after
    # visit i - 1. Column j has the stretches that end on arrival at visit j, or at the end of the trip.
    empty_at_kwh = np.append(
        levels.initial_soc * kwh_per_percent, used_kwh[:-1] + levels.max_soc * kwh_per_percent
    )
    missing_kwh = used_kwh[None, :] - empty_at_kwh[:, None] + levels.min_soc * kwh_per_percent
    min_charges = np.ceil((missing_kwh - TOLERANCE_KWH) / charge_kwh(trip, settings)).clip(0).astype(int)
    # A stretch is dominated, and left out, if a shorter stretch inside it needs as many charges.
    padded = np.pad(min_charges, ((0, 1), (1, 0)))
    if_ending_earlier = padded[:-1, :-1]
    if_starting_later = padded[1:, 1:]
    is_undominated = (min_charges > if_ending_earlier) & (min_charges > if_starting_later)
    for first, end in zip(*np.nonzero(is_undominated)):
        yield Counter(trip.sites[first:end]), int(min_charges[first, end])
