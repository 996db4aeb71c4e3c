"""Writes docs/algorithms.md and docs/layers.md from the provider itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from headless import ROOT, start_qgis

NOTE = "This page is written by `make docs` from the plugin itself."


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def default(definition: Any) -> str:
    value = definition.defaultValue()
    if definition.type() == "enum":
        return (
            ", ".join(f"{i} {option}" for i, option in enumerate(definition.options()))
            + f" (default {value})"
        )
    if isinstance(value, bool) or (isinstance(value, str) and value):
        return str(value)
    if isinstance(value, (int, float)):
        return f"{value:,.10g}"
    return "optional" if definition.flags() & definition.Flag.FlagOptional else "required"


def describe(algorithm: Any) -> Iterator[str]:
    yield f"## {algorithm.displayName()}: `{algorithm.id()}`"
    is_model = hasattr(algorithm, "helpContent")
    yield from algorithm.paragraphs()
    inputs = [d for d in algorithm.parameterDefinitions() if not d.isDestination()]
    if is_model:
        order = [component.parameterName() for component in algorithm.orderedParameters()]
        inputs.sort(key=lambda d: order.index(d.name()))
    rows = [
        (
            f"`{d.name()}`",
            d.description() + " \\*" * bool(d.flags() & d.Flag.FlagAdvanced),
            default(d),
            d.help(),
        )
        for d in inputs
    ]
    if rows:
        yield table(("Parameter", "In the dialog", "Default", "Meaning"), rows)
    # Later versions of QGIS give a model outputs of their own.
    names = [
        output.name() for output in algorithm.outputDefinitions() if ":" in output.name() or not is_model
    ]
    yield "Outputs: " + ", ".join(f"`{name}`" for name in (sorted(names) if is_model else names)) + "."


def algorithms_page() -> str:
    provider = start_qgis().processingRegistry().providerById("beb")
    ordered = sorted(provider.algorithms(), key=lambda algorithm: (algorithm.group(), algorithm.name()))
    intro = f"{NOTE} A star marks an advanced parameter. [Layers](layers.md) lists every field."
    return "\n\n".join(["# Algorithms", intro, *(part for each in ordered for part in describe(each))]) + "\n"


def layers_page() -> str:
    start_qgis()
    from beb_planner.processing_provider.layers import feed_schemas, fleet_schemas, result_schemas, schemas
    from beb_planner.processing_provider.layers.fields import Schema

    def kind(field: Any) -> str:
        if field.is_time and field.headings:
            return "time of day"
        return field.kind.value + (f", {field.low:g} to {field.high:g}" if field.high < math.inf else "")

    def meaning(field: Any, is_input: bool) -> str:
        words = field.doc
        if is_input and field.headings:
            words += f" Also headed: {', '.join(field.headings)}."
        if is_input and field.quantity and field.quantity.others:
            words += f" Converted from: {', '.join(field.quantity.others)}."
        return words

    intro = (
        f"{NOTE} Where a layer is an input, the fields in bold must be there and filled. [Your own "
        "tables](tables.md) explains how other headings and units are read."
    )
    parts = ["# Layers", intro]
    inputs = (*vars(feed_schemas).values(), *vars(schemas).values(), fleet_schemas.PRICES)
    for module in (feed_schemas, schemas, result_schemas, fleet_schemas):
        for schema in (value for value in vars(module).values() if isinstance(value, Schema)):
            bold = {field.name: "**" * (field.needed and schema in inputs) for field in schema.fields}
            is_input = schema.is_typed or schema in (schemas.SITES, schemas.GRID_NODES)
            rows = [
                (f"{bold[f.name]}`{f.name}`{bold[f.name]}", kind(f), meaning(f, is_input))
                for f in schema.fields
            ]
            title, doc = schema.title, schema.doc
            usual = getattr(result_schemas, schema.name, None) or getattr(schemas, schema.name, None)
            if module is fleet_schemas and usual:
                rows = [row for row, field in zip(rows, schema.fields) if field not in usual.fields]
                gone = [f"`{f.name}`" for f in usual.fields if f.name not in bold]
                title += " in a fleet plan"
                doc += f" Its other fields are as above{', without ' * bool(gone)}{', '.join(gone)}."
            heading = f"## {title}: `{schema.name}` ({schema.shape.value})"
            parts += [heading, doc, table(("Field", "Type", "Meaning"), rows)]
    return "\n\n".join(parts) + "\n"


PAGES = {"algorithms.md": algorithms_page, "layers.md": layers_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (ROOT / "docs" / name).write_text(page(), encoding="utf-8")
