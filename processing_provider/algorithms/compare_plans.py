from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...beb_planner_plugin.progress import stop_if_cancelled
from ...beb_planner_plugin.settings import ChargeLevels, Sweep
from .. import preferences
from ..common import plan_inputs, plan_parameters
from ..common.plan_outputs import all_warnings
from ..layers import feed_schemas
from ..layers import result_schemas as results
from ..layers.fields import number, text
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class ComparePlans(Algorithm):
    """Plans round trips under several zone schemes, fairness levels, initial charges and route counts.

    Every combination is a row, also one that has no plan. The price of fairness is a plan's cost over that of
    the cheapest plan with the same initial charge and route count. The report tells which stations every plan
    needs, and which only a tie or a virtual grid has chosen.

    The time limit holds for each scenario.
    """

    ID = "compareplans"
    TITLE = "Compare plans"
    GROUP = Group.review
    ICON = "compare"
    LAYERS = (results.SCENARIOS, results.SHARED_STATIONS)

    ZONES = "ZONES"
    MIN_FAIRNESS = "MIN_FAIRNESS"
    INITIAL_SOC = "INITIAL_SOC"
    ROUTE_COUNT = "ROUTE_COUNT"
    FRONTIER = "FRONTIER"

    def definitions(self) -> list[Any]:
        frontier = "Instead of the levels, find every plan that no other beats on both cost and fairness."
        return [
            *plan_parameters.route_inputs(),
            p.polygon_layers(
                self.ZONES, "Zone schemes", "Each layer is one scheme, and each feature one zone."
            ),
            p.text(
                self.MIN_FAIRNESS,
                "Fairness levels",
                "With commas. Empty: 0, 0.9, 0.95, 0.99, or 0 without zones.",
            ),
            p.switch(self.FRONTIER, "Trace the whole cost-fairness frontier", frontier),
            p.text(self.INITIAL_SOC, "Charges at the start (%)", "With commas, such as 10, 20, 30.", "20"),
            p.text(
                self.ROUTE_COUNT, "Numbers of BEB routes (0 = all)", "With commas, or as a range: 1-15.", "0"
            ),
            plan_parameters.required_routes(),
            plan_parameters.budget(),
            *plan_parameters.round_trip_settings(is_searched=True),
            *p.sinks(self.LAYERS),
            p.report(),
            p.package(),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.planning import compare_plans

        zones = job.layers(self.ZONES)
        sweep = Sweep(
            job.numbers(self.MIN_FAIRNESS) or (Sweep.fairness_levels if zones else (0,)),
            job.numbers(self.INITIAL_SOC) or Sweep.initial_socs,
            tuple(int(count) for count in job.numbers(self.ROUTE_COUNT, whole=True)) or Sweep.route_counts,
            job.get("Boolean", self.FRONTIER),
        )
        levels = job.settings(ChargeLevels, initial_soc=sweep.initial_socs[0])
        settings = plan_inputs.route_settings(job, levels=levels, min_fairness=0, route_count=0)
        layers = plan_inputs.read_layers(job, zones, route_stops=job.table(feed_schemas.ROUTE_STOPS))
        comparison = compare_plans(layers, sweep, settings, job.progress)
        job.label, page = job.text("LABEL"), ""
        if job.wants("REPORT"):
            from ...beb_planner_plugin.report import comparison_report

            page = comparison_report(
                comparison, job.label, job.progress, preferences.units(), all_warnings(job)
            )
        stop_if_cancelled(job.progress)

        by_scheme = [
            field
            for position in range(1, len(zones) + 1)
            for field in (text(f"scheme_{position}", ""), number(f"jain_{position}", ""))
        ]
        job.write(
            replace(results.SCENARIOS, fields=(*results.SCENARIOS.fields, *by_scheme)), comparison.scenarios
        )
        job.write(results.SHARED_STATIONS, comparison.stations)
        job.write_page("REPORT", page)
