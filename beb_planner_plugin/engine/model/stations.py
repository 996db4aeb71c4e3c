"""The stations' variables and constraints: where they stand, their chargers, and the power that they draw.

This is the facility location part of the model. A service asks for the binary that opens a site, and then
hands over the site's peaks, which are the sets of charges that may take place at the same time. A station
needs as many chargers as its busiest peak uses, and its load on the grid is the power of its highest peak.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...modelling import Model, each
from ..problem import Problem
from ..service import Peak

# Keeps rounding from losing a charger where a site's spare power is an exact multiple of the charger's.
ROUNDING = 1e-9

Expression = Sequence[tuple[int, float]]


@dataclass(frozen=True)
class StationLoad:
    """A station's power in MW, as a linear expression and an upper bound on it."""

    terms: Expression
    max_mw: float


class StationModel:
    """Implements `Siting`. Only the sites that some bus may use, or that must be built, get variables."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self.model = model
        self.problem = problem
        # The binary that opens each site.
        self.stations: dict[int, int] = {}
        self.loads: dict[int, StationLoad] = {}
        for site in np.flatnonzero(problem.sites.must_open).tolist():
            self.opened(site)

    def opened(self, site: int) -> int:
        """Return the binary that says whether the site has a station. The first call creates it."""
        if site not in self.stations:
            sites = self.problem.sites
            cost = sites.station_cost[site] + sites.connection_cost[site]
            self.stations[site] = self.model.add_binary(cost, forced=sites.must_open[site])
            # A required site that has no charger yet buys one in every plan.
            required_chargers = sites.min_chargers(site) - int(sites.existing[site])
            self.model.offset += self.problem.costs.charger_cost * required_chargers
        return self.stations[site]

    def enforces(self, kind: str, position: int) -> bool:
        return self.problem.enforces(kind, position)

    def size_station(self, site: int, peaks: Sequence[Peak]) -> None:
        """Give the site enough chargers for every peak, (3) and (4), and the power of the highest."""
        problem = self.problem
        sites = problem.sites
        max_chargers = min(max(len(peak) for peak in peaks), problem.goal.max_units)
        if problem.enforces("chargers", site):
            max_chargers = min(max_chargers, sites.max_chargers[site])
        chargers = self._add_chargers_in_use(site, peaks, max_chargers)
        self._pay_for_chargers(site, chargers)

        max_mw = max(_max_kw(peak, int(max_chargers)) for peak in peaks) / 1000
        power = self._add_power(peaks, chargers)
        if problem.enforces("spare", site) and sites.spare_kw[site] < 1000 * max_mw:
            max_mw = sites.spare_kw[site] / 1000
            self.model.add_constraint([*power, (self.opened(site), -max_mw)], upper=0)
        for variable, mw in power:
            self.model.cost[variable] += 1000 * mw * problem.costs.per_kw_drawn
        self.loads[site] = StationLoad(power, max_mw)

    def add_charger_count(self, site: int, max_count: int, min_kw: float) -> int:
        """Add the number of the site's chargers in use, for the covering relaxation to bound from below.

        There are at most `max_count`, and each is taken to draw `min_kw`, the lowest power of any bus there.
        """
        problem = self.problem
        sites = problem.sites
        max_chargers: float = max_count
        if problem.enforces("chargers", site):
            max_chargers = min(max_chargers, sites.max_chargers[site])
        if problem.enforces("spare", site):
            max_chargers = min(max_chargers, np.floor(sites.spare_kw[site] / min_kw * (1 + ROUNDING)))
        demand_charge = min_kw * problem.costs.per_kw_drawn
        count = self.model.add_variable(upper=max_chargers, cost=demand_charge, integer=True)
        self.model.add_constraint([(count, 1), (self.opened(site), -max_chargers)], upper=0)
        self._forbid_empty_station(site, count)
        self._pay_for_chargers(site, [(count, 1)])
        self.loads[site] = StationLoad([(count, min_kw / 1000)], max_chargers * min_kw / 1000)
        return count

    def _add_chargers_in_use(self, site: int, peaks: Sequence[Peak], max_chargers: float) -> Expression:
        """Return the number of chargers in use. With one peak it is a plain sum, and needs no variable."""
        if len(peaks) == 1:
            in_use = _charge_count(peaks[0])
            if max_chargers < min(len(in_use), self.problem.goal.max_units):
                self.model.add_constraint([*in_use, (self.opened(site), -max_chargers)], upper=0)
            return in_use
        count = self.model.add_variable(upper=max_chargers, integer=True)
        for peak in peaks:
            self.model.add_constraint([*_charge_count(peak), (count, -1)], upper=0)
        self._forbid_empty_station(site, count)
        return [(count, 1)]

    def _forbid_empty_station(self, site: int, count: int) -> None:
        """No plan gains from an optional station without a charger, and saying so tightens the relaxation."""
        if not self.problem.sites.must_open[site]:
            self.model.add_constraint([(count, 1), (self.opened(site), -1)], lower=0)

    def _pay_for_chargers(self, site: int, chargers: Expression) -> None:
        """Add the cost of the chargers beyond those that the site has in every plan."""
        price = self.problem.costs.charger_cost
        already_paid = self.problem.sites.min_chargers(site)
        if already_paid:
            bought = self.model.add_variable(cost=price)
            self.model.add_constraint([*chargers, (bought, -1)], upper=already_paid)
        else:
            for variable, _ in chargers:
                self.model.cost[variable] += price

    def _add_power(self, peaks: Sequence[Peak], chargers: Expression) -> Expression:
        """Return the MW of the highest peak. Only several peaks with unequal powers need a variable."""
        if len(peaks) == 1:
            return _power_mw(peaks[0])
        powers_kw = {kw for peak in peaks for _, kw in peak}
        if len(powers_kw) == 1:
            [(count, _)] = chargers
            return [(count, powers_kw.pop() / 1000)]
        highest_mw = self.model.add_variable()
        for peak in peaks:
            self.model.add_constraint([*_power_mw(peak), (highest_mw, -1)], upper=0)
        return [(highest_mw, 1)]


def _charge_count(peak: Peak) -> Expression:
    return each(variable for variable, _ in peak)


def _power_mw(peak: Peak) -> Expression:
    return [(variable, kw / 1000) for variable, kw in peak]


def _max_kw(peak: Peak, chargers: int) -> float:
    """Return the highest power that the peak can draw through this many chargers."""
    powers_kw = sorted((kw for _, kw in peak), reverse=True)
    return sum(powers_kw[:chargers])
