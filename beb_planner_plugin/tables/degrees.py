"""Coordinates as maps show them: with a hemisphere's letter, in minutes and seconds, or both in one cell."""

from __future__ import annotations

import re

from .cells import as_text

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW-]?) ?(?P<degrees>{_PART}) ?(?:[°º] ?(?:(?P<minutes>{_PART}) ?['\u2032\u2019] ?"
    rf"(?:(?P<seconds>{_PART}) ?(?:[\"\u2033\u201d]|'') ?)?)?)?(?P<after>[NSEW]?)"
)
# The marks between two coordinates, from the surest to the least sure.
_SEPARATORS = (";", "/", ", ", r"(?<=[NSEW]) (?=\d)", r" (?=[NSEW] ?\d)", " ", ",")


def signed_degrees(value: object, hemispheres: str) -> object:
    """Returns '100.5° W' as -100.5, given the hemispheres 'EW'. What is no such angle is left as it is."""
    found = _ANGLE.fullmatch(as_text(value).upper())
    if not found or not re.search(r"[°ºNSEW]", found[0]):
        return value
    side = found["before"] + found["after"]
    degrees, minutes, seconds = (
        float((found[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if side not in ("", "-", *hemispheres) or max(minutes, seconds) >= 60:
        return value
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", hemispheres[1]) else 1)


def split_coordinates(text: str) -> tuple[str, str, bool | None] | None:
    """Returns a cell's two coordinates as written, and whether the longitude is first, if they show it."""
    for separator in _SEPARATORS:
        parts = [part.strip() for part in re.split(separator, text.strip("()[] ").upper())]
        angles = [found for part in parts if (found := _ANGLE.fullmatch(part))]
        # 42,35 is one number with a decimal comma.
        if len(parts) == len(angles) == 2 and (separator != "," or not parts[1].isdigit()):
            first, second = map(_is_longitude, angles)
            return parts[0], parts[1], None if first == second else first
    return None


def _is_longitude(angle: re.Match[str]) -> bool:
    return bool(re.search("[EW]", angle[0])) or float(angle["degrees"].replace(",", ".")) > 90
