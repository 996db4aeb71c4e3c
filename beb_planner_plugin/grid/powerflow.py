"""The exact AC power flow of a radial grid, by sweeps of complex currents and voltages.

It shares nothing with the optimisation model's branch-flow rows, so it can judge them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..geo import Floats, floats
from .network import Complex, Grid

MOST_SWEEPS = 200
SETTLED_PU = 1e-12


@dataclass(frozen=True, eq=False)
class Flow:
    """One row a node or line. From `power_flows`, every field also has one column a case."""

    solved: NDArray[np.bool_]
    v_pu: Floats
    series_mva: Complex
    sent_mva: Complex
    current_mva: Floats
    line_loss_kw: Floats

    @property
    def loss_kw(self) -> float:
        return float(self.line_loss_kw.sum())


def power_flow(grid: Grid, added_kw: Floats | None = None) -> Flow:
    """The grid's state with `added_kw` of active load at each node."""
    added = np.zeros(len(grid.nodes)) if added_kw is None else added_kw
    return Flow(**{name: value[..., 0] for name, value in vars(power_flows(grid, added[:, None])).items()})


def power_flows(grid: Grid, added_kw: Floats) -> Flow:
    """Many cases at once. `current_mva` is the larger end's current times nominal voltage, as ratings are."""
    demand = grid.demand_mva[:, None] + added_kw / 1000
    shunt = grid.node_admittance()[:, None]
    z, y = grid.impedance[:, None], grid.end_admittance[:, None]
    voltage = np.repeat(grid.v_set.astype(complex)[:, None], demand.shape[1], axis=1)
    current = np.zeros((len(z), demand.shape[1]), dtype=complex)
    change = np.zeros(demand.shape[1])
    with np.errstate(all="ignore"):
        if len(z):
            tree = _factored_tree(grid)
            fed = grid.child
            supply = np.where(grid.is_source[grid.parent], grid.v_set[grid.parent] * grid.parent_ratio, 0)
            active = np.arange(demand.shape[1])
            for _ in range(MOST_SWEEPS):
                before = voltage[np.ix_(fed, active)]
                drawn = np.conj(demand[np.ix_(fed, active)] / before) + shunt[fed] * before
                current[:, active] = tree.solve(drawn, trans="T")
                after = tree.solve(supply[:, None] - z * current[:, active])
                voltage[np.ix_(fed, active)] = after
                change[active] = np.abs(after - before).max(axis=0)
                active = active[change[active] > SETTLED_PU]
                if not len(active):
                    break
        near = voltage[grid.parent] * grid.parent_ratio[:, None]
        far = voltage[grid.child] * grid.child_ratio[:, None]
        entering, leaving = current + y * near, current - y * far
        loss_mw = z.real * np.abs(current) ** 2 + y.real * (np.abs(near) ** 2 + np.abs(far) ** 2)
        return Flow(
            solved=change <= SETTLED_PU,
            v_pu=np.abs(voltage),
            series_mva=near * np.conj(current),
            sent_mva=near * np.conj(entering),
            current_mva=np.maximum(
                np.abs(entering) * grid.parent_ratio[:, None], np.abs(leaving) * grid.child_ratio[:, None]
            ),
            line_loss_kw=1000 * loss_mw,
        )


@lru_cache(maxsize=4)
def _factored_tree(grid: Grid) -> Any:
    """Maps the fed nodes' voltages to the drops along their lines; its transpose maps currents."""
    size = len(grid.child)
    feeder = np.full(len(grid.nodes), -1)
    feeder[grid.child] = np.arange(size)
    inner = np.flatnonzero(feeder[grid.parent] >= 0)
    upstream = sparse.csc_matrix(
        (grid.parent_ratio[inner], (inner, feeder[grid.parent[inner]])), (size, size)
    )
    return splu((sparse.diags(grid.child_ratio) - upstream).astype(complex).tocsc())


@lru_cache(maxsize=4)
def marginal_loss(grid: Grid) -> Floats:
    """The least kW of loss that one more kW at each node adds."""
    base_kw, size = power_flow(grid).loss_kw, len(grid.nodes)
    rates = []
    for first in range(0, size, 256):
        # A step back, because loss is convex: the slope then errs on the low side.
        relieved = power_flows(grid, -np.eye(size, min(256, size - first), -first))
        rates.append(base_kw - relieved.line_loss_kw.sum(axis=0))
    return floats(np.concatenate(rates))
