"""Applies the Transit Operational Data Standard (TODS), which adds a feed's deadheads and garages.

Version 2 has a supplement to each GTFS file. A row of it that has the primary key of a GTFS row deletes
that row or replaces its values, and any other row is added. Version 1 has files of its own, whose rows
`deadheads.py` turns into added stops, trips and stop times.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..progress import Progress
from ..text import count
from .deadheads import Deadheads
from .notes import Notes, some
from .source import SUPPLEMENT, Member
from .tables import Layout, Tables, bad_value
from .values import texts

_PRIMARY_KEYS = {
    "stops.txt": ("stop_id",),
    "routes.txt": ("route_id",),
    "trips.txt": ("trip_id",),
    "stop_times.txt": ("trip_id", "stop_sequence"),
    "calendar.txt": ("service_id",),
    "calendar_dates.txt": ("service_id", "date"),
    "shapes.txt": ("shape_id", "shape_pt_sequence"),
    "frequencies.txt": ("trip_id", "start_time"),
}
_DELETE = "tods_delete"
# The file that defines the ids in each of these columns. A row that refers to a deleted id goes with it.
_REFERENCES = {
    "stop_id": "stops.txt",
    "route_id": "routes.txt",
    "trip_id": "trips.txt",
    "from_trip_id": "trips.txt",
    "to_trip_id": "trips.txt",
}


class SupplementedTables(Tables):
    """Each table has one more column, `is_added`, for the rows that only TODS has.

    Stops, routes and trips must be read in that order, and before the files that refer to them.
    """

    def __init__(self, members: dict[str, Member], notes: Notes, progress: Progress) -> None:
        super().__init__(members, notes, progress)
        self._deadheads = Deadheads(super().read, notes)
        self._deleted_ids: dict[str, set[str]] = {}

    def read(self, layout: Layout) -> Any:
        table = super().read(layout)
        table["is_added"] = False
        supplement = layout.file.replace(".txt", SUPPLEMENT)
        if layout.file in _PRIMARY_KEYS and self.has(supplement):
            table = self._supplemented(table, layout, supplement)
        if (added := self._deadheads.rows_for(layout.file, table)) is not None:
            table = _appended(table, added.assign(is_added=True))
        for column, file in _REFERENCES.items():
            if column in table and file != layout.file and self._deleted_ids.get(file):
                is_orphan = table[column].isin(self._deleted_ids[file])
                self._remember_deleted(layout.file, table[is_orphan])
                table = table[~is_orphan].reset_index(drop=True)
        return table

    def _supplemented(self, table: Any, layout: Layout, file: str) -> Any:
        key = list(_PRIMARY_KEYS[layout.file])
        optional = (*(name for name in layout.columns if name not in key), _DELETE)
        changes = _plain(super().read(replace(layout, file=file, required=tuple(key), optional=optional)))
        changes = _one_row_a_key(changes, key, file).set_index(key)
        deletes = changes.pop(_DELETE).isin(["1", "1.0"]).to_numpy()

        # Only the rows that may change leave their categories, since stop_times.txt has millions.
        near = _plain(table[table[key[0]].isin(changes.index.unique(key[0]))])
        near_keys = near.set_index(key).index
        change = changes.index.get_indexer(near_keys)
        old, change = near[change >= 0], change[change >= 0]
        updated = old[~deletes[change]].copy()
        for name in changes:
            values = changes[name].to_numpy()[change[~deletes[change]]]
            updated[name] = np.where(pd.isna(values), updated[name], values)
        added = changes[~deletes & ~changes.index.isin(near_keys)].reset_index().assign(is_added=True)

        self._remember_deleted(layout.file, old[deletes[change]])
        self._notes.info(
            f"Applied {file}, which adds {count(len(added), 'row')}, changes {len(updated):,} and deletes "
            f"{len(old) - len(updated):,}."
        )
        return _appended(_appended(table.drop(old.index), updated), added)

    def _remember_deleted(self, file: str, rows: Any) -> None:
        if file in _REFERENCES.values():
            self._deleted_ids.setdefault(file, set()).update(rows[_PRIMARY_KEYS[file][0]])


def _plain(table: Any) -> Any:
    """The same rows with str in place of categories, and with a missing value for each blank."""
    columns = {name: texts(table[name]) for name in table.select_dtypes("category")}
    return table.assign(
        **{
            name: pd.Series(np.where(values == "", np.nan, values), index=table.index, dtype=object)
            for name, values in columns.items()
        }
    )


def _one_row_a_key(changes: Any, key: list[str], file: str) -> Any:
    for name in key:
        if changes[name].isna().any():
            raise bad_value(file, name, "", "its value, or remove the row")
    changes = changes.drop_duplicates()
    repeated = changes[key[0]][changes.duplicated(key)]
    if len(repeated):
        raise InputError(
            f"{file} has different rows with the same {' and '.join(key)}, for {some(repeated, key[0])}. "
            "Keep one of each."
        )
    return changes


def _appended(table: Any, rows: Any) -> Any:
    """`table` with these plain rows at its end. Its categories stay sorted, and absent columns are blank."""
    rows = rows.reindex(columns=table.columns)
    columns = {}
    for name in table:
        if table[name].dtype.name != "category":
            columns[name] = np.concatenate([table[name], rows[name].to_numpy(dtype=table[name].dtype)])
            continue
        own, values = table[name].cat, texts(["" if pd.isna(value) else value for value in rows[name]])
        categories = pd.Index(sorted({*own.categories, *values}), dtype=object)
        codes = [categories.get_indexer(own.categories)[own.codes], categories.get_indexer(values)]
        columns[name] = pd.Categorical.from_codes(np.concatenate(codes), categories)
    return pd.DataFrame(columns, copy=False)
