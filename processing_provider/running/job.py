"""One run of an algorithm: its parameters in, its layers out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from enum import Enum
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, TypeVar

from qgis.core import (
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.settings import Default
from ...beb_planner_plugin.tables import without_percent_signs
from ...beb_planner_plugin.text import listing, parse_numbers
from ..layers.destinations import destination_words
from ..layers.fields import Field, Schema
from .arrival import PLAN, Run
from .dialogs import labelled
from .earlier import EarlierWarnings
from .feedback import Feedback
from .outputs import Outputs, Written
from .package import Packed, packed_table

if TYPE_CHECKING:
    import pandas as pd

    from ..layers.raw import Raw
    from .inputs import Inputs

Settings = TypeVar("Settings")
Choice = TypeVar("Choice", bound=Enum)


class Job:
    def __init__(self, algorithm: Any, parameters: Mapping[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.progress = Feedback(feedback, partial(labelled, algorithm, context, layers_too=False))
        self.results: dict[str, Any] = {}
        self.written: list[Written] = []
        self.label = ""
        self.earlier = EarlierWarnings(algorithm.displayName())
        # What its group of layers is called, before the label.
        self.title = algorithm.displayName()
        # For PACKAGE: each table that was read or written, and whether it was read.
        self._tables: list[tuple[Schema, pd.DataFrame, bool]] = []
        self._outputs = Outputs(algorithm, parameters, context, self.progress)

    @cached_property
    def _inputs(self) -> Inputs:
        # It needs pandas, which a run that reads no layer may lack.
        from .inputs import Inputs

        return Inputs(self.algorithm, self.parameters, self.context, self.progress)

    def get(self, kind: str, name: str) -> Any:
        """A parameter through QGIS's own `parameterAs<kind>`."""
        value, parameters = self.parameters.get(name), self.parameters
        if isinstance(value, QVariant) and value.isNull():
            # QGIS 3.40 reads a NULL from Python as the text '0'.
            parameters = {**parameters, name: None}
        return getattr(self.algorithm, f"parameterAs{kind}")(parameters, name, self.context)

    def number(self, name: str) -> float:
        return float(self.get("Double", name))

    def whole(self, name: str) -> int:
        value = self.number(name)
        if not value.is_integer():
            raise InputError(f"{name} is {value:g}; give a whole number.")
        return int(value)

    def text(self, name: str) -> str:
        return str(self.get("String", name) or "").strip()

    def field_names(self, name: str) -> list[str]:
        # QGIS 3.32 brought the newer name.
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return [field.strip() for field in self.get(kind, name) if field.strip()]

    def numbers(self, name: str, whole: bool = False) -> tuple[float, ...]:
        """From text with commas, or from a script's list."""
        given = self.parameters.get(name)
        words = ",".join(map(str, given)) if isinstance(given, (list, tuple)) else self.text(name)
        if "%" in self.algorithm.parameterDefinition(name).description():
            words = without_percent_signs(name, words)
        return parse_numbers(name, words, whole)

    def choice(self, name: str, options: type[Choice]) -> Choice:
        return list(options)[int(self.get("Enum", name))]

    def settings(self, kind: type[Settings], **given: Any) -> Settings:
        """A settings dataclass whose other fields are the parameters of the same names."""
        readers: dict[str, Callable[[str], object]] = {
            "float": self.number,
            "int": self.whole,
            "str": self.text,
            "bool": partial(self.get, "Boolean"),
        }
        for field in fields(kind):  # type: ignore[arg-type]
            name = field.name.upper()
            definition = self.algorithm.parameterDefinition(name)
            if field.name in given or not definition:
                continue
            # An empty parameter keeps a `Default`, which the library tells from a number that is given.
            if self.is_given(name) or not isinstance(field.default, Default) or definition.defaultValue():
                given[field.name] = readers[str(field.type)](name)
        return kind(**given)

    def is_given(self, name: str) -> bool:
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return not (value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull()))

    def source(self, name: str) -> Any:
        return self._inputs.source(name)

    def layers(self, name: str) -> list[Any]:
        if not self.is_given(name):
            return []
        layers, given = list(self.get("LayerList", name)), self.parameters.get(name)
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise InputError(f"A layer of {name} could not be opened; check the paths and formats.")
        return layers

    def read(self, source: Any, schema: Schema) -> pd.DataFrame:
        return self._taken(schema, self._inputs.read(source, schema))

    def _taken(self, schema: Schema, table: pd.DataFrame) -> pd.DataFrame:
        """An input, once it is noted for PACKAGE and its warnings are taken off."""
        # An empty field would not always be read as an absent one is.
        fields = tuple(field for field in schema.fields if field.name in table)
        # The stations that a check reads are among its results.
        if schema.name != "STATIONS":
            self._tables.append((replace(schema, fields=fields), table, True))
        return self.earlier.take(table)

    def table(self, schema: Schema, may_be_empty: bool = False) -> pd.DataFrame:
        return self._table(self._inputs.rows(schema), schema, may_be_empty)

    def _table(self, raw: Raw, schema: Schema, may_be_empty: bool = False) -> pd.DataFrame:
        table = self._taken(schema, self._inputs.table(raw, schema))
        if table.index.empty and not may_be_empty:
            raise InputError(
                f"{schema.name} has no features; choose another layer, or clear its filter or selection."
            )
        return table

    def table_of(self, schema: Schema, name_rows: bool = False, **chosen: Field) -> pd.DataFrame:
        """A layer whose fields the user picked, each under its keyword's name."""
        picked = {field.name: field for field in chosen.values()}
        schema = replace(schema, fields=(*schema.fields, *picked.values()), names_rows=name_rows)
        raw = self._inputs.rows(schema)
        table = self._table(raw, schema)
        absent = [name for name in picked if name not in table]
        if absent:
            names = listing(raw.names, 20)
            raise InputError(f"{schema.name} has no field '{absent[0]}'; choose one of {names}.")
        return table.assign(**{name: table[field.name] for name, field in chosen.items()})

    def optional_table(self, schema: Schema, may_be_empty: bool = False) -> pd.DataFrame | None:
        return self.table(schema, may_be_empty) if self.is_given(schema.name) else None

    def check_destinations(self) -> None:
        self._outputs.check()

    def wants(self, name: str) -> bool:
        return bool(destination_words(self.parameters.get(name), self.context))

    def write(self, schema: Schema, table: pd.DataFrame, crs: Any = None) -> None:
        """Nothing reaches a file before `finish`."""
        if schema.tells_warnings:
            table = self.earlier.hand_on(table, self.progress.warnings)
        self._outputs.add_layer(schema, table, crs)
        if len(table.columns):
            self._tables.append((schema, table, False))

    def write_page(self, name: str, page: str) -> None:
        if page:
            path = Path(self.get("FileOutput", name))
            self._outputs.add_page(path, page)
            self.results[name] = str(path)

    def as_run(self) -> Run:
        is_plan = any(schema.name in ("STATIONS", "CHECKED_STATIONS") for schema in self.algorithm.LAYERS)
        title = ": ".join(filter(None, (self.title, self.label)))
        return Run.new(title, PLAN if is_plan else self.algorithm.name())

    def write_package(self, contents: Sequence[Packed]) -> None:
        path = Path(self.get("FileOutput", "PACKAGE"))
        self._outputs.add_package(path, contents)
        self.results["PACKAGE"] = str(path)

    def finish(self) -> None:
        """Writes every output, or none."""
        if self.algorithm.parameterDefinition("PACKAGE") and self.wants("PACKAGE") and self._tables:
            run, results_first = self.as_run(), sorted(self._tables, key=lambda noted: noted[2])
            self.write_package([packed_table(*noted, run, self.context) for noted in results_first])
        for written in self._outputs.write():
            self.results[written.schema.name] = written.destination
            self.written.append(written)
