"""Each trip's climb and descent, from heights along its line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.ndimage import binary_opening, uniform_filter1d
from shapely import wkb

from ..arrays import Floats, floats
from ..errors import InputError
from ..geo import great_circle_km, near_longitude
from ..progress import Progress, stop_if_cancelled
from .settings import Terrain

STEP_M = 30
# A shorter hole is taken for a bridge, and crossed at an even grade.
LONGEST_BRIDGE_M = 1000
# Porto Alegre's hills are steeper than the default MAX_GRADE on 0.5 percent of the way, and on 5 percent of
# its worst line. The same heights in feet are on 23 percent, and their hillshade on 19.
MOST_STEEP_SHARE = 0.12
# The highest cities with buses lie at about 4,400 m.
HIGHEST_CITY_M = 4500
FIELDS = ["climb_m", "descent_m", "height_pct"]


class Heights(Protocol):
    def metres(self, lon: Floats, lat: Floats) -> Floats:
        """The height of each point, or NaN where it is not known."""


def read_hills(lines: pd.Series, heights: Heights, terrain: Terrain, progress: Progress) -> pd.DataFrame:
    """`FIELDS` for each of the WKB lines. They are empty for one that has no heights at all."""
    numbers, distinct = pd.factorize(lines)
    paths = []
    for line in distinct:
        stop_if_cancelled(progress)
        paths.append(_even_points(line))
    # The last row is for the trips without a line, whose number is -1.
    found = np.full((len(paths) + 1, len(FIELDS)), np.nan)
    if paths:
        metres = heights.metres(*np.concatenate([points for points, _ in paths], axis=1))
        if np.isnan(metres).all():
            raise InputError(
                "ELEVATION has no height under any trip (a cell of exactly 0 counts as none); check its "
                "extent and its CRS, or leave it out."
            )
        progress.info(f"Heights under the trips: {np.nanmin(metres):,.0f} to {np.nanmax(metres):,.0f} m.")
        profiles = np.split(metres, np.cumsum([points.shape[1] for points, _ in paths])[:-1])
        _warn_if_implausible(profiles, [step_m for _, step_m in paths], terrain, progress)
        for i, (profile, (_, step_m)) in enumerate(zip(profiles, paths)):
            stop_if_cancelled(progress)
            found[i] = _climb(profile, step_m, terrain)
    return pd.DataFrame(found[numbers], index=lines.index, columns=FIELDS)


def _warn_if_implausible(
    profiles: Sequence[Floats], steps_m: Sequence[float], terrain: Terrain, progress: Progress
) -> None:
    """Warns of heights that look as if they were in another unit, or were no heights at all."""
    # A low MAX_GRADE is a choice about bridges, and says nothing about the raster.
    grade = max(terrain.max_grade, Terrain.max_grade)
    # Each step's rise, less the most that a road could rise there.
    excess_m = np.concatenate(
        [np.abs(np.diff(profile)) - step_m * grade / 100 for profile, step_m in zip(profiles, steps_m)]
    )
    excess_m = excess_m[~np.isnan(excess_m)]
    if len(excess_m) and (share := (excess_m > 0).mean()) > MOST_STEEP_SHARE:
        progress.warn(
            f"By ELEVATION, {100 * share:.0f} percent of the way is steeper than MAX_GRADE allows, at over "
            f"{grade:g} percent, so the energy is probably far too high. If the heights are in feet, set "
            "ELEVATION_UNIT; convert decimetres or centimetres to metres in the raster calculator. A "
            "hillshade or a slope raster holds no heights."
        )
    if (median_m := np.nanmedian(np.concatenate(profiles))) > HIGHEST_CITY_M:
        progress.warn(
            f"By ELEVATION, the trips run at about {median_m:,.0f} m, higher than any city. If the heights "
            "are in feet, set ELEVATION_UNIT."
        )


def _even_points(line: bytes) -> tuple[Floats, float]:
    """A row of longitudes and one of latitudes, and the metres between two points."""
    geometry = wkb.loads(line)
    parts = [floats(part.coords) for part in getattr(geometry, "geoms", [geometry]) if not part.is_empty]
    lon, lat = np.concatenate(parts).T[:2]
    lon = near_longitude(lon, lon[0])
    along_m = np.append(0, 1000 * great_circle_km(lon[:-1], lat[:-1], lon[1:], lat[1:]).cumsum())
    at_m = np.linspace(0, along_m[-1], max(round(along_m[-1] / STEP_M), 1) + 1)
    return floats([np.interp(at_m, along_m, lon), np.interp(at_m, along_m, lat)]), float(at_m[1])


def _climb(profile: Floats, step_m: float, terrain: Terrain) -> Sequence[float]:
    is_known, places = ~np.isnan(profile), np.arange(len(profile))
    if not is_known.any():
        return [np.nan] * len(FIELDS)
    rises = np.diff(np.interp(places, places[is_known], profile[is_known]))
    # A cliff is the ground under a bridge or over a tunnel. The line's ends keep their heights.
    steepest = step_m * terrain.max_grade / 100
    capped = rises.clip(-steepest, steepest)
    road = np.append(0, np.cumsum(capped + (rises - capped).mean()))
    # Mirrored through its ends, a steady slope keeps its whole rise.
    window = max(round(terrain.smoothing_m / STEP_M), 1) | 1
    padded = np.pad(road, window, mode="reflect", reflect_type="odd")
    rises = np.diff(uniform_filter1d(padded, window)[window:-window])

    is_hole = ~(is_known[:-1] & is_known[1:])
    is_guessed = binary_opening(is_hole, np.ones(LONGEST_BRIDGE_M // STEP_M), border_value=1) & is_hole
    rolling = np.maximum(terrain.assumed_climb * step_m / 1000 - np.abs(rises[is_guessed]) / 2, 0).sum()
    return rises.clip(min=0).sum() + rolling, rolling - rises.clip(max=0).sum(), 100 * is_known.mean()
