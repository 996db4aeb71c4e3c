"""Local search on a finished plan, for an objective in which the energy at the depots has a price.

One move gives a block its best task and pattern beside all the other blocks, so that it tops up at idle
chargers, takes a detour, gives up a swap or goes to another depot. Another adds a charger, and rebooks the
blocks that pass it. Both are kept only if they lower the cost plus the price of the energy. A third removes a
charger, to get out of a local optimum. No move overbooks a charger, so the plan stays one that can be run.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, floats
from ...engine import ShouldContinue
from ...service_day import NO_SITE
from ..depot_energy import EnergyPrice, cheapest_pattern, energy_cost
from ..problem import SchedulingProblem
from ..time_points import TimePoints
from ..tuning import TUNING

# A move must save more than this, so that rounding errors cannot make the search go round in circles.
_MIN_SAVING = 1e-3


class _Choice(NamedTuple):
    """How a unit is run: the position of its task in the problem, and that task's pattern."""

    task: int
    pattern: tuple[int, ...]


class Rebooking:
    """The tasks of `problem` must top up wherever energy has a price. Call `start` before anything else."""

    def __init__(self, problem: SchedulingProblem) -> None:
        self._problem = problem
        self._tuning = TUNING.rebooking
        self._points = TimePoints(problem.tasks, problem.resources)
        self._is_pool = problem.is_pool
        self._min_capacities = problem.min_capacities.astype(np.int64)
        self._tasks_of_unit = problem.tasks_of_unit
        self._option_data = [_OptionData.of(problem, number) for number in range(len(problem.tasks))]

    def start(self, keys: Collection[Any]) -> None:
        """Takes on the plan that a decision with these keys of tasks and options stands for."""
        self._choices: dict[int, _Choice] = {}
        self._load = np.zeros(len(self._points), dtype=np.int64)
        for number, task in enumerate(self._problem.tasks):
            if task.key in keys:
                pattern = tuple(p for p, option in enumerate(task.options) if option.key in keys)
                self._choices[task.unit] = _Choice(number, pattern)
                self._load += self._load_of(self._choices[task.unit])
        # The chargers that the blocks may book. Only the entries of the sites count.
        self._chargers = self._capacities(self._load)
        # For each site, the kWh that a further charger would be worth at the highest price, when last tried.
        self._yields_kwh = self._estimated_yields_kwh()
        self._min_yields_kwh = self._tuning.min_yield_share * self._yields_kwh

    def keys(self) -> frozenset[Any]:
        """The keys of the plan's tasks and options, for a `Decision`."""
        chosen = [(self._problem.tasks[task], pattern) for task, pattern in self._choices.values()]
        option_keys = (task.options[position].key for task, pattern in chosen for position in pattern)
        return frozenset([*(task.key for task, _ in chosen), *option_keys])

    def stations(self) -> list[int]:
        return [int(site) for site in np.flatnonzero((self._capacities(self._load) > 0) & ~self._is_pool)]

    def cost(self) -> float:
        """The plan's cost, without the price of the energy."""
        of_choices = sum(map(self._money, self._choices.values()))
        problem = self._problem
        return problem.constant_cost + problem.capacity_cost(self._capacities(self._load)) + of_choices

    def rebook(
        self, price: EnergyPrice, wanted_kwh: Mapping[int, float], should_continue: ShouldContinue
    ) -> bool:
        """Rebooks the blocks on the chargers that the plan has, and returns whether any has changed.

        At one price, many blocks may find the same change worthwhile. So a depot's blocks are left alone once
        the changes that cost something have saved it its `wanted_kwh`, and no other block changes its depot.
        """
        self._chargers = self._capacities(self._load)
        before = dict(self._choices)
        dearest_first = sorted(before, key=lambda unit: -self._energy_cost(before[unit], price))
        left_kwh = dict(wanted_kwh)
        for time_share in self._tuning.charger_time_shares:
            for unit in dearest_first:
                old = self._choices[unit]
                depot = self._depot_of(old)
                if left_kwh.get(depot, math.inf) <= 0 or not should_continue():
                    continue
                self._improve(
                    unit, self._tasks_of_unit[unit] if depot in left_kwh else [old.task], price, time_share
                )
                new = self._choices[unit]
                if depot in left_kwh and (new.task != old.task or self._money(new) > self._money(old)):
                    still_there_kwh = self._depot_kwh(new) if new.task == old.task else 0
                    left_kwh[depot] -= self._depot_kwh(old) - still_there_kwh
        return self._choices != before

    def add_charger(
        self,
        price: EnergyPrice,
        depots: Collection[int],
        highest_price: float,
        should_continue: ShouldContinue,
    ) -> bool:
        """Adds a charger that saves these depots' blocks more than it costs. Returns False if none does.

        The sites are tried in the order of what they promise for their cost. A trial replaces that promise.
        """
        problem = self._problem
        self._chargers = self._capacities(self._load)
        # The 1 keeps a free charger from dividing by zero.
        costs = 1 + problem.capacity_costs + np.where(self._chargers == 0, problem.opening_costs, 0)
        promise = (
            np.where(self._chargers < problem.max_capacities, self._yields_kwh, 0) * highest_price / costs
        )
        for site in np.argsort(-promise, kind="stable").tolist():
            if promise[site] <= 1 or not should_continue():
                break
            choices = dict(self._choices)
            load = self._load
            self._chargers[site] += 1
            saving = sum(
                self._improve(unit, [choice.task], price, self._tuning.trial_time_share)
                for unit, choice in choices.items()
                if site in problem.tasks[choice.task].kwh_by_site and self._depot_of(choice) in depots
            )
            self._yields_kwh[site] = max(saving / highest_price, self._min_yields_kwh[site])
            if saving > costs[site]:
                return True
            self._chargers[site] -= 1
            self._choices = choices
            self._load = load
        return False

    def remove_charger(self, price: EnergyPrice, generator: np.random.Generator) -> bool:
        """Removes a charger at random, and returns whether all its blocks could be rebooked.

        After False, `start` must be called again.
        """
        capacities = self._capacities(self._load)
        removable = np.flatnonzero((capacities > self._min_capacities) & ~self._is_pool)
        if len(removable) == 0:
            return False
        site = int(generator.choice(removable))
        capacities[site] -= 1
        # The site gets its charger back only if no other is better.
        self._yields_kwh[site] = self._min_yields_kwh[site]
        at_site = self._points.resource_of == site
        for unit in generator.permutation(list(self._choices)).tolist():
            own_load = self._load_of(self._choices[unit])
            if own_load[at_site & (self._load > capacities[site])].any():
                others_load = self._load - own_load
                task = self._choices[unit].task
                choice = self._best_pattern(
                    task, others_load, capacities, price, self._tuning.trial_time_share
                )
                if choice is None:
                    return False
                self._choices[unit] = choice
                self._load = others_load + self._load_of(choice)
        return True

    def _improve(self, unit: int, tasks: Iterable[int], price: EnergyPrice, time_share: float) -> float:
        """Gives the unit the best of these tasks with its best pattern, and returns what that saves."""
        best = self._choices[unit]
        others_load = self._load - self._load_of(best)
        capacities = np.where(self._is_pool, self._capacities(self._load), self._chargers)

        def value(choice: _Choice, load: Ints) -> float:
            with_buses = np.where(self._is_pool, self._capacities(load), self._chargers)
            return (
                self._problem.capacity_cost(with_buses)
                + self._money(choice)
                + self._energy_cost(choice, price)
            )

        first_value = best_value = value(best, self._load)
        for task in tasks:
            choice = self._best_pattern(task, others_load, capacities, price, time_share)
            if choice is None or choice == best:
                continue
            load = others_load + self._load_of(choice)
            new_value = value(choice, load)
            if new_value < best_value - _MIN_SAVING:
                best = choice
                best_value = new_value
                self._load = load
        self._choices[unit] = best
        return first_value - best_value

    def _best_pattern(
        self, number: int, others_load: Ints, capacities: Ints, price: EnergyPrice, time_share: float
    ) -> _Choice | None:
        """A full charger cannot be booked. A swap pays for a bus if none is idle, and may earn one back."""
        task = self._problem.tasks[number]
        data = self._option_data[number]
        spans = self._points.option_spans[number]
        excess = others_load + self._load_of(_Choice(number, ())) - capacities[self._points.resource_of]
        is_blocked = spans.sums(floats(excess >= 0)) > 0.5
        # A swap that frees a bus has a negative sum.
        saves_bus = spans.sums(floats(excess > 0)) < -0.5
        costs = (
            data.costs
            + np.where(is_blocked, data.costs_if_full, 0)
            - np.where(saves_bus, data.costs_if_full, 0)
        )
        costs += (
            time_share * data.booked_kwh * (price(task.pull_in) if task.pull_in else 0)
            + data.booked_kwh * _MIN_SAVING
        )
        cost, pattern = cheapest_pattern(task, costs.tolist(), price, self._tuning.max_labels)
        return _Choice(number, pattern) if cost < math.inf else None

    def _estimated_yields_kwh(self) -> Floats:
        """For each site, what the blocks that pass it lack and could take there, up to one charger's day."""
        yields_kwh = np.zeros(len(self._is_pool))
        charger_day_kwh = 0.0
        for choice in self._choices.values():
            task = self._problem.tasks[choice.task]
            missing_kwh = self._depot_kwh(choice)
            for site, kwh in task.kwh_by_site.items():
                yields_kwh[site] += min(kwh, missing_kwh)
            if task.need is not None:
                charger_day_kwh = max(
                    charger_day_kwh, self._tuning.charger_hours * task.need.block.bus.charger_kw
                )
        return np.minimum(yields_kwh, charger_day_kwh)

    def _load_of(self, choice: _Choice) -> Ints:
        points = self._points
        return points.load(points.task_spans, [choice.task]) + points.load(
            points.option_spans[choice.task], choice.pattern
        )

    def _capacities(self, load: Ints) -> Ints:
        return np.maximum(self._points.peaks(load), self._min_capacities)

    def _depot_of(self, choice: _Choice) -> int:
        pull_in = self._problem.tasks[choice.task].pull_in
        return -1 if pull_in is None else pull_in.depot

    def _depot_kwh(self, choice: _Choice) -> float:
        return self._energy_cost(choice, lambda pull_in: 1)

    def _money(self, choice: _Choice) -> float:
        task = self._problem.tasks[choice.task]
        return task.cost + sum(task.options[position].cost for position in choice.pattern)

    def _energy_cost(self, choice: _Choice, price: EnergyPrice) -> float:
        return energy_cost(self._problem.tasks[choice.task], choice.pattern, price)


class _OptionData(NamedTuple):
    """One task's options as arrays."""

    costs: Floats
    # What an option costs beyond that if its resource is full: the price of a bus, or infinity at a site.
    costs_if_full: Floats
    # What the charger could give in the time for which the option books it.
    booked_kwh: Floats

    @classmethod
    def of(cls, problem: SchedulingProblem, number: int) -> _OptionData:
        task = problem.tasks[number]
        charger_kw = task.need.block.bus.charger_kw if task.need else 0
        bus_cost = 0.0
        if task.reservation is not None:
            bus_cost = problem.marginal_costs[list(problem.resources).index(task.reservation.resource)]
        is_charge = np.array([option.site != NO_SITE for option in task.options], dtype=bool)
        booked_s = floats(
            [r.end_s - r.start_s if r else 0 for r in (option.reservation for option in task.options)]
        )
        return cls(
            costs=floats([option.cost for option in task.options]),
            costs_if_full=np.where(is_charge, math.inf, bus_cost),
            booked_kwh=np.where(is_charge, booked_s * charger_kw / 3600, 0),
        )
