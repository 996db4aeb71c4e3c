"""The loads that the stations and the depots put on the grid, and the grid's capacity for another depot.

The grid is checked with an exact power flow in two states. By day, every station draws its highest power, and
every depot its peak of the hours in which the stations are in use. At night, the stations are idle and every
depot draws its peak of the whole day.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, floats
from ...engine import NO_NODE, Verdict
from ...grid import Grid, power_flow, room_kw
from ...units import DAY_S
from ..checking import Duty
from ..study import FleetStudy
from ..tuning import TUNING
from .schedules import DailyPeriod, DepotPowerPlan


@dataclass(frozen=True, eq=False)
class StationLoad:
    """The stations' highest power at each grid node, and the time from their first booking to their last."""

    node_kw: Floats
    period: DailyPeriod

    @classmethod
    def of(cls, verdict: Verdict, duties: Sequence[Duty]) -> StationLoad:
        bookings = [booking for duty in duties for booking in duty.driven.bookings]
        start_s = min((booking.start_s for booking in bookings), default=0)
        end_s = max((booking.end_s for booking in bookings), default=0)
        return cls(verdict.added_kw, DailyPeriod(start_s, end_s))


class ConnectionPoint(NamedTuple):
    """A grid node that a depot may join, with the power that it can spare in each of the two states."""

    node: int
    line_km: float
    day_capacity_kw: float
    night_capacity_kw: float


def node_loads_kw(stations: StationLoad, power_plans: Iterable[DepotPowerPlan]) -> tuple[Floats, Floats]:
    """Returns the load that the stations and these depots add at each node, by day and at night."""
    day_kw = stations.node_kw.copy()
    night_kw = np.zeros(len(day_kw))
    for plan in power_plans:
        day_kw[plan.node] += plan.schedule.peak_kw(stations.period)
        night_kw[plan.node] += plan.schedule.peak_kw()
    return day_kw, night_kw


def connection_points(
    study: FleetStudy, depot: int, stations: StationLoad, connected: Iterable[DepotPowerPlan]
) -> Iterator[ConnectionPoint]:
    """Yields the nodes that a depot may join beside those already connected, nearest first.

    Without a grid there is a single point, which is free and has no limit.
    """
    grid = study.inputs.grid
    if grid is None:
        yield ConnectionPoint(NO_NODE, line_km=0, day_capacity_kw=math.inf, night_capacity_kw=math.inf)
        return
    day_kw, night_kw = node_loads_kw(stations, connected)
    km = study.inputs.connection_km(grid)[depot]
    node_count = min(np.isfinite(km).sum(), TUNING.max_nodes_tried)
    for node in np.argsort(km, kind="stable")[:node_count].tolist():
        yield ConnectionPoint(
            node,
            line_km=float(km[node]),
            day_capacity_kw=room_kw(grid, day_kw, node),
            night_capacity_kw=room_kw(grid, night_kw, node),
        )


def added_loss_kwh(grid: Grid, power_plans: Mapping[int, DepotPowerPlan]) -> Floats:
    """Returns what the depots add to the grid's loss in each hour of the day, at their mean load in it."""
    hour_edges_s = np.arange(0, DAY_S + 1, 3600)
    added_kw = np.zeros((24, len(grid.nodes)))
    for plan in power_plans.values():
        seconds, load_kw = plan.schedule.load_curve()
        cumulative_kw_s = np.append(0, np.cumsum(load_kw[:-1] * np.diff(seconds)))
        added_kw[:, plan.node] += np.diff(np.interp(hour_edges_s, seconds, cumulative_kw_s)) / 3600
    base_loss_kw = power_flow(grid).loss_kw
    return floats([power_flow(grid, hour_kw).loss_kw - base_loss_kw for hour_kw in added_kw])
