"""Finds a feed's files in a zip or a folder, and reads their bytes without unpacking to disk."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError
from ..text import listing
from . import limits

REQUIRED_FILES = ("routes.txt", "trips.txt", "stops.txt", "stop_times.txt")
# The Transit Operational Data Standard (TODS) adds files. Version 2 names each after the one it changes.
SUPPLEMENT = "_supplement.txt"
_VERSION_1_FILES = {
    "ops_locations.txt": "stops.txt",
    "deadheads.txt": "trips.txt",
    "deadhead_times.txt": "stop_times.txt",
}
BLOCK_BYTES = 1 << 22

# What zipfile lets out of a damaged or encrypted archive.
_READ_ERRORS = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Member:
    """One file of a feed. `path` is inside `archive`, or on disk if there is none."""

    name: str
    size_bytes: int
    path: str
    archive: Path | None = None

    def blocks(self) -> Iterator[bytes]:
        with (
            _explaining(f"{self.name} in {self.archive}" if self.archive else self.path),
            self._open() as file,
        ):
            while block := file.read(BLOCK_BYTES):
                yield block

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        if self.archive is None:
            with Path(self.path).open("rb") as file:
                yield file
        else:
            with zipfile.ZipFile(self.archive) as archive, archive.open(self.path) as packed:
                yield packed


def find_feed(path: str | Path) -> dict[str, Member]:
    """The files that an import reads, by their GTFS names."""
    if not str(path).strip():
        raise InputError("No feed is given. Choose a GTFS zip file or its unzipped folder.")
    place = Path(path)
    with _explaining(str(place)):
        members = _members(place)
    missing = [name for name in REQUIRED_FILES if name not in members]
    if missing:
        raise InputError(
            f"The feed {place} has no {listing(missing)}. Choose a complete GTFS zip file or its folder."
            + " TODS files must be in one folder with the GTFS files." * any(map(_is_tods, members))
        )
    for member in members.values():
        limits.check(member.size_bytes, limits.FILE_BYTES, member.name, "bytes")
    return members


@contextmanager
def _explaining(subject: str) -> Iterator[None]:
    try:
        yield
    except _READ_ERRORS as error:
        raise InputError(
            f"{subject} cannot be read ({str(error)[:200] or 'it ends early'}). Download the feed again, "
            "or unzip it and choose its folder."
        ) from error


def _members(place: Path) -> dict[str, Member]:
    if place.is_dir():
        members = _in_folder(place)
        return (_below_folder(place) or members) if all(map(_is_tods, members)) else members
    if not place.is_file():
        raise InputError(f"The feed {place} does not exist. Choose a GTFS zip file or its unzipped folder.")
    if place.suffix.lower() == ".zip" or zipfile.is_zipfile(place):
        return _in_archive(place) or _refuse_nested_zip(place)
    # A file dialog cannot pick a folder, so any file stands for the feed around it.
    return _in_folder(place.parent)


def base_file(name: str) -> str:
    """The GTFS file to which a TODS file adds rows, or else the name itself."""
    return _VERSION_1_FILES.get(name, name.replace(SUPPLEMENT, ".txt"))


def _is_tods(name: str) -> bool:
    return base_file(name) != name


def _gtfs_name(file_name: str) -> str | None:
    name = file_name.strip().lower()
    return name if base_file(name) in limits.ROWS else None


def _by_name(members: Iterable[Member]) -> dict[str, Member]:
    found: dict[str, Member] = {}
    for member in members:
        if found.setdefault(member.name, member) is not member:
            raise InputError(f"The feed holds {member.name} twice. Remove the copy that is out of date.")
    return found


def _in_folder(folder: Path) -> dict[str, Member]:
    return _by_name(
        Member(name, file.stat().st_size, str(file))
        for file in sorted(folder.iterdir())
        if (name := _gtfs_name(file.name)) and file.is_file()
    )


def _below_folder(folder: Path) -> dict[str, Member]:
    """The one feed among a folder's subfolders, or else its one zip."""
    files = [file for file in chain(folder.glob("*"), folder.glob("*/*")) if not file.name.startswith(".")]
    feeds = {file.parent for file in files if _gtfs_name(file.name) == "stop_times.txt"}
    feeds = feeds or {file for file in files if file.parent == folder and file.suffix.lower() == ".zip"}
    if len(feeds) > 1:
        names = listing(sorted(feed.name for feed in feeds))
        raise InputError(f"The folder {folder} holds several feeds ({names}). Choose one of them.")
    if not feeds:
        return {}
    members = _members(feeds.pop())
    # TODS files may have a folder of their own beside the feed.
    beside = [_in_folder(other) for other in sorted({file.parent for file in files})]
    tods = [found for found in beside if found and all(map(_is_tods, found))]
    return {**tods[0], **members} if len(tods) == 1 else members


def _in_archive(path: Path) -> dict[str, Member]:
    folders: dict[PurePosixPath, list[tuple[str, zipfile.ZipInfo]]] = {}
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            inner = PurePosixPath(entry.filename.replace("\\", "/"))
            if (name := _gtfs_name(inner.name)) and "__MACOSX" not in inner.parts:
                folders.setdefault(inner.parent, []).append((name, entry))
    if not folders:
        return {}
    # The most complete folder is the feed; of equals, the one nearest the top.
    rank = {
        folder: (sum(name in REQUIRED_FILES for name, _ in entries), -len(folder.parts))
        for folder, entries in folders.items()
    }
    top = max(rank.values())
    best = sorted(folder for folder in folders if rank[folder] == top)
    if len(best) > 1:
        raise InputError(f"{path} holds several feeds ({listing(best)}). Unzip it and choose one folder.")
    entries = folders.pop(best[0])
    # TODS files may have a folder of their own beside the feed.
    tods = [found for found in folders.values() if all(_is_tods(name) for name, _ in found)]
    if len(tods) == 1:
        entries += tods[0]
    for name, entry in entries:
        _check_packing(name, entry, path)
    return _by_name(Member(name, entry.file_size, entry.filename, path) for name, entry in entries)


def _check_packing(name: str, entry: zipfile.ZipInfo, path: Path) -> None:
    # Only for these two methods does zipfile unpack no more than it is asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or entry.flag_bits & 1:
        raise InputError(
            f"{name} in {path} is encrypted or packed by an unusual method. Unzip it and choose the folder."
        )
    packed_bytes = min(entry.compress_size, path.stat().st_size)
    if entry.file_size > max(limits.FREELY_PACKED_BYTES, limits.PACKING_RATIO * packed_bytes):
        raise InputError(
            f"{name} in {path} unpacks to {entry.file_size:,} bytes, over {limits.PACKING_RATIO} times its "
            "packed size, which is the limit. If you trust the feed, unzip it and choose its folder."
        )


def _refuse_nested_zip(path: Path) -> dict[str, Member]:
    with zipfile.ZipFile(path) as archive:
        inner = [name for name in archive.namelist() if name.lower().endswith(".zip")]
    if inner:
        raise InputError(f"{path} holds other zip files ({listing(inner)}). Unzip it and choose one of them.")
    return {}
