"""How a grid's closed lines hang together: what is fed, what runs in parallel, and what forms a loop."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Ints, floats
from ..errors import InputError
from ..ids import column
from ..text import count, listing

Flags = NDArray[np.bool_]

BYPASSED = -1
# One root above all sources: a path between two of them then shows as a loop.
_ROOT = -1


class LoopError(InputError):
    """`rows` are the index labels of the lines that lie on any loop."""

    def __init__(self, message: str, rows: pd.Index) -> None:
        super().__init__(message)
        self.rows = rows


@dataclass(frozen=True, eq=False)
class Tree:
    """One entry a line. `near` is its node on the source's side, and `far` the other.

    Nodes that closed switches join are one busbar. Lines between the same two busbars are parallel, and the
    first is the `leader` of them all. A line with both ends on one busbar has BYPASSED for its leader.
    """

    near: Ints
    far: Ints
    is_forward: Flags
    is_switch: Flags
    leader: Ints


def unfed(nodes: pd.DataFrame, lines: pd.DataFrame, may_be_spare: bool = True) -> Flags:
    """The nodes that no source feeds. Refuses an island with load or generation, which is no mere spare."""
    is_source = column(nodes, "is_source", False).to_numpy()
    if not is_source.any():
        raise InputError("GRID_NODES has no source; set is_source on the node that feeds the grid.")
    ends = _ends(nodes, lines[column(lines, "closed", True).to_numpy()])
    graph = sparse.coo_matrix((np.ones(len(ends[0])), ends), (len(nodes), len(nodes)))
    part = connected_components(graph, directed=False)[1]
    is_dead = ~np.isin(part, part[is_source])
    powers = [column(nodes, field, 0.0) for field in ("p_mw", "q_mvar", "gen_mw", "gen_mvar")]
    island = nodes[is_dead & np.isin(part, part[np.any(powers, axis=0) | (not may_be_spare)])]
    if len(island):
        names = map(_labelled, island["node_id"], column(island, "name", ""))
        raise InputError(
            f"These grid nodes are an island that no source feeds: {listing(names, 60)}; join them with a "
            "line, make one a source, or remove them."
        )
    return np.asarray(is_dead, dtype=bool)


def without(nodes: pd.DataFrame, lines: pd.DataFrame, gone: Flags) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The tables without these dead nodes and their lines, and the words for that."""
    ids = nodes["node_id"][gone]
    kept = ~(lines["from_node"].isin(ids) | lines["to_node"].isin(ids))
    names = listing(map(_labelled, ids, column(nodes[gone], "name", "")))
    words = f"Left out {count(len(ids), 'grid node')} with no supply and no load: {names}." * bool(len(ids))
    return nodes[~gone].reset_index(drop=True), lines[kept], words


def radial_tree(nodes: pd.DataFrame, lines: pd.DataFrame) -> Tree:
    """`lines` are closed and `nodes` are fed. Raises LoopError."""
    start, end = _ends(nodes, lines)
    is_ideal = (floats(column(lines, "r_ohm", 0.0)) == 0) & (floats(column(lines, "x_ohm", 0.0)) == 0)
    is_switch = is_ideal & (floats(column(lines, "tap", 1.0)) == 1) & (start != end)
    leader, joined = np.arange(len(lines)), nx.utils.UnionFind()
    # Nothing says how a ring of switches shares its current, so the strongest ones are taken to carry it.
    ratings = floats(column(lines, "rating_mva", 0.0))
    for line in sorted(np.flatnonzero(is_switch).tolist(), key=lambda i: -(ratings[i] or np.inf)):
        if joined[start[line]] == joined[end[line]]:
            leader[line] = BYPASSED
        joined.union(start[line], end[line])
    busbar = np.array([joined[node] for node in range(len(nodes))], dtype=np.int64)
    first: dict[frozenset[int], int] = {}
    for line in np.flatnonzero(~is_ideal & (start != end)).tolist():
        pair = frozenset((busbar[start[line]], busbar[end[line]]))
        leader[line] = first.setdefault(pair, line) if len(pair) == 2 else BYPASSED
    is_aligned = busbar[start] == busbar[start[leader]]
    _refuse_phase_shifts(lines, leader, is_aligned)

    leaders, sources = np.flatnonzero(leader == np.arange(len(lines))), column(nodes, "is_source", False)
    graph = nx.MultiGraph([(_ROOT, source) for source in np.flatnonzero(sources).tolist()])
    graph.add_edges_from(
        zip(start[leaders].tolist(), end[leaders].tolist(), leaders.tolist(), [{}] * len(leaders))
    )
    if graph.number_of_edges() > len(nodes):
        raise _loop_error(graph, lines, leader)
    depths = nx.single_source_shortest_path_length(graph, _ROOT)
    depth = np.array([depths[node] for node in range(len(nodes))])
    is_forward = ((depth[start] < depth[end])[leader] == is_aligned) | (leader == BYPASSED)
    return Tree(
        np.where(is_forward, start, end), np.where(is_forward, end, start), is_forward, is_switch, leader
    )


def _ends(nodes: pd.DataFrame, lines: pd.DataFrame) -> tuple[Ints, Ints]:
    position = {name: i for i, name in enumerate(nodes["node_id"])}
    unknown = sorted({*lines["from_node"], *lines["to_node"]} - set(position))
    if unknown:
        raise InputError(
            f"GRID_LINES joins nodes that GRID_NODES does not have ({listing(unknown)}); add those nodes, "
            "or remove their lines."
        )
    start, end = ([position[name] for name in lines[side]] for side in ("from_node", "to_node"))
    return np.array(start, dtype=np.int64), np.array(end, dtype=np.int64)


def _refuse_phase_shifts(lines: pd.DataFrame, leader: Ints, is_aligned: Flags) -> None:
    """Only a network file has `shift_deg`. It changes no flow of a radial grid, unless parallels differ."""
    shift = floats(column(lines, "shift_deg", 0.0))
    apart = np.where(is_aligned, shift, -shift) - np.where(leader == BYPASSED, 0, shift[leader])
    differs = np.abs((apart + 180) % 360 - 180) > 1e-6
    if differs.any():
        raise InputError(
            f"Transformer {listing(line_labels(lines[differs]))} shifts the phase by another angle than what "
            "runs in parallel with it; give them one angle, or take one out of service."
        )


def _loop_error(graph: nx.MultiGraph, lines: pd.DataFrame, leader: Ints) -> LoopError:
    simple, labels = nx.Graph(graph), line_labels(lines)
    bridges = {frozenset(edge) for edge in nx.bridges(simple) if graph.number_of_edges(*edge) == 1}
    looped = [
        line
        for a, b, line in graph.edges(keys=True)
        if _ROOT not in (a, b) and frozenset((a, b)) not in bridges
    ]
    ring = nx.find_cycle(graph, _ROOT)
    kind = "a path between two sources" if any(_ROOT in edge[:2] for edge in ring) else "a loop"
    named = np.isin(leader, [line for a, b, line in ring if _ROOT not in (a, b)])
    more = graph.number_of_edges() - len(graph)
    return LoopError(
        f"The grid must be radial, but these lines form {kind}: "
        f"{listing((labels[line] for line in np.flatnonzero(named)), 60)}; remove one of them, or set its "
        "field closed to false." + f" Then do the same for {count(more, 'more loop')}." * bool(more),
        lines.index[np.isin(leader, looped)],
    )


def line_labels(lines: pd.DataFrame) -> list[str]:
    ends = zip(lines["from_node"], lines["to_node"], column(lines, "name", ""))
    return [_labelled(f"{a} to {b}", name) for a, b, name in ends]


def _labelled(identity: str, name: str) -> str:
    return f"{identity} ({name})" if name else identity
