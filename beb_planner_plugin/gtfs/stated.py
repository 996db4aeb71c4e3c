"""Judges shape_dist_traveled, whose unit GTFS leaves open, against what the geometry shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, floats

KM_PER_UNIT = {"feet": 0.0003048, "metres": 0.001, "kilometres": 1.0, "miles": 1.609344}

# A sphere and a map projection differ by up to half a percent; a stop's place on the line by some metres.
_AGREES_WITHIN = 0.01
_TRIP_SLACK_KM = 0.02
_STOP_SLACK_KM = 0.05
# Narrower than the ratio of a mile to a kilometre, so that no two units fit.
_UNIT_RANGE_ON_SHAPE = (0.8, 1.25)
_UNIT_RANGE_OF_STRAIGHT_LEGS = (0.88, 1.4)
_PLAUSIBLE_DETOUR = (0.97, 3.0)


def unit_on_shape(stated: Floats, along_km: Floats) -> str | None:
    """The unit under which the stated distances span roughly what the shape does."""
    known = np.flatnonzero(~np.isnan(stated))
    if len(known) < 2 or along_km[known[-1]] <= along_km[known[0]]:
        return None
    span = stated[known[-1]] - stated[known[0]]
    return _unit(span / (along_km[known[-1]] - along_km[known[0]]), _UNIT_RANGE_ON_SHAPE)


def corrected_km(stated_km: Floats, along_km: Floats) -> Floats | None:
    """Distances from the first stop, as stated where the shape agrees. None if the ends disagree."""
    known = np.flatnonzero(~np.isnan(stated_km))
    measured = along_km[known] - along_km[known[0]]
    excess = stated_km[known] - stated_km[known[0]] - measured
    if abs(excess[-1]) > _TRIP_SLACK_KM + _AGREES_WITHIN * measured[-1]:
        return None
    agrees = np.abs(excess - excess[-1] * measured / measured[-1]) <= _STOP_SLACK_KM
    km = along_km + np.interp(along_km, along_km[known[agrees]], excess[agrees])
    km[known[agrees]] = (along_km[known] + excess)[agrees]
    return floats(np.minimum(np.maximum.accumulate(km), km[-1]) - km[0])


def leg_ratios(stated: Floats, straight_km: Floats) -> Floats:
    """Stated over straight distance, for each leg between stops that has both and is not tiny."""
    known = np.flatnonzero(~np.isnan(stated))
    legs, straight = np.diff(stated[known]), np.diff(straight_km[known])
    telling = (legs > 0) & (straight > _STOP_SLACK_KM)
    return floats(legs[telling] / straight[telling])


def unit_of_legs(ratios: Sequence[Floats]) -> str | None:
    """However a route winds, its straighter legs are about as long as the line between their stops."""
    pooled = np.sort(np.concatenate([np.zeros(0), *ratios]))
    return _unit(pooled[len(pooled) // 3], _UNIT_RANGE_OF_STRAIGHT_LEGS) if len(pooled) else None


def plausible_km(stated_km: Floats, straight_km: Floats, detour_factor: float) -> Floats | None:
    """Distances from the first stop of a trip without a shape. None if no road could be like that."""
    known = np.flatnonzero(~np.isnan(stated_km))
    # Both values of a falling pair are suspect.
    falls = np.diff(stated_km[known]) < 0
    if falls.any():
        known = known[~(np.r_[falls, False] | np.r_[False, falls])]
    if len(known) < 2 or (np.diff(stated_km[known]) < 0).any():
        return None
    first, last = known[0], known[-1]
    low, high = (limit * (straight_km[last] - straight_km[first]) for limit in _PLAUSIBLE_DETOUR)
    if not low < stated_km[last] - stated_km[first] <= high:
        return None
    km = np.interp(straight_km, straight_km[known], stated_km[known])
    km[known] = stated_km[known]
    km += detour_factor * (straight_km - np.clip(straight_km, straight_km[first], straight_km[last]))
    return floats(np.maximum.accumulate(km) - km[0])


def _unit(stated_per_km: float, allowed: tuple[float, float]) -> str | None:
    fitting = (unit for unit, km in KM_PER_UNIT.items() if allowed[0] <= stated_per_km * km <= allowed[1])
    return next(fitting, None)
