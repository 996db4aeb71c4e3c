"""A map's sheet: its frame, its scale bar, and symbols and names that keep clear of each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import palette
from ..arrays import Floats
from ..geo import Plane
from ..units import Units
from .drawing import HALO_ID, WIDTH_INCHES, plain, width_in_letters

# All in points.
WIDTH, LEGEND_WIDTH, SIDE_MARGIN, MARGIN = 72 * WIDTH_INCHES, 115, 35, 18
NAME_SIZE, LETTER_WIDTH = 7.5, 4.4
NAME_GAPS = (2.5, 10, 22, 36, 52, 70, 92, 120)
CLEAR = 10
LONGEST_NAME = 30

# Left, bottom, right and top.
Box = tuple[float, float, float, float]


class Sheet:
    """Its axes count in points. Whatever is placed first gets the better spot."""

    def __init__(self, drawn: Any, lon: Floats, lat: Floats, units: Units) -> None:
        self._plane = Plane.around(lon, lat)
        km = np.column_stack(self._plane.to_km(lon, lat))
        self._size = np.array([WIDTH - LEGEND_WIDTH, 72 * drawn.get_figheight()])
        self._scale = float(
            ((self._size - [2 * SIDE_MARGIN, 2 * MARGIN]) / np.maximum(np.ptp(km, axis=0), 1)).min()
        )
        self._centre_km = (km.min(axis=0) + km.max(axis=0)) / 2
        self._taken: list[Box] = []
        self._symbols: list[tuple[Floats, float]] = []
        self._names = 0
        self.axes = drawn.add_axes((0, 0, 1 - LEGEND_WIDTH / WIDTH, 1))
        self.axes.set(xlim=(0, self._size[0]), ylim=(0, self._size[1]))
        self.axes.set_axis_off()
        self._scale_bar(units)

    def points(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        km = np.column_stack(self._plane.to_km(lon, lat))
        return np.asarray((km - self._centre_km) * self._scale + self._size / 2)

    def symbol(self, at: Floats, radius: float, colour: str, number: str = "", marker: str = "o") -> Floats:
        """Returns where it stands: beside an earlier one that it would hide, with a line to its own place."""
        spots = (at + reach * way for reach in np.arange(0, 60, 3) for way in _ways(12))
        spot = next((s for s in spots if self._is_free((*(s - 0.9 * radius), *(s + 0.9 * radius)))), at)
        self._taken.append((*(spot - 0.9 * radius), *(spot + 0.9 * radius)))
        self._symbols.append((spot, radius))
        if (spot != at).any():
            self.axes.plot(*zip(at, spot), color=palette.INK, lw=0.7, marker=".", ms=3, zorder=6.5)
        self.axes.plot(*spot, marker=marker, ms=2 * radius, mfc=colour, mec=palette.INK, mew=0.7, zorder=7)
        if number:
            self.axes.text(*spot, number, ha="center", va="center_baseline", size=7, weight="bold", zorder=8)
        return spot

    def name(
        self, at: Floats, radius: float, name: str, colour: str = palette.INK, is_near: bool = False
    ) -> bool:
        """Whether there was room for it. With `is_near`, it touches its place or is left out."""
        half = np.array([LETTER_WIDTH * min(width_in_letters(name), LONGEST_NAME) / 2 + 1, NAME_SIZE * 0.65])
        # To the side before above or below, and away from the middle first, where the routes are thinner.
        ways = sorted(
            _ways(16), key=lambda way: -abs(way[0]) - 0.02 * way[0] * np.sign(at[0] - self._size[0] / 2)
        )
        for gap, way in itertools.product(NAME_GAPS[: 1 if is_near else None], ways):
            end, side = at + (radius + gap) * way, np.sign(way.round(6))
            centre = end + half * [side[0], side[1] * (abs(way[1]) > 0.5)]
            is_free = self._is_free((*(centre - half), *(centre + half)))
            if is_free and not (radius and self._is_by_another(np.array([end[0], centre[1]]), at)):
                break
        else:
            return False
        self._taken.append((*(centre - half), *(centre + half)))
        if radius and (gap > NAME_GAPS[0] or abs(way[1]) > 0.5):
            self.axes.plot(*zip(at, end), color=colour, lw=0.4, zorder=6.5)
        self._names += 1
        align, words = ("center", "left", "right")[int(side[0])], plain(name, LONGEST_NAME)
        look = {"size": NAME_SIZE, "color": colour, "zorder": 9, "gid": f"{HALO_ID}{self._names}"}
        self.axes.text(end[0], centre[1], words, ha=align, va="center_baseline", **look)
        return True

    def legend(self, handles: list[Any]) -> None:
        self.axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=NAME_SIZE)

    def _is_free(self, box: Box) -> bool:
        left, bottom, right, top = box
        is_inside = min(left, bottom) >= 0 and right <= self._size[0] and top <= self._size[1]
        return bool(is_inside) and not any(
            a < right and left < c and b < top and bottom < d for a, b, c, d in self._taken
        )

    def _is_by_another(self, start: Floats, own: Floats) -> bool:
        """A name that starts nearer to another symbol, and beside it, reads as that one's."""
        to_own = np.hypot(*(start - own))
        return any(np.hypot(*(start - spot)) < min(to_own, radius + CLEAR) for spot, radius in self._symbols)

    def _scale_bar(self, units: Units) -> None:
        most = 70 / self._scale / units.km_per_unit
        decade = 10.0 ** math.floor(math.log10(most))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= most)
        end = 2 + length * units.km_per_unit * self._scale
        self.axes.plot([2, end], [3, 3], color=palette.INK, lw=2, solid_capstyle="butt", zorder=8)
        unit = units.one_distance_unit if length == 1 else units.distance_unit
        self.axes.text(2, 7, f"{length:g} {unit}", size=NAME_SIZE, zorder=8)
        self._taken.append((0, 0, max(end, 45), 15))


def _ways(number: int) -> Iterator[Floats]:
    return (np.array([math.cos(a), math.sin(a)]) for a in np.arange(number) * 2 * math.pi / number)
