"""The default service day: the busiest that is no exception."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from .values import Flags

# Service is ordinary if this many days, or days in this many weeks, have nearly as much.
_DAYS = 4
WEEKS = 3
_NEARLY = 0.97
# Two timetables overlap if this share of a day's trips is doubled, or more.
_DOUBLED_SHARE = 0.1
_LONGEST_OVERLAP_DAYS = 35
# A service under this share of another adds to it, as school trips do, and does not replace it.
_ALIKE_SHARE = 0.6
# A day stands in for one of overlap if it has this share of the trips that are not doubles.
_STAND_IN_SHARE = 0.75


@dataclass(frozen=True)
class Workload:
    """The trips that count towards a day. Those with one `journey` share their route, ends and times."""

    trip: Ints
    route: Ints
    journey: Ints
    departures: Ints


def ordinary_day(days: Ints, trips: Floats, doubles_on: Callable[[int], float]) -> int:
    """`days` are ordinals with their numbers of `trips`, of which `doubles_on` tells the doubled ones."""
    days, trips = days[trips > 0], trips[trips > 0]
    while True:
        best = _busiest_ordinary(days, trips)
        doubles = doubles_on(int(days[best]))
        is_same = (trips == trips[best]) & (np.abs(days - days[best]) <= _LONGEST_OVERLAP_DAYS)
        # A feed that doubles every weekday's trips must not end up with a Sunday.
        stands_in = (trips != trips[best]) & (trips >= _STAND_IN_SHARE * (trips[best] - doubles))
        if doubles < _DOUBLED_SHARE * trips[best] or not stands_in[(days - days[best]) % 7 == 0].any():
            return int(days[best])
        days, trips = days[~is_same], trips[~is_same]


def _busiest_ordinary(days: Ints, trips: Floats) -> int:
    peaks = np.sort(pd.Series(trips).groupby((days - 1) // 7).max().to_numpy())
    # A short feed cannot repeat itself as often.
    level = np.sort(trips)[-min(_DAYS, -(-len(days) // 3))]
    if len(days) > 7:
        level = max(level, peaks[-min(WEEKS, max(len(days) // 7, 2))])
    busy = np.where(_NEARLY * trips <= level, trips, 0)
    # A day with a few extra trips of its own gives way to one that recurs.
    recurs = pd.Series(trips).duplicated(keep=False).to_numpy() & (busy >= _NEARLY * level)
    return int((busy * recurs if recurs.any() else busy).argmax())


def doubled_trips(work: Workload, runs: Flags, service: Ints, first_day: Ints, last_day: Ints) -> float:
    """How many departures of a day an old and a new timetable both give.

    `runs` and `service` have an entry for each trip of `work`; the days have one for each service.
    """
    day = pd.DataFrame(
        {"route": work.route, "journey": work.journey, "departures": work.departures, "service": service}
    ).assign(first=first_day[service], last=last_day[service])[runs]
    copies = day.groupby(["journey", "service"])["departures"].sum()
    twins = copies.sum() - copies.groupby(level="journey").max().sum()

    # Retimed trips are no twins. There, one service of a route is about to end and another has just begun.
    by_route = day.groupby("route")
    change_from, change_until = by_route["first"].transform("max"), by_route["last"].transform("min")
    is_brief = change_until - change_from < _LONGEST_OVERLAP_DAYS
    began_before, goes_on = day["first"] <= change_from - 7, day["last"] >= change_until + 7
    old, new = (
        (day["departures"] * (is_brief & side)).groupby(day["route"]).sum()
        for side in (began_before & ~goes_on, goes_on & ~began_before)
    )
    lesser = np.minimum(old, new)
    return float(max(twins, lesser[lesser >= _ALIKE_SHARE * np.maximum(old, new)].sum()))
