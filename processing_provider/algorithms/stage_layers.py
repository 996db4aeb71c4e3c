from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..layers import feed_schemas, schemas
from ..layers.fields import Schema
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


def _as_input(schema: Schema) -> Schema:
    """QGIS allows no input of the same name as an output."""
    return replace(schema, name=f"FROM_{schema.name}", title=f"{schema.title} to keep")


class StageLayers(Algorithm):
    """Hands out the layers that a model's earlier steps made, for checking or comparing its plan.

    It runs after the plan, so a run that fails replaces none of your files. Any of its outputs may be
    skipped, which QGIS does not allow for a layer that a later step reads. It is listed in the modeler only.
    """

    ID = "stagelayers"
    TITLE = "Keep the stages' layers"
    GROUP = Group.review
    ICON = "model"
    LAYERS = (
        feed_schemas.ROUTES,
        feed_schemas.STOPS,
        feed_schemas.ROUTE_STOPS,
        feed_schemas.TRIPS,
        schemas.SITES,
        schemas.GRID_NODES,
        schemas.GRID_LINES,
        schemas.ZONES,
    )

    def flags(self) -> Any:
        return super().flags() | self.Flag.FlagHideFromToolbox

    def definitions(self) -> list[Any]:
        sinks = [p.added_later(sink) for sink in p.sinks(self.LAYERS)]
        return [*(p.layer(_as_input(s), "From an earlier step.", optional=True) for s in self.LAYERS), *sinks]

    def perform(self, job: Job) -> None:
        for schema in (schema for schema in self.LAYERS if job.wants(schema.name)):
            given = _as_input(schema)
            if not job.is_given(given.name):
                job.progress.info(f"No step made {schema.name}, so that output is not written.")
                continue
            job.write(schema, job.table(given, may_be_empty=True), job.source(given.name).sourceCrs())
