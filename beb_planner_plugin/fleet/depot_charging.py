"""When each bus charges at its depot.

In go the buses' stays, each with the energy that it must get before the bus leaves again. The day is cut at
every hour, arrival and departure, and a linear program sets each bus's power in each piece, round the clock.
Out comes the schedule with the least bill; among those, the one with the lowest peak. A large depot's day is
cut into quarter hours instead, and a bus that is there for part of one counts in its peak in full.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..errors import SolverError
from ..fleet_settings import FleetSettings
from ..modelling import Model, Request, Status, each
from ..progress import Progress, stop_if_cancelled
from ..settings import SolverChoice
from ..solvers import choose_backend
from ..units import DAY_S
from .tariff import bill

MOST_EXACT_STAYS = 60
QUARTER_HOUR_S = 900
PATIENCE_S = 300
# In kWh at the mean price: what a kW of peak costs a day if nothing else prices it, and a kWh left to last.
PEAK_TIE, DELAY_TIE = 1e-3, 1e-5


class Stay(NamedTuple):
    """A bus at its depot. `kwh` and `kw` are as drawn from the grid."""

    start_s: int
    end_s: int
    kwh: float
    kw: float


class Draw(NamedTuple):
    stay: int
    start_s: int
    end_s: int
    kw: float


class Cap(NamedTuple):
    """The most kW from one time of day to another."""

    kw: float
    start_s: int = 0
    end_s: int = DAY_S

    def covers(self, start_s: int, end_s: int) -> bool:
        later_s = (start_s - self.start_s) % DAY_S
        is_inside = later_s < self.end_s - self.start_s or later_s + end_s - start_s > DAY_S
        return is_inside and self.end_s > self.start_s


@dataclass(frozen=True, eq=False)
class Schedule:
    draws: Sequence[Draw]

    def curve(self) -> tuple[Floats, Floats]:
        """The seconds of the day at which the load changes, from 0 to midnight, and the kW from each on."""
        changes: dict[int, float] = defaultdict(float, {0: 0.0, DAY_S: 0.0})
        for _, start_s, end_s, kw in self.draws:
            changes[0] += kw * (end_s // DAY_S - start_s // DAY_S)
            changes[start_s % DAY_S] += kw
            changes[end_s % DAY_S] -= kw
        seconds = sorted(changes)
        return floats(seconds), np.maximum(np.cumsum([changes[second] for second in seconds]), 0)

    def peak_kw(self, start_s: int = 0, end_s: int = DAY_S) -> float:
        seconds, kw = self.curve()
        pieces = zip(seconds.astype(int).tolist(), seconds[1:].astype(int).tolist(), kw.tolist())
        return max((load for a, b, load in pieces if Cap(0, start_s, end_s).covers(a, b)), default=0.0)

    def keeps(self, caps: Sequence[Cap]) -> bool:
        return all(self.peak_kw(cap.start_s, cap.end_s) <= cap.kw + 1e-5 for cap in caps)

    @property
    def kwh(self) -> float:
        return sum(draw.kw * (draw.end_s - draw.start_s) / 3600 for draw in self.draws)

    def bill(self, prices: Floats) -> float:
        """For one day's energy."""
        return bill(prices, *floats(self.draws).reshape(-1, 4).T[1:])


def on_arrival(stays: Sequence[Stay]) -> Schedule:
    lengths_s = [max(int(np.ceil(3600 * stay.kwh / stay.kw - 1e-6)), 1) for stay in stays]
    return Schedule(
        [
            Draw(n, s.start_s, s.start_s + t, 3600 * s.kwh / t)
            for n, (s, t) in enumerate(zip(stays, lengths_s))
        ]
    )


def cheapest(
    stays: Sequence[Stay], prices: Floats, caps: Sequence[Cap], settings: FleetSettings, progress: Progress
) -> Schedule | None:
    """None if the caps leave no schedule."""
    per_kw = 12 * settings.day.costs.demand_charge / max(settings.prices.days_a_year, 1)
    unit = float(np.abs(prices).mean()) or per_kw or 1.0
    return _solve(stays, prices / unit, max(per_kw / unit, PEAK_TIE), caps, progress)


def flattest(stays: Sequence[Stay], progress: Progress) -> Schedule:
    """The schedule with the lowest peak, whatever it costs."""
    return _solve(stays, np.zeros(24), 1, (), progress) or on_arrival(stays)


def _solve(
    stays: Sequence[Stay], prices: Floats, per_kw: float, caps: Sequence[Cap], progress: Progress
) -> Schedule | None:
    edges = (
        [second for stay in stays for second in stay[:2]]
        if len(stays) <= MOST_EXACT_STAYS
        else range(0, DAY_S, QUARTER_HOUR_S)
    )
    cuts = np.unique(np.array([*range(0, DAY_S, 3600), *edges], dtype=np.int64) % DAY_S).tolist()
    ends = [*cuts[1:], DAY_S]
    model, pieces, in_piece = Model(), [], defaultdict(list)
    peak = model.add_variable(cost=per_kw)
    for number, stay in enumerate(stays):
        energy, start_s = [], stay.start_s
        while start_s < stay.end_s and stay.kwh > 0:
            piece = int(np.searchsorted(cuts, start_s % DAY_S, side="right")) - 1
            end_s = min(start_s - start_s % DAY_S + ends[piece], stay.end_s)
            hours = (end_s - start_s) / 3600
            # Of equal hours the earlier is taken, first by the bus that leaves soonest: so few charges pause.
            cost = hours * (
                prices[cuts[piece] // 3600]
                + DELAY_TIE * (start_s - stay.start_s) / (stay.end_s - stay.start_s)
            )
            power = model.add_variable(upper=stay.kw, cost=cost)
            pieces.append((number, start_s, end_s, power))
            in_piece[piece].append(power)
            energy.append((power, hours))
            start_s = end_s
        model.add_equality(energy, min(stay.kwh, sum(stay.kw * hours for _, hours in energy)))
    for piece, powers in in_piece.items():
        model.add_constraint([*each(powers), (peak, -1)], upper=0)
        if binding := [cap.kw for cap in caps if cap.kw < np.inf and cap.covers(cuts[piece], ends[piece])]:
            model.add_constraint(each(powers), upper=min(binding))
    arrays = model.arrays()
    outcome = choose_backend(SolverChoice.HIGHS, arrays).solve(
        arrays, Request(PATIENCE_S, cancelled=progress.cancelled)
    )
    stop_if_cancelled(progress)
    if outcome.status is Status.INFEASIBLE:
        return None
    if outcome.status is not Status.SOLVED or outcome.values is None:
        raise SolverError(
            "The depots' charging could not be scheduled in time; split a very large depot in two."
        )
    draws: list[Draw] = []
    for number, start_s, end_s, power in pieces:
        kw = min(float(outcome.values[power]), stays[number].kw)
        if draws and draws[-1][::2] == (number, start_s) and abs(draws[-1].kw - kw) < 1e-7:
            draws[-1] = draws[-1]._replace(end_s=end_s)
        elif kw > 1e-6:
            draws.append(Draw(number, start_s, end_s, kw))
    return Schedule(draws)
