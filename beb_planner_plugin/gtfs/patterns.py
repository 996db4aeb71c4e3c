"""Groups trips that share stops, shape and stated distances, and measures each group once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..arrays import Floats, Ints
from ..geo import near_longitude
from ..progress import Progress, stop_if_cancelled
from . import limits, stated
from .lines import Line, running_km
from .placing import OFF_SHAPE_KM, Placement, best_placement, place
from .routes import Trips
from .stop_times import Calls
from .stops import Stops
from .values import ints

_LEGS_TO_TELL_A_UNIT = 10
_MOST_STOPS_OFF_SHAPE = 1 / 3
_SUSPECT_LEG_KM = 100.0
_SUSPECT_DETOUR = 4.0
_USUAL_SHARE_OF_SHAPE = 0.8


class Remark(Enum):
    """What was assumed in measuring a pattern: whether it is a warning, and its sentence about routes."""

    NO_SHAPE = (
        True,
        "Measured trips without a shape as stop-to-stop lines times the detour factor {factor} on {}.",
    )
    LOST_SHAPE = True, "Trips of {} have a shape_id without a line in shapes.txt."
    WRONG_SHAPE = True, "Ignored shapes that do not pass their trips' stops on {}."
    TURNED_SHAPE = False, "Followed shapes backwards, or rings from another start, to meet the stops on {}."
    SHORT_SHAPE = (
        True,
        "Extended shapes that end before their trips do, stop to stop with the detour factor, on {}.",
    )
    CUT_SHAPE = (
        False,
        "Much of a shape lies before the first stop or after the last, and is not counted, on {}.",
    )
    STRAY_STOP = (
        True,
        f"Stops lie over {1000 * OFF_SHAPE_KM:.0f} m from the shape on {{}}; lengths follow the shape.",
    )
    LONG_SHAPE = (
        True,
        "Shapes are several times as long as the line through the stops on {}. Check shapes.txt.",
    )
    LONG_LEG = (
        True,
        f"Stops lie over {_SUSPECT_LEG_KM:.0f} km apart on {{}}. Check their positions in stops.txt.",
    )
    WRONG_DISTANCE = False, "Ignored shape_dist_traveled where it disagrees with the geometry, on {}."


@dataclass(frozen=True, eq=False)
class Pattern:
    """A measured way through stops. `unit` is that of shape_dist_traveled, if `km` comes from it."""

    stops: Ints
    km: Floats
    line: Line
    unit: str | None
    on_shape: bool
    remarks: frozenset[Remark]

    @property
    def length_km(self) -> float:
        return float(self.km[-1])

    def part(self, first: int, last: int, stops: Stops) -> Pattern:
        """The way from one of its calls to a later one."""
        along_km = self.line.along_km
        if self.on_shape:
            through_stops = Line.through(stops.lon[self.stops], stops.lat[self.stops])
            along_km = place(through_stops, self.line, self.km).along_km
        calls = slice(first, last + 1)
        line = self.line.cut(along_km[first], along_km[last])
        return replace(self, stops=self.stops[calls], km=self.km[calls] - self.km[first], line=line)


@dataclass(frozen=True)
class Draft:
    """A pattern as the feed gives it."""

    shape_id: str
    stops: Ints
    line: Line
    stated_distance: Floats


def group_trips(calls: Calls, trips: Trips, stops: Stops, progress: Progress) -> tuple[list[Draft], Ints]:
    """The distinct patterns, and the index among them of each trip of `calls`."""
    numbers: dict[tuple[str, bytes, bytes], int] = {}
    drafts: list[Draft] = []
    pattern_of_trip = []
    bounds = calls.bounds.tolist()
    for index, (shape_id, start, end) in enumerate(zip(trips.shape_ids[calls.trip], bounds, bounds[1:])):
        if index % 5000 == 0:
            stop_if_cancelled(progress)
        served, distance = calls.stop[start:end], calls.stated_distance[start:end]
        number = numbers.setdefault((shape_id, served.tobytes(), distance.tobytes()), len(numbers))
        if number == len(drafts):
            drafts.append(
                Draft(shape_id, served, Line.through(stops.lon[served], stops.lat[served]), distance)
            )
        pattern_of_trip.append(number)
    return drafts, ints(pattern_of_trip)


def measure(
    drafts: Sequence[Draft], shapes: dict[str, Line], detour_factor: float, progress: Progress
) -> list[Pattern]:
    ratios = []
    for draft in drafts:
        stop_if_cancelled(progress)
        if _states_distances(draft):
            ratios.append(stated.leg_ratios(draft.stated_distance, draft.line.along_km))
    feed_unit = stated.unit_of_legs(ratios)

    placements: dict[tuple[str, bytes], Placement] = {}
    patterns = []
    for done, draft in enumerate(drafts):
        stop_if_cancelled(progress)
        progress.advance(done / len(drafts))
        pattern = None
        remarks = {Remark.LONG_LEG} if draft.line.legs_km.max() > _SUSPECT_LEG_KM else set()
        if shape := shapes.get(draft.shape_id):
            size = len(draft.stops) * len(shape.lon)
            limits.check(
                size,
                limits.STOPS_TIMES_SHAPE_POINTS,
                f"Shape {draft.shape_id} in shapes.txt",
                "points x stops",
            )
            key = draft.shape_id, draft.stops.tobytes()
            if key not in placements:
                placements[key] = best_placement(draft.line, shape)
            turned = {Remark.TURNED_SHAPE} if placements[key].shape is not shape else set()
            pattern = _on_shape(draft, placements[key], detour_factor, remarks | turned)
            remarks.add(Remark.WRONG_SHAPE)
        elif draft.shape_id:
            remarks.add(Remark.LOST_SHAPE)
        patterns.append(pattern or _stop_to_stop(draft, feed_unit, detour_factor, remarks))
    return patterns


def _states_distances(draft: Draft) -> bool:
    return bool((draft.stated_distance > 0).any())


def _on_shape(
    draft: Draft, placement: Placement, detour_factor: float, remarks: set[Remark]
) -> Pattern | None:
    """None if the shape is not this trip's."""
    shape, along_km = placement.shape, placement.along_km
    is_off = placement.offset_km > OFF_SHAPE_KM
    before = int(np.cumprod(is_off & (along_km < OFF_SHAPE_KM)).sum())
    after = int(np.cumprod((is_off & (along_km > shape.along_km[-1] - OFF_SHAPE_KM))[::-1]).sum())
    is_stray = is_off[before : len(is_off) - after]
    if is_off.all() or along_km[-1] <= along_km[0] or is_stray.sum() > _MOST_STOPS_OFF_SHAPE * len(is_off):
        return None
    if is_stray.any():
        remarks.add(Remark.STRAY_STOP)
    if before or after:
        remarks.add(Remark.SHORT_SHAPE)
        km, line = _extended(draft.line, placement, before, after, detour_factor)
        return Pattern(draft.stops, km, line, None, True, frozenset(remarks))

    agreed_km = None
    unit = stated.unit_on_shape(draft.stated_distance, along_km)
    if unit:
        stated_km = draft.stated_distance * stated.KM_PER_UNIT[unit]
        agreed_km = stated.corrected_km(stated_km, along_km)
        # The column may know better on which pass of a street the bus stops.
        if agreed_km is None or (np.abs(stated_km - stated_km[0] - agreed_km) > OFF_SHAPE_KM).any():
            hinted = place(draft.line, shape, stated_km).along_km
            if stated.unit_on_shape(draft.stated_distance, hinted) == unit:
                hinted_km = stated.corrected_km(stated_km, hinted)
                if hinted_km is not None:
                    agreed_km, along_km = hinted_km, hinted
    km = along_km - along_km[0] if agreed_km is None else agreed_km
    if agreed_km is None:
        unit = None
        if _states_distances(draft):
            remarks.add(Remark.WRONG_DISTANCE)
    if km[-1] < _USUAL_SHARE_OF_SHAPE * shape.along_km[-1] and Remark.TURNED_SHAPE not in remarks:
        remarks.add(Remark.CUT_SHAPE)
    if km[-1] > _SUSPECT_DETOUR * max(draft.line.along_km[-1], 1.0):
        remarks.add(Remark.LONG_SHAPE)
    return Pattern(draft.stops, km, shape.cut(along_km[0], along_km[-1]), unit, True, frozenset(remarks))


def _extended(
    stops: Line, placement: Placement, before: int, after: int, detour_factor: float
) -> tuple[Floats, Line]:
    """Distances and line where the first `before` and last `after` stops lie beyond the shape's ends."""
    middle = placement.shape.cut(placement.along_km[0], placement.along_km[-1])
    end = len(stops.lon) - after
    line = Line.through(
        np.concatenate([stops.lon[:before], near_longitude(middle.lon, stops.lon[0]), stops.lon[end:]]),
        np.concatenate([stops.lat[:before], middle.lat, stops.lat[end:]]),
    )
    head_km = running_km(detour_factor * line.legs_km[:before])
    on_shape_km = head_km[-1] + placement.along_km - placement.along_km[0]
    tail_km = on_shape_km[-1] + running_km(detour_factor * line.legs_km[len(line.legs_km) - after :])
    return np.concatenate([head_km[:-1], on_shape_km[before:end], tail_km[1:]]), line


def _stop_to_stop(draft: Draft, feed_unit: str | None, detour_factor: float, remarks: set[Remark]) -> Pattern:
    straight_km = draft.line.along_km
    if _states_distances(draft):
        # A feed merged from several agencies may mix units, so a long trip speaks for itself.
        ratios = stated.leg_ratios(draft.stated_distance, straight_km)
        unit = (stated.unit_of_legs([ratios]) if len(ratios) >= _LEGS_TO_TELL_A_UNIT else None) or feed_unit
        if unit:
            km = stated.plausible_km(
                draft.stated_distance * stated.KM_PER_UNIT[unit], straight_km, detour_factor
            )
            if km is not None:
                return Pattern(draft.stops, km, draft.line, unit, False, frozenset(remarks))
        remarks.add(Remark.WRONG_DISTANCE)
    remarks.add(Remark.NO_SHAPE)
    return Pattern(draft.stops, detour_factor * straight_km, draft.line, None, False, frozenset(remarks))
