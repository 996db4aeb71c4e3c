from __future__ import annotations

from typing import Any

from ...beb_planner_plugin.settings import ZONE_COUNT, Layout
from ...beb_planner_plugin.text import count
from ..common.census import census_field
from ..layers import feed_schemas, schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class FairnessZones(Algorithm):
    """Merges the census tracts that the routes touch into zones of nearly equal weight.

    Weigh by population for horizontal equity, or by a group such as bus commuters for vertical equity. A plan
    is fair when the zones have like shares of electric service. The same tracts always give the same zones.

    The ranked layout orders the tracts by a field, such as median income, or by a rate, such as households
    without a car per household. Zone 1 has the lowest values. A fairness level then holds between poorer and
    richer residents, wherever they live. A tract with no value is in no zone.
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
    RANK_FIELD = "RANK_FIELD"
    RANK_PER_FIELD = "RANK_PER_FIELD"

    def definitions(self) -> list[Any]:
        weight = "The count to share equally. Empty and negative values count as 0."
        layout = (
            "Rounded zones in one piece, strips side by side, or bands from a field's low values to its high."
        )
        rank = "For the ranked layout: a value such as median income, or the count above a rate's line."
        per = "To rank by a rate: the count to divide by, such as all households."
        return [
            p.layer(schemas.TRACTS, "Any polygons with a count."),
            p.layer(feed_schemas.ROUTES, "From 'Import GTFS feed'."),
            p.field(self.WEIGHT_FIELD, "Weight field", self.TRACTS, weight, "population"),
            p.whole(
                self.ZONE_COUNT, "Number of zones", ZONE_COUNT, "More zones make fairness harder to meet.", 1
            ),
            p.choice(self.LAYOUT, "Layout", Layout, layout),
            p.field(self.RANK_FIELD, "Rank by", self.TRACTS, rank),
            p.field(self.RANK_PER_FIELD, "Rank by, divided by", self.TRACTS, per),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.zones import Ranking, build_zones

        if not job.is_given(self.TRACTS):
            # Only a model whose own tracts are optional gets this far, and it goes on without zones.
            job.progress.info("No TRACTS are given, so no zones are made.")
            return
        field, source = job.text(self.WEIGHT_FIELD) or "population", job.source(self.TRACTS)
        zone_count, layout = job.whole(self.ZONE_COUNT), job.choice(self.LAYOUT, Layout)
        rank, per = job.text(self.RANK_FIELD), job.text(self.RANK_PER_FIELD)
        ranking = Ranking(rank, per) if rank else None
        is_ranked = layout is Layout.RANKED
        chosen = {"weight": field, "rank": rank * is_ranked, "per": per * is_ranked}
        fields = {key: census_field(name) for key, name in chosen.items() if name}
        tracts = job.table_of(schemas.TRACTS, False, **fields)
        routes = job.table(feed_schemas.ROUTES.using())
        zones = build_zones(tracts, routes, zone_count, layout, job.progress, ranking)
        order = f"from low to high {ranking.name}" if ranking and is_ranked else layout.value
        job.label = f"{field} in {count(zone_count, 'zone')}" + f" {order}" * (layout is not Layout.COMPACT)
        job.write(schemas.ZONES, zones.assign(scheme=job.label), source.sourceCrs())
