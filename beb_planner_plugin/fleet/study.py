"""The layers of a fleet plan, read once: the day's blocks, each as a job at every depot that may run it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..fleet_settings import FleetSettings, Strategy
from ..inputs import Layers, sound_grid
from ..progress import Progress, stop_if_cancelled
from ..scheduling import ChargingNeed
from ..service_day import Chain, DayStudy, Timetable, day_chains, depot_roads, warn_if_hurried
from .depots import BusTypes, depot_table
from .duties import Duty, DutyMaker
from .work import Base, Job, Pool, by_nearness, job_needs, make_job


class FleetStudy:
    """A block runs from the nearest depot that can run it; once a depot has a limit, from any."""

    def __init__(self, layers: Layers, settings: FleetSettings, progress: Progress) -> None:
        self.settings, self.grid = settings, sound_grid(layers)
        # The engine sums running costs over its years, so it is given their present worth.
        self.costs = replace(settings.day.costs, years=settings.annuity)
        study = DayStudy(layers, settings.day, progress)
        self.depots = depot_table(layers.depots, study.day, progress)
        self.most_buses = {
            depot: most for depot, most in enumerate(self.depots["max_buses"]) if most < np.inf
        }
        self.has_limits = bool(np.isfinite(self.depots[["max_buses", "max_kw"]].to_numpy()).any())
        self._builder = builder = study.builder(self.grid)
        # Going home is a swap here, after which a bus is always full.
        builder.may_visit_depot = False
        self._types = BusTypes(study.day, builder.buses, settings)
        self.types, self.roads_km = self._types.types, depot_roads(builder, self.depots, progress)
        operations = replace(settings.day.operations, join_blocks=True)
        given = None if layers.depots is None or layers.depots.empty else layers.depots
        chains = day_chains(study.day, given, operations, progress, self._types.number)
        self._types.warn_if_mixed(chains, progress)

        self.jobs: list[Job] = []
        self.maker = DutyMaker(self.jobs, builder, self.roads_km, settings)
        self._needs: dict[tuple[Job, Strategy], tuple[ChargingNeed | None, bool]] = {}
        self.nearest: list[Job] = []
        for chain in chains:
            stop_if_cancelled(progress)
            if not self._add_jobs(chain, settings.strategy if chain.parts else None):
                for part in chain.apart():
                    self._add_jobs(part)
        blocks = [job.block for job in self.nearest]
        warn_if_hurried(blocks, progress)
        self.timetable = Timetable(study.day, study.routes, blocks, builder.sites, settings.day)
        self.schemes = study.schemes(self.timetable)

    def _add_jobs(self, chain: Chain, only_if: Strategy | None = None) -> bool:
        """Joined blocks are added only if they can be done, or one of them would keep the others diesel."""
        first = len(self.jobs)
        for depot in by_nearness(chain, self._builder, self.roads_km):
            km, pool = self.roads_km[depot], Pool(depot, self._types.number(chain))
            block = self._builder.block(chain, km, self._types.bus(chain))
            self.jobs.append(
                make_job(len(self.jobs), len(self.nearest), pool, block, km, self._builder, self.settings)
            )
            if not self.has_limits and self._judged(self.jobs[-1], Strategy.BEST_MIX)[1]:
                break
        if only_if and not any(self._judged(job, only_if)[1] for job in self.jobs[first:]):
            del self.jobs[first:]
            return False
        self.nearest.append(self.jobs[first])
        return True

    def needs(self, strategy: Strategy) -> dict[int, ChargingNeed | None]:
        """By the number of each job that can be done. None for one that the depot's charge carries."""
        judged = {job.number: self._judged(job, strategy) for job in self.jobs}
        return {number: need for number, (need, is_possible) in judged.items() if is_possible}

    def _judged(self, job: Job, strategy: Strategy) -> tuple[ChargingNeed | None, bool]:
        if (job, strategy) not in self._needs:
            need = job_needs(job, strategy, self.settings)
            is_short = need and any(duty.driven.run.shortfall for duty in self.at_best(job, need, strategy))
            self._needs[job, strategy] = need, not is_short
        return self._needs[job, strategy]

    def at_best(self, job: Job, need: ChargingNeed | None, strategy: Strategy) -> list[Duty]:
        """The job's duties with every charge and swap that helps."""
        keys = [Base(job.number), *(need.best_case_keys() if need else ())]
        return self.maker.duties([job.unit], keys, range(len(self._builder.sites.table)), strategy)
