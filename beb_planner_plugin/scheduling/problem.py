"""The data of the charge-scheduling problem, a scheduling problem with resources whose capacity is bought.

A *task* is a block, run from one depot if there is a choice. In each of its layovers it may take one
*option*, which is a charge or a swap of buses. A choice of options that gets the bus through its day is a
*pattern*. Options and tasks reserve *resources* for a time: a site's chargers, or a depot's buses. A plan
gives each electric task a pattern, and buys enough *capacity* of each resource for all its reservations.

Energy is measured as *gain*: the kWh that the bus has taken on since it left the depot, less what its
detours have used. The state of charge at any point of a block is a constant plus the gain, so the limits of
the battery become limits on the gain.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, floats
from ..service_day import NO_SITE, Block

# The positions of the first two totals of every problem.
ALL_CHARGERS = 0
ALL_STATIONS = 1
# Each one by which a total exceeds its limit costs this much, so that a heuristic removes the excess first.
EXCESS_COST = 1e12
# The least gains are this much too low, so that a rounding error cannot rule out a pattern that just
# suffices.
GAIN_TOLERANCE_KWH = 1e-6


class Reservation(NamedTuple):
    """The use of one of a site's chargers, or of one of a depot's buses, from `start_s` until `end_s`."""

    resource: Hashable
    start_s: int
    end_s: int


class PullIn(NamedTuple):
    """A bus's arrival at its depot. It lacks `kwh` there if it has gained nothing on the way."""

    depot: int
    second: int
    kwh: float

    def missing_kwh(self, gain: float) -> float:
        return max(self.kwh - gain, 0.0)


class Option(NamedTuple):
    """One way to gain energy in a layover. `key` stands for it in a `Decision`.

    The bus can reach the option only with a gain of at least `min_arrival_gain`. The option adds `kwh`, but
    more slowly above `taper_gain`. It never raises the gain beyond `max_gain`, where the battery is full or
    has all that the day needs. A swap has the `pull_in` of the bus that is relieved.
    """

    key: Any
    layover: int
    site: int
    kwh: float
    min_arrival_gain: float
    max_gain: float
    taper_gain: float
    reservation: Reservation | None
    cost: float = 0
    pull_in: PullIn | None = None

    @property
    def frees_bus(self) -> bool:
        """Whether this swap's relieved bus is full before the relief bus pulls out, as in a long break."""
        return self.reservation is not None and self.reservation.end_s < self.reservation.start_s

    def gain_after(self, gain_before: float, taper_share: float) -> float:
        """The gain with which the bus leaves, if it arrives with `gain_before`.

        This is (4) of docs/method.md. A bus that arrives above `taper_gain` is credited too little, which
        keeps the rule linear.
        """
        at_full_power = gain_before + self.kwh
        tapered = self.taper_gain + taper_share * (at_full_power - self.taper_gain)
        return min(at_full_power, tapered, self.max_gain)

    def gain_needed_for(self, gain_after: float, taper_share: float) -> float:
        """The least gain with which the bus must arrive, to leave with a `gain_after` up to `max_gain`."""
        at_full_power = max(gain_after, self.taper_gain + (gain_after - self.taper_gain) / taper_share)
        return max(at_full_power - self.kwh, self.min_arrival_gain)


@dataclass(frozen=True)
class ChargingNeed:
    """What a block must gain to finish its day, `total_kwh`, and the options that it has for that.

    `layovers` holds the options of each layover that has any, in order of time. While charging tapers, the
    bus takes `taper_share` of the full power. If `total_kwh` is 0, the block may do without any option. With
    `tops_up`, the options go on beyond `total_kwh` until the battery is full, so that the bus lacks less at
    its depot.
    """

    block: Block
    layovers: tuple[tuple[Option, ...], ...]
    total_kwh: float
    taper_share: float
    tops_up: bool = False

    @cached_property
    def options(self) -> list[Option]:
        """All the options in order. A pattern is a list of positions in this list."""
        return [option for options in self.layovers for option in options]

    @cached_property
    def min_departure_gains(self) -> list[float]:
        """For each layover, the least gain with which the bus can leave it and still finish the day.

        This is a backward recursion in which every later layover takes its most helpful option, or none.
        """
        needed = self.total_kwh - GAIN_TOLERANCE_KWH
        backwards = []
        for options in reversed(self.layovers):
            backwards.append(needed)
            with_option = [
                option.gain_needed_for(needed, self.taper_share)
                for option in options
                if option.max_gain >= needed
            ]
            needed = min([needed, *with_option])
        return backwards[::-1]

    @cached_property
    def max_arrival_gains(self) -> list[float]:
        """An upper bound on the gain before each layover, and last on that at the end of the day."""
        gains = [0.0]
        for options in self.layovers:
            after = (option.gain_after(gains[-1], self.taper_share) for option in options)
            gains.append(max(gains[-1], *after))
        return gains

    @cached_property
    def kwh_by_site(self) -> dict[int, float]:
        """The most that the block could gain at each site in the whole day, if its battery never filled."""
        kwh_by_site: dict[int, float] = {}
        for options in self.layovers:
            charges = sorted((option.kwh, option.site) for option in options if option.site != NO_SITE)
            for site, kwh in {site: kwh for kwh, site in charges}.items():
                kwh_by_site[site] = kwh_by_site.get(site, 0) + kwh
        return kwh_by_site

    def is_met_by(self, pattern: Sequence[int]) -> bool:
        """Whether the bus reaches each of these options in turn, and finishes its day."""
        gain = 0.0
        for position in pattern:
            option = self.options[position]
            if gain < option.min_arrival_gain:
                return False
            gain = option.gain_after(gain, self.taper_share)
        return gain >= self.total_kwh - GAIN_TOLERANCE_KWH

    def with_option(self, pattern: list[int], position: int) -> list[int]:
        """The pattern with this option in place of any other in its layover, if the bus still finishes."""
        layover = self.options[position].layover
        changed = sorted([position, *(p for p in pattern if self.options[p].layover != layover)])
        return changed if self.is_met_by(changed) else pattern

    def best_case_keys(self) -> list[Any]:
        """The keys of the options that give the highest gain, if the block has every charger to itself.

        More energy never hurts later, so it is best for each layover to take the option that gives most.
        """
        gain = 0.0
        keys = []
        for options, min_departure_gain in zip(self.layovers, self.min_departure_gains):
            reachable = [option for option in options if gain >= option.min_arrival_gain]
            if not reachable:
                if gain >= min_departure_gain:
                    continue
                # The bus has run low already. It goes on only so that the shortfall can be measured.
                nearest = min(option.min_arrival_gain for option in options)
                reachable = [option for option in options if option.min_arrival_gain == nearest]
            best = max(reachable, key=lambda option: option.gain_after(gain, self.taper_share))
            if best.gain_after(gain, self.taper_share) > gain:
                gain = best.gain_after(gain, self.taper_share)
                keys.append(best.key)
        return keys


@dataclass(frozen=True, eq=False)
class Task:
    """One way to run the block with the number `unit`. `key` stands for it in a `Decision`.

    `need` is None if the block has no use for any option. In a fleet plan the task itself reserves a bus, has
    a cost and ends with a pull-in, whichever options it takes.
    """

    unit: int
    need: ChargingNeed | None
    reservation: Reservation | None = None
    cost: float = 0
    key: Any = None
    pull_in: PullIn | None = None

    @property
    def needs_energy(self) -> bool:
        """Whether the block must take an option, because the charge from the depot does not carry it."""
        return self.need is not None and self.need.total_kwh > 0

    @property
    def options(self) -> Sequence[Option]:
        return self.need.options if self.need else ()

    @property
    def kwh_by_site(self) -> Mapping[int, float]:
        return self.need.kwh_by_site if self.need else {}


@dataclass(frozen=True)
class Resource:
    """A site's chargers or a depot's buses. Each one costs `capacity_cost`, and having any `opening_cost`.

    A depot's buses are cyclic: every day is alike, so a reservation that runs past midnight goes on in the
    morning. There, a reservation that ends before it starts gives a bus back for the time between, as when a
    bus goes to the depot in a long layover and is full again before it is needed.
    """

    capacity_cost: float
    opening_cost: float = 0
    min_capacity: int = 0
    max_capacity: float = math.inf
    is_cyclic: bool = False


@dataclass(frozen=True, eq=False)
class Total:
    """An integer variable for a weighted sum of capacities, or of open resources if `counts_open` is set.

    Without `slack` it equals the sum. Otherwise it is at least the sum less the slack, so a slack of a half
    rounds the sum to the nearest integer. Each one of it costs `cost`, and it may not exceed `limit`. The
    buses to buy, spares included, are a total with a cost, and a depot's buses are a total with a limit.
    """

    weights: Mapping[Hashable, float]
    slack: float = 0
    cost: float = 0
    limit: float = math.inf
    counts_open: bool = False


@dataclass(frozen=True, eq=False)
class SchedulingProblem:
    """All the data together. `km` is by unit, and `constant_cost` is a part of every plan's objective.

    The sites are the first resources, and their keys are their numbers. The first two totals are
    `ALL_CHARGERS` and `ALL_STATIONS`.
    """

    tasks: Sequence[Task]
    km: Floats
    resources: Mapping[Hashable, Resource]
    totals: Sequence[Total]
    constant_cost: float = 0

    @cached_property
    def tasks_of_unit(self) -> dict[int, list[int]]:
        """The positions of each unit's tasks."""
        positions: dict[int, list[int]] = {}
        for position, task in enumerate(self.tasks):
            positions.setdefault(task.unit, []).append(position)
        return positions

    @cached_property
    def is_pool(self) -> Bools:
        """For each resource, whether it is a depot's buses and not a site's chargers."""
        return np.array([resource.is_cyclic for resource in self.resources.values()], dtype=bool)

    @cached_property
    def capacity_costs(self) -> Floats:
        return floats([resource.capacity_cost for resource in self.resources.values()])

    @cached_property
    def opening_costs(self) -> Floats:
        return floats([resource.opening_cost for resource in self.resources.values()])

    @cached_property
    def min_capacities(self) -> Floats:
        return floats([resource.min_capacity for resource in self.resources.values()])

    @cached_property
    def max_capacities(self) -> Floats:
        return floats([resource.max_capacity for resource in self.resources.values()])

    @cached_property
    def total_weights(self) -> Floats:
        """A row for each total and a column for each resource."""
        return floats([[total.weights.get(key, 0) for key in self.resources] for total in self.totals])

    @cached_property
    def marginal_costs(self) -> Floats:
        """For each resource, the cost of one more of its capacity, with its part in the totals."""
        return self.capacity_costs + floats([total.cost for total in self.totals]) @ self.total_weights

    def capacity_cost(self, capacities: Ints) -> float:
        """The cost of these capacities, with a penalty for each total that exceeds its limit."""
        cost = float(self.capacity_costs @ capacities + self.opening_costs[capacities > 0].sum())
        # The one total that counts open resources has neither a cost nor a limit.
        for total, amount in zip(self.totals, (self.total_weights @ capacities).tolist()):
            cost += total.cost * math.ceil(amount - total.slack - 1e-9)
        return cost + EXCESS_COST * self.excess(capacities)

    def excess(self, capacities: Ints) -> float:
        """By how much the totals of these capacities exceed their limits."""
        amounts = (self.total_weights @ capacities).tolist()
        return float(sum(max(amount - total.limit, 0) for total, amount in zip(self.totals, amounts)))
