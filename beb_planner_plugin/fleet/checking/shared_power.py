"""Works out how long the buses wait for their energy at a depot whose power is limited.

Each bus is given a next pull-out, first in and first out, and a maximum flow says whether the power fills all
of them by then. If it does not, the emptiest buses are given the latest pull-outs. If that fails too, the
depot gets more buses, so that each can stay longer. With enough buses it can charge round the clock.

This is a heuristic, which may take more buses than the best rotation. At a small depot that seems to need
any, `best_rotation.py` therefore finds the true number.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...arrays import Bools, Ints, floats
from ...fleet_settings import FleetSettings
from ...settings import TimetableSettings
from ...units import DAY_S
from ..assignments import Pool
from ..bus_types import BusType
from ..depot_limits import DepotLimits
from .best_rotation import PoolStays, Rotation, best_rotation
from .bus_counts import daily_buses, link_duties
from .charging import depot_demand
from .costs import present_bus_cost
from .duties import Duty
from .max_flow_charging import Bottleneck, Demands, find_bottleneck

# The most duties of a depot whose best rotation is found by a mixed-integer program.
MAX_EXACT_DUTIES = 12
# How often the pull-outs are shared out anew for one number of buses.
MAX_REASSIGNMENTS = 2
# A further bus lowers the missing energy by at most about this many of the largest charge, since a day has
# few separate bottlenecks. That many buses at least are therefore added in one step.
MAX_CHARGES_SAVED_BY_A_BUS = 3
# The most further buses that are tried, for each of a depot's duties.
MAX_EXTRA_BUSES_PER_DUTY = 3
# Among pull-outs that put as much energy into the bottleneck, a day's change of stay weighs this many kWh.
TIE_BREAK_KWH = 1e-3
TOLERANCE_KWH = 1e-6


@dataclass(frozen=True, eq=False)
class Shortage:
    """A depot whose power does not fill the buses that its duties would otherwise need.

    They would lack `missing_kwh`, because of the hours of the day that `is_short_hour` marks. `extra_buses`
    make up for it. That is None if no number of buses does, or none that the depot has room for. Unless
    `is_proved`, a better rotation of the buses might do with fewer.
    """

    depot: int
    missing_kwh: float
    is_short_hour: Bools
    extra_buses: int | None
    is_proved: bool


def share_depot_power(
    duties: Sequence[Duty], limits: DepotLimits, types: Sequence[BusType], settings: FleetSettings
) -> tuple[list[Duty], list[Shortage]]:
    """Returns the duties in the same order, with their `charged_s`, and the depots that lack power."""
    charged_s: dict[Duty, int] = {}
    shortages = []
    # The 1 keeps the choice of a pool from dividing by a price of zero.
    prices = [1 + present_bus_cost(own, settings) + settings.prices.depot_charger_cost for own in types]
    for depot, max_kw in limits.max_kw.items():
        own = [duty for duty in duties if duty.assignment.pool.depot == depot]
        if not own:
            continue
        stays = _Stays(own, max_kw, prices, settings.day)
        if stays.fit_on_arrival():
            continue
        first_s, bottleneck = stays.best_departures(Counter())
        departure_s: Ints | None = first_s
        if bottleneck is not None:
            room = max(limits.max_buses.get(depot, np.inf) - sum(stays.buses.values()), 0)
            departure_s, is_proved = stays.with_extra_buses(first_s, bottleneck, room)
            extra_buses = None if departure_s is None else int((departure_s - first_s).sum() // DAY_S)
            is_short_hour = np.diff(bottleneck.seconds_until(3600 * np.arange(25))) > 0
            is_short_hour |= not stays.fit_in_a_day()
            if extra_buses != 0:
                shortages.append(
                    Shortage(depot, bottleneck.missing_kwh, is_short_hour, extra_buses, is_proved)
                )
        if departure_s is not None:
            charged_s.update(zip(own, departure_s.tolist()))
    waited = [replace(duty, charged_s=charged_s.get(duty, duty.ready_s)) for duty in duties]
    return waited, shortages


class _Stays:
    """The stay at one depot that follows each of its duties. All arrays are in the order of the duties."""

    def __init__(
        self, duties: Sequence[Duty], max_kw: float, bus_prices: Sequence[float], settings: TimetableSettings
    ) -> None:
        self._bus_prices = bus_prices
        self._max_kw = max_kw
        drawn = floats(
            [depot_demand(duty.missing_kwh, duty.assignment.block.bus, settings) for duty in duties]
        )
        self._demands = Demands(
            np.array([duty.end_s for duty in duties]), kwh=drawn[:, 0], max_kw=drawn[:, 1]
        )
        self._ready_s = np.array([duty.ready_s for duty in duties])
        self.buses = daily_buses([replace(duty, charged_s=duty.ready_s) for duty in duties])

        position = {duty: number for number, duty in enumerate(duties)}
        # A bus that must continue its own block has its next pull-out already.
        self._fixed_departure_s = np.zeros(len(duties), dtype=np.int64)
        # By pool: the stays after which a bus may take any pull-out, and the times of those pull-outs.
        self._free_stays: dict[Pool, list[int]] = defaultdict(list)
        self._pull_outs_s: dict[Pool, list[int]] = defaultdict(list)
        for linked in link_duties(duties):
            for duty, next_duty in zip(linked.duties, linked.duties[1:]):
                self._fixed_departure_s[position[duty]] = next_duty.start_s
            self._free_stays[linked.pool].append(position[linked.duties[-1]])
            self._pull_outs_s[linked.pool].append(linked.start_s)

    def fit_on_arrival(self) -> bool:
        """Whether the power is enough for every bus to charge at full power as soon as it pulls in."""
        arrival_s, kwh, max_kw = self._demands
        full_s = arrival_s + np.ceil(3600 * kwh / max_kw)
        now_s = arrival_s[:, None]
        times_charging = (now_s - arrival_s) // DAY_S - (now_s - full_s) // DAY_S
        return bool((times_charging @ max_kw).max() <= self._max_kw)

    def fit_in_a_day(self) -> bool:
        """Whether the power is enough if the depot charges round the clock."""
        return bool(self._demands.kwh.sum() <= 24 * self._max_kw + TOLERANCE_KWH)

    def best_departures(self, extra_buses: Counter[Pool]) -> tuple[Ints, Bottleneck | None]:
        """Returns the best next pull-outs that it finds for so many buses, and their bottleneck if any."""
        departure_s = self._first_in_first_out(extra_buses)
        bottleneck = find_bottleneck(self._demands, departure_s, self._max_kw)
        for _ in range(MAX_REASSIGNMENTS):
            if bottleneck is None:
                break
            reassigned_s = self._reassigned(departure_s, bottleneck)
            if (reassigned_s == departure_s).all():
                break
            new = find_bottleneck(self._demands, reassigned_s, self._max_kw)
            if new is not None and new.missing_kwh >= bottleneck.missing_kwh:
                break
            departure_s = reassigned_s
            bottleneck = new
        return departure_s, bottleneck

    def with_extra_buses(self, first_s: Ints, bottleneck: Bottleneck, room: float) -> Rotation:
        """Returns departures that have no bottleneck, with at most `room` buses more than `first_s` take."""
        if not self.fit_in_a_day():
            return Rotation(None, is_proved=True)
        if len(first_s) <= MAX_EXACT_DUTIES:
            pools = [
                PoolStays(stays, self._bus_prices[pool.bus_type]) for pool, stays in self._free_stays.items()
            ]
            best = best_rotation(self._demands, self._ready_s, first_s, pools, self._max_kw, room)
            if best.departure_s is None:
                if best.is_proved:
                    return best
            elif find_bottleneck(self._demands, best.departure_s, self._max_kw) is None:
                return best
        return Rotation(self._with_buses_added_greedily(first_s, bottleneck, room), is_proved=False)

    def _with_buses_added_greedily(self, departure_s: Ints, first: Bottleneck, room: float) -> Ints | None:
        """Each step adds to the pool in which a bus could take most out of the bottleneck for its price."""
        kwh = self._demands.kwh
        room = min(room, MAX_EXTRA_BUSES_PER_DUTY * len(kwh))
        extra_buses: Counter[Pool] = Counter()
        bottleneck: Bottleneck | None = first
        while bottleneck is not None:
            forced_kwh = np.minimum(bottleneck.forced_kwh(self._demands, departure_s), bottleneck.missing_kwh)
            worth = {
                pool: forced_kwh[stays].max() / self._bus_prices[pool.bus_type]
                for pool, stays in self._free_stays.items()
            }
            pool = max(worth, key=worth.__getitem__)
            extra_buses[pool] += max(
                int(bottleneck.missing_kwh / (MAX_CHARGES_SAVED_BY_A_BUS * kwh.max())), 1
            )
            if sum(extra_buses.values()) > room or not worth[pool]:
                return None
            departure_s, bottleneck = self.best_departures(extra_buses)
        return departure_s

    def _first_in_first_out(self, extra_buses: Counter[Pool]) -> Ints:
        """In each pool, the buses pull out in the order in which they are ready, round the clock.

        The earliest pull-outs that allow this take the fewest buses. Each extra bus moves all of them on by
        one.
        """
        departure_s = self._fixed_departure_s.copy()
        for pool, stays in self._free_stays.items():
            in_order = sorted(stays, key=lambda stay: self._ready_s[stay] % DAY_S)
            days, ready_s = np.divmod(self._ready_s[in_order], DAY_S)
            pull_outs_s = np.sort(np.array(self._pull_outs_s[pool]) % DAY_S)
            ranks = np.arange(len(stays))
            # The bus of rank n takes pull-out n + shift, where pull-outs are counted on into the next days.
            shift = (np.searchsorted(pull_outs_s, ready_s) - ranks).max() + extra_buses[pool]
            later_days, pull_out = np.divmod(ranks + shift, len(stays))
            departure_s[in_order] = DAY_S * (days + later_days) + pull_outs_s[pull_out]
        return departure_s

    def _reassigned(self, departure_s: Ints, bottleneck: Bottleneck) -> Ints:
        """Shares out each pool's pull-outs anew, so that the least energy must be drawn in the bottleneck."""
        reassigned_s = departure_s.copy()
        for stays in self._free_stays.values():
            # Entry [i, j] of each matrix is for the bus of stay i, if it takes the pull-out of stay j.
            own_s = departure_s[stays]
            demands = Demands._make(field[stays, None] for field in self._demands)
            forced_kwh = bottleneck.forced_kwh(demands, own_s)
            costs = forced_kwh + TIE_BREAK_KWH * ((own_s - own_s[:, None]) / DAY_S) ** 2
            _, taken = linear_sum_assignment(np.where(own_s >= self._ready_s[stays, None], costs, np.inf))
            reassigned_s[stays] = own_s[taken]
        return reassigned_s
