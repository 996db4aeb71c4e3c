from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterField

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.settings import ZONE_COUNT, Layout
from ...beb_planner_plugin.text import count, listing
from .. import parameters as p
from .. import schemas
from ..base import Algorithm, Group
from ..job import Job


class FairnessZones(Algorithm):
    """Merges the census tracts that the routes touch into zones of nearly equal weight.

    Weigh by population for horizontal equity, or by a group such as bus commuters for vertical equity. A plan
    is fair when the zones have like shares of electric service. The same tracts always give the same zones.
    """

    ID = "fairnesszones"
    TITLE = "Make fairness zones"
    GROUP = Group.zones
    ICON = "zones"
    LAYERS = (schemas.ZONES,)

    TRACTS = "TRACTS"
    WEIGHT_FIELD = "WEIGHT_FIELD"
    ZONE_COUNT = "ZONE_COUNT"
    LAYOUT = "LAYOUT"

    def definitions(self) -> list[Any]:
        # Any type, because census tables often hold their counts as text.
        weight = QgsProcessingParameterField(
            self.WEIGHT_FIELD, "Weight field", "population", self.TRACTS, optional=True
        )
        return [
            p.layer(
                schemas.tracts(""), "Polygons with a count, such as census tracts.", title="Census tracts"
            ),
            p.layer(schemas.ROUTES, "From 'Import GTFS feed'."),
            p.helped(weight, "The count to share equally. Empty and negative values count as 0."),
            p.whole(
                self.ZONE_COUNT, "Number of zones", ZONE_COUNT, "More zones make fairness harder to meet.", 1
            ),
            p.choice(self.LAYOUT, "Layout", Layout, "Rounded zones in one piece, or strips side by side."),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.zones import build_zones

        field, source = job.text(self.WEIGHT_FIELD) or "population", job.source(self.TRACTS)
        zone_count, layout = job.whole(self.ZONE_COUNT), job.choice(self.LAYOUT, Layout)
        tracts = job.table(schemas.tracts(field))
        if field not in tracts:
            names = listing(source.fields().names(), 20)
            raise InputError(f"TRACTS has no field '{field}'; set WEIGHT_FIELD to one of {names}.")
        routes = job.table(schemas.ROUTES.using())
        zones = build_zones(
            tracts.rename(columns={field: "weight"}), routes, zone_count, layout, job.progress
        )
        job.label = f"{field} in {count(zone_count, 'zone')}" + f" {layout.value}" * (
            layout is not Layout.COMPACT
        )
        job.write(schemas.ZONES, zones.assign(scheme=job.label), source.sourceCrs())
