"""Copies the example to a folder of the user's."""

from __future__ import annotations

import ast
import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .files import DEPOTS, FEED, FLEET, TRACTS

BATCH = Path(__file__).with_name("zone_schemes.json")
# The SHA-256 of the tracts that version 0.1.0 handed out, which had fewer fields.
EARLIER_TRACTS = "c072019da58400d2efc797adef608fa51adcb57107800a4d6a2fce56a74d7217"

Rows = list[dict[str, dict[str, Any]]]


@dataclass(frozen=True)
class Handout:
    feed: Path
    tracts: Path
    fleet: Path
    depots: Path
    batch: Path

    @property
    def current_batch(self) -> Path:
        """The same rows in the format of QGIS 3.40 and later, which earlier versions cannot open."""
        return self.batch.with_suffix(".batch")


def hand_out(folder: Path) -> Handout:
    """A file that is there already, and is not the example's, is never overwritten."""
    folder = folder.absolute()
    copies = Handout(folder / "gtfs.zip", *(folder / path.name for path in (TRACTS, FLEET, DEPOTS, BATCH)))
    rows = _batch_rows(copies)
    contents = {
        copies.feed: _zipped_feed(),
        copies.batch: _as_json(_as_expressions(rows)),
        copies.current_batch: _as_json({"format": "batch_3.40", "rows": rows}),
        **{folder / path.name: path.read_bytes() for path in (TRACTS, FLEET, DEPOTS)},
    }
    digest = hashlib.sha256(copies.tracts.read_bytes()).hexdigest() if copies.tracts.is_file() else ""
    outdated = [copies.tracts] if digest == EARLIER_TRACTS else []
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content and path not in outdated:
            raise InputError(f"{path} is there already and is not the example's; choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        if not path.exists() or path in outdated:
            path.write_bytes(content)
    return copies


def _zipped_feed() -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for path in sorted(FEED.glob("*.txt")):
            zipped.writestr(zipfile.ZipInfo(path.name), path.read_bytes())
    return archive.getvalue()


def _batch_rows(copies: Handout) -> Rows:
    """The batch dialog knows no relative paths."""
    rows: Rows = json.loads(BATCH.read_text(encoding="utf-8"))
    for row in rows:
        row["PARAMETERS"] = {name: ast.literal_eval(value) for name, value in row["PARAMETERS"].items()}
        row["PARAMETERS"].update(FEED=str(copies.feed), TRACTS=str(copies.tracts))
        row["OUTPUTS"] = {name: str(copies.feed.parent / path) for name, path in row["OUTPUTS"].items()}
    return rows


def _as_expressions(rows: Rows) -> Rows:
    """The older format holds each parameter as Python source."""
    return [{**row, "PARAMETERS": {name: repr(v) for name, v in row["PARAMETERS"].items()}} for row in rows]


def _as_json(content: object) -> bytes:
    """In ASCII, since QGIS reads it in the system's encoding."""
    return json.dumps(content, indent=1).encode("ascii")
