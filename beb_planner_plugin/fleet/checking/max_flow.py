"""Computes a maximum flow, with SciPy where that is safe and otherwise with NetworkX's Edmonds-Karp."""

from __future__ import annotations

import networkx as nx
import scipy
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from ...solvers import is_older

# An older SciPy, such as the 1.5 that QGIS 3.40 has on macOS, overflows on a network of some tens of
# thousands of nodes and crashes the process.
MIN_SCIPY_VERSION = "1.8"


def max_flow(capacity: sparse.csr_matrix, source: int, sink: int) -> sparse.coo_matrix:
    """Returns the flow on each arc, and its negative on the reverse arc. The capacities must be int32."""
    if is_older(scipy.__version__, MIN_SCIPY_VERSION):
        return _networkx_max_flow(capacity, source, sink)
    return maximum_flow(capacity, source, sink).flow.tocoo()


def _networkx_max_flow(capacity: sparse.csr_matrix, source: int, sink: int) -> sparse.coo_matrix:
    entries = capacity.tocoo()
    arcs = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist())
    network = nx.DiGraph()
    network.add_nodes_from((source, sink))
    network.add_weighted_edges_from(arcs, weight="capacity")
    flow = sparse.dok_matrix(capacity.shape, dtype=capacity.dtype)
    for tail, head, amount in nx.flow.edmonds_karp(network, source, sink).edges(data="flow"):
        if amount:
            flow[tail, head] = amount
    return flow.tocoo()
