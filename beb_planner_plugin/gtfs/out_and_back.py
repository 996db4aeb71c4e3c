"""Chooses the patterns that stand for a route, and joins them into its round trip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..geo import great_circle_km
from .lines import Line
from .patterns import Pattern
from .routes import NO_DIRECTION
from .stops import Stops

# A pattern is a loop if its ends are within both of these.
_LOOP_GAP_KM = 1.0
_LOOP_GAP_SHARE = 0.2
# Return patterns whose ends miss by no more than this beyond the best are equally good.
_SAME_ENDS_KM = 0.5
# The most that a return pattern's two gaps may be, as a share of the way out.
_RETURN_GAP_SHARE = 0.5


@dataclass(frozen=True)
class Leg:
    """One direction of a round trip, and the straight gap from its last stop to the next leg's first."""

    direction: int
    pattern: Pattern
    gap_km: float


@dataclass(frozen=True)
class RoundTrip:
    legs: tuple[Leg, ...]
    returns_empty: bool = False
    paired_by_ends: bool = False

    @property
    def length_km(self) -> float:
        driven_km = sum(leg.pattern.length_km + leg.gap_km for leg in self.legs)
        return 2 * driven_km if self.returns_empty else driven_km

    @property
    def gaps_km(self) -> float:
        return sum(leg.gap_km for leg in self.legs)

    @property
    def lines(self) -> list[Line]:
        lines = [leg.pattern.line for leg in self.legs]
        return [*lines, lines[0].reversed()] if self.returns_empty else lines

    def stops_km(self) -> list[Floats]:
        """For each leg, its stops' distances from the start of the round trip."""
        starts_km = np.cumsum([0.0, *(leg.pattern.length_km + leg.gap_km for leg in self.legs)])
        return [start_km + leg.pattern.km for start_km, leg in zip(starts_km, self.legs)]


def round_trip(runs: Sequence[tuple[int, Pattern]], stops: Stops) -> RoundTrip:
    """`runs` are a route's distinct pairs of direction_id and pattern."""
    ends = _Ends(stops)
    out, back, unknown = (
        [pattern for way, pattern in runs if way == wanted] for wanted in (0, 1, NO_DIRECTION)
    )
    if out and back:
        model = _fullest(out)
        for pattern in unknown:
            (back if ends.oppose(model, pattern) else out).append(pattern)
        return RoundTrip(ends.join(_fullest(out), _fullest(back)))

    main = _fullest(out + back + unknown)
    direction = 1 if main in back else 0
    gap_km = ends.gap_km(main, main)
    if gap_km <= min(_LOOP_GAP_KM, _LOOP_GAP_SHARE * main.length_km):
        return RoundTrip((Leg(direction, main, gap_km),))
    other = ends.way_back(main, out + back + unknown)
    if other is None:
        return RoundTrip((Leg(direction, main, 0.0),), returns_empty=True)
    main_is_second = direction == 1 or (other in out and main not in out)
    return RoundTrip(
        ends.join(other, main) if main_is_second else ends.join(main, other), paired_by_ends=True
    )


def _fullest(patterns: Sequence[Pattern]) -> Pattern:
    """The most stops, then the longest. An estimated length never beats a measured one of the same stops."""
    measured = {pattern.stops.tobytes() for pattern in patterns if pattern.on_shape}
    return max(
        (pattern for pattern in patterns if pattern.on_shape or pattern.stops.tobytes() not in measured),
        # Rounded, so that the last digits of a distance never decide.
        key=lambda pattern: (len(pattern.stops), round(pattern.length_km, 3), (-pattern.stops).tolist()),
    )


@dataclass(frozen=True)
class _Ends:
    """Compares patterns by their first and last stops."""

    stops: Stops
    known_km: dict[tuple[int, int], float] = field(default_factory=dict)

    def _km(self, one: int, other: int) -> float:
        pair = min(one, other), max(one, other)
        if pair not in self.known_km:
            lon, lat = self.stops.lon, self.stops.lat
            self.known_km[pair] = float(great_circle_km(lon[one], lat[one], lon[other], lat[other]))
        return self.known_km[pair]

    def gap_km(self, first: Pattern, second: Pattern) -> float:
        return self._km(first.stops[-1], second.stops[0])

    def gaps_km(self, first: Pattern, second: Pattern) -> float:
        return self.gap_km(first, second) + self.gap_km(second, first)

    def join(self, first: Pattern, second: Pattern) -> tuple[Leg, Leg]:
        return Leg(0, first, self.gap_km(first, second)), Leg(1, second, self.gap_km(second, first))

    def oppose(self, one: Pattern, other: Pattern) -> bool:
        alike_km = self._km(one.stops[0], other.stops[0]) + self._km(one.stops[-1], other.stops[-1])
        return self.gaps_km(one, other) < alike_km

    def way_back(self, main: Pattern, patterns: Sequence[Pattern]) -> Pattern | None:
        gaps_km = {pattern: self.gaps_km(main, pattern) for pattern in patterns if self.oppose(main, pattern)}
        if not gaps_km or min(gaps_km.values()) > _RETURN_GAP_SHARE * main.length_km:
            return None
        allowed_km = min(gaps_km.values()) + _SAME_ENDS_KM
        return _fullest([pattern for pattern, km in gaps_km.items() if km <= allowed_km])
