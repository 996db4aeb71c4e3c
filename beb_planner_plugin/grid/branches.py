"""Merges parallel lines into the branches of a tree, exactly, and keeps each line's part in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats, Ints
from ..errors import InputError
from .topology import BYPASSED, Tree

Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Circuits:
    """One entry a line: a series impedance, with `end_admittance` at each end.

    A transformer adds an ideal ratio: the impedance sees a node's voltage times that end's `ratio`.
    """

    near: Ints
    far: Ints
    impedance: Complex
    end_admittance: Complex
    near_ratio: Floats
    far_ratio: Floats


@dataclass(frozen=True, eq=False)
class Sharing:
    """A line's series current is `share` times its `branch`'s, plus `circulating` times its near voltage.

    A switch between the ends of parallel lines also carries a part of theirs: `detours` maps those.
    """

    branch: Ints
    share: Complex
    circulating: Complex
    detours: sparse.csr_matrix


def merge(lines: Circuits, tree: Tree, node_count: int) -> tuple[Circuits, Sharing, Complex]:
    """The branches, the lines' parts in them, and the admittance at each node that the branches leave out.

    That is the lines' own, and what unequal ratios drive round between parallel transformers.
    """
    leaders = np.flatnonzero(tree.leader == np.arange(len(tree.leader)))
    branch = np.where(tree.leader == BYPASSED, BYPASSED, np.searchsorted(leaders, tree.leader))
    merged = Circuits(**{name: values[leaders] for name, values in vars(lines).items()})
    merged.end_admittance[:] = 0
    share, circulating = (branch != BYPASSED).astype(complex), np.zeros(len(branch), dtype=complex)
    shunt = np.zeros(node_count, dtype=complex)
    np.add.at(shunt, lines.near, lines.end_admittance * lines.near_ratio**2)
    np.add.at(shunt, lines.far, lines.end_admittance * lines.far_ratio**2)

    bundles: dict[int, list[int]] = {}
    for line in np.flatnonzero((tree.leader != np.arange(len(branch))) & (branch != BYPASSED)).tolist():
        bundles.setdefault(int(branch[line]), [int(tree.leader[line])]).append(line)
    for one, members in bundles.items():
        y, a, b = 1 / lines.impedance[members], lines.near_ratio[members], lines.far_ratio[members]
        # Any ratio is exact, with the right shunts. The mean keeps them small.
        ratio = np.average(a / b, weights=np.abs(y))
        total = (a * b * y).sum() / ratio
        if not total:
            raise InputError("The reactances of some parallel lines cancel out; check the signs of x_ohm.")
        merged.impedance[one], merged.near_ratio[one], merged.far_ratio[one] = 1 / total, ratio, 1
        shunt[merged.near[one]] += (a * a * y).sum() - ratio**2 * total
        shunt[merged.far[one]] += (b * b * y).sum() - total
        share[members], circulating[members] = b * y / total, (a - b * ratio) * y
    for line in np.flatnonzero((branch == BYPASSED) & ~tree.is_switch).tolist():
        step = lines.near_ratio[line] - lines.far_ratio[line]
        circulating[line] = step / lines.impedance[line]
        shunt[lines.near[line]] += step * circulating[line]
    return merged, Sharing(branch, share, circulating, _detours(lines, tree)), shunt


def _detours(lines: Circuits, tree: Tree) -> sparse.csr_matrix:
    """A branch stands at its leader's nodes. The switches on the way to a line's own nodes make up for it."""
    size = len(tree.leader)
    is_leader = tree.leader == np.arange(size)
    switch_to = {int(lines.far[line]): line for line in np.flatnonzero(tree.is_switch & is_leader).tolist()}
    detours = sparse.dok_matrix((size, size))
    for line in np.flatnonzero(~is_leader & ~tree.is_switch).tolist():
        leader, a, b = tree.leader[line], lines.near_ratio[line], lines.far_ratio[line]
        near, far = (lines.near[line],) * 2 if leader == BYPASSED else (lines.near[leader], lines.far[leader])
        for node, drawn in ((lines.near[line], a), (near, -a), (lines.far[line], -b), (far, b)):
            above = int(node)
            while above in switch_to:
                detours[switch_to[above], line] += drawn
                above = int(lines.near[switch_to[above]])
    return detours.tocsr()
