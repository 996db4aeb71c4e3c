from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.settings import SectionSettings
from ..common.plan_inputs import ANY_POINTS
from ..layers import schemas
from ..layers.fields import Schema, Shape, signed
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job

CANDIDATES = replace(ANY_POINTS, name="CANDIDATES")
LINES = Schema("LINES", "Hosting-capacity lines", Shape.MULTILINE, "", (), needs_geometry=True)
ADVANCED = (
    (
        "WANTED_KW",
        "Pass over sections with less than (kW)",
        "A site takes the nearest section with this much, or else the roomiest in reach. 0: the nearest.",
    ),
    ("LINE_COST_PER_KM", "Cost of a connection, per km", "In a straight line from site to section."),
)


class SiteCapacity(Algorithm):
    """Fills in the sites' spare_kw and conn_cost from a utility's hosting-capacity lines.

    Each site takes the spare capacity of the nearest line section, and pays for a straight line to it. A site
    with no section in reach gets 0 kW, and so does one whose section has 0 or no value. Plan on the result
    without grid layers.

    Several sites on one section share its room, and so do the sections of one feeder. A plan does not know
    that: it lets each site draw its own spare_kw. Divide a section's room among its sites to be safer, and
    have the utility confirm the stations that a plan picks.
    """

    ID = "sitecapacity"
    TITLE = "Give sites their spare capacity"
    GROUP = Group.grid
    ICON = "grid"
    LAYERS = (schemas.SITES_ON_SECTIONS,)

    CAPACITY_FIELD = "CAPACITY_FIELD"
    CAPACITY_IN_KW = "CAPACITY_IN_KW"
    REACH_KM = "REACH_KM"
    SPLIT = "SPLIT"

    def definitions(self) -> list[Any]:
        default = SectionSettings()
        return [
            p.layer(CANDIDATES, "From 'Select sites', or your own."),
            p.layer(
                LINES,
                "One feature a section. Filter out those unfit for a charger, such as single-phase ones.",
            ),
            p.field(
                self.CAPACITY_FIELD,
                "Spare capacity field (MW)",
                LINES.name,
                "The room for more load, not that for generation. It must be chosen.",
            ),
            p.switch(self.CAPACITY_IN_KW, "Capacities are in kW", "Otherwise they are in MW."),
            p.number(
                self.REACH_KM,
                "Longest connection (km)",
                default.reach_km,
                "A site with no line this near gets 0 kW.",
            ),
            p.switch(
                self.SPLIT,
                "Divide a section's room among its sites",
                "In equal parts, so that no plan overdraws a section. Otherwise each site gets all of it.",
            ),
            *p.advanced_numbers(ADVANCED, default),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.grid import site_capacity

        if not job.text(self.CAPACITY_FIELD):
            raise InputError(
                "CAPACITY_FIELD is not given; choose the field that holds each line's spare capacity."
            )
        lines = job.table_of(LINES, name_rows=True, capacity=signed(job.text(self.CAPACITY_FIELD), ""))
        sites = site_capacity(job.table(CANDIDATES), lines, job.settings(SectionSettings), job.progress)
        job.write(schemas.SITES_ON_SECTIONS, sites)
