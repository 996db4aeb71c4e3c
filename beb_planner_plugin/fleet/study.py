"""Assigns each block of one chaining to every depot that may run it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..fleet_settings import Strategy
from ..progress import Progress, stop_if_cancelled
from ..scheduling import ChargingNeed, needed_kwh
from ..service_day import Block, Chain, Timetable, warn_if_deadheads_do_not_fit, warn_of_chains
from .assignments import Assignment, Pool, Swap
from .checking import Duty, DutyBuilder
from .inputs import FleetInputs
from .model import Candidate, make_candidate


class _BestCase(NamedTuple):
    """A candidate's need under one strategy, and its duties with every charge and swap that helps.

    If one battery is enough, no duties have to be tried.
    """

    need: ChargingNeed | None
    duties: list[Duty]

    @property
    def is_runnable(self) -> bool:
        return not any(duty.runs_low for duty in self.duties)


class FleetStudy:
    """The blocks of a fleet plan, prepared once for any number of searches.

    A block is assigned to the nearest depot that can run it. If any depot has a limit, a block is assigned to
    every depot, and the search chooses among them.
    """

    def __init__(self, inputs: FleetInputs, chains: Sequence[Chain], progress: Progress) -> None:
        self.inputs = inputs
        self.settings = inputs.settings
        self.chains = chains
        inputs.catalogue.warn_if_mixed(chains, progress)
        self.duty_builder = DutyBuilder(inputs.builder, inputs.depot_km, self.settings.day, inputs.is_exact)

        self._candidates: list[Candidate] = []
        # For each unit, its candidate at the nearest depot.
        self._nearest: list[Candidate] = []
        self._best_cases: dict[tuple[Candidate, Strategy], _BestCase] = {}
        for chain in chains:
            stop_if_cancelled(progress)
            self._add_chain(chain)
        self.assignments = [candidate.assignment for candidate in self._candidates]

        blocks = [candidate.assignment.block for candidate in self._nearest]
        parts = [block.chain for block in blocks]
        warn_of_chains(inputs.day, parts, self.settings.day.operations, progress)
        warn_if_deadheads_do_not_fit(blocks, progress)
        self.service_km = floats([block.service_km for block in blocks])
        routes = inputs.day_study.routes
        self.timetable = Timetable(inputs.day, routes, blocks, inputs.builder.sites, self.settings.day)
        self.schemes = inputs.day_study.schemes(self.timetable, progress)

    def runnable_needs(self) -> dict[Candidate, ChargingNeed | None]:
        """Returns each candidate that the strategy can run, with its need, or None if it has no options."""
        needs = {}
        for candidate in self._candidates:
            best_case = self._best_case(candidate, self.settings.strategy)
            if best_case.is_runnable:
                needs[candidate] = best_case.need
        return needs

    def all_needs(self) -> list[ChargingNeed]:
        """Returns the need of each candidate that has one, whether or not the strategy can meet it."""
        best_cases = (self._best_case(candidate, self.settings.strategy) for candidate in self._candidates)
        return [best_case.need for best_case in best_cases if best_case.need is not None]

    def best_case_duties(self, unit: int) -> list[Duty]:
        """Returns the duties of a block that needs charging, in the best case at its nearest depot."""
        return self._best_case(self._nearest[unit], self.settings.strategy).duties

    def _add_chain(self, chain: Chain) -> None:
        """Adds the chain as one unit. If that cannot be run, a joined or estimated block is added in parts.

        Otherwise one block or trip that cannot be run would keep all those joined to it diesel.
        """
        candidates = self._next_unit_candidates(chain)
        if self._is_runnable(candidates) or not (chain.parts or chain.is_estimated):
            self._add_unit(candidates)
        elif chain.parts:
            for part in chain.feed_blocks():
                self._add_unit(self._next_unit_candidates(part))
        else:
            self._add_runnable_parts(chain)

    def _add_runnable_parts(self, chain: Chain) -> None:
        """Cuts off the longest start that can be run, or else the first piece, until no trip is left."""
        trips = chain.trips
        for number in itertools.count(1):
            cuts = [cut for cut in range(1, len(trips)) if trips[cut] in self.inputs.blocking.piece_starts]
            for cut in reversed([*cuts, len(trips)]):
                block_id = chain.block_id if cut == len(chain.trips) else f"{chain.block_id}.{number}"
                candidates = self._next_unit_candidates(Chain(block_id, True, trips[:cut]))
                if self._is_runnable(candidates):
                    break
            self._add_unit(candidates)
            trips = trips[cut:]
            if not trips:
                return

    def _is_runnable(self, candidates: list[Candidate]) -> bool:
        return any(self._best_case(candidate, self.settings.strategy).is_runnable for candidate in candidates)

    def _add_unit(self, candidates: list[Candidate]) -> None:
        self._candidates += candidates
        self._nearest.append(candidates[0])

    def _next_unit_candidates(self, chain: Chain) -> list[Candidate]:
        """Returns the chain's candidates, nearest depot first, numbered to follow those already added."""
        candidates: list[Candidate] = []
        for depot in self._depots_by_distance(chain):
            depot_km = self.inputs.depot_km[depot]
            assignment = Assignment(
                number=len(self._candidates) + len(candidates),
                unit=len(self._nearest),
                pool=Pool(depot, self.inputs.catalogue.type_number(chain.trips)),
                block=self._block(chain, depot_km),
            )
            candidate = make_candidate(assignment, depot_km, self.inputs.builder, self.settings)
            candidates.append(candidate)
            if not self.inputs.has_depot_limits and self._best_case(candidate, Strategy.BEST_MIX).is_runnable:
                break
        return candidates

    def _block(self, chain: Chain, depot_km: Floats) -> Block:
        """Builds the block, with its detours only if it could have a use for them."""
        inputs = self.inputs
        bus = inputs.catalogue.bus(chain.trips)
        if not (inputs.is_exact or inputs.has_depot_limits or inputs.grid):
            block = inputs.builder.block(chain, depot_km, bus, detours_after=())
            if needed_kwh(block, self.settings.day) <= 0:
                return block
        return inputs.builder.block(chain, depot_km, bus)

    def _depots_by_distance(self, chain: Chain) -> list[int]:
        """Returns the depots in order of the km of the block's pull-out and pull-in."""
        day = self.inputs.builder.day
        first_stop = day.origin[chain.trips[0]]
        last_stop = day.destination[chain.trips[-1]]
        km = self.inputs.depot_km[:, first_stop] + self.inputs.depot_km[:, last_stop]
        return [int(depot) for depot in np.argsort(km, kind="stable")]

    def _best_case(self, candidate: Candidate, strategy: Strategy) -> _BestCase:
        """The model picks the charges and swaps that gain most, and the check drives the block with them."""
        if (candidate, strategy) not in self._best_cases:
            need = candidate.need(strategy, self.settings, is_exact=self.inputs.is_exact)
            duties = []
            if need is not None and need.total_kwh > 0:
                keys = need.best_case_keys()
                duties = self._duties_in_time(candidate.assignment, keys, strategy)
            self._best_cases[candidate, strategy] = _BestCase(need, duties)
        return self._best_cases[candidate, strategy]

    def _duties_in_time(self, assignment: Assignment, keys: list[Any], strategy: Strategy) -> list[Duty]:
        """Returns the duties without any visit to the depot from which the bus cannot be back in time."""
        while True:
            duties = self.duty_builder.of_assignment(assignment, keys, strategy)
            pairs = zip(duties, duties[1:])
            late = next(
                (duty for duty, later in pairs if duty.keeps_bus and duty.ready_s > later.start_s), None
            )
            if late is None:
                return duties
            keys = [key for key in keys if key != Swap(assignment.number, late.last_leg)]
