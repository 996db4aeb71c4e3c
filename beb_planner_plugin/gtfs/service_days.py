"""calendar.txt and calendar_dates.txt: which trips run on which day."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..geo import Floats, Ints, floats
from ..progress import Progress, stop_if_cancelled
from .notes import Notes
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
        """The week after each change of service: every other day repeats one of these."""
        edges = np.concatenate([self.first_day, self.last_day + 1, self.last_day - 6, self.changed_day])
        days = np.unique(np.unique(edges[~np.isnan(edges)])[:, None] + np.arange(8))
        return ints(days[(days >= 1) & (days <= datetime.date.max.toordinal())])


def choose_day(
    tables: Tables,
    service_ids: Texts,
    departures: Ints,
    date: datetime.date | None,
    notes: Notes,
    progress: Progress,
) -> tuple[datetime.date | None, Flags]:
    """The service day, and which trips run on it. Each trip counts as its number of `departures`."""
    service, ids = pd.factorize(service_ids, sort=True)
    weight = floats(np.bincount(service, weights=departures))
    calendar = _read_calendar(tables, texts(ids), notes)
    days = calendar.telling_days()
    trips_a_day = _trips_a_day(calendar, days, weight, progress)
    busiest = datetime.date.fromordinal(int(days[trips_a_day.argmax()])) if trips_a_day.any() else None

    if date is not None:
        runs = calendar.running(date.toordinal(), len(ids))
        if not runs.any():
            raise InputError(
                f"By calendar.txt and calendar_dates.txt, no chosen route runs on {date}. "
                "Leave the date empty"
                + (f", or choose a day of service such as the busiest, {busiest}." if busiest else ".")
            )
        return date, runs[service]
    undated = np.isnan(calendar.first_day) & np.isnan(calendar.last_day)
    notes.info_about(
        ids[calendar.service[undated]], "service", "Read the blank dates of {} in calendar.txt as every week."
    )
    if busiest and not (undated.any() and undated.all() and not calendar.is_added.any()):
        notes.info(f"Trips are those of the busiest day, {_WEEKDAYS[busiest.weekday()].title()} {busiest}.")
        return busiest, calendar.running(busiest.toordinal(), len(ids))[service]
    return None, _typical_day(calendar, undated, weight, texts(ids), notes)[service]


def _typical_day(calendar: _Calendar, undated: Flags, weight: Floats, ids: Texts, notes: Notes) -> Flags:
    """The services of the busiest weekday or, without even weekdays, the one with most trips."""
    runs = np.zeros((7, len(ids)), dtype=bool)
    rule, weekday = np.nonzero(calendar.weekdays & undated[:, None])
    runs[weekday, calendar.service[rule]] = True
    if runs.any():
        best = int((runs @ weight).argmax())
        notes.info(
            f"The feed has no dates. Trips are those of the busiest weekday, {_WEEKDAYS[best].title()}."
        )
        return np.asarray(runs[best])
    notes.warn(
        "Neither calendar.txt nor calendar_dates.txt gives a day of service. Trips are those of the "
        f"service_id with most trips, {ids[weight.argmax()] or 'blank'}."
    )
    return np.asarray(np.arange(len(ids)) == weight.argmax())


def _trips_a_day(calendar: _Calendar, days: Ints, weight: Floats, progress: Progress) -> Floats:
    """Goes service by service, since one may have several weekly rules and exceptions that change nothing."""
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
    return total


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
