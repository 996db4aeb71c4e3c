"""Names and styles a run's layers, so that they arrive the same from a dialog, model, batch or shell."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ..layers import feed_schemas, schemas
from ..layers.fields import Schema
from ..parameters.definitions import KIND_PROPERTY
from ..styles import STYLES, UNTICKED, drawing_rank
from .arrival import PLAN, Arrival, Run
from .feedback import Feedback
from .job import Job
from .outputs import Written
from .style_files import has_style, save_style

STAGES = {
    schema.name
    for module in (feed_schemas, schemas)
    for schema in vars(module).values()
    if isinstance(schema, Schema)
}


def deliver(job: Job, context: Any, feedback: Any) -> None:
    for written in job.written:
        _style(written, context, feedback)
    wanted = [written for written in job.written if context.willLoadLayerOnCompletion(written.destination)]
    if not wanted:
        return
    run, loaded = _shared_run(job.as_run(), context), context.layersToLoadOnCompletion()
    for written in wanted:
        if not len(written.table.columns):
            # It has no meaning in this run, such as zone shares without zones.
            del loaded[written.destination]
            continue
        kind, given = written.schema.name, _given_name(job, written)
        details = loaded[written.destination]
        details.name, details.forceName = given or _full_name(written, job.label), True
        layer = QgsProcessingUtils.mapLayerFromString(written.destination, context)
        if layer is not None:
            layer.setCustomProperty(KIND_PROPERTY, kind)
            is_input = run.kind == PLAN and kind in STAGES
            # Later dialogs list a stage's layers by name alone, so only a plan's names are cut short.
            name = written.schema.title if run.kind == PLAN and not (given or is_input) else details.name
            is_ticked = kind not in UNTICKED or len(wanted) == 1
            Arrival(run, name, drawing_rank(kind), is_input, is_ticked).attach(layer)
    context.setLayersToLoadOnCompletion(loaded)


def _style(written: Written, context: Any, feedback: Any) -> None:
    destination, path = written.destination, written.path
    if not has_style(written.schema, written.table):
        return
    if path and not written.is_style_saved:
        save_style(written.schema, written.table, destination, path, context, Feedback(feedback))
    if not path or context.willLoadLayerOnCompletion(destination):
        layer = QgsProcessingUtils.mapLayerFromString(destination, context)
        if layer is not None and layer.isSpatial():
            STYLES[written.schema.name](layer, written.table)


def _shared_run(own: Run, context: Any) -> Run:
    """The steps of a model share a group. Each plan has its own, and takes in the stages before it."""
    layers = [
        QgsProcessingUtils.mapLayerFromString(destination, context, False)
        for destination in context.layersToLoadOnCompletion()
    ]
    earlier = [(layer, arrival) for layer in layers if (arrival := Arrival.of(layer))]
    if own.kind != PLAN:
        return max((arrival.run for _, arrival in earlier), key=lambda run: run.id, default=own)
    for layer, arrival in earlier:
        if arrival.run.kind != PLAN:
            replace(arrival, run=own, is_input=True).attach(layer)
    return own


def _given_name(job: Job, written: Written) -> str:
    """The analyst's name for an output, in a model or a script. The shipped models give its id or title."""
    name = written.schema.name
    value = job.parameters.get(name)
    given = value.destinationName if isinstance(value, QgsProcessingOutputLayerDefinition) else ""
    definition = job.algorithm.parameterDefinition(name)
    return "" if not given or given in (name, definition.description()) else str(given)


def _full_name(written: Written, label: str) -> str:
    """For a layer that no group names. Rows of a batch may share a label, but never a file."""
    schema, path = written.schema, written.path
    stem = path.stem if path and path.stem.upper() != schema.name else ""
    suffix = " · ".join(filter(None, (label, stem)))
    return f"{schema.title} ({suffix})" if suffix else schema.title
