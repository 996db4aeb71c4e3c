"""The exact AC power flow of a radial grid, by sweeps of complex currents and voltages.

It shares nothing with the optimisation model's branch-flow constraints, so it can judge them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, floats
from .branches import Complex
from .network import Grid

MOST_SWEEPS = 200
SETTLED_PU = 1e-12


@dataclass(frozen=True, eq=False)
class Flow:
    """One row a node or line; for `series_mva`, a branch.

    From `power_flows`, every field also has one column a case.
    """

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
    lines, sharing = grid.circuits, grid.sharing
    z, y = lines.impedance[:, None], lines.end_admittance[:, None]
    near_ratio, far_ratio = lines.near_ratio[:, None], lines.far_ratio[:, None]
    with np.errstate(all="ignore"):
        voltage, merged, solved = _sweep(grid, added_kw)
        current = sharing.circulating[:, None] * voltage[lines.near]
        if len(merged):
            current += sharing.share[:, None] * merged[sharing.branch]
        current += sharing.detours @ current
        near, far = voltage[lines.near] * near_ratio, voltage[lines.far] * far_ratio
        entering, leaving = current + y * near, current - y * far
        loss_mw = z.real * np.abs(current) ** 2 + y.real * (np.abs(near) ** 2 + np.abs(far) ** 2)
        return Flow(
            solved=solved,
            v_pu=np.abs(voltage),
            series_mva=voltage[grid.parent] * grid.parent_ratio[:, None] * np.conj(merged),
            sent_mva=near * np.conj(entering),
            current_mva=np.maximum(np.abs(entering) * near_ratio, np.abs(leaving) * far_ratio),
            line_loss_kw=1000 * loss_mw,
        )


def _sweep(grid: Grid, added_kw: Floats) -> tuple[Complex, Complex, NDArray[np.bool_]]:
    """The nodes' voltages and the branches' currents, and whether each case settled."""
    demand = grid.demand_mva[:, None] + added_kw / 1000
    shunt, z = grid.node_admittance()[:, None], grid.impedance[:, None]
    voltage = np.repeat(grid.v_set.astype(complex)[:, None], demand.shape[1], axis=1)
    current = np.zeros((len(z), demand.shape[1]), dtype=complex)
    change = np.zeros(demand.shape[1])
    if len(z):
        tree, fed = _factored_tree(grid), grid.child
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
    return voltage, current, change <= SETTLED_PU


@lru_cache(maxsize=4)
def _factored_tree(grid: Grid) -> Any:
    """Maps the fed nodes' voltages to the drops along their branches; its transpose maps currents."""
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
    """The least kW of loss that one more kW at each node adds: loss is convex, so its slope at no charger."""
    rates = loss_slopes(grid, np.zeros(len(grid.nodes)))
    # A bound must err on the low side of rounding.
    return floats(rates - 1e-7 * np.abs(rates))


def loss_slopes(grid: Grid, added_kw: Floats) -> Floats:
    """The loss's derivative in each node's active load.

    All come from one run of the sweeps backwards (the adjoint method). `by_x` is the loss's gradient in x.
    """
    rates, fed, z = np.zeros(len(grid.nodes)), grid.child, grid.impedance
    if not len(fed):
        return rates
    voltages, currents, _ = _sweep(grid, added_kw[:, None])
    voltage, current, tree = voltages[fed, 0], currents[:, 0], _factored_tree(grid)
    shunt, sag = grid.node_admittance()[fed], (grid.demand_mva + added_kw / 1000)[fed] / voltage**2
    by_drawn = np.zeros(len(fed), dtype=complex)
    for _ in range(2 * MOST_SWEEPS):
        by_voltage = 2 * grid.line_admittance[fed].real * voltage
        by_voltage += np.conj(shunt) * by_drawn - np.conj(sag * by_drawn)
        by_current = 2 * z.real * current - np.conj(z) * tree.solve(by_voltage, trans="T")
        before, by_drawn = by_drawn, tree.solve(by_current)
        if np.abs(by_drawn - before).max() <= SETTLED_PU:
            break
    rates[fed] = (by_drawn / voltage).real
    return rates
