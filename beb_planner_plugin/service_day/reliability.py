"""Estimates a plan's reliability by Monte Carlo simulation.

Reliability is the percent of block-days on which the state of charge stays at or above MIN_SOC. The days are
drawn in `variation.py` and run in `dispatch.py`. A block's draws depend only on the seed and on the block
itself, so two plans for the same blocks are compared on the same days (common random numbers).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..progress import Progress
from ..settings import Simulation, TimetableSettings
from ..text import count
from .dispatch import Dispatcher, SimulatedDays
from .driven import DrivenBlock
from .variation import Deviations, draw_deviations

# The log and the report call a reliability below this percent poor.
MIN_RELIABLE_PERCENT = 95
# Days are simulated in batches of this many, which bounds the memory. Changing it changes the draws.
DAYS_PER_BATCH = 250
# A plan may run a battery exactly down to MIN_SOC, so rounding errors up to this percent are forgiven.
SOC_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Reliability:
    """The results of the simulation.

    Attributes:
        percent: The reliability of all the electric blocks together, or NaN if there are none.
        by_block_percent: The reliability of each.
        stations: A row for each station. Over the buses that joined its queue, `wait_min` is the mean wait
            and `missed_pct` the percent that got no energy. `outage_pct` is the reliability of the whole plan
            when one of the station's chargers is out, if that was simulated.
    """

    percent: float
    by_block_percent: Floats
    stations: pd.DataFrame


class _QueueStatistics:
    """Sums up each station's queue over the batches of days."""

    def __init__(self, dispatcher: Dispatcher, station_count: int) -> None:
        self._station_of_visit = np.array([visit.station for visit in dispatcher.visits], dtype=np.int64)
        self._station_count = station_count
        self._joined = np.zeros(station_count)
        self._wait_s = np.zeros(station_count)
        self._missed = np.zeros(station_count)

    def add(self, days: SimulatedDays) -> None:
        has_joined = ~np.isnan(days.wait_s)
        self._joined += self._by_station(np.count_nonzero(has_joined, axis=1))
        self._wait_s += self._by_station(np.nan_to_num(days.wait_s).sum(axis=1))
        self._missed += self._by_station(np.count_nonzero(has_joined & (days.kwh == 0), axis=1))

    def table(self) -> pd.DataFrame:
        """Returns the means, which are NaN at a station whose queue no bus joined."""
        joined = np.where(self._joined > 0, self._joined, np.nan)
        return pd.DataFrame(
            {"wait_min": self._wait_s / joined / 60, "missed_pct": 100 * self._missed / joined}
        )

    def _by_station(self, by_visit: Floats | Ints) -> Floats:
        """Sums the visits' values for each station, without the depot, which is numbered after them."""
        totals = np.bincount(self._station_of_visit, weights=by_visit, minlength=self._station_count)
        return floats(totals[: self._station_count])


def simulate(
    driven_blocks: Sequence[DrivenBlock],
    chargers: Mapping[int, int],
    settings: TimetableSettings,
    progress: Progress,
    with_outages: bool = False,
) -> Reliability:
    """Simulates the blocks on stations that have these numbers of chargers, by site.

    With outages, the same days are also run once for each station, with one charger fewer there.
    """
    if not driven_blocks:
        return Reliability(np.nan, np.zeros(0), pd.DataFrame(index=range(len(chargers))))
    simulation = settings.simulation
    dispatcher = Dispatcher(driven_blocks, list(chargers), settings)
    # The first scenario is the plan itself. Any others are the outages.
    scenarios = np.array([list(chargers.values())], dtype=np.int64)
    if with_outages:
        scenarios = np.vstack([scenarios, scenarios - np.eye(len(chargers), dtype=np.int64)])

    good_days = np.zeros((len(scenarios), len(driven_blocks)))
    queues = _QueueStatistics(dispatcher, len(chargers))
    for first_day in range(0, simulation.days, DAYS_PER_BATCH):
        deviations = [_draw_batch(driven, first_day, simulation) for driven in driven_blocks]
        late_s = [deviation.late_s for deviation in deviations]
        extra_kwh = [deviation.extra_kwh for deviation in deviations]
        days = dispatcher.run(scenarios, late_s, extra_kwh, progress)
        good_days += np.count_nonzero(days.lowest_soc >= settings.levels.min_soc - SOC_TOLERANCE, axis=1)
        queues.add(days)

    percent = 100 * good_days / simulation.days
    by_block_percent = percent[0]
    stations = queues.table()
    stations["outage_pct"] = percent[1:].mean(axis=1) if with_outages else np.nan
    return Reliability(float(by_block_percent.mean()), by_block_percent, stations)


def _draw_batch(driven: DrivenBlock, first_day: int, simulation: Simulation) -> Deviations:
    """Draws a block's deviations for one batch of days, from a generator that its first trip identifies."""
    first_trip = driven.block.legs[0].trip
    rng = np.random.default_rng([simulation.seed, first_day, first_trip])
    day_count = min(DAYS_PER_BATCH, simulation.days - first_day)
    return draw_deviations(driven.block, day_count, simulation, rng)


def log_reliability(
    reliability: Reliability, settings: TimetableSettings, noun: str, progress: Progress
) -> None:
    """Logs the reliability, as a warning if it is poor. `noun` is the plural name of what was simulated."""
    if np.isnan(reliability.percent):
        return
    finding = (
        f"On {count(settings.simulation.days, 'simulated day')} with late buses and varying consumption, "
        f"{reliability.percent:.1f} percent of the electric {noun} stay above MIN_SOC."
    )
    if reliability.percent >= MIN_RELIABLE_PERCENT:
        progress.info(finding)
        return
    poor_count = np.count_nonzero(reliability.by_block_percent < MIN_RELIABLE_PERCENT)
    progress.warn(
        f"Reliability is poor. {finding} On over one day in twenty, {poor_count:,} of them run low; "
        "plan with a higher LATE_MINUTES and ENERGY_MARGIN."
    )
