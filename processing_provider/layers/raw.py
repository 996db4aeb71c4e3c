"""A layer's or a file's content before it is checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...beb_planner_plugin.tables import Cells


@dataclass(frozen=True)
class Raw(Cells):
    """A row's geometry may be None."""

    geometries: Sequence[Any]
    crs: Any
    # What stands above the headings.
    titles: Sequence[str] = ()

    def taking(self, rows: Sequence[int]) -> Raw:
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            places=[self.places[row] for row in rows],
            geometries=[self.geometries[row] for row in rows],
        )

    def has_geometry(self) -> bool:
        return any(geometry is not None for geometry in self.geometries)


def wgs84() -> Any:
    return QgsCoordinateReferenceSystem("EPSG:4326")
