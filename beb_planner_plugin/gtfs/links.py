"""transfers.txt: the trips that one vehicle runs one after the other."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from .notes import Notes
from .tables import Layout, Tables
from .values import Texts, ints, positions

_ENDS = ("from_trip_id", "to_trip_id")
_LAYOUT = Layout("transfers.txt", ("transfer_type",), _ENDS)
# Riders may stay on board with 4 and not with 5. The vehicle is the same with both.
_SAME_VEHICLE = ["4", "5", "4.0", "5.0"]


def read_links(tables: Tables, trip_ids: Texts, notes: Notes) -> Ints:
    """Distinct rows of two indexes into `trip_ids`: a trip, and the one that its vehicle runs next."""
    none = np.zeros((0, 2), dtype=np.int64)
    try:
        table = tables.read(_LAYOUT)
    except InputError as error:
        # Most feeds use the file only for riders' connections, which no plan needs.
        notes.warn(f"Read no links between trips from transfers.txt. {error}")
        return none
    table = table[table["transfer_type"].isin(_SAME_VEHICLE)]
    links = np.column_stack([positions(table[name], trip_ids) for name in _ENDS])
    notes.warn_about(
        table[list(_ENDS)].to_numpy(dtype=object)[links < 0],
        "trip_id",
        "Skipped the links of {} that transfers.txt has and trips.txt lacks.",
    )
    links = links[(links >= 0).all(axis=1)]
    return ints(np.unique(links, axis=0)) if len(links) else none
