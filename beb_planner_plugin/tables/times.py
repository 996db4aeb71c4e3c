"""Times of day as people and spreadsheets write them, in minutes from midnight."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

DAY_MINUTES = 1440

_NAMED = {"midnight": "00:00", "noon": "12:00", "midday": "12:00"}
_DATE = r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4}"
_DATED = re.compile(rf"({_DATE})[ t]+(\d\d?:\d\d.*?)(z|[+]\d\d(:?\d\d)?|(?<=:\d\d:\d\d)-\d\d:?\d\d)?")
# A spreadsheet counts times from the first of these days, so that it stores 24:00 as the second.
_FIRST_DAY = re.compile(r"1899.12.30")
_SECOND_DAY = re.compile(r"(1899.12.31|1900.01.01)([ t]00:00(:00)?)?")
# An ods file keeps a time as a duration, such as PT07H30M00S.
_DURATION = re.compile(r"pt0?(\d\d?)h(\d\d)m([\d.]+)s")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?: ?[:h.時] ?(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?分?)? ?"
    r"(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs?|uhr|時|o'clock)?"
)
_NUMBER = re.compile(r"\d*[.,]?\d+")
_TO = re.compile(
    r" ?(?:[-\u2010-\u2015\u2212~\u301c]|\b(?:to|until|till|bis|à|às|até|hasta)\b|(?<=[\dh] )as?(?= \d)) ?"
)
_FROM = re.compile(r"\b(?:from|von|ab|de|das|desde) ")
_AND = re.compile(r" ?(?:[;&+]|, |(?<=[:h]\d\d),|(?<=m),|\b(?:and|und|et|e|y)\b) ?")


class UnclearTimeError(ValueError):
    """The text is no time, or has two readings. The caller knows its place, and words the message."""


def plain_times(texts: Sequence[str]) -> list[str]:
    """Returns a column's texts in lower case, without dates, and with digits for noon and midnight."""
    texts = [" ".join(unicodedata.normalize("NFKC", text).lower().split()) for text in texts]
    # Among timestamps, that of midnight may be only a date. Otherwise a date is no time of day.
    has_timestamps = any(map(_DATED.fullmatch, texts))
    return ["00:00" if has_timestamps and is_date(text) else _plain_time(text) for text in texts]


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, text) and not _SECOND_DAY.fullmatch(text))


def _plain_time(text: str) -> str:
    text = _FROM.sub("", text)
    if _SECOND_DAY.fullmatch(text):
        return "24:00"
    if _FIRST_DAY.fullmatch(text):
        return "00:00"
    if duration := _DURATION.fullmatch(text):
        return ":".join(duration.groups())
    if dated := _DATED.fullmatch(text):
        return dated[2]
    return re.sub(r"(?:12(?::00)? ?)?(midnight|noon|midday)", lambda found: _NAMED[found[1]] + " h", text)


def split_ranges(text: str) -> list[list[str]]:
    """Returns the one or two times of each part of a cell, such as '7-11 and 17-21'."""
    ranges = [_TO.split(part) for part in _AND.split(text)]
    for times in ranges:
        if len(times) > 2 or not all(times) or (len(ranges) > 1 and len(times) == 1):
            raise UnclearTimeError
        if len(times) == 2:
            times[0] = _with_half_of_day(*times)
    return ranges


def is_half_of_day(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)[ap]\.? ?m\.?", text))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


class Notation:
    """How a table writes its times. All of them together settle what 0.5, 7.30 or 7 means."""

    def __init__(self, texts: Sequence[str]) -> None:
        numbers = [_number(text) for text in texts if is_number(text)]
        self.is_day_fractions = any(0 < number < 1 for number in numbers) and max(numbers) <= 1
        # These could also be the quarters of the day's first hour.
        self.is_doubtful = self.is_day_fractions and all(number % 0.25 == 0 for number in numbers)
        self._lacks_colons = any(number >= 100 for number in numbers)
        self._has_point_for_colon = any(round(number % 1, 6) in (0.15, 0.3, 0.45, 0.59) for number in numbers)
        self._has_halves = any((found := _CLOCK.fullmatch(text)) and found["half"] for text in texts)

    def minutes(self, text: str) -> int:
        minutes = self._of_number(_number(text)) if is_number(text) else self._of_clock(text)
        # Beside times with AM or PM, one without may be either.
        may_be_either = self._has_halves and 60 <= minutes < 13 * 60 and not re.search(r"^0|[aph]", text)
        if minutes > DAY_MINUTES or may_be_either:
            raise UnclearTimeError
        return minutes

    def _of_number(self, number: float) -> int:
        if self.is_day_fractions:
            # Three decimals of a day are exact to within a minute, so a quarter hour can be recognised.
            quarter = 15 * round(number * 96)
            return quarter if abs(number * DAY_MINUTES - quarter) < 0.75 else _whole(number * DAY_MINUTES)
        if self._lacks_colons or self._has_point_for_colon:
            hour, minute = divmod(_whole(number if self._lacks_colons else number * 100), 100)
            if minute not in (0, 15, 30, 45, 29, 59) or (self._lacks_colons and number == 15):
                raise UnclearTimeError
            return 60 * hour + minute
        # 7.2 may be 07:12 or 07:20.
        if round(number % 1, 6) in (0.1, 0.2, 0.4):
            raise UnclearTimeError
        return _whole(number * 60)

    @staticmethod
    def _of_clock(text: str) -> int:
        found = _CLOCK.fullmatch(text)
        if not found:
            raise UnclearTimeError
        hour, minute = int(found["hour"]), int(found["minute"] or 0)
        if minute > 59 or (found["half"] == "a" and hour > 12):
            raise UnclearTimeError
        if found["half"] and hour <= 12:
            hour = hour % 12 + 12 * (found["half"] == "p")
        return 60 * hour + minute + round(float(found["second"] or 0) / 60)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _whole(minutes: float) -> int:
    if not minutes < 1e6 or abs(minutes - round(minutes)) > 0.25:
        raise UnclearTimeError
    return round(minutes)


def _with_half_of_day(start: str, end: str) -> str:
    """'7-9pm' starts at 7pm, and '11-2pm' at 11am."""
    first, last = _CLOCK.fullmatch(start), _CLOCK.fullmatch(end)
    if (
        not (first and last and last["half"])
        or re.search("[aph]", start)
        or not 1 <= int(first["hour"]) <= 12
    ):
        return start
    clock_face = [(int(found["hour"]) % 12, int(found["minute"] or 0)) for found in (first, last)]
    is_same_half = clock_face[0] < clock_face[1]
    return start + ("pm" if (last["half"] == "p") == is_same_half else "am")
