"""Copies the example to a folder of the user's."""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from . import DEPOTS, FEED, FLEET, TRACTS

BATCH = Path(__file__).with_name("zone_schemes.json")


@dataclass(frozen=True)
class Handout:
    feed: Path
    tracts: Path
    fleet: Path
    depots: Path
    batch: Path


def hand_out(folder: Path) -> Handout:
    """A file that is there already, and differs, is never overwritten."""
    folder = folder.absolute()
    copies = Handout(folder / "gtfs.zip", *(folder / path.name for path in (TRACTS, FLEET, DEPOTS, BATCH)))
    contents = {
        copies.feed: _zipped_feed(),
        copies.batch: _batch_in(copies),
        **{folder / path.name: path.read_bytes() for path in (TRACTS, FLEET, DEPOTS)},
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} is there already and is not the example's; choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        if not path.exists():
            path.write_bytes(content)
    return copies


def _zipped_feed() -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for path in sorted(FEED.glob("*.txt")):
            zipped.writestr(zipfile.ZipInfo(path.name), path.read_bytes())
    return archive.getvalue()


def _batch_in(copies: Handout) -> bytes:
    """The batch dialog knows no relative paths."""
    rows = json.loads(BATCH.read_text(encoding="utf-8"))
    for row in rows:
        row["PARAMETERS"].update(FEED=repr(str(copies.feed)), TRACTS=repr(str(copies.tracts)))
        row["OUTPUTS"] = {name: str(copies.feed.parent / path) for name, path in row["OUTPUTS"].items()}
    return json.dumps(rows, indent=1).encode()
