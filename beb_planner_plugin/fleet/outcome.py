"""All that the searches and schedules have settled for a fleet, from which its tables are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..arrays import Floats
from ..engine import Verdict
from .assignments import Pool
from .checking import buses_to_buy, daily_buses, max_overlap
from .phases import Phase
from .rotation import Turn
from .service import FleetService
from .supply import Street, Supply


@dataclass(frozen=True, eq=False)
class Outcome:
    service: FleetService
    verdict: Verdict
    turns: Sequence[Turn]
    supplies: Mapping[int, Supply]
    street: Street
    phases: Sequence[Phase]
    prices: Floats

    @cached_property
    def phase_of(self) -> dict[int, int]:
        """The first phase of each electric block, from 1."""
        numbered = reversed(list(enumerate(self.phases, 1)))
        return {unit: number for number, phase in numbered for unit in phase.verdict.decision.electric}

    @cached_property
    def duty_ids(self) -> dict[Turn, str]:
        in_order = sorted(self.turns, key=lambda turn: (turn.bus, turn.duty.start_s))
        return {turn: f"duty-{number}" for number, turn in enumerate(in_order, 1)}

    def daily(self, phase: int) -> dict[Pool, int]:
        """The buses in daily use once a phase is done."""
        return daily_buses([t.duty for t in self.turns if self.phase_of[t.duty.assignment.unit] <= phase])

    def bought(self, phase: int) -> dict[int, int]:
        return buses_to_buy(self.daily(phase), self.service.settings.prices.spare_ratio)

    def diesels(self, phase: int) -> dict[int, int]:
        """The diesel buses that the same blocks take from the same depots. They need no time to refill."""
        spans: dict[Pool, list[tuple[int, int]]] = {}
        for assignment in dict.fromkeys(turn.duty.assignment for turn in self.turns):
            if self.phase_of[assignment.unit] <= phase:
                spans.setdefault(assignment.pool, []).append(
                    (assignment.block.checkpoints[0].second, assignment.block.checkpoints[-1].second)
                )
        return buses_to_buy(
            {pool: max_overlap(own) for pool, own in spans.items()}, self.service.settings.prices.spare_ratio
        )

    def line_cost(self, depot: int) -> float:
        return self.supplies[depot].line_km * self.service.study.costs.line_cost_per_km
