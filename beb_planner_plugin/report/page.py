"""Fills a template. Every value is escaped, so names from users' files stay text."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..text import count, listing


def _figure(value: Any, decimals: int = 0) -> str:
    # Adding 0.0 turns a rounded -0 into 0.
    return "–" if pd.isna(value) else f"{round(float(value), decimals) + 0.0:,.{decimals}f}"


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(str(Path(__file__).parent / "templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        n=_figure, counted=count, listing=listing, rows=lambda table: table.to_dict("records")
    )
    return environment.get_template(template).render(**values)
