"""Reads the layers of a fleet plan: all that does not depend on how the trips are chained."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..fleet_settings import FleetSettings
from ..geo import distances_km
from ..grid import Grid
from ..inputs import Layers, sound_grid
from ..progress import Progress
from ..service_day import Blocking, DayStudy, depot_distances_km, depots_or_garages
from ..text import listing
from .bus_types import BusCatalogue
from .depots import depot_table
from .tuning import TUNING


class FleetInputs:
    """`is_exact` says that the day is small enough to let each bus be ready as soon as it is really full.

    On a larger day, a bus is reckoned to need the time for all that its block has used.
    """

    def __init__(self, layers: Layers, settings: FleetSettings, progress: Progress) -> None:
        self.settings = settings
        self.grid = sound_grid(layers)
        # The engine multiplies yearly costs by the years. With the annuity factor, that discounts them.
        self.costs = replace(settings.day.costs, years=settings.annuity)
        self.day_study = DayStudy(layers, settings.day, progress)
        self.day = self.day_study.day
        depots = depots_or_garages(self.day_study.layers.depots, self.day.garages, progress)
        self.depots = depot_table(depots, self.day, progress)
        self.depot_names: list[str] = self.depots["name"].tolist()
        self.has_depot_limits = bool(np.isfinite(self.depots[["max_buses", "max_kw"]].to_numpy()).any())
        self.is_exact = len(self.day.trips) <= TUNING.max_exact_trips

        self.builder = self.day_study.builder(self.grid)
        # A fleet plan treats a visit to the depot as a swap, after which the bus is always full.
        self.builder.may_visit_depot = False
        self.catalogue = BusCatalogue(self.day, self.builder.buses, settings)
        self.types = self.catalogue.types
        self.depot_km = depot_distances_km(self.builder, self.depots)

        # Blocks of one type that hand over to each other are always joined.
        operations = replace(settings.day.operations, join_blocks=True)
        given_depots = None if layers.depots is None or layers.depots.empty else layers.depots
        self.blocking = Blocking(self.day, given_depots, operations, progress, self.catalogue.type_number)
        self.search_budget = self._budget_without_depot_lines()

    def connection_km(self, grid: Grid) -> Floats:
        """Returns the km from each depot to each node, or infinity where that connection is not allowed."""
        km = distances_km(self.depots, grid.nodes)
        max_km = self.settings.day.max_connection_km or np.inf
        return np.where(grid.can_connect & (km <= max_km), km, np.inf)

    def _budget_without_depot_lines(self) -> float:
        """Returns the budget less a line from each depot to its nearest node, which the search omits."""
        budget = self.settings.budget or math.inf
        if self.grid is None:
            return budget
        line_km = self.connection_km(self.grid).min(axis=1)
        is_out_of_reach = np.isinf(line_km)
        if is_out_of_reach.any():
            raise InputError(
                "No grid node within MAX_CONNECTION_KM takes a connection from depot "
                f"{listing(self.depots['name'][is_out_of_reach])}; raise it, or extend the grid."
            )
        lines_cost = float(line_km.sum()) * self.costs.line_cost_per_km
        # If the lines take it all, a token budget lets the search report what the cheapest plan would cost.
        return max(budget - lines_cost, 1)
