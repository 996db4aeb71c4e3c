from __future__ import annotations

from typing import Any

from ..layers import result_schemas as results
from ..layers import schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job

STATIONS = results.STATIONS.using("node_id", needed=("power_kw",))


class HostingCapacity(Algorithm):
    """Maps how many more kW each grid node can take, and which limit stops it.

    Each node is loaded on its own, by the exact power flow, so the figures do not add up: two nodes of one
    feeder share its room. Give a plan's stations to see what room is left after them.
    """

    ID = "hostingcapacity"
    TITLE = "Map hosting capacity"
    GROUP = Group.grid
    ICON = "grid"
    LAYERS = (results.CAPACITY,)

    def definitions(self) -> list[Any]:
        return [
            p.layer(schemas.GRID_NODES, "From any of the grid algorithms."),
            p.layer(schemas.GRID_LINES, "The lines between them."),
            p.layer(
                STATIONS,
                "A plan's stations, whose power is added first. With node_id empty, at the nearest node.",
                optional=True,
            ),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.grid.hosting import hosting_capacity

        nodes, lines = job.table(schemas.GRID_NODES), job.table(schemas.GRID_LINES, may_be_empty=True)
        stations = job.optional_table(STATIONS, may_be_empty=True)
        job.write(results.CAPACITY, hosting_capacity(nodes, lines, stations, job.progress))
