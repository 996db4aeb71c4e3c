"""What each block asks of a depot: its day from there, its possible swaps, and the buses they keep busy.

A swap is one more way to fill a battery. The tired bus must still reach the depot, and the fresh one arrives
with that much less than a full charge. It costs the empty km, and one more bus from when the fresh one leaves
until the tired one is full again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..engine import TOLERANCE_KWH
from ..fleet_settings import FleetSettings, Strategy
from ..scheduling import ChargingNeed, Option, Reservation, charging_need, needed_kwh
from ..service_day import NO_SITE, Block, BlockBuilder, Chain
from ..settings import Bus, TimetableSettings


class Pool(NamedTuple):
    """The buses of one type at one depot. Any of them can take any of its duties."""

    depot: int
    bus_type: int


class Base(NamedTuple):
    """In a decision: the block is run as this job."""

    job: int


class Swap(NamedTuple):
    """In a decision: after this leg, the job's bus goes to its depot."""

    job: int
    layover: int


class Return(NamedTuple):
    """A way home: the kWh that the bus is reckoned to lack there, and when it is full again."""

    kwh: float
    ready_s: int


@dataclass(frozen=True, eq=False)
class Job:
    """Block number `unit`, run from one pool. `returns` has one for each gap where it may end a duty.

    `joints` are the gaps between the feed's own blocks, where a change of bus is no swap.
    """

    number: int
    unit: int
    pool: Pool
    block: Block
    returns: dict[int, Return]
    joints: frozenset[int]
    swaps: tuple[Option, ...]

    @property
    def last_return(self) -> Return:
        return self.returns[len(self.block.legs) - 1]

    @property
    def reservation(self) -> Reservation:
        return Reservation(self.pool, self.block.checkpoints[0].second, self.last_return.ready_s)

    @property
    def empty_km(self) -> float:
        return max(self.block.km - self.block.service_km, 0)


def depot_power_kw(bus: Bus, settings: TimetableSettings) -> float:
    return bus.accepted_kw(settings.operations.depot_kw)


def recharge_s(kwh: float, bus: Bus, settings: TimetableSettings) -> int:
    """How long a depot charger takes to refill a bus that lacks so much."""
    levels = settings.levels
    slow_kwh = min(max((levels.initial_soc - bus.taper_soc) * bus.battery_kwh / 100, 0), kwh)
    offer_kwh = kwh + slow_kwh * (1 / bus.slow_share(levels.max_soc) - 1)
    return math.ceil(
        3600 * offer_kwh / (depot_power_kw(bus, settings) * settings.conditions.efficiency / 100) - 1e-6
    )


def make_job(
    number: int,
    unit: int,
    pool: Pool,
    block: Block,
    depot_km: Floats,
    builder: BlockBuilder,
    settings: FleetSettings,
) -> Job:
    day, legs = settings.day, block.legs
    usable_kwh = (day.levels.initial_soc - day.levels.min_soc) * block.bus.battery_kwh / 100
    total_kwh, returns, swaps = needed_kwh(block, day), {}, []
    for layover, leg in enumerate(legs):
        following = legs[layover + 1] if layover + 1 < len(legs) else None
        if following and (following.trip == leg.trip or total_kwh <= 0):
            continue
        arrival, home_km = block.checkpoints[2 * layover + 2], float(depot_km[leg.end])
        home_kwh = arrival.kwh + home_km * builder.rate(leg.trip, block.bus)
        # How much a bus has charged or swapped before is not known here, so it is taken to have done neither.
        lacking_kwh = min(home_kwh, usable_kwh)
        back_s = leg.end_s + builder.drive_s(home_km) + round(60 * day.margins.late_minutes)
        returns[layover] = Return(lacking_kwh, back_s + recharge_s(lacking_kwh, block.bus, day))
        if following:
            departure, out_km = block.checkpoints[2 * layover + 3], float(depot_km[following.origin])
            least = home_kwh - usable_kwh - TOLERANCE_KWH
            most = min(departure.kwh - out_km * builder.rate(following.trip, block.bus), total_kwh)
            reservation = Reservation(
                pool, following.start_s - builder.drive_s(out_km), returns[layover].ready_s
            )
            cost = max(home_km + out_km - (departure.km - arrival.km), 0) * settings.per_empty_km
            if (kwh := most - max(least, 0)) > TOLERANCE_KWH:
                swaps.append(
                    Option(Swap(number, layover), layover, NO_SITE, kwh, least, most, most, reservation, cost)
                )
    return Job(number, unit, pool, block, returns, _joints(block), tuple(swaps))


def _joints(block: Block) -> frozenset[int]:
    lasts = {part.trips[-1] for part in block.chain.apart()}
    return frozenset(layover for layover, leg in enumerate(block.legs[:-1]) if leg.trip in lasts)


def keeps_its_bus(job: Job, layover: int, strategy: Strategy) -> bool:
    """With no swaps, a bus may still go home in a long layover, if it is full in time to come back itself."""
    return strategy is Strategy.NO_SWAPS and layover not in job.joints


def job_needs(job: Job, strategy: Strategy, settings: FleetSettings) -> ChargingNeed | None:
    """None if the depot's charge carries the block."""
    if needed_kwh(job.block, settings.day) <= 0:
        return None
    block = replace(job.block, windows=()) if strategy is Strategy.DEPOT_ONLY else job.block
    swaps = []
    for swap in job.swaps:
        if not keeps_its_bus(job, swap.layover, strategy):
            swaps.append(swap)
        elif (
            settings.day.operations.detours
            and swap.reservation
            and swap.reservation.end_s <= swap.reservation.start_s
        ):
            swaps.append(swap._replace(reservation=None))
    return charging_need(job.number, block, settings.day, swaps, settings.per_empty_km)


def by_nearness(chain: Chain, builder: BlockBuilder, roads_km: Floats) -> list[int]:
    """The depots, by the km out to the block's first stop and home from its last."""
    ends = [builder.day.origin[chain.trips[0]], builder.day.end[chain.trips[-1]]]
    return [int(depot) for depot in np.argsort(roads_km[:, ends].sum(axis=1), kind="stable")]
