"""The least that stations can cost, with their grid, as a price for each site and each charger.

The grid's loss is convex in its load, so it is at least the loss without chargers plus each kW at its node's
marginal rate. With the cheapest node for each site, that makes a linear cost which no plan undercuts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..grid import Grid, marginal_loss, power_flow
from ..settings import Costs
from .site_terms import Sites


@dataclass(frozen=True, eq=False)
class StationPrices:
    sites: Sites
    grid: Grid | None
    costs: Costs

    @property
    def is_bound(self) -> bool:
        """Where more load can lower the loss, these prices only guide."""
        return self.grid is None or bool(marginal_loss(self.grid).min() > -1e-9)

    @property
    def constant(self) -> float:
        """The loss that the grid has anyway, less the chargers that are there already."""
        loss = power_flow(self.grid).loss_kw * self.costs.per_kw_lost if self.grid else 0
        return float(loss - self.sites.existing.sum() * self.costs.charger_cost)

    def site_prices(self, site: int, least_kw: float) -> tuple[float, float]:
        """Each charger's cost, and what the first costs more. One that must stand there may draw nothing."""
        sites, costs = self.sites, self.costs
        kw, first, running = least_kw * (not sites.must_open[site]), 0.0, 0.0
        if self.grid is not None and np.isfinite(reach_km := sites.reach_km[site]).any():
            nodes = np.isfinite(reach_km)
            loss: Floats = np.maximum(marginal_loss(self.grid)[nodes], 0) * kw * costs.per_kw_lost
            running = float(loss.min())
            first = (
                float((reach_km[nodes] * costs.line_cost_per_km * (not sites.existing[site]) + loss).min())
                - running
            )
        each = costs.charger_cost + kw * costs.per_kw_drawn + running
        return each, float(sites.station_cost[site] + sites.connection_cost[site]) + first
