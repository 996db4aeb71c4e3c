"""Heights from a raster layer, read a tile at a time and only where they are asked for."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineString,
    QgsPointXY,
    QgsRectangle,
    QgsUnitTypes,
)

from ...beb_planner_plugin.arrays import Floats, Ints, floats
from ...beb_planner_plugin.energy.settings import HeightUnit
from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.progress import Progress, stop_if_cancelled
from .raw import wgs84

TILE = 256
METRES_PER_FOOT = 0.3048
# No bus runs outside these heights. Such values are no-data marks that the raster does not declare.
LOWEST_M, HIGHEST_M = -440, 6000
# Heights above HIGHEST_M are a sign of another unit, unless they are these usual marks or far larger.
NO_DATA_MARKS, LARGEST_HEIGHT = (9999, 32767, 32768, 65535, 99999), 900_000
# One spike is no such sign, so they must be under this share of the points.
TOO_HIGH_SHARE = 0.01
# A hillshade is light grey on level ground: 128 with the sun 30 degrees high, and 180 at the usual 45.
DARKEST_LEVEL_SHADE = 120
NUMPY_TYPES = {
    getattr(Qgis.DataType, name): "uint8" if name == "Byte" else name.lower()
    for name in ("Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64")
    if hasattr(Qgis.DataType, name)
}


class RasterHeights:
    """The first band, interpolated between the centres of its cells."""

    def __init__(self, layer: Any, unit: HeightUnit, transform_context: Any, progress: Progress) -> None:
        source = layer.dataProvider()
        is_picture = source.bandCount() >= 3 and source.dataType(1) == Qgis.DataType.Byte
        if is_picture or source.dataType(1) not in NUMPY_TYPES or not source.xSize():
            raise InputError("ELEVATION is a picture or a web map; choose a raster whose cells hold heights.")
        if not layer.crs().isValid():
            raise InputError("ELEVATION has no CRS; set the layer's true CRS in its properties.")
        # The layer's own provider belongs to the window's thread.
        self._provider, self._crs, self._progress = source.clone(), layer.crs(), progress
        self._provider.setUserNoDataValue(1, source.userNoDataValues(1))
        self._box, self._columns, self._rows = source.extent(), source.xSize(), source.ySize()
        self._cell_x, self._cell_y = self._box.width() / self._columns, self._box.height() / self._rows
        # QGIS shows a file's mask as one more band.
        self._has_mask = source.bandCount() == 2 and source.colorInterpretationName(2) == "Alpha"
        self._transform = QgsCoordinateTransform(wgs84(), self._crs, transform_context)
        self._metres_per_unit = METRES_PER_FOOT if _is_in_feet(layer, unit, progress) else 1
        self._is_named_hillshade = bool(re.search(r"hill.?shade|shaded.?relief", layer.name(), re.IGNORECASE))
        self._holds_bytes = source.sourceDataType(1) == Qgis.DataType.Byte and source.bandScale(1) == 1

    def metres(self, lon: Floats, lat: Floats) -> Floats:
        x, y = self._projected(lon, lat)
        east = x - self._box.xMinimum()
        across = (east % 360 if self._crs.isGeographic() else east) / self._cell_x
        down = (self._box.yMaximum() - y) / self._cell_y
        inside = np.flatnonzero(
            (across >= 0) & (across <= self._columns) & (down >= 0) & (down <= self._rows)
        )
        across = (across[inside] - 0.5).clip(0, self._columns - 1)
        down = (down[inside] - 0.5).clip(0, self._rows - 1)
        tiles = (down // TILE) * self._columns + across // TILE
        order = np.argsort(tiles)
        groups = np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if len(order) else []
        heights = np.full(len(lon), np.nan)
        too_high = np.full(len(lon), np.nan)
        for done, group in enumerate(groups):
            stop_if_cancelled(self._progress)
            self._progress.advance(0.7 * done / len(groups))
            heights[inside[group]], too_high[inside[group]] = self._interpolated(across[group], down[group])
        heights_found = heights[~np.isnan(heights)]
        self._check_unit(too_high[~np.isnan(too_high)], len(heights_found))
        self._warn_if_hillshade(heights_found / self._metres_per_unit)
        return heights

    def _check_unit(self, too_high_m: Floats, height_count: int) -> None:
        if len(too_high_m) <= TOO_HIGH_SHARE * height_count:
            return
        cure = (
            "If its heights are in feet, set ELEVATION_UNIT"
            if self._metres_per_unit == 1
            else "Check ELEVATION_UNIT"
        )
        message = (
            f"ELEVATION reaches {too_high_m.max():,.0f} m under the trips, and no road is above "
            f"{HIGHEST_M:,} m. {cure}; convert decimetres or centimetres to metres in the raster calculator."
        )
        if not height_count:
            raise InputError(message)
        self._progress.warn(message)

    def _warn_if_hillshade(self, values: Floats) -> None:
        """The hillshade of gentle country is not steep, so only its values and its name give it away."""
        if not len(values) or values.min() < 0 or round(values.max()) > 255:
            return
        if self._is_named_hillshade or (self._holds_bytes and np.median(values) >= DARKEST_LEVEL_SHADE):
            self._progress.warn(
                "ELEVATION looks like a hillshade, whose values from 0 to 255 are shades of grey. If it is "
                "one, the climbs are wrong; choose the raster of heights that it was made from."
            )

    def _projected(self, lon: Floats, lat: Floats) -> Floats:
        if self._crs == wgs84():
            return floats([lon, lat])
        line = QgsLineString(lon.tolist(), lat.tolist())
        with suppress(QgsCsException):
            line.transform(self._transform)
            # After its header, WKB is the bare coordinates.
            return floats(np.frombuffer(bytes(line.asWkb())[-16 * len(lon) :]).reshape(-1, 2).T)
        points = np.full((2, len(lon)), np.nan)
        for i, point in enumerate(zip(lon.tolist(), lat.tolist())):
            stop_if_cancelled(self._progress)
            with suppress(QgsCsException):
                moved = self._transform.transform(QgsPointXY(*point))
                points[:, i] = moved.x(), moved.y()
        return points

    def _interpolated(self, across: Floats, down: Floats) -> tuple[Floats, Floats]:
        """Each point's height, and the value of its first cell if that is too high to be one. Else NaN.

        A point has a height if the cells that have one make up half its weight.
        """
        columns = np.minimum(across.astype(np.int64) + np.array([[0], [1], [0], [1]]), self._columns - 1)
        rows = np.minimum(down.astype(np.int64) + np.array([[0], [0], [1], [1]]), self._rows - 1)
        right, lower = across % 1, down % 1
        weights = floats([(1 - right) * (1 - lower), right * (1 - lower), (1 - right) * lower, right * lower])
        cells = self._cells(1, columns, rows)
        if self._has_mask:
            cells[~(self._cells(2, columns, rows) > 0)] = np.nan
        metres = cells * self._metres_per_unit
        # Many rasters hold 0 for water and for what was not surveyed, and do not say so.
        is_known = (metres > LOWEST_M) & (metres < HIGHEST_M) & (metres != 0)
        weight = (weights * is_known).sum(axis=0)
        total = (weights * np.where(is_known, metres, 0)).sum(axis=0)
        is_too_high = (
            (metres[0] >= HIGHEST_M) & (cells[0] < LARGEST_HEIGHT) & ~np.isin(cells[0], NO_DATA_MARKS)
        )
        return floats(total / np.where(weight >= 0.5, weight, np.nan)), np.where(
            is_too_high, metres[0], np.nan
        )

    def _cells(self, band: int, columns: Ints, rows: Ints) -> Floats:
        """QGIS applies the band's scale and offset. No data is NaN."""
        left, top = int(columns.min()), int(rows.min())
        width, height = int(columns.max()) + 1 - left, int(rows.max()) + 1 - top
        x, y = self._box.xMinimum() + left * self._cell_x, self._box.yMaximum() - top * self._cell_y
        box = QgsRectangle(x, y - height * self._cell_y, x + width * self._cell_x, y)
        block = self._provider.block(band, box, width, height)
        if not block.isValid() or block.isEmpty():
            raise InputError("Part of ELEVATION could not be read; check that its files are whole.")
        places = (rows - top) * width + columns - left
        values = floats(np.frombuffer(bytes(block.data()), NUMPY_TYPES[block.dataType()])[places])
        if block.hasNoDataValue():
            values[np.isclose(values, block.noDataValue(), rtol=1e-7, atol=0)] = np.nan
        elif block.hasNoData():
            holes = [place for place in np.unique(places).tolist() if block.isNoData(*divmod(place, width))]
            values[np.isin(places, holes)] = np.nan
        return values


def _is_in_feet(layer: Any, unit: HeightUnit, progress: Progress) -> bool:
    stated = ""
    if layer.providerType() == "gdal":
        with suppress(RuntimeError):
            dataset = gdal.Open(layer.source())
            stated = dataset.GetRasterBand(1).GetUnitType().lower() if dataset else ""
    says_feet = any(word in stated for word in ("ft", "foot", "feet"))
    is_feet = says_feet if unit is HeightUnit.AUTOMATIC else unit is HeightUnit.FEET
    message = f"ELEVATION's heights are read as {'feet' if is_feet else 'metres'}"
    if stated and (is_feet != says_feet or not (says_feet or stated == "m" or stated.startswith("met"))):
        progress.warn(f"{message}, though the raster says '{stated}'; check ELEVATION_UNIT.")
    elif not stated and unit is HeightUnit.AUTOMATIC and _is_mapped_in_feet(layer.crs()):
        progress.warn(f"{message}, though its CRS is in feet; check ELEVATION_UNIT.")
    else:
        progress.info(f"{message}.")
    return is_feet


def _is_mapped_in_feet(crs: Any) -> bool:
    metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
    return bool(abs(metres - METRES_PER_FOOT) < 0.001)
