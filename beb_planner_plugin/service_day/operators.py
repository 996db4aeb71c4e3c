"""Tells which trips may share a bus: those of one operator.

A regional feed holds several agencies, whose buses do not run each other's trips. But one operator may also
publish each of its brands as an agency, and then the feed's own blocks cross between them.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Ints
from ..ids import column
from ..progress import Progress
from ..text import count, listing


def trip_operators(trips: pd.DataFrame, routes: pd.DataFrame, route: Ints, progress: Progress) -> Ints:
    """Returns a number for each trip's operator. `route` is each trip's row in `routes`."""
    agency, names = pd.factorize(column(routes, "agency", "").to_numpy()[route], sort=True)
    if len(set(names) - {""}) < 2:
        if len(names) == 2:
            progress.info(
                f"The routes with a blank agency are treated as one operator with {names[1]}, "
                "since ROUTES names no other agency."
            )
        return np.zeros(len(trips), dtype=np.int64)
    # A feed may file a deadhead under any route, so only trips in service show that agencies share a bus.
    is_telling = ((trips["block_id"] != "") & ~trips["is_empty"]).to_numpy()
    block, block_ids = pd.factorize(trips["block_id"].to_numpy()[is_telling])
    shape = len(block_ids), len(names)
    serves = sparse.csr_matrix((np.ones(len(block)), (block, agency[is_telling])), shape=shape)
    operator_count, operator = connected_components(serves.T @ serves, directed=False)
    is_crossing = serves.getnnz(axis=1) > 1
    for number in np.flatnonzero(np.bincount(operator) > 1):
        crossing = block_ids[np.unique(block[is_crossing[block] & (operator[agency[is_telling]] == number)])]
        progress.info(
            f"The agencies {listing(name or 'blank' for name in names[operator == number])} are treated as "
            f"one operator, since they share {count(len(crossing), 'block')} ({listing(crossing)}). A bus "
            "may run the trips of any of them. If they do not share buses, give each its own block ids."
        )
    if operator_count > 1:
        operators = [" with ".join(filter(None, names[operator == n])) for n in range(operator_count)]
        progress.warn(
            f"ROUTES has {operator_count:,} operators ({listing(name or 'blank' for name in operators)}). "
            "No block is estimated or joined across them, but they share the depots and stations, and a "
            "fleet plan may give a bus to another once it has recharged. To plan one operator, filter "
            "ROUTES. If they are one operator, give the routes the same agency."
        )
    return np.asarray(operator[agency], dtype=np.int64)
