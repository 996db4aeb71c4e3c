"""Which voltage and current limits a power flow breaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..text import listing
from .network import Grid
from .powerflow import Flow, power_flow

TOLERANCE = 1e-9

Limit = tuple[str, int]


@dataclass(frozen=True)
class Breach:
    """`limit` is a kind and the position of the node, line or site that it belongs to."""

    limit: Limit
    message: str


def margins(grid: Grid, flow: Flow) -> dict[str, Floats]:
    """How far inside each limit the flow is, with nodes or lines on the last axis. A source has none."""
    v_pu = flow.v_pu.T
    return {
        "low voltage": np.where(grid.is_source, np.inf, v_pu - grid.v_min),
        "high voltage": np.where(grid.is_source, np.inf, grid.v_max - v_pu),
        "rating": 1 - flow.current_mva.T / grid.rating_mva,
    }


def are_within(grid: Grid, flows: Flow) -> NDArray[np.bool_]:
    """For each case of `power_flows`, whether it keeps every limit."""
    kept = [(margin >= -TOLERANCE).all(axis=1) for margin in margins(grid, flows).values()]
    return np.asarray(flows.solved & np.all(kept, axis=0), dtype=bool)


def breaches(grid: Grid, flow: Flow, added_kw: Floats) -> list[Breach]:
    """The broken limits, worst first."""
    if not flow.solved:
        return [_collapse(grid, added_kw)]
    found = [
        (float(margin[i]), kind, int(i))
        for kind, margin in margins(grid, flow).items()
        for i in np.flatnonzero(margin < -TOLERANCE)
    ]
    return [Breach((kind, i), _describe(grid, flow, kind, i)) for _, kind, i in sorted(found)]


def _describe(grid: Grid, flow: Flow, kind: str, i: int) -> str:
    if kind == "rating":
        return (
            f"{grid.line_name(i)} carries {flow.current_mva[i]:.4g} MVA, over its rating of "
            f"{grid.rating_mva[i]:.4g}"
        )
    side, limit = ("below", grid.v_min[i]) if kind == "low voltage" else ("above", grid.v_max[i])
    return f"{grid.node_name(i)} is at {flow.v_pu[i]:.4f} per unit, {side} its limit of {limit:g}"


def _collapse(grid: Grid, added_kw: Floats) -> Breach:
    """With no solution to read, a lighter load shows where the voltage gives way."""
    for scale in 0.5 ** np.arange(1, 40):
        lighter = power_flow(grid, scale * added_kw - (1 - scale) * 1000 * grid.demand_mva.real)
        if lighter.solved:
            node = int(lighter.v_pu.argmin())
            break
    else:
        node = int(np.abs(grid.demand_mva).argmax())
    return Breach(("collapse", node), f"the voltage collapses, first at {grid.node_name(node)}")


def base_breaches(grid: Grid) -> list[Breach]:
    """The limits that the grid breaks before any charger."""
    return breaches(grid, power_flow(grid), np.zeros(len(grid.nodes)))


def base_fault(grid: Grid, cure: str) -> str:
    """What to tell the user about those limits, or "" if the grid keeps them all."""
    broken = listing((breach.message for breach in base_breaches(grid)), 4)
    return f"The grid is outside its limits before any charger: {broken}; {cure}." if broken else ""
