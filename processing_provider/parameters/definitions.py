"""Parameter definitions, each with its help."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Enum
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..layers.fields import Schema, Shape
from ..threads import on_main_thread

SourceType = QgsProcessing.SourceType
SOURCE_TYPES = {
    Shape.NONE: SourceType.TypeVector,
    Shape.POINT: SourceType.TypeVectorPoint,
    Shape.LINE: SourceType.TypeVectorLine,
    Shape.MULTILINE: SourceType.TypeVectorLine,
    Shape.POLYGON: SourceType.TypeVectorPolygon,
}
NO_LIMIT = sys.float_info.max
PACKAGE_FILTER = "GeoPackage files (*.gpkg)"
KIND_PROPERTY = "beb/layer"
SUGGESTED_IF_OPTIONAL = ("GRID_NODES", "GRID_LINES", "ZONES")


def helped(definition: Any, help_text: str, advanced: bool = False) -> Any:
    definition.setHelp(help_text)
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def added_later(definition: Any) -> Any:
    """A saved model has no value for a new parameter, and QGIS calls it invalid unless that is optional."""
    definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return definition


def arranged(definitions: Iterable[Any], main: Sequence[str], own_help: Mapping[str, str]) -> list[Any]:
    """Those named in `main` first, and all others under Advanced. `own_help` replaces theirs, by name."""
    named = {definition.name(): definition for definition in definitions}
    for name, help_text in own_help.items():
        named[name].setHelp(help_text)
    shown = [named.pop(name) for name in main]
    for definition in shown:
        definition.setFlags(definition.flags() & ~QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return [*shown, *(helped(definition, definition.help(), True) for definition in named.values())]


def layer(
    schema: Schema, help_text: str, optional: bool = False, title: str = "", advanced: bool = False
) -> Any:
    types = [SOURCE_TYPES[schema.shape]] + [SOURCE_TYPES[Shape.POLYGON]] * schema.takes_polygons
    definition = QgsProcessingParameterFeatureSource(
        schema.name, title or schema.title, types, optional=optional
    )
    if not optional or schema.name in SUGGESTED_IF_OPTIONAL:
        _suggest_layer(definition, optional, schema.shape)
    return helped(definition, help_text, advanced)


def _suggest_layer(definition: Any, optional: bool, shape: Shape) -> None:
    """A dialog opens with the topmost layer of the right kind. A script's defaults stay as they are."""
    if not on_main_thread():
        return
    nodes = [node for node in QgsProject.instance().layerTreeRoot().findLayers() if node.layer()]

    def of_kind(kind: str | None) -> list[Any]:
        return [node for node in nodes if node.layer().customProperty(KIND_PROPERTY) == kind]

    # A grid or zones that came with an earlier run's routes may be another city's.
    homes = [node.parent() for node in of_kind("ROUTES")]
    found = of_kind(definition.name())
    if shape is Shape.POLYGON and not optional:
        # Left to itself, QGIS would take a plan's zones for the analyst's own tracts.
        found += [node for node in of_kind(None) if _has_polygons(node.layer())]
    for node in found:
        if not optional or node.parent() not in homes or node.parent() is homes[0]:
            definition.setGuiDefaultValueOverride(node.layerId())
            return


def _has_polygons(loaded: Any) -> bool:
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(loaded, QgsVectorLayer) and loaded.geometryType() == polygons


def polygon_layers(name: str, title: str, help_text: str, advanced: bool = False) -> Any:
    definition = QgsProcessingParameterMultipleLayers(name, title, SOURCE_TYPES[Shape.POLYGON], optional=True)
    return helped(definition, help_text, advanced)


def number(
    name: str,
    title: str,
    default: float | None,
    help_text: str,
    high: float = NO_LIMIT,
    advanced: bool = False,
    low: float = 0,
) -> Any:
    kind = QgsProcessingParameterNumber.Type.Double
    definition = QgsProcessingParameterNumber(
        name, title, kind, None if default is None else float(default), default is None, low, high
    )
    return helped(definition, help_text, advanced)


def advanced_numbers(
    listed: Iterable[tuple[str, str, str]], defaults: object, optional: Collection[str] = ()
) -> list[Any]:
    """From names, titles and help. Each default is the attribute of the same name, unless `optional`."""
    return [
        number(name, title, None if name in optional else getattr(defaults, name.lower()), doc, advanced=True)
        for name, title, doc in listed
    ]


def whole(name: str, title: str, default: int, help_text: str, low: int = 0, advanced: bool = False) -> Any:
    kind = QgsProcessingParameterNumber.Type.Integer
    return helped(QgsProcessingParameterNumber(name, title, kind, default, False, low), help_text, advanced)


def text(name: str, title: str, help_text: str, default: str | None = None, advanced: bool = False) -> Any:
    return helped(QgsProcessingParameterString(name, title, default, optional=True), help_text, advanced)


def field(name: str, title: str, parent: str, help_text: str, default: str | None = None) -> Any:
    """Of any type, since numbers often come as text. Optional, or qgis_process would not take the default."""
    return helped(QgsProcessingParameterField(name, title, default, parent, optional=True), help_text)


def fields(name: str, title: str, parent: str, help_text: str) -> Any:
    definition = QgsProcessingParameterField(name, title, None, parent, allowMultiple=True, optional=True)
    return helped(definition, help_text)


def switch(name: str, title: str, help_text: str, advanced: bool = False) -> Any:
    return helped(QgsProcessingParameterBoolean(name, title, False), help_text, advanced)


def choice(name: str, title: str, options: type[Enum], help_text: str, advanced: bool = False) -> Any:
    """The first option is the default. Saved models hold positions, so new options go last."""
    labels = [option.value for option in options]
    return helped(QgsProcessingParameterEnum(name, title, labels, defaultValue=0), help_text, advanced)


def sinks(schemas: Iterable[Schema]) -> list[Any]:
    """Every output but the first may be skipped."""
    return [
        helped(
            QgsProcessingParameterFeatureSink(s.name, s.title, SOURCE_TYPES[s.shape], optional=i > 0),
            s.doc.replace("`", ""),
        )
        for i, s in enumerate(schemas)
    ]


def report() -> Any:
    definition = QgsProcessingParameterFileDestination(
        "REPORT", "Report", "HTML files (*.html)", optional=True
    )
    return helped(definition, "One self-contained page to read, print or send.")


def package(is_optional: bool = True) -> Any:
    definition = QgsProcessingParameterFileDestination(
        "PACKAGE", "Everything in one GeoPackage", PACKAGE_FILTER, None, is_optional, not is_optional
    )
    what = "Every result, also those skipped above, and the layers that were read. " * is_optional
    return helped(definition, f"{what}It reopens styled. Your own tables in the file are kept.")
