"""The blocks' rows of the model.

In go each block's needs and the bookings that it may choose from. Every booking is a binary. The rows keep
the energy taken so far between what the bus must have and what fits, and hand each site's overlapping
bookings to the stations' part, which counts the chargers.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

from ..engine import Peak, Siting
from ..modelling import Model, each
from ..service_day import NO_SITE
from .options import ChargingNeed, Option, Reservation


def add_blocks(
    needs: Mapping[int, ChargingNeed], siting: Siting, electric: Mapping[int, int]
) -> dict[Hashable, int]:
    """A block charges only at a station, at most once in a gap, and on a charger that is free."""
    model = siting.model
    charges: dict[Hashable, int] = {}
    at_site: dict[int, list[tuple[Reservation, int, float]]] = defaultdict(list)
    for number, need in needs.items():
        is_electric = electric[number]
        chosen = [
            [(model.add_binary(option.cost), option) for option in options] for options in need.layovers
        ]
        from_site: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for choices in chosen:
            for site in dict.fromkeys(option.site for _, option in choices if option.site != NO_SITE):
                there = each(variable for variable, option in choices if option.site == site)
                model.add_constraint([*there, (siting.opened(site), -1)], upper=0)
            model.add_constraint([*each(variable for variable, _ in choices), (is_electric, -1)], upper=0)
            for variable, option in choices:
                charges[option.key] = variable
                from_site[option.site].append((variable, option.kwh))
                if option.site != NO_SITE and option.reservation:
                    at_site[option.site].append((option.reservation, variable, need.block.bus.charger_kw))
        _add_battery(model, need, chosen, is_electric)
        _add_site_shares(siting, need, from_site, is_electric)
        if NO_SITE in from_site:
            _add_stretches(model, need, chosen, is_electric)
    for site, bookings in sorted(at_site.items()):
        siting.size_station(site, list(peaks(bookings)))
    return charges


def _add_stretches(
    model: Model, need: ChargingNeed, chosen: Sequence[Sequence[tuple[int, Option]]], electric: int
) -> None:
    """On a stretch that is too long for a full battery, the bus takes at least one option.

    Whole options keep this anyway. It raises the bound where a fraction of a swap would do for a whole one.
    """
    leasts, most = need.leasts, 0.0
    stretches = {}
    for first, choices in enumerate(chosen):
        end = bisect_right(leasts, most)
        if first <= end < len(leasts):
            stretches[end] = first
        most = max(most, *(option.most for _, option in choices))
    for end, first in stretches.items():
        inside = each(variable for choices in chosen[first : end + 1] for variable, _ in choices)
        model.add_constraint([*inside, (electric, -1)], lower=0)


def _add_battery(
    model: Model, need: ChargingNeed, chosen: Sequence[Sequence[tuple[int, Option]]], electric: int
) -> None:
    """The energy taken so far stays between what the bus must have and what fits: (33) to (36)."""
    taken: list[tuple[int, float]] = []
    required = most = 0.0
    for choices, least in zip(chosen, need.leasts):
        # A booking late in the gap, or after an empty run, takes more to reach than the gap's first.
        if further := [(v, required - option.least) for v, option in choices if option.least > required]:
            model.add_constraint([*taken, *further, (electric, -required)], lower=0)
        taken += [(variable, option.kwh) for variable, option in choices]
        most = max(most, *(option.most for _, option in choices))
        # Early in the day a charge may not fit the battery, so `held` caps the sum. Later it always fits.
        if any(option.knee < need.total_kwh for _, option in choices):
            held = model.add_variable(upper=most)
            model.add_constraint([*taken, (held, -1)], lower=0)
            sooner_full = [(v, most - option.most) for v, option in choices if option.most < most]
            if sooner_full or not model.lower[electric]:
                model.add_constraint([(held, 1), *sooner_full, (electric, -most)], upper=0)
            if need.slow < 1:
                knees = [(v, (1 - need.slow) * (option.knee - most)) for v, option in choices]
                slowed = [(v, need.slow * kwh) for v, kwh in taken]
                model.add_constraint(
                    [*slowed, *knees, (electric, (1 - need.slow) * most), (held, -1)], lower=0
                )
            taken = [(held, 1)]
        required = max(least, 0)
        if required:
            terms = [(v, min(kwh, least) if model.integer[v] else kwh) for v, kwh in taken]
            model.add_constraint([*terms, (electric, -least)], lower=0)


def _add_site_shares(
    siting: Siting, need: ChargingNeed, from_site: Mapping[int, Sequence[tuple[int, float]]], electric: int
) -> None:
    """A site gives a block at most the part of its need that the site's station is built.

    Whole stations keep this anyway. It raises the bound: a tenth of a station cannot carry a whole bus.
    """
    model, shares = siting.model, []
    for site, gains in from_site.items():
        share = model.add_variable(upper=1)
        if site != NO_SITE:
            model.add_constraint([(share, 1), (siting.opened(site), -1)], upper=0)
        model.add_constraint([*gains, (share, -need.total_kwh)], lower=0)
        shares.append(share)
    model.add_constraint([*each(shares), (electric, -1)], lower=0)


def peaks(bookings: Sequence[tuple[Reservation, int, float]]) -> Iterator[Peak]:
    """The largest sets of bookings that overlap: those that are open just before one of them ends."""
    events = [(b.start_s, True, variable, kw) for b, variable, kw in bookings]
    events += [(b.end_s, False, variable, kw) for b, variable, kw in bookings]
    open_now: dict[int, float] = {}
    has_grown = False
    for _, starts, variable, kw in sorted(events):
        if starts:
            open_now[variable] = kw
        else:
            if has_grown:
                yield list(open_now.items())
            del open_now[variable]
        has_grown = starts
