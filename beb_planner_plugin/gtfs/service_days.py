"""calendar.txt and calendar_dates.txt: which trips run on which day."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..progress import Progress, stop_if_cancelled
from .notes import Notes
from .ordinary_day import WEEKS, Workload, doubled_trips, ordinary_day
from .tables import Layout, Tables, bad_value
from .values import Flags, Texts, day_numbers, ints, positions, texts

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CALENDAR = Layout("calendar.txt", ("service_id", *_WEEKDAYS), ("start_date", "end_date"), numbers=_WEEKDAYS)
_DATES = Layout("calendar_dates.txt", ("service_id", "date", "exception_type"), numbers=("exception_type",))
_ADDED, _REMOVED = 1, 2


@dataclass(frozen=True)
class _Calendar:
    """Four arrays of weekly rules, then three of exceptions. Services are indexes and days ordinals."""

    service: Ints
    weekdays: Flags
    first_day: Floats
    last_day: Floats
    changed_service: Ints
    changed_day: Ints
    is_added: Flags

    def regular(self, day: int) -> Ints:
        # A comparison with a blank date is false, which leaves that end open.
        inside = ~(day < self.first_day) & ~(day > self.last_day)
        return ints(self.service[inside & self.weekdays[:, (day - 1) % 7]])

    def running(self, day: int, services: int) -> Flags:
        runs = np.zeros(services, dtype=bool)
        runs[self.regular(day)] = True
        today = self.changed_day == day
        runs[self.changed_service[today]] = self.is_added[today]
        return runs

    def telling_days(self) -> Ints:
        """The weeks after each change of service, enough to see it recur: other days only repeat them."""
        span = 7 * WEEKS
        edges = np.concatenate(
            [self.first_day, self.last_day + 1, self.last_day + 1 - span, self.changed_day]
        )
        days = np.unique(np.unique(edges[~np.isnan(edges)])[:, None] + np.arange(span + 1))
        return ints(days[(days >= 1) & (days <= datetime.date.max.toordinal())])


@dataclass(frozen=True)
class ServiceDay:
    """`name` is the date, else the weekday of a feed without dates, else blank."""

    date: datetime.date | None
    name: str
    runs: Flags


def choose_day(
    tables: Tables,
    service_ids: Texts,
    work: Workload,
    date: datetime.date | None,
    notes: Notes,
    progress: Progress,
) -> ServiceDay:
    """The service day, and which of the trips with these `service_ids` run on it. `work` indexes them."""
    service, ids = pd.factorize(service_ids, sort=True)
    weight = floats(np.bincount(service[work.trip], weights=work.departures, minlength=len(ids)))
    calendar = _read_calendar(tables, texts(ids), notes)
    days = calendar.telling_days()
    trips_a_day, first_day, last_day = _trips_a_day(calendar, days, weight, progress)

    def doubles_on(day: int) -> float:
        stop_if_cancelled(progress)
        own = service[work.trip]
        return doubled_trips(work, calendar.running(day, len(ids))[own], own, first_day, last_day)

    ordinary = None
    if trips_a_day.any():
        ordinary = datetime.date.fromordinal(ordinary_day(days, trips_a_day, doubles_on))

    if date is not None:
        runs = calendar.running(date.toordinal(), len(ids))
        if not weight[runs].any():
            raise InputError(
                f"By calendar.txt and calendar_dates.txt, no chosen route runs on {date}. "
                "Leave the date empty"
                + (f", or choose a day of service such as {ordinary}." if ordinary else ".")
            )
        return ServiceDay(date, str(date), runs[service])
    undated = np.isnan(calendar.first_day) & np.isnan(calendar.last_day)
    notes.info_about(
        ids[calendar.service[undated]], "service", "Read the blank dates of {} in calendar.txt as every week."
    )
    counts = weight[calendar.service] > 0
    is_added = calendar.is_added & (weight[calendar.changed_service] > 0)
    if ordinary and not (counts.any() and undated[counts].all() and not is_added.any()):
        runs = calendar.running(ordinary.toordinal(), len(ids))
        weekday = _WEEKDAYS[ordinary.weekday()].title()
        sentence = f"Trips are those of the busiest ordinary day, {weekday} {ordinary}."
        if extra := int(trips_a_day.max() - weight[runs].sum()):
            busiest = datetime.date.fromordinal(int(days[trips_a_day.argmax()]))
            sentence += f" {busiest} has {extra:,} more, but is an exception; give it as the date to plan it."
        notes.info(sentence)
        return ServiceDay(ordinary, str(ordinary), runs[service])
    name, runs = _typical_day(calendar, undated, weight, texts(ids), notes)
    return ServiceDay(None, name, runs[service])


def _typical_day(
    calendar: _Calendar, undated: Flags, weight: Floats, ids: Texts, notes: Notes
) -> tuple[str, Flags]:
    """The busiest weekday and its services or, without even weekdays, the service with most trips."""
    runs = np.zeros((7, len(ids)), dtype=bool)
    rule, weekday = np.nonzero(calendar.weekdays & undated[:, None])
    runs[weekday, calendar.service[rule]] = True
    if (runs @ weight).any():
        best = int((runs @ weight).argmax())
        notes.info(
            f"The feed has no dates. Trips are those of the busiest weekday, {_WEEKDAYS[best].title()}."
        )
        return _WEEKDAYS[best].title(), np.asarray(runs[best])
    notes.warn(
        "Neither calendar.txt nor calendar_dates.txt gives a day of service. Trips are those of the "
        f"service_id with most trips, {ids[weight.argmax()] or 'blank'}."
    )
    return "", np.asarray(np.arange(len(ids)) == weight.argmax())


def _trips_a_day(
    calendar: _Calendar, days: Ints, weight: Floats, progress: Progress
) -> tuple[Floats, Ints, Ints]:
    """The trips on each of `days`, and the first and last of them on which each service runs.

    Goes service by service, since one may have several weekly rules and exceptions that change nothing.
    """
    spans = np.zeros((2, len(weight)), dtype=np.int64)
    total = np.zeros(len(days))
    weekday = (days - 1) % 7
    first = np.searchsorted(days, np.nan_to_num(calendar.first_day, nan=-np.inf))
    end = np.searchsorted(days, np.nan_to_num(calendar.last_day, nan=np.inf), side="right")
    changed = np.searchsorted(days, calendar.changed_day)
    rules = np.searchsorted(calendar.service, np.arange(len(weight) + 1))
    changes = np.searchsorted(calendar.changed_service, np.arange(len(weight) + 1))
    for service, trips in enumerate(weight):
        stop_if_cancelled(progress)
        runs = np.zeros(len(days), dtype=bool)
        for rule in range(rules[service], rules[service + 1]):
            span = slice(first[rule], end[rule])
            runs[span] |= calendar.weekdays[rule, weekday[span]]
        own = slice(changes[service], changes[service + 1])
        runs[changed[own]] = calendar.is_added[own]
        total[runs] += trips
        if runs.any():
            spans[:, service] = days[runs][[0, -1]]
    return total, spans[0], spans[1]


def _read_calendar(tables: Tables, ids: Texts, notes: Notes) -> _Calendar:
    weekly, dated = (_rows_of(tables.read(layout), ids) for layout in (_CALENDAR, _DATES))
    for weekday in _WEEKDAYS:
        _check_choice(weekly[weekday].fillna(0), "calendar.txt", (0, 1))
    dated = dated.assign(day=day_numbers(dated["date"], "calendar_dates.txt"))
    notes.warn_about(
        dated["service_id"][dated["day"].isna()],
        "service",
        "Skipped blank dates of {} in calendar_dates.txt.",
    )
    dated = dated[dated["day"].notna()]
    _check_choice(dated["exception_type"], "calendar_dates.txt", (_ADDED, _REMOVED))
    dated = dated.sort_values(["service", "day", "exception_type"]).drop_duplicates(
        ["service", "day", "exception_type"]
    )
    both = dated.duplicated(["service", "day"])
    notes.warn_about(
        dated["service_id"][both],
        "service",
        "calendar_dates.txt both adds and removes a date of {}; it was added.",
    )
    dated = dated[~both]
    listed = np.union1d(weekly["service"], dated["service"]).astype(np.int64)
    if len(listed):
        notes.warn_about(
            np.delete(ids, listed),
            "service_id",
            "The trips of {} run on no day: no calendar file lists them.",
        )
    return _Calendar(
        service=ints(weekly["service"]),
        weekdays=floats(weekly[list(_WEEKDAYS)]) == 1,
        first_day=day_numbers(weekly["start_date"], "calendar.txt"),
        last_day=day_numbers(weekly["end_date"], "calendar.txt"),
        changed_service=ints(dated["service"]),
        changed_day=ints(dated["day"]),
        is_added=floats(dated["exception_type"]) == _ADDED,
    )


def _rows_of(table: Any, ids: Texts) -> Any:
    table = table.assign(service=positions(table["service_id"], ids))
    return table[table["service"] >= 0].sort_values("service")


def _check_choice(column: Any, file: str, allowed: tuple[int, int]) -> None:
    wrong = column[~column.isin(allowed)]
    if len(wrong):
        value = "" if wrong.isna().any() else f"{wrong.min():g}"
        raise bad_value(file, column.name, value, f"{allowed[0]} or {allowed[1]}")
