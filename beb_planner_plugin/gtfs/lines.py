"""Lines in degrees: their lengths, parts and WKB."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry import LineString

from ..arrays import Floats, floats
from ..geo import Plane, great_circle_km, near_longitude

_WKB_HEAD = struct.Struct("<BII")
_LITTLE_ENDIAN, _LINE_STRING, _MULTI_LINE_STRING = 1, 2, 5


@dataclass(frozen=True, eq=False)
class Line:
    """Two or more points, whose longitudes do not jump at the 180th meridian."""

    lon: Floats
    lat: Floats

    @classmethod
    def through(cls, lon: Floats, lat: Floats) -> Line:
        return cls(near_longitude(lon, lon[0]), lat)

    @cached_property
    def legs_km(self) -> Floats:
        return great_circle_km(self.lon[:-1], self.lat[:-1], self.lon[1:], self.lat[1:])

    @cached_property
    def along_km(self) -> Floats:
        return running_km(self.legs_km)

    @property
    def plane(self) -> Plane:
        return Plane(float(self.lon[0]), float(self.lat.min() + self.lat.max()) / 2)

    def reversed(self) -> Line:
        return Line(self.lon[::-1], self.lat[::-1])

    def cut(self, start_km: float, end_km: float) -> Line:
        along = self.along_km
        at = np.concatenate([[start_km], along[(along > start_km) & (along < end_km)], [end_km]])
        return Line(np.interp(at, along, self.lon), np.interp(at, along, self.lat))

    def simplified(self, tolerance_km: float) -> Line:
        plane = self.plane
        line = LineString(np.column_stack(plane.to_km(self.lon, self.lat)))
        kept = floats(line.simplify(tolerance_km, preserve_topology=False).coords)
        return Line(*plane.to_degrees(kept[:, 0], kept[:, 1])) if len(kept) >= 2 else self

    def wkb(self, near_lon: float) -> bytes:
        points = np.column_stack([near_longitude(self.lon, near_lon), self.lat]).astype("<f8")
        return _WKB_HEAD.pack(_LITTLE_ENDIAN, _LINE_STRING, len(points)) + points.tobytes()


def running_km(legs_km: Floats) -> Floats:
    return floats(np.concatenate([[0.0], np.cumsum(legs_km)]))


def multi_line_wkb(parts: Sequence[Line]) -> bytes:
    head = _WKB_HEAD.pack(_LITTLE_ENDIAN, _MULTI_LINE_STRING, len(parts))
    return head + b"".join(part.wkb(float(parts[0].lon[0])) for part in parts)
