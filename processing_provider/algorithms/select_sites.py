from __future__ import annotations

from typing import Any

from ...beb_planner_plugin.settings import SHARED_THRESHOLD, SITE_SPACING_KM
from ..layers import feed_schemas, schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class SelectSites(Algorithm):
    """Chooses the stops where a charging station may be built, and says why.

    A site is an end of a route, the last stop before a stretch would pass the spacing, or a stop that many
    routes share. Edit the result freely: delete sites, add stops, or fill in each site's own cost and limits.
    """

    ID = "selectsites"
    TITLE = "Select sites"
    GROUP = Group.feed
    ICON = "sites"
    LAYERS = (schemas.SITES,)

    SPACING_KM = "SPACING_KM"
    SHARED_THRESHOLD = "SHARED_THRESHOLD"

    def definitions(self) -> list[Any]:
        spacing = "The longest drive between sites, where the stops allow it."
        shared = "A stop that more routes than this serve is a site."
        return [
            p.layer(feed_schemas.STOPS, "From 'Import GTFS feed'."),
            p.layer(feed_schemas.ROUTE_STOPS, "From 'Import GTFS feed'."),
            p.number(self.SPACING_KM, "Spacing along a route (km)", SITE_SPACING_KM, spacing),
            p.whole(self.SHARED_THRESHOLD, "Shared by more routes than", SHARED_THRESHOLD, shared),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.sites import select_sites

        sites = select_sites(
            job.table(feed_schemas.STOPS),
            job.table(feed_schemas.ROUTE_STOPS),
            job.number(self.SPACING_KM),
            job.whole(self.SHARED_THRESHOLD),
            job.progress,
        )
        job.write(schemas.SITES, sites)
