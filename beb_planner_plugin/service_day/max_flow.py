"""A maximum flow, also on the SciPy 1.5 that QGIS 3.40 has on macOS."""

from __future__ import annotations

import networkx as nx
import scipy
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from ..solvers import is_older


def max_flow(room: sparse.csr_matrix, source: int, sink: int) -> sparse.coo_matrix:
    """`room` has each arc's capacity in int32. The result has the flow along it, and the negative against."""
    # An older SciPy overflows on some tens of thousands of nodes, and takes the process down.
    if not is_older(scipy.__version__, "1.8"):
        return maximum_flow(room, source, sink).flow.tocoo()
    arcs, network = room.tocoo(), nx.DiGraph()
    network.add_nodes_from((source, sink))
    network.add_weighted_edges_from(zip(arcs.row.tolist(), arcs.col.tolist(), arcs.data.tolist()), "capacity")
    flow = sparse.dok_matrix(room.shape, dtype=room.dtype)
    for tail, head, amount in nx.flow.edmonds_karp(network, source, sink).edges(data="flow"):
        if amount:
            flow[tail, head] = amount
    return flow.tocoo()
