from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...beb_planner_plugin.settings import SNAP_METRES
from .. import parameters as p
from .. import planning_io as io
from .. import result_schemas as results
from .. import schemas
from ..base import Algorithm, Group
from ..job import Job

GIVEN = results.STATIONS.using(
    "stop_id", "stop_name", "chargers", "power_kw", "routes", "route_ids", "node_id"
)
# QGIS allows no output of the same name as an input.
CHECKED = replace(results.STATIONS, name="CHECKED_STATIONS")


class CheckPlan(Algorithm):
    """Gives the cost of stations that you edited or drew, the routes they carry, and the grid's state.

    Any points will do: each snaps to the nearest stop. The fields chargers, routes and node_id are optional.
    Routes that a station lists keep their chargers; other chargers go where they carry the most route-km.
    With chargers empty a station gets as many as it needs, and with node_id empty it joins the nearest node.

    It follows round trips, so give it the settings of 'Plan round trips'; it cannot judge a timetable plan.
    The status is 'fails' if a limit is broken, or if a listed or required route runs low.
    """

    ID = "checkplan"
    TITLE = "Check a plan"
    GROUP = Group.review
    ICON = "check"
    LAYERS = (CHECKED, *io.PLAN_LAYERS[1:])

    SNAP_METRES = "SNAP_METRES"

    def definitions(self) -> list[Any]:
        return [
            p.layer(
                GIVEN, "A plan's stations, edited or not, or points that you drew.", title="Stations to check"
            ),
            p.number(
                self.SNAP_METRES, "Snap within (m)", SNAP_METRES, "A point farther from any stop is an error."
            ),
            *io.route_inputs(sites_optional=True),
            p.layer(schemas.STOPS, "Only for the names of stops that are not sites.", True, advanced=True),
            *io.zone_inputs(),
            io.fairness(),
            io.required_routes(),
            io.initial_soc(),
            *io.route_bus(),
            *io.costs(),
            io.label(),
            *p.sinks(self.LAYERS),
            p.report(),
        ]

    def values(self) -> list[Any]:
        return io.value_outputs()

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import check_plan

        settings, zones = io.route_settings(job), io.zone_sources(job)
        own = {"route_stops": job.table(schemas.ROUTE_STOPS), "stops": job.optional_table(schemas.STOPS)}
        stations = job.table(GIVEN, may_be_empty=True)
        plan = check_plan(
            io.read_layers(job, zones, **own), stations, settings, job.number(self.SNAP_METRES), job.progress
        )
        io.write_plan(job, plan, zones, self.LAYERS)
