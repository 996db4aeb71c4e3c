from __future__ import annotations

from typing import Any

from ...beb_planner_plugin.settings import SNAP_METRES
from ..common import census, plan_inputs, plan_outputs, plan_parameters
from ..layers import feed_schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class CheckPlan(Algorithm):
    """Gives the cost of stations that you edited or drew, the routes they carry, and the grid's state.

    Any points will do: each snaps to the nearest stop. The fields chargers, routes and node_id are optional.
    Routes that a station lists keep their chargers; other chargers go where they carry the most route-km.
    With chargers empty a station gets as many as it needs, and with node_id empty it joins the nearest node.

    It follows round trips, so give it the settings of 'Plan round trips'. For a timetable plan's stations,
    run 'Check stations on the timetable'. The status is 'fails' if a limit is broken, or if a listed or
    required route runs low.
    """

    ID = "checkplan"
    TITLE = "Check a plan"
    GROUP = Group.review
    ICON = "check"
    LAYERS = plan_outputs.CHECK_LAYERS

    SNAP_METRES = "SNAP_METRES"

    def definitions(self) -> list[Any]:
        return [
            plan_parameters.given_stations(),
            p.number(
                self.SNAP_METRES, "Snap within (m)", SNAP_METRES, "A point farther from any stop is an error."
            ),
            *plan_parameters.route_inputs(sites_optional=True),
            p.layer(
                feed_schemas.STOPS, "Only for the names of stops that are not sites.", True, advanced=True
            ),
            *plan_parameters.zone_inputs(),
            plan_parameters.fairness(),
            plan_parameters.required_routes(),
            plan_parameters.initial_soc(),
            *census.report_parameters(),
            *plan_parameters.round_trip_settings(is_searched=False),
            *p.sinks(self.LAYERS),
            p.report(),
            p.package(),
        ]

    def values(self) -> list[Any]:
        return plan_outputs.value_outputs()

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import check_plan

        people = census.for_report(job)
        settings, zones = plan_inputs.route_settings(job), plan_inputs.zone_sources(job)
        own = {
            "route_stops": job.table(feed_schemas.ROUTE_STOPS),
            "stops": job.optional_table(feed_schemas.STOPS),
        }
        stations = job.table(plan_inputs.GIVEN, may_be_empty=True)
        plan = check_plan(
            plan_inputs.read_layers(job, zones, **own),
            stations,
            settings,
            job.number(self.SNAP_METRES),
            job.progress,
        )
        plan_outputs.write_plan(job, plan, zones, self.LAYERS, people)
