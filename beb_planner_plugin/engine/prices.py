"""A linear lower bound on the cost of stations and their grid, for a service's own relaxations.

Those relaxations have no grid, only a fixed cost for opening each site and a cost for each of its chargers.
The grid's loss is convex in its load, so it is at least its tangent at no load: the base loss, plus each kW
at its node's marginal loss. Taking the cheapest node for each site gives prices that no plan undercuts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..grid import Grid, marginal_loss, power_flow
from ..settings import Costs
from .site_terms import Sites

# A marginal loss that is negative by less than this is zero but for rounding.
MARGINAL_LOSS_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class StationPrices:
    sites: Sites
    grid: Grid | None
    costs: Costs

    @property
    def gives_lower_bound(self) -> bool:
        """Whether the prices give a lower bound. If more load can lower the loss, they are only estimates."""
        return self.grid is None or bool(marginal_loss(self.grid).min() > -MARGINAL_LOSS_TOLERANCE)

    @property
    def constant(self) -> float:
        """The cost of the grid's base loss, less that of the existing chargers, which the prices include."""
        base_loss_cost = power_flow(self.grid).loss_kw * self.costs.per_kw_lost if self.grid else 0
        return float(base_loss_cost - self.sites.existing.sum() * self.costs.charger_cost)

    def site_prices(self, site: int, min_kw: float) -> tuple[float, float]:
        """Return the cost of each charger at the site, and the fixed cost of opening it.

        `min_kw` is the lowest power of any bus that may charge there.
        """
        # A charger that must stand there may be idle, so at such a site no power can be counted on.
        kw = 0.0 if self.sites.must_open[site] else min_kw
        loss_cost, line_cost = self._grid_costs(site, kw)
        per_charger = self.costs.charger_cost + kw * self.costs.per_kw_drawn + loss_cost
        opening = float(self.sites.station_cost[site] + self.sites.connection_cost[site]) + line_cost
        return per_charger, opening

    def _grid_costs(self, site: int, kw: float) -> tuple[float, float]:
        """Return the lowest cost of one charger's loss, and what the first charger costs beyond that.

        The second is the lowest cost of a line and one charger's loss together, less the first.
        """
        reach_km = self.sites.reach_km[site]
        is_allowed = np.isfinite(reach_km)
        if self.grid is None or not is_allowed.any():
            return 0.0, 0.0
        loss_costs: Floats = np.maximum(marginal_loss(self.grid)[is_allowed], 0) * kw * self.costs.per_kw_lost
        line_cost_per_km = 0 if self.sites.existing[site] else self.costs.line_cost_per_km
        line_costs = reach_km[is_allowed] * line_cost_per_km
        min_loss_cost = float(loss_costs.min())
        return min_loss_cost, float((line_costs + loss_costs).min()) - min_loss_cost
