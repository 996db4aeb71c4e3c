"""The grid layers as a checked radial network, in per unit of 1 MVA (so powers are in MW)."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..geo import Floats, Ints, floats
from ..ids import align, column, unique_by
from ..text import listing

Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` are the closed ones. Each runs from its `parent`, on the source's side, to its `child`.

    A line is a series impedance with half its admittance at each end. A transformer adds an ideal ratio:
    the impedance sees a node's voltage times that end's `ratio`.
    """

    nodes: pd.DataFrame
    lines: pd.DataFrame
    parent: Ints
    child: Ints
    impedance: Complex
    end_admittance: Complex
    parent_ratio: Floats
    child_ratio: Floats
    rating_mva: Floats
    demand_mva: Complex
    shunt_admittance: Complex
    is_source: NDArray[np.bool_]
    v_set: Floats
    v_min: Floats
    v_max: Floats
    can_connect: NDArray[np.bool_]
    is_virtual: bool

    def node_name(self, node: int) -> str:
        return f"node {self.nodes['node_id'].iat[node]}"

    def line_name(self, line: int) -> str:
        return f"line {self.lines['from_node'].iat[line]} to {self.lines['to_node'].iat[line]}"

    def node_admittance(self) -> Complex:
        """Each node's own shunt, with those of the line ends that meet there."""
        total = self.shunt_admittance.copy()
        np.add.at(total, self.parent, self.end_admittance * self.parent_ratio**2)
        np.add.at(total, self.child, self.end_admittance * self.child_ratio**2)
        return total


def build_grid(nodes: pd.DataFrame, lines: pd.DataFrame) -> Grid:
    nodes = unique_by(nodes, ["node_id"], "GRID_NODES")
    lines = lines.loc[column(lines, "closed", True).to_numpy()]
    lines = lines.assign(**{end: align(lines[end], nodes["node_id"]) for end in ("from_node", "to_node")})
    lines = lines.sort_values(["from_node", "to_node"]).reset_index(drop=True)
    if lines.empty and not column(nodes, "is_source", False).all():
        raise InputError(
            "GRID_LINES has no closed line; choose another layer, or clear its filter or selection."
        )
    start, end = _ends(nodes, lines)
    is_source = column(nodes, "is_source", False).to_numpy()
    forward = _directions(nodes, lines, start, end, is_source)

    kv, tap = floats(nodes["kv"]), floats(column(lines, "tap", 1.0))
    base_ohm = kv[end] ** 2
    rating = floats(column(lines, "rating_mva", 0.0))
    grid = Grid(
        nodes=nodes,
        lines=lines,
        parent=np.where(forward, start, end),
        child=np.where(forward, end, start),
        impedance=_pair(lines, "r_ohm", "x_ohm") / base_ohm,
        end_admittance=_pair(lines, "g_us", "b_us") * 1e-6 * base_ohm / 2,
        parent_ratio=np.where(forward, 1 / tap, 1.0),
        child_ratio=np.where(forward, 1.0, 1 / tap),
        rating_mva=np.where(rating > 0, rating, np.inf),
        demand_mva=_pair(nodes, "p_mw", "q_mvar") - _pair(nodes, "gen_mw", "gen_mvar"),
        shunt_admittance=_pair(nodes, "shunt_mw", "shunt_mvar"),
        is_source=is_source,
        v_set=floats(column(nodes, "v_set", 1.0)),
        v_min=floats(column(nodes, "v_min", 0.9)),
        v_max=floats(column(nodes, "v_max", 1.1)),
        can_connect=column(nodes, "connect", True).to_numpy(),
        is_virtual=bool(column(nodes, "is_virtual", False).any()),
    )
    crossed = nodes["node_id"][grid.v_min > grid.v_max]
    if len(crossed):
        raise InputError(f"In GRID_NODES, v_min is above v_max at node {listing(crossed)}; swap them.")
    return grid


def _pair(table: pd.DataFrame, real: str, imaginary: str) -> Complex:
    values = floats(column(table, real, 0.0)) + 1j * floats(column(table, imaginary, 0.0))
    return np.asarray(values, dtype=np.complex128)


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


def _directions(
    nodes: pd.DataFrame, lines: pd.DataFrame, start: Ints, end: Ints, is_source: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each line's from_node is on the source's side. Refuses loops and islands."""
    if not is_source.any():
        raise InputError("GRID_NODES has no source; set is_source on the node that feeds the grid.")
    names = nodes["node_id"].tolist()
    # One root above all sources: a path between two of them then shows as a loop.
    root = -1
    graph = nx.Graph((root, int(source)) for source in np.flatnonzero(is_source))
    joined = nx.utils.UnionFind()
    joined.union(*graph)
    for a, b, name in zip(start.tolist(), end.tolist(), column(lines, "name", "")):
        graph.add_nodes_from((a, b))
        label = _labelled(f"{names[a]} to {names[b]}", name)
        if joined[a] == joined[b]:
            ring = nx.shortest_path(graph, b, a)
            loop = [label, *(graph[p][q]["label"] for p, q in zip(ring, ring[1:]) if root not in (p, q))]
            kind = "a path between two sources" if root in ring else "a loop"
            raise InputError(
                f"The grid must be radial, but these lines form {kind}: {listing(loop, 60)}; remove one of "
                "them, or set its field closed to false."
            )
        joined.union(a, b)
        graph.add_edge(a, b, label=label)
    depth = nx.single_source_shortest_path_length(graph, root)
    island = [_labelled(names[i], name) for i, name in enumerate(column(nodes, "name", "")) if i not in depth]
    if island:
        raise InputError(
            f"These grid nodes are an island that no source feeds: {listing(island, 60)}; join them with a "
            "line, make one a source, or remove them."
        )
    return np.array([depth[a] < depth[b] for a, b in zip(start.tolist(), end.tolist())], dtype=bool)


def _labelled(identity: str, name: str) -> str:
    return f"{identity} ({name})" if name else identity
