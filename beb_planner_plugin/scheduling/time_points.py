"""The time points at which the load of each resource is compared with its capacity.

This is the event-based form of a cumulative constraint. A resource's load rises only when a reservation
starts, so it is enough to count it at the times at which one may start. At a site, even such a time is left
out if no reservation ends before the next start, since the load can then only be higher at the next.

The time points of all resources are numbered in one sequence, by resource and then by time. A reservation
therefore covers a range of numbers, and prefix sums give the total of any weights over it in constant time.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, floats
from ..units import DAY_S
from .problem import Reservation, Resource, Task

# A sort key has the resource's number above this many bits, and the time below.
_TIME_BITS = 32


class Spans(NamedTuple):
    """Some reservations as ranges of time points. Each field has an entry for each reservation.

    A reservation covers the time points from `first` up to but not including `stop`. If `stop` comes before
    `first`, the points between count negatively. On top of that, it covers all its resource's time points,
    from `resource_first` up to `resource_stop`, once for each midnight that it crosses on a cyclic resource.
    """

    first: Ints
    stop: Ints
    resource_first: Ints
    resource_stop: Ints
    midnights: Ints

    @classmethod
    def joined(cls, parts: Sequence[Spans]) -> Spans:
        return cls(*(np.concatenate(field) for field in zip(*parts)))

    def sums(self, weights: Floats) -> Floats:
        """For each reservation, the sum of the time points' weights over all that it covers."""
        prefix_sums = np.zeros(len(weights) + 1)
        weights.cumsum(out=prefix_sums[1:])
        whole_day = prefix_sums[self.resource_stop] - prefix_sums[self.resource_first]
        return floats(prefix_sums[self.stop] - prefix_sums[self.first] + self.midnights * whole_day)


class LoadChanges(NamedTuple):
    """Reservations as step functions over the time points. Each has a row of four steps in every field.

    At each of `points`, the load that the reservation causes changes by `changes`, and the absolute value of
    that load by `absolute_changes`.
    """

    points: Ints
    changes: Floats
    absolute_changes: Floats


class TimePoints:
    """The time points that these tasks need.

    `resource_of` has the number of each time point's resource. `option_spans` has the reservations of each
    task's options, and `task_spans` those of the tasks themselves.
    """

    def __init__(self, tasks: Sequence[Task], resources: Mapping[Hashable, Resource]) -> None:
        self._numbers = {key: number for number, key in enumerate(resources)}
        # Whatever reserves nothing is put on one more resource, which gets no time points.
        self._is_cyclic = np.array([*(resource.is_cyclic for resource in resources.values()), False])
        of_options = [self._table([option.reservation for option in task.options]) for task in tasks]
        of_tasks = self._table([task.reservation for task in tasks])

        resource, start_s, end_s = np.hstack([of_tasks, *of_options])
        is_real = resource < len(resources)
        starts = np.unique(self._sort_keys(resource, start_s)[is_real])
        ends = np.unique(self._sort_keys(resource, end_s)[is_real])
        ends_before_next_start = np.diff(np.searchsorted(ends, starts, side="right"), append=len(ends))
        self._keys = starts[(ends_before_next_start > 0) | self._is_cyclic[starts >> _TIME_BITS]]

        self.resource_of = self._keys >> _TIME_BITS
        self._resource_firsts = np.searchsorted(self.resource_of, np.arange(len(resources) + 2))
        self.option_spans = [self._spans(table) for table in of_options]
        self.task_spans = self._spans(of_tasks)

    def __len__(self) -> int:
        return len(self.resource_of)

    def _table(self, reservations: Sequence[Reservation | None]) -> Ints:
        """Three rows: each reservation's resource number, its start and its end."""
        nothing = (len(self._numbers), 0, 0)
        columns = [(self._numbers[r.resource], r.start_s, r.end_s) if r else nothing for r in reservations]
        return np.array(columns, dtype=np.int64).reshape(-1, 3).T

    def _sort_keys(self, resource: Ints, second: Ints) -> Ints:
        # A time may lie before the service day's midnight, and adding a day keeps it positive.
        time = np.where(self._is_cyclic[resource], second % DAY_S, second + DAY_S)
        return np.asarray((resource << _TIME_BITS) + time)

    def _spans(self, table: Ints) -> Spans:
        resource, start_s, end_s = table
        return Spans(
            first=np.searchsorted(self._keys, self._sort_keys(resource, start_s)),
            stop=np.searchsorted(self._keys, self._sort_keys(resource, end_s)),
            resource_first=self._resource_firsts[resource],
            resource_stop=self._resource_firsts[resource + 1],
            midnights=np.where(self._is_cyclic[resource], end_s // DAY_S - start_s // DAY_S, 0),
        )

    def resource_spans(self) -> Spans:
        """For each resource, a span that covers all its time points once."""
        first = self._resource_firsts[:-2]
        stop = self._resource_firsts[1:-1]
        return Spans(first, stop, first, stop, midnights=np.zeros_like(first))

    def peaks(self, load: Ints) -> Ints:
        """The highest load of each resource."""
        firsts = self._resource_firsts[:-2]
        has_points = firsts < self._resource_firsts[1:-1]
        peaks = np.zeros(len(firsts), dtype=np.int64)
        peaks[has_points] = np.maximum(np.maximum.reduceat(load, firsts[has_points]), 0)
        return peaks

    def load_changes(self, spans: Spans) -> LoadChanges:
        earlier = np.minimum(spans.first, spans.stop)
        later = np.maximum(spans.first, spans.stop)
        points = np.array([spans.resource_first, earlier, later, spans.resource_stop])
        # These are the loads before the first of the four points, between each two, and after the last.
        nothing = np.zeros_like(spans.midnights)
        inside = spans.midnights + np.sign(spans.stop - spans.first)
        loads = floats([nothing, spans.midnights, inside, spans.midnights, nothing])
        changes = np.where(points < len(self), np.diff(loads, axis=0), 0)
        return LoadChanges(points.T, changes.T, np.diff(np.abs(loads), axis=0).T)

    def covered_by(self, spans: Spans) -> tuple[Ints, Spans]:
        """The time points that any of the spans covers, and the spans renumbered among those points."""
        steps = self.load_changes(spans)
        covered = np.flatnonzero(np.bincount(steps.points.ravel(), steps.absolute_changes.ravel()).cumsum())
        renumbered = Spans(
            first=np.searchsorted(covered, spans.first),
            stop=np.searchsorted(covered, spans.stop),
            resource_first=np.searchsorted(covered, spans.resource_first),
            resource_stop=np.searchsorted(covered, spans.resource_stop),
            midnights=spans.midnights,
        )
        return covered, renumbered

    def load(self, spans: Spans, chosen: Sequence[int]) -> Ints:
        """The load at each time point from the reservations at the `chosen` positions of `spans`."""
        load = np.zeros(len(self), dtype=np.int64)
        self.add_load(load, spans, chosen, times=1)
        return load

    @staticmethod
    def add_load(load: Ints, spans: Spans, chosen: Sequence[int], times: int) -> None:
        """Adds those reservations to `load` in place, so many times."""
        for position in chosen:
            first = spans.first[position]
            stop = spans.stop[position]
            if first < stop:
                load[first:stop] += times
            else:
                load[stop:first] -= times
            if spans.midnights[position]:
                whole_day = slice(spans.resource_first[position], spans.resource_stop[position])
                load[whole_day] += times * spans.midnights[position]
