"""The fleet as the engine's service.

A unit is a block. A decision's charges are the job that each block is run as, which gives its depot, and that
job's bookings and swaps.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Callable

from ..arrays import floats
from ..engine import Decision, Goal, IsFair, NamedValues, Replay, ScheduledService, SearchContext, Siting
from ..fleet_settings import Strategy
from ..grid import Breach
from ..modelling import Model, each
from ..scheduling import (
    CapacityVariable,
    Option,
    Reservation,
    Resource,
    ScheduleSearch,
    Task,
    Total,
    add_blocks,
    add_covering,
)
from ..service_day import replay_blocks
from .duties import Duty, most_busy, tours
from .pool_constraints import add_pools, bus_price
from .study import FleetStudy
from .work import Base, Pool, Swap


class FleetService(ScheduledService):
    """`most_kwh` caps what some depots are reckoned to recharge in a day."""

    noun = "block"
    other_cure = "allow another STRATEGY, "

    def __init__(self, study: FleetStudy, strategy: Strategy, most_kwh: Mapping[int, float]) -> None:
        self.study, self.strategy, self.most_kwh, self.settings = study, strategy, most_kwh, study.settings
        needs = study.needs(strategy)
        self.jobs = [job for job in study.jobs if job.number in needs]
        self.needs = {number: need for number, need in needs.items() if need}
        km = floats([block.service_km for block in study.timetable.blocks])
        super().__init__(km, frozenset(job.unit for job in self.jobs))
        self.tasks = [
            Task(
                job.unit,
                needs[job.number],
                job.reservation,
                job.empty_km * self.settings.per_empty_km,
                Base(job.number),
            )
            for job in self.jobs
        ]
        self.size = sum(len(task.options) for task in self.tasks)

    def _swaps(self) -> list[Option]:
        return [
            option for need in self.needs.values() for option in need.options if isinstance(option.key, Swap)
        ]

    def formulate(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        bases = self.add_bases(siting.model, electric)
        keys = add_blocks(self.needs, siting, bases)
        swaps = [(swap, keys[swap.key]) for swap in self._swaps()]
        reservations = [(job.reservation, bases[job.number]) for job in self.jobs]
        self._add_depots(
            siting,
            bases,
            reservations + [(swap.reservation, variable) for swap, variable in swaps if swap.reservation],
            swaps,
        )
        return {**keys, **{Base(number): variable for number, variable in bases.items()}}

    def _add_depots(
        self,
        siting: Siting,
        bases: Mapping[int, int],
        reservations: Sequence[tuple[Reservation, int]],
        swaps: Sequence[tuple[Option, int]],
    ) -> dict[Pool, int]:
        for depot, most in self.most_kwh.items():
            own = {job.number: job for job in self.jobs if job.pool.depot == depot}
            terms = [(bases[number], job.last_return.kwh) for number, job in own.items()]
            terms += [
                (v, own[swap.key.job].returns[swap.layover].kwh) for swap, v in swaps if swap.key.job in own
            ]
            siting.model.add_constraint(
                terms, upper=most if siting.enforces("depot kwh", depot) else math.inf
            )
        limits = {
            depot: most for depot, most in self.study.most_buses.items() if siting.enforces("buses", depot)
        }
        return add_pools(siting.model, reservations, self.study.types, limits, self.settings)

    def add_bases(self, model: Model, electric: Mapping[int, int]) -> dict[int, int]:
        """An electric block is run as one of its jobs, and pays for that job's empty running."""
        of_unit, bases = defaultdict(list), {}
        for job in self.jobs:
            of_unit[job.unit].append(job)
        for unit, jobs in of_unit.items():
            bases.update(
                {job.number: model.add_binary() if len(jobs) > 1 else electric[unit] for job in jobs}
            )
            if len(jobs) > 1:
                model.add_equality([*each(bases[job.number] for job in jobs), (electric[unit], -1)])
            for job in jobs:
                model.cost[bases[job.number]] += job.empty_km * self.settings.per_empty_km
        return bases

    def formulate_covering(self, siting: Siting, electric: Mapping[int, int]) -> Mapping[Hashable, int]:
        bases = self.add_bases(siting.model, electric)
        named = add_covering(siting, self.tasks, [bases[job.number] for job in self.jobs])
        buses = self._add_depots(siting, bases, self.least_holds(bases), [])
        return {**named, **{CapacityVariable(pool): variable for pool, variable in buses.items()}}

    def least_holds(self, bases: Mapping[int, int]) -> list[tuple[Reservation, int]]:
        """As if no swap took a second bus, and every bus went home in each long layover."""
        reservations = [(job.reservation, bases[job.number]) for job in self.jobs]
        return reservations + [
            (swap.reservation, bases[swap.key.job])
            for swap in self._swaps()
            if swap.reservation and swap.reservation.end_s < swap.reservation.start_s
        ]

    def find_first_plans(self, point: NamedValues, nodes: Mapping[int, int], context: SearchContext) -> None:
        self._settler(context).find_first_plans(point, nodes)

    def branch_and_price(self, context: SearchContext) -> None:
        self._settler(context).branch_and_price()

    def _settler(self, context: SearchContext) -> ScheduleSearch:
        prices, pools = self.settings.prices, sorted({job.pool for job in self.jobs})
        lanes: dict[Hashable, Resource] = {
            pool: Resource(prices.depot_charger_cost, is_cyclic=True) for pool in pools
        }
        totals = [
            Total({pool: 1 for pool in pools if pool.depot == depot}, limit=most)
            for depot, most in self.study.most_buses.items()
        ]
        for number, bus_type in enumerate(self.study.types):
            weights: dict[Hashable, float] = {
                pool: 1 + prices.spare_ratio / 100 for pool in pools if pool.bus_type == number
            }
            totals.append(
                Total(weights, 0.5 if prices.spare_ratio else 0, bus_price(bus_type, self.settings))
            )
        return ScheduleSearch(self.tasks, self.km, context, lanes, totals, -self.sunk_cost)

    def duties(self, decision: Decision) -> list[Duty]:
        return self.study.maker.duties(decision.electric, decision.charges, decision.nodes, self.strategy)

    def replay(self, decision: Decision) -> Replay:
        duties, names = self.duties(decision), self.study.depots["name"]
        bookings = {number: duty.driven.bookings for number, duty in enumerate(duties)}
        replay = replay_blocks([duty.driven.block for duty in duties], bookings, self.settings.day)
        worst = {
            duty.job.unit: duty.driven.run for duty in sorted(duties, key=lambda d: -min(d.driven.run.soc))
        }
        buses, breaches = daily_buses(duties), []
        for depot, most in self.study.most_buses.items():
            if (used := sum(n for pool, n in buses.items() if pool.depot == depot)) > most:
                breaches.append(
                    Breach(
                        ("buses", depot),
                        f"depot {names[depot]} needs {used} buses, over its limit of {most:g}",
                    )
                )
        for depot, most in self.most_kwh.items():
            if reckoned_kwh(duties, depot) > most * (1 + 1e-9):
                breaches.append(
                    Breach(("depot kwh", depot), f"depot {names[depot]} needs more power than it has")
                )
        return replace(replay, runs=worst, costs=self._costs(duties, buses), breaches=breaches)

    def _costs(self, duties: Sequence[Duty], buses: Mapping[Pool, int]) -> dict[str, float]:
        settings, types = self.settings, self.study.types
        bought = buses_to_buy(buses, settings.prices.spares)
        cost_bus = sum(types[number].cost * n for number, n in bought.items())
        empty_km = sum(duty.empty_km for duty in duties)
        return {
            "cost_bus": cost_bus,
            "cost_batt": sum(bus_price(types[number], settings) * n for number, n in bought.items())
            - cost_bus,
            "cost_depot": sum(buses.values()) * settings.prices.depot_charger_cost,
            "cost_empty": empty_km * settings.per_empty_km,
        }

    def simplify(self, decision: Decision, goal: Goal, is_fair: IsFair) -> Decision:
        """Take out the charges that a duty can do without, which a solver leaves in because they are free."""
        maker, spare, first = self.study.maker, set(), 0
        duties = self.duties(decision)
        for before, duty in zip([None, *duties], duties):
            first = before.last_layover + 1 if before and before.job is duty.job else 0
            kept = duty.keys
            for key in sorted(
                kept, key=lambda k: (-duty.job.block.windows[k.window].detour_km, k.end_s - k.start_s)
            ):
                fewer = tuple(other for other in kept if other != key)
                if not maker.duty(
                    duty.job, first, duty.last_layover, fewer, duty.goes_on
                ).driven.run.shortfall:
                    kept = fewer
                    spare.add(key)
        return replace(decision, charges=decision.charges - spare)


def daily_buses(duties: Sequence[Duty]) -> dict[Pool, int]:
    spans = defaultdict(list)
    for tour in tours(duties):
        spans[tour[0].job.pool].append((tour[0].start_s, tour[-1].ready_s))
    return {pool: most_busy(spans[pool]) for pool in sorted(spans)}


def buses_to_buy(daily: Mapping[Pool, int], spares: Callable[[int], int]) -> dict[int, int]:
    """By type. The depots share their spares."""
    of_type: Counter[int] = Counter()
    for pool, buses in daily.items():
        of_type[pool.bus_type] += buses
    return {number: buses + spares(buses) for number, buses in sorted(of_type.items())}


def reckoned_kwh(duties: Sequence[Duty], depot: int) -> float:
    return sum(duty.job.returns[duty.last_layover].kwh for duty in duties if duty.job.pool.depot == depot)
