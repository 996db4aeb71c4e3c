"""How often a plan's buses get through a real day: simulated days, summed up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..progress import Progress
from ..settings import TimetableSettings
from ..text import count
from .dispatch import Dispatcher
from .replay import DrivenBlock
from .variation import vary

# Below this percent, the log and the report warn.
POOR_BELOW = 95
DAYS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class Reliability:
    """Percent of days above MIN_SOC: in all, and by outing. `stations` has a row for each."""

    percent: float
    by_block_percent: Floats
    stations: pd.DataFrame


def simulate(
    driven_blocks: Sequence[DrivenBlock],
    chargers: Mapping[int, int],
    settings: TimetableSettings,
    progress: Progress,
    with_outages: bool = False,
) -> Reliability:
    """With outages, the same days are run again for each station, with one charger fewer there."""
    if not driven_blocks:
        return Reliability(np.nan, np.zeros(0), pd.DataFrame(index=range(len(chargers))))
    simulation, dispatcher = settings.simulation, Dispatcher(driven_blocks, list(chargers), settings)
    counts = np.array([list(chargers.values())], dtype=np.int64)
    if with_outages:
        counts = np.vstack([counts, counts - np.eye(len(chargers), dtype=np.int64)])
    station = np.array([visit.station for visit in dispatcher.visits], dtype=np.int64)
    good_days, tally = np.zeros((len(counts), len(driven_blocks))), np.zeros((3, len(chargers)))
    for first in range(0, simulation.days, DAYS_AT_ONCE):
        # A generator for each outing, so that two plans for the same blocks meet the same days.
        seeds = ([simulation.seed, first, driven.block.legs[0].trip] for driven in driven_blocks)
        days = min(DAYS_AT_ONCE, simulation.days - first)
        late_s, more_kwh = zip(
            *(vary(o.block, days, simulation, np.random.default_rng(s)) for o, s in zip(driven_blocks, seeds))
        )
        found = dispatcher.run(counts, late_s, more_kwh, progress)
        good_days += (found.lowest_soc >= settings.levels.min_soc - 1e-4).sum(axis=1)
        queued = ~np.isnan(found.wait_s)
        for row, amounts in zip(tally, (queued, np.nan_to_num(found.wait_s), queued & (found.kwh == 0))):
            row += np.bincount(station, amounts.sum(axis=1), len(chargers) + 1)[:-1]
    percent, asked = 100 * good_days / simulation.days, np.where(tally[0], tally[0], np.nan)
    stations = pd.DataFrame({"wait_min": tally[1] / asked / 60, "missed_pct": 100 * tally[2] / asked})
    stations["outage_pct"] = percent[1:].mean(axis=1) if with_outages else np.nan
    return Reliability(float(percent[0].mean()), percent[0], stations)


def tell(reliability: Reliability, settings: TimetableSettings, noun: str, progress: Progress) -> None:
    if np.isnan(reliability.percent):
        return
    found = (
        f"On {count(settings.simulation.days, 'simulated day')} with late buses and varying consumption, "
        f"{reliability.percent:.1f} percent of the electric {noun} stay above MIN_SOC."
    )
    if reliability.percent >= POOR_BELOW:
        progress.info(found)
    else:
        weak = int((reliability.by_block_percent < POOR_BELOW).sum())
        progress.warn(
            f"Reliability is poor. {found} On over one day in twenty, {weak:,} of them run low; plan with a "
            "higher LATE_MINUTES and ENERGY_MARGIN."
        )
