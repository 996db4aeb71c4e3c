"""The stations' rows of the model: where they stand, their chargers, and the power that they draw.

The service asks for a site's station variable, and then hands over that site's peaks: the sets of charges
that may take place at one time. A station needs as many chargers as its fullest peak, and draws the power of
its highest. Out comes each station's `Load`, which the connections carry to the grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...modelling import Model, each
from ..problem import Problem
from ..service import Peak


@dataclass(frozen=True)
class Load:
    """A station's power in MW."""

    terms: Sequence[tuple[int, float]]
    most_mw: float


class Stations:
    """Only sites that some bus may use, or that must be built, get variables."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self.model = model
        self.problem = problem
        self.stations: dict[int, int] = {}
        self.loads: dict[int, Load] = {}
        for site in np.flatnonzero(problem.sites.must_open).tolist():
            self.opened(site)

    def opened(self, site: int) -> int:
        """The variable that says whether the site has a station."""
        if site not in self.stations:
            sites = self.problem.sites
            cost = sites.station_cost[site] + sites.connection_cost[site]
            self.stations[site] = self.model.add_binary(cost, forced=sites.must_open[site])
            self.model.offset += self.problem.costs.charger_cost * self._paid_in_any_case(site)
        return self.stations[site]

    def enforces(self, kind: str, position: int) -> bool:
        return self.problem.enforces(kind, position)

    def size_station(self, site: int, peaks: Sequence[Peak]) -> None:
        """Enough chargers for every peak, (3) and (4), and the power of the highest."""
        model, problem, sites = self.model, self.problem, self.problem.sites
        most = min(max(len(peak) for peak in peaks), problem.goal.most)
        if problem.enforces("chargers", site):
            most = min(most, sites.max_chargers[site])
        used = each(variable for variable, _ in peaks[0])
        if len(peaks) > 1:
            count = model.add_variable(upper=most, integer=True)
            for peak in peaks:
                model.add_constraint([*each(variable for variable, _ in peak), (count, -1)], upper=0)
            used = [(count, 1)]
            if not sites.must_open[site]:
                # No plan gains from an empty station, and without this row fractions of chargers come cheap.
                model.add_constraint([(count, 1), (self.opened(site), -1)], lower=0)
        elif most < min(len(used), problem.goal.most):
            model.add_constraint([*used, (self.opened(site), -most)], upper=0)
        self._pay_for(site, used)

        most_mw = max(sum(sorted((kw for _, kw in peak), reverse=True)[: int(most)]) for peak in peaks) / 1000
        terms = self._power(peaks, used)
        if problem.enforces("spare", site) and sites.spare_kw[site] < 1000 * most_mw:
            most_mw = sites.spare_kw[site] / 1000
            model.add_constraint([*terms, (self.opened(site), -most_mw)], upper=0)
        for variable, mw in terms:
            model.cost[variable] += 1000 * mw * problem.costs.per_kw_drawn
        self.loads[site] = Load(terms, most_mw)

    def add_charger_count(self, site: int, most: int, least_kw: float) -> int:
        """As `serve`, for a sketch that will say by rows of its own how many chargers are needed."""
        model, problem, sites = self.model, self.problem, self.problem.sites
        limit = min(most, sites.max_chargers[site] if problem.enforces("chargers", site) else math.inf)
        if problem.enforces("spare", site):
            limit = min(limit, np.floor(sites.spare_kw[site] / least_kw * (1 + 1e-9)))
        count = model.add_variable(upper=limit, integer=True, cost=least_kw * problem.costs.per_kw_drawn)
        model.add_constraint([(count, 1), (self.opened(site), -limit)], upper=0)
        if not sites.must_open[site]:
            model.add_constraint([(count, 1), (self.opened(site), -1)], lower=0)
        self._pay_for(site, [(count, 1)])
        self.loads[site] = Load([(count, least_kw / 1000)], limit * least_kw / 1000)
        return count

    def _paid_in_any_case(self, site: int) -> int:
        sites = self.problem.sites
        return sites.fewest_chargers(site) - int(sites.existing[site])

    def _pay_for(self, site: int, used: Sequence[tuple[int, float]]) -> None:
        price, there = self.problem.costs.charger_cost, self.problem.sites.fewest_chargers(site)
        if there:
            self.model.add_constraint([*used, (self.model.add_variable(cost=price), -1)], upper=there)
        else:
            for variable, _ in used:
                self.model.cost[variable] += price

    def _power(self, peaks: Sequence[Peak], used: Sequence[tuple[int, float]]) -> list[tuple[int, float]]:
        if len(peaks) == 1:
            return [(variable, kw / 1000) for variable, kw in peaks[0]]
        powers = {kw for peak in peaks for _, kw in peak}
        if len(powers) == 1:
            return [(used[0][0], powers.pop() / 1000)]
        highest = self.model.add_variable(upper=math.inf)
        for peak in peaks:
            self.model.add_constraint(
                [*((variable, kw / 1000) for variable, kw in peak), (highest, -1)], upper=0
            )
        return [(highest, 1)]
