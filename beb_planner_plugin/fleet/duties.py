"""Replays a fleet's decision duty by duty. It shares nothing with the model's rows.

A duty is one outing from a depot and back. Each is built anew from its trips, as a block of its own that
starts with a full battery, and is then driven with the bookings that fall inside it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..arrays import Floats
from ..fleet_settings import FleetSettings, Strategy
from ..service_day import Block, BlockBuilder, Booking, DrivenBlock, as_driven
from ..units import DAY_S
from .work import Base, Job, Swap, keeps_its_bus, recharge_s


@dataclass(frozen=True, eq=False)
class Duty:
    """Its bus lacks `lacking_kwh` on its return, and can leave again at `ready_s`.

    `last_layover` is the job's gap at which it ends.
    `goes_on` says that the same bus takes the job's next duty.
    """

    job: Job
    driven: DrivenBlock
    keys: tuple[Booking, ...]
    last_layover: int
    lacking_kwh: float
    ready_s: int
    goes_on: bool

    @property
    def start_s(self) -> int:
        return self.driven.block.checkpoints[0].second

    @property
    def empty_km(self) -> float:
        return max(self.driven.block.km - self.driven.block.service_km, 0)

    @property
    def end_s(self) -> int:
        return self.driven.block.checkpoints[-1].second


class DutyMaker:
    def __init__(
        self, jobs: Sequence[Job], builder: BlockBuilder, roads_km: Floats, settings: FleetSettings
    ) -> None:
        self.jobs, self.builder, self.roads_km, self.settings = jobs, builder, roads_km, settings
        self._blocks: dict[tuple[Job, int, int], Block] = {}
        self._duties: dict[Any, Duty] = {}

    def duties(
        self, units: Iterable[int], keys: Iterable[Any], stations: Iterable[int], strategy: Strategy
    ) -> list[Duty]:
        """In the order of their jobs. A unit that is given several depots runs from the first."""
        own: dict[int, list[Any]] = {}
        for key in sorted(keys):
            own.setdefault(key[0], []).append(key)
        job_of = {self.jobs[n].unit: self.jobs[n] for n in sorted(own, reverse=True) if Base(n) in own[n]}
        built, found = set(stations), []
        for job in (job_of[unit] for unit in sorted(units)):
            windows = job.block.windows
            bookings = [
                k for k in own[job.number] if isinstance(k, Booking) and windows[k.window].site in built
            ]
            ends = [key.layover for key in own[job.number] if isinstance(key, Swap)] + [
                len(job.block.legs) - 1
            ]
            for first, last in zip([0, *(layover + 1 for layover in ends)], ends):
                inside = tuple(
                    booking for booking in bookings if first <= windows[booking.window].layover < last
                )
                found.append(
                    self.duty(
                        job, first, last, inside, last != ends[-1] and keeps_its_bus(job, last, strategy)
                    )
                )
        return found

    def duty(self, job: Job, first: int, last: int, keys: tuple[Booking, ...], goes_on: bool) -> Duty:
        """Of the job's legs from `first` to `last`."""
        name, day = (job, first, last, keys, goes_on), self.settings.day
        if name not in self._duties:
            block = self._block(job, first, last)
            places = {
                (first + window.layover, window.stop, window.start_s): at
                for at, window in enumerate(block.windows)
            }
            wanted = (job.block.windows[key.window] for key in keys)
            bookings = [
                key._replace(window=places[s.layover, s.stop, s.start_s]) for key, s in zip(keys, wanted)
            ]
            driven = as_driven(block, bookings, day)
            lacking_kwh = max(day.levels.initial_soc - driven.run.soc[-1], 0) * block.bus.battery_kwh / 100
            full_s = block.checkpoints[-1].second + (
                0 if driven.run.shortfall else recharge_s(lacking_kwh, block.bus, day)
            )
            ready_s = max(job.returns[last].ready_s, full_s - 1)
            self._duties[name] = Duty(job, driven, keys, last, lacking_kwh, ready_s, goes_on)
        return self._duties[name]

    def _block(self, job: Job, first: int, last: int) -> Block:
        if (job, first, last) not in self._blocks:
            trips = tuple(dict.fromkeys(leg.trip for leg in job.block.legs[first : last + 1]))
            chain = replace(job.block.chain, trips=trips, parts=())
            self._blocks[job, first, last] = self.builder.block(
                chain, self.roads_km[job.pool.depot], job.block.bus
            )
        return self._blocks[job, first, last]


def tours(duties: Sequence[Duty]) -> list[list[Duty]]:
    """The duties in runs that must stay on one bus."""
    found: list[list[Duty]] = []
    for duty in duties:
        if found and found[-1][-1].goes_on and found[-1][-1].ready_s <= duty.start_s:
            found[-1].append(duty)
        else:
            found.append([duty])
    return found


def most_busy(spans: Iterable[tuple[int, int]]) -> int:
    """The most buses that are out or recharging at one time, if every day is like this one."""
    events, busy = [], 0
    for start_s, ready_s in spans:
        events += [(start_s % DAY_S, 1), (ready_s % DAY_S, -1)]
        busy += ready_s // DAY_S - start_s // DAY_S
    most = busy
    for _, change in sorted(events):
        busy += change
        most = max(most, busy)
    return most
