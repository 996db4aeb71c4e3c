from __future__ import annotations

from typing import Any

from ..common import census, plan_inputs, plan_outputs, plan_parameters
from ..layers import feed_schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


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
    LAYERS = plan_outputs.PLAN_LAYERS

    def definitions(self) -> list[Any]:
        return [
            *plan_parameters.route_inputs(),
            *plan_parameters.zone_inputs(),
            plan_parameters.fairness(),
            plan_parameters.route_count(),
            plan_parameters.required_routes(),
            plan_parameters.budget(),
            plan_parameters.initial_soc(),
            *census.report_parameters(),
            *plan_parameters.round_trip_settings(is_searched=True),
            *p.sinks(self.LAYERS),
            p.report(),
            p.package(),
        ]

    def values(self) -> list[Any]:
        return plan_outputs.value_outputs()

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import plan_routes

        people = census.for_report(job)
        settings, zones = plan_inputs.route_settings(job), plan_inputs.zone_sources(job)
        layers = plan_inputs.read_layers(job, zones, route_stops=job.table(feed_schemas.ROUTE_STOPS))
        plan_outputs.write_plan(job, plan_routes(layers, settings, job.progress), zones, self.LAYERS, people)
