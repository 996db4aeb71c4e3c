"""Reads the parameters that the plans share, as the library's settings and layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...beb_planner_plugin.settings import (
    Bus,
    ChargeLevels,
    Costs,
    RouteSettings,
    SolverChoice,
    SolverSettings,
)
from ..layers import feed_schemas, schemas
from ..layers import result_schemas as results
from ..layers.fields import Schema
from ..running.job import Job

if TYPE_CHECKING:
    from ...beb_planner_plugin.planning import Layers, ZoneLayer

# A point needs no stop_id, since its position decides which stop it serves.
ANY_POINTS = schemas.SITES.using(*(field.name for field in schemas.SITES.fields))
_STATION_FIELDS = ("stop_id", "stop_name", "routes", "route_ids", "node_id")
# A plan knows where the stops are, so it also takes a table that has only their ids.
SITES = replace(ANY_POINTS, needs_geometry=False)
GIVEN = replace(
    results.STATIONS.using(*_STATION_FIELDS, "chargers", "power_kw", "plan"), needs_geometry=False
)
BUILT = replace(
    results.STATIONS.using(*_STATION_FIELDS, "chargers", "power_kw", name="BUILT_STATIONS"),
    needs_geometry=False,
)
# Only the fleet plan buys buses, so no other may stumble over these two.
UNPRICED_FLEET = schemas.FLEET.revised(schemas.FLEET.doc, without=("model", "bus_cost"))


def solver_settings(job: Job) -> SolverSettings:
    if not job.algorithm.parameterDefinition("SOLVER"):
        return SolverSettings()
    return job.settings(SolverSettings, solver=job.choice("SOLVER", SolverChoice))


def route_settings(job: Job, levels: ChargeLevels | None = None, **given: Any) -> RouteSettings:
    return job.settings(
        RouteSettings,
        bus=job.settings(Bus),
        levels=levels or job.settings(ChargeLevels),
        costs=job.settings(Costs),
        solving=solver_settings(job),
        **given,
    )


def zone_sources(job: Job) -> list[Any]:
    first = [job.source("ZONES")] if job.is_given("ZONES") else []
    return [*first, *job.layers("MORE_ZONES")]


def read_layers(job: Job, zones: Sequence[Any], fleet: Schema = UNPRICED_FLEET, **own: Any) -> Layers:
    """`own` are the tables that only this kind of plan has."""
    from ...beb_planner_plugin.planning import Layers

    return Layers(
        routes=job.table(feed_schemas.ROUTES),
        sites=job.optional_table(SITES),
        grid_nodes=job.optional_table(schemas.GRID_NODES),
        grid_lines=job.optional_table(schemas.GRID_LINES, may_be_empty=True),
        fleet=job.optional_table(fleet),
        built=job.optional_table(BUILT, may_be_empty=True),
        zones=[_zone_layer(job, source) for source in zones],
        **own,
    )


def _zone_layer(job: Job, source: Any) -> ZoneLayer:
    from ...beb_planner_plugin.planning import ZoneLayer

    table = job.read(source, schemas.ZONES.using("zone", "weight", "scheme", "warnings"))
    names = set(table["scheme"]) - {""} if "scheme" in table else set()
    return ZoneLayer(names.pop() if len(names) == 1 else source.sourceName(), table)
