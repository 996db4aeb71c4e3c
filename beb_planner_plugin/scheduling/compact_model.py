"""The blocks' constraints in the compact model, the mixed-integer program with a binary for each option.

These are (2) to (5) of docs/method.md, and two families of valid inequalities that tighten their linear
relaxation. The reservations that overlap at a site go to the engine, which sizes the station for them.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..engine import Peak, Siting
from ..modelling import Model, each
from ..service_day import NO_SITE
from .problem import ChargingNeed, Option, Reservation


@dataclass(frozen=True)
class GainVariable:
    """The name of the variable for a block's gain after one of its need's layovers, given by position."""

    block: int
    position: int


class _Choice(NamedTuple):
    """An option, and the binary variable that says whether it is taken."""

    variable: int
    option: Option


# The choices of each of a block's layovers.
_Layovers = Sequence[Sequence[_Choice]]


def add_blocks(
    needs: Mapping[int, ChargingNeed], siting: Siting, electric: Mapping[int, int]
) -> dict[Hashable, int]:
    """Adds the constraints of each block in `needs`, and returns the options' variables by their keys.

    `electric` has the binary variable of each block, under the same numbers as `needs`. For a block that tops
    up, the result also has each `GainVariable`.
    """
    model = siting.model
    variables: dict[Hashable, int] = {}
    at_site: dict[int, list[tuple[Reservation, int, float]]] = defaultdict(list)
    for number, need in needs.items():
        layovers = [
            [_Choice(model.add_binary(option.cost), option) for option in options]
            for options in need.layovers
        ]
        for choices in layovers:
            _add_one_option_at_most(siting, choices, electric[number])
            for variable, option in choices:
                variables[option.key] = variable
                if option.site != NO_SITE and option.reservation:
                    at_site[option.site].append((option.reservation, variable, need.block.bus.charger_kw))
        gains = _add_battery(model, need, layovers, electric[number])
        if need.tops_up:
            variables.update({GainVariable(number, position): gain for position, gain in enumerate(gains)})
        if need.total_kwh <= 0:
            continue
        _add_site_shares(siting, need, layovers, electric[number])
        if any(option.site == NO_SITE for option in need.options):
            _add_stretch_covers(model, need, layovers, electric[number])
    for site, reservations in sorted(at_site.items()):
        siting.size_station(site, list(peaks(reservations)))
    return variables


def _add_one_option_at_most(siting: Siting, choices: Sequence[_Choice], electric: int) -> None:
    """A layover has at most one option, and only at an open station and if the block is electric."""
    model = siting.model
    for site in dict.fromkeys(option.site for _, option in choices if option.site != NO_SITE):
        at_site = each(variable for variable, option in choices if option.site == site)
        model.add_constraint([*at_site, (siting.opened(site), -1)], upper=0)
    model.add_constraint([*each(variable for variable, _ in choices), (electric, -1)], upper=0)


def _add_battery(model: Model, need: ChargingNeed, layovers: _Layovers, electric: int) -> list[int]:
    """Constraints (3) to (5): the gain stays between what the bus must have and what fits its battery.

    It returns the variables that it adds for the gain. A block that tops up gets one after every layover.
    """
    gain_variables = []
    # The gain so far, as a linear expression.
    gain: list[tuple[int, float]] = []
    required_before = 0.0
    highest_gain = 0.0
    for choices, min_departure_gain in zip(layovers, need.min_departure_gains):
        # For (3), an option that is late in the layover, or follows a deadhead, may take more to reach.
        extra_gain_to_reach = [
            (variable, required_before - option.min_arrival_gain)
            for variable, option in choices
            if option.min_arrival_gain > required_before
        ]
        if extra_gain_to_reach:
            model.add_constraint([*gain, *extra_gain_to_reach, (electric, -required_before)], lower=0)
        gain += [(variable, option.kwh) for variable, option in choices]
        highest_gain = max(highest_gain, *(option.max_gain for _, option in choices))
        # Late in the day, the battery can take all that the block still needs, and the plain sum is exact.
        if need.tops_up or any(option.taper_gain < need.total_kwh for _, option in choices):
            gain_variables.append(_capped_gain(model, need, choices, gain, highest_gain, electric))
            gain = [(gain_variables[-1], 1)]
        required_before = max(min_departure_gain, 0)
        if min_departure_gain > 0:
            # No binary needs a coefficient above the right-hand side, and a lower one is tighter.
            terms = [
                (variable, min(kwh, min_departure_gain) if model.integer[variable] else kwh)
                for variable, kwh in gain
            ]
            model.add_constraint([*terms, (electric, -min_departure_gain)], lower=0)
    return gain_variables


def _capped_gain(
    model: Model,
    need: ChargingNeed,
    choices: Sequence[_Choice],
    uncapped: Sequence[tuple[int, float]],
    highest_gain: float,
    electric: int,
) -> int:
    """Adds a variable for the gain after a layover, at most each of the terms of `Option.gain_after`."""
    gain = model.add_variable(upper=highest_gain)
    model.add_constraint([*uncapped, (gain, -1)], lower=0)

    full_sooner = [
        (variable, highest_gain - option.max_gain)
        for variable, option in choices
        if option.max_gain < highest_gain
    ]
    may_stay_diesel = model.lower[electric] == 0
    if full_sooner or may_stay_diesel:
        model.add_constraint([(gain, 1), *full_sooner, (electric, -highest_gain)], upper=0)

    if need.taper_share < 1:
        lost_share = 1 - need.taper_share
        tapered = [(variable, need.taper_share * kwh) for variable, kwh in uncapped]
        # With no option taken, `highest_gain` stands in for the start of the taper, and nothing is lost.
        taper_starts = [
            (variable, lost_share * (option.taper_gain - highest_gain)) for variable, option in choices
        ]
        model.add_constraint(
            [*tapered, *taper_starts, (electric, lost_share * highest_gain), (gain, -1)], lower=0
        )
    return gain


def _add_site_shares(siting: Siting, need: ChargingNeed, layovers: _Layovers, electric: int) -> None:
    """A valid inequality: the share of a block's need that one site meets is at most that site's binary.

    Without it, the linear relaxation would carry a whole bus on a tenth of a station.
    """
    model = siting.model
    from_site: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for choices in layovers:
        for variable, option in choices:
            from_site[option.site].append((variable, option.kwh))
    shares = []
    for site, gains in from_site.items():
        share = model.add_variable(upper=1)
        if site != NO_SITE:
            model.add_constraint([(share, 1), (siting.opened(site), -1)], upper=0)
        model.add_constraint([*gains, (share, -need.total_kwh)], lower=0)
        shares.append(share)
    model.add_constraint([*each(shares), (electric, -1)], lower=0)


def _add_stretch_covers(model: Model, need: ChargingNeed, layovers: _Layovers, electric: int) -> None:
    """A cover inequality: the bus takes at least one option on any stretch too long for a full battery.

    Without it, the linear relaxation would make do with a fraction of a swap.
    """
    # For the last layover of each such stretch, the first layover of the shortest stretch that ends there.
    first_of: dict[int, int] = {}
    highest_gain_before = 0.0
    for first, choices in enumerate(layovers):
        last = bisect_right(need.min_departure_gains, highest_gain_before)
        if first <= last < len(layovers):
            first_of[last] = first
        highest_gain_before = max(highest_gain_before, *(option.max_gain for _, option in choices))
    for last, first in first_of.items():
        inside = each(variable for choices in layovers[first : last + 1] for variable, _ in choices)
        model.add_constraint([*inside, (electric, -1)], lower=0)


def peaks(reservations: Sequence[tuple[Reservation, int, float]]) -> Iterator[Peak]:
    """The largest sets of one site's reservations that all overlap: the maximal cliques of an interval graph.

    Each reservation comes with its variable and its kW. A sweep through the day finds a clique wherever an
    end directly follows a start.
    """
    starts = [(reservation.start_s, True, variable, kw) for reservation, variable, kw in reservations]
    ends = [(reservation.end_s, False, variable, kw) for reservation, variable, kw in reservations]
    in_progress: dict[int, float] = {}
    follows_start = False
    for _, is_start, variable, kw in sorted(starts + ends):
        if is_start:
            in_progress[variable] = kw
        else:
            if follows_start:
                yield list(in_progress.items())
            del in_progress[variable]
        follows_start = is_start
