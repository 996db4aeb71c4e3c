"""What the buses really lack at their pull-ins, in the compact model, and how soon they are then full again.

A reservation lasts until the time at which its bus is reckoned to be full, as if it had taken no earlier
charge or swap. That rule is cautious, and the more so the larger the battery is. On a small day the model
therefore lets a bus that lacks less be ready sooner, which is (F6) of docs/method.md. Only the times at which
another bus may pull out matter, so there is one binary for each pull-in and each such time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...modelling import Model, each
from ...scheduling import ChargingNeed, GainVariable, Reservation
from ...settings import TimetableSettings
from ...units import DAY_S
from ..assignments import Swap
from .candidates import Candidate, DepotReturn, recharge_s, recharged_kwh


class PossiblePullIn(NamedTuple):
    """A pull-in after a swap, or with no `swap` at the end of the block.

    `position` counts the layovers of the block's need that lie before it. `keeps_bus` says that the same bus
    goes out again, and so serves no other block in between.
    """

    candidate: Candidate
    returned: DepotReturn
    swap: Swap | None
    keeps_bus: bool
    position: int
    min_kwh: float

    def earliest_ready_s(self, settings: TimetableSettings) -> int:
        return self.returned.plugged_in_s + recharge_s(
            self.min_kwh, self.candidate.assignment.block.bus, settings
        )


class ModelledPullIn(NamedTuple):
    """A pull-in with its variables: whether it takes place, and the kWh that the bus then lacks."""

    pull_in: PossiblePullIn
    happens: int
    missing_kwh: int


def possible_pull_ins(candidate: Candidate, need: ChargingNeed | None) -> Iterator[PossiblePullIn]:
    """Yields the pull-ins of a candidate in order of time. Their `min_kwh` holds only if it tops up."""
    layovers = need.layovers if need else ()
    max_gains = need.max_arrival_gains if need else [0.0]
    for position, options in enumerate(layovers):
        for option in options:
            if option.pull_in is not None:
                min_kwh = option.pull_in.missing_kwh(max_gains[position])
                returned = candidate.returns[option.layover]
                yield PossiblePullIn(
                    candidate, returned, option.key, option.reservation is None, position, min_kwh
                )
    min_kwh = candidate.last_return.pull_in.missing_kwh(max_gains[-1])
    yield PossiblePullIn(candidate, candidate.last_return, None, False, len(layovers), min_kwh)


def add_pull_in(
    model: Model, pull_in: PossiblePullIn, is_chosen: int, variables: Mapping[Hashable, int]
) -> ModelledPullIn:
    """The bus lacks what its block has used, less the gain so far. `variables` are those of `add_blocks`."""
    happens = is_chosen if pull_in.swap is None else variables[pull_in.swap]
    missing_kwh = model.add_variable()
    terms = [(missing_kwh, 1.0), (happens, -pull_in.returned.pull_in.kwh)]
    if pull_in.position > 0:
        terms.append((variables[GainVariable(pull_in.candidate.assignment.number, pull_in.position - 1)], 1))
    model.add_constraint(terms, lower=0)
    # This is a valid inequality, which keeps a fraction of a swap from lacking nothing.
    model.add_constraint([(missing_kwh, 1), (happens, -pull_in.min_kwh)], lower=0)
    return ModelledPullIn(pull_in, happens, missing_kwh)


def add_earlier_readiness(
    model: Model,
    pull_ins: Sequence[ModelledPullIn],
    reservations: Sequence[tuple[Reservation, int]],
    settings: TimetableSettings,
) -> list[tuple[Reservation, int]]:
    """Lets each bus be ready for a pull-out before its reckoned time, if it lacks little enough.

    It returns a reservation for each such choice, which ends before it starts and so gives the bus back.
    """
    pull_outs = defaultdict(set)
    for reservation, _ in reservations:
        pull_outs[reservation.resource].add(reservation.start_s % DAY_S)
    given_back = []
    for pull_in, happens, missing_kwh in pull_ins:
        if pull_in.keeps_bus:
            continue
        assignment = pull_in.candidate.assignment
        returned = pull_in.returned
        earliest_s = pull_in.earliest_ready_s(settings)
        choices = []
        for second_of_day in sorted(pull_outs[assignment.pool]):
            first_s = earliest_s + (second_of_day - earliest_s) % DAY_S
            for ready_s in range(first_s, returned.ready_s, DAY_S):
                max_kwh = recharged_kwh(ready_s - returned.plugged_in_s, assignment.block.bus, settings)
                choices.append((model.add_binary(), max_kwh))
                given_back.append((Reservation(assignment.pool, returned.ready_s, ready_s), choices[-1][0]))
        if choices:
            most_kwh = min(returned.pull_in.kwh, assignment.block.bus.battery_kwh)
            model.add_constraint([*each(binary for binary, _ in choices), (happens, -1)], upper=0)
            less_kwh = [(binary, most_kwh - max_kwh) for binary, max_kwh in choices]
            model.add_constraint([(missing_kwh, 1), *less_kwh, (happens, -most_kwh)], upper=0)
    return given_back
