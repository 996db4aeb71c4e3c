from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterPoint

from ...beb_planner_plugin.settings import VirtualGridSettings
from ..layers import schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job

ELECTRICAL = (
    ("KV", "Voltage (kV)", "Of every node."),
    ("R_OHM_PER_KM", "Resistance (ohm/km)", "Of every line."),
    ("X_OHM_PER_KM", "Reactance (ohm/km)", "Of every line."),
    ("LOAD_MW", "Other load at a node (MW)", "At every node but the source."),
    ("LOAD_MVAR", "Other load at a node (Mvar)", "At every node but the source."),
    ("RATING_MVA", "Line rating (MVA, 0 = none)", "Of every line."),
    ("V_MIN", "Lowest voltage (per unit)", "At every node but the source, which holds 1."),
    ("V_MAX", "Highest voltage (per unit)", "At every node but the source."),
)


class VirtualGrid(Algorithm):
    """Makes up a radial power grid through the sites, for when the utility's is not to hand.

    Sites closer than the spacing share a node, and the shortest tree joins the nodes. It gives a fair guess
    at connection costs. It says nothing about whether a real feeder can carry a charger, and plans on it are
    marked as virtual.
    """

    ID = "virtualgrid"
    TITLE = "Make virtual grid"
    GROUP = Group.grid
    ICON = "grid"
    LAYERS = (schemas.GRID_NODES, schemas.GRID_LINES)

    SPACING_KM = "SPACING_KM"
    SOURCE = "SOURCE"

    def definitions(self) -> list[Any]:
        default = VirtualGridSettings()
        source = QgsProcessingParameterPoint(self.SOURCE, "Source", optional=True)
        return [
            p.layer(schemas.SITES, "From 'Select sites'."),
            p.number(
                self.SPACING_KM, "Spacing of nodes (km)", default.spacing_km, "No two nodes are closer."
            ),
            p.helped(source, "The node nearest to this point feeds the grid. Empty: the tree's centre."),
            *p.advanced_numbers(ELECTRICAL, default),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.grid import virtual_grid

        source = None
        if job.is_given(self.SOURCE):
            degrees = QgsCoordinateReferenceSystem("EPSG:4326")
            point = self.parameterAsPoint(job.parameters, self.SOURCE, job.context, degrees)
            source = point.x(), point.y()
        sites = job.table(schemas.SITES.using("stop_id"))
        nodes, lines = virtual_grid(sites, job.settings(VirtualGridSettings), source, job.progress)
        job.write(schemas.GRID_NODES, nodes)
        job.write(schemas.GRID_LINES, lines)
