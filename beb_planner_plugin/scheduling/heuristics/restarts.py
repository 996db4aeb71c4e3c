"""Which of the tree's nodes the local search tries next, and how hard.

Nodes that round to the same rooms are one hope. Half the time goes to hopes that have not been tried, and
half to trying again, with twice the patience, those that came nearest to a plan.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...arrays import Floats, floats
from ..branch_and_price import Node

FIRST_PATIENCE, MOST_TRIES = 2, 8
# An attempt takes a node, its rooms and a patience. It gives the fewest clashes that it came to.
Attempt = Callable[[Node, Floats, float], float]


@dataclass(eq=False)
class _Hope:
    """`apart` is how far its node is from whole."""

    node: Node
    rooms: Floats
    apart: float
    tries: int = 0
    clashes: float = 0

    @property
    def rank(self) -> tuple[float, float]:
        if not self.tries:
            return min(self.apart, 1.5), self.node.bound
        return 2**self.tries * min(max(self.clashes, 2), 100) ** 2, self.node.bound


class Hopes:
    def __init__(self, attempt: Attempt, cutoff: Callable[[], float]) -> None:
        self._attempt, self._cutoff = attempt, cutoff
        self._all: dict[bytes, _Hope] = {}
        # On new hopes, and on old ones.
        self.seconds = [0.0, 0.0]

    def add(self, node: Node, rooms: Floats) -> None:
        whole = floats(np.floor(rooms + 0.6))
        apart = float(np.abs(rooms - whole).sum())
        hope = self._all.setdefault(whole.tobytes(), _Hope(node, whole, apart))
        if apart <= hope.apart + 0.1:
            hope.node, hope.apart = node, apart

    def try_next(self) -> bool:
        """False if none is left that may give a better plan."""
        cutoff, started = self._cutoff(), time.monotonic()
        left = [hope for hope in self._all.values() if hope.node.bound < cutoff and hope.tries < MOST_TRIES]
        if left:
            hope = min(left, key=lambda hope: (self.seconds[hope.tries > 0], hope.tries > 0, hope.rank))
            hope.clashes = self._attempt(hope.node, hope.rooms, FIRST_PATIENCE * 2**hope.tries)
            self.seconds[hope.tries > 0] += time.monotonic() - started
            hope.tries += self._cutoff() >= cutoff
        return bool(left)
