"""The grid layers as a checked radial network, in per unit of 1 MVA (so powers are in MW)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..ids import align, column, unique_by
from ..text import count, listing
from .branches import Circuits, Complex, Sharing, merge
from .topology import BYPASSED, Flags, Tree, line_labels, radial_tree, unfed, without

# A station gets a warning if the node that it names is this much farther away than the nearest.
ODD_WIRING_KM = 1


@dataclass(frozen=True, eq=False)
class Grid:
    """`nodes` are the fed ones and `lines` the closed ones; `circuits` and `rating_mva` are by line.

    Parallel lines are one branch, and any other line is its own. A branch is an `impedance` from its
    `parent`, on the source's side, to its `child`. It sees each node's voltage times that end's ratio.
    `line_admittance` is what the lines add to each node's own shunt. `remarks` are for the user.
    """

    nodes: pd.DataFrame
    lines: pd.DataFrame
    circuits: Circuits
    sharing: Sharing
    rating_mva: Floats
    parent: Ints
    child: Ints
    impedance: Complex
    parent_ratio: Floats
    child_ratio: Floats
    demand_mva: Complex
    shunt_admittance: Complex
    line_admittance: Complex
    is_source: Flags
    v_set: Floats
    v_min: Floats
    v_max: Floats
    can_connect: Flags
    is_virtual: bool
    remarks: tuple[str, ...]

    def node_name(self, node: int) -> str:
        return f"node {self.nodes['node_id'].iat[node]}"

    def line_name(self, line: int) -> str:
        return f"line {self.lines['from_node'].iat[line]} to {self.lines['to_node'].iat[line]}"

    def node_admittance(self) -> Complex:
        return np.asarray(self.shunt_admittance + self.line_admittance, dtype=np.complex128)


def build_grid(nodes: pd.DataFrame, lines: pd.DataFrame) -> Grid:
    nodes = unique_by(nodes, ["node_id"], "GRID_NODES")
    lines = lines.loc[column(lines, "closed", True).to_numpy()]
    lines = lines.assign(**{end: align(lines[end], nodes["node_id"]) for end in ("from_node", "to_node")})
    if lines.empty and not column(nodes, "is_source", False).all():
        raise InputError(
            "GRID_LINES has no closed line; choose another layer, or clear its filter or selection."
        )
    nodes, lines, left_out = without(nodes, lines, unfed(nodes, lines))
    lines = lines.sort_values(["from_node", "to_node"])
    tree = radial_tree(nodes, lines)
    lines = lines.reset_index(drop=True)

    tap, rating = floats(column(lines, "tap", 1.0)), floats(column(lines, "rating_mva", np.nan))
    base_ohm = floats(nodes["kv"])[np.where(tree.is_forward, tree.far, tree.near)] ** 2
    circuits = Circuits(
        near=tree.near,
        far=tree.far,
        impedance=_pair(lines, "r_ohm", "x_ohm") / base_ohm,
        end_admittance=_pair(lines, "g_us", "b_us") * 1e-6 * base_ohm / 2,
        near_ratio=np.where(tree.is_forward, 1 / tap, 1.0),
        far_ratio=np.where(tree.is_forward, 1.0, 1 / tap),
    )
    branches, sharing, line_admittance = merge(circuits, tree, len(nodes))
    grid = Grid(
        nodes=nodes,
        lines=lines,
        circuits=circuits,
        sharing=sharing,
        rating_mva=np.where(rating > 0, rating, np.inf),
        parent=branches.near,
        child=branches.far,
        impedance=branches.impedance,
        parent_ratio=branches.near_ratio,
        child_ratio=branches.far_ratio,
        demand_mva=_pair(nodes, "p_mw", "q_mvar") - _pair(nodes, "gen_mw", "gen_mvar"),
        shunt_admittance=_pair(nodes, "shunt_mw", "shunt_mvar"),
        line_admittance=line_admittance,
        is_source=column(nodes, "is_source", False).to_numpy(),
        v_set=floats(column(nodes, "v_set", 1.0)),
        v_min=floats(column(nodes, "v_min", 0.9)),
        v_max=floats(column(nodes, "v_max", 1.1)),
        can_connect=column(nodes, "connect", True).to_numpy(),
        is_virtual=bool(column(nodes, "is_virtual", False).any()),
        remarks=tuple(filter(None, (left_out, _on_parallels(lines, tree), _on_zeros(lines[rating == 0])))),
    )
    crossed = nodes["node_id"][grid.v_min > grid.v_max]
    if len(crossed):
        raise InputError(f"In GRID_NODES, v_min is above v_max at node {listing(crossed)}; swap them.")
    return grid


def _pair(table: pd.DataFrame, real: str, imaginary: str) -> Complex:
    values = floats(column(table, real, 0.0)) + 1j * floats(column(table, imaginary, 0.0))
    return np.asarray(values, dtype=np.complex128)


def _on_parallels(lines: pd.DataFrame, tree: Tree) -> str:
    """A feature that was copied by mistake looks just like a second cable."""
    others = lines[(tree.leader != np.arange(len(lines))) & ~(tree.is_switch & (tree.leader == BYPASSED))]
    return (
        f"Taken to run in parallel with another line, and to share its load: {listing(line_labels(others))}. "
        "Delete any that is only a copy."
    ) * bool(len(others))


def _on_zeros(lines: pd.DataFrame) -> str:
    return (
        f"A rating_mva of 0 counts as no limit, on {count(len(lines), 'line')}: "
        f"{listing(line_labels(lines))}. Where it means no room, set connect to false on the nodes behind it."
    ) * bool(len(lines))
