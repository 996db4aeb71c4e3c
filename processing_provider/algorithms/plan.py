from __future__ import annotations

from typing import Any

from .. import parameters as p
from .. import planning_io as io
from .. import schemas
from ..base import Algorithm, Group
from ..job import Job


class PlanRoutes(Algorithm):
    """Finds the cheapest stations, chargers and grid connections for each BEB route's round trip.

    It also chooses the routes, if you ask for a number of them or give a budget, and keeps the zones'
    electric shares as even as the fairness level asks. Each route has a charger of its own at each of its
    stations.

    Every plan is replayed, and given an exact AC power flow, before it is shown. The gap says how much
    cheaper any other plan could be. A route that no charging can carry is left out, and its status says why.
    """

    ID = "plan"
    TITLE = "Plan round trips"
    GROUP = Group.planning
    ICON = "plan"
    LAYERS = io.PLAN_LAYERS

    def definitions(self) -> list[Any]:
        return [
            *io.route_inputs(),
            *io.zone_inputs(),
            io.fairness(),
            io.route_count(),
            io.required_routes(),
            io.budget(),
            io.initial_soc(),
            *io.route_bus(),
            *io.costs(),
            *io.solving(),
            io.label(),
            *p.sinks(self.LAYERS),
            p.report(),
        ]

    def values(self) -> list[Any]:
        return io.value_outputs()

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import plan_routes

        settings, zones = io.route_settings(job), io.zone_sources(job)
        layers = io.read_layers(job, zones, route_stops=job.table(schemas.ROUTE_STOPS))
        io.write_plan(job, plan_routes(layers, settings, job.progress), zones)
