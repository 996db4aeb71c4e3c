"""A run's input layers as checked tables, whether each came as a path, a layer or a selection."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProperty

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.progress import Progress
from ..layers import text_tables
from ..layers.fields import Schema, Shape
from ..layers.files import text_file, whole_workbook
from ..layers.positions import Region
from ..layers.raw import Raw
from ..layers.reading import conform, layer_rows, only_records, placed
from ..layers.sheets import best_sheet


class Inputs:
    def __init__(
        self, algorithm: Any, parameters: Mapping[str, Any], context: Any, progress: Progress
    ) -> None:
        self._algorithm, self._parameters = algorithm, parameters
        self._context, self._progress = context, progress
        self._region = Region()

    def source(self, name: str) -> Any:
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        if source is None:
            raise InputError(f"{name} could not be opened as a vector layer; check its path and its format.")
        return source

    def rows(self, schema: Schema) -> Raw:
        """The content of the parameter that the schema names. QGIS would misread many CSV files."""
        value, is_whole = self._parameters.get(schema.name), True
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            is_whole = not (
                value.selectedFeaturesOnly
                or value.featureLimit != -1
                or getattr(value, "filterExpression", "")
            )
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        layer = self._algorithm.parameterAsVectorLayer({schema.name: value}, schema.name, self._context)
        if layer is not None:
            path = text_file(layer.source(), layer.providerType())
        else:
            path = text_file(value) if isinstance(value, str) and "|" not in value else None
        if path and is_whole and text_tables.is_better_read_by_us(path, layer, schema):
            return text_tables.text_rows(path, layer, schema, self._progress)
        book = whole_workbook(value) if isinstance(value, str) and is_whole else None
        if book and (sheet := best_sheet(book, schema, self._context.transformContext(), self._progress)):
            return sheet
        source = self.source(schema.name)
        if path is None:
            return layer_rows(source, schema, self._progress)
        raw = layer_rows(
            source, schema, self._progress, text_tables.decoded_twin(path, layer, self._progress)
        )
        return replace(raw, crs=text_tables.text_crs(path, layer))

    def table(self, raw: Raw, schema: Schema) -> pd.DataFrame:
        raw = only_records(raw, schema, self._progress)
        raw = placed(raw, schema, self._context.transformContext(), self._progress)
        self._region.admit(raw, schema.shape is Shape.POINT, self._progress)
        return conform(raw, schema, self._progress)

    def read(self, source: Any, schema: Schema) -> pd.DataFrame:
        return self.table(layer_rows(source, schema, self._progress), schema)
