"""The outputs that the algorithms for real grids share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ..layers import schemas
from ..running.job import Job

if TYPE_CHECKING:
    from ...beb_planner_plugin.grid import GridTables

LAYERS = (schemas.GRID_NODES, schemas.GRID_LINES)


def value_outputs() -> list[Any]:
    return [
        QgsProcessingOutputNumber("LOSS_KW", "Loss before any charger (kW)"),
        QgsProcessingOutputNumber("MIN_VOLTAGE", "Lowest voltage (per unit)"),
    ]


def write_grid(job: Job, grid: GridTables) -> None:
    job.write(schemas.GRID_NODES, grid.nodes)
    job.write(schemas.GRID_LINES, grid.lines)
    job.results.update(LOSS_KW=grid.loss_kw, MIN_VOLTAGE=grid.min_voltage)
