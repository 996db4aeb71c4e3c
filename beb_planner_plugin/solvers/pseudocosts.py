"""Pseudocosts, by which branch and bound chooses the binary to branch on.

A binary's pseudocost, down or up, is the mean rise of the objective that was seen when it was fixed at 0 or
at 1, divided by the distance that this moved it from its fractional value.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints

# Estimates are at least this, so that a zero in one direction does not hide the other in their product.
MIN_PSEUDOCOST = 1e-6


@dataclass(frozen=True, eq=False)
class Pseudocosts:
    """The sum and the number of the observations, with a row for each value and a column for each binary."""

    sums: Floats
    counts: Floats

    @classmethod
    def unobserved(cls, binary_count: int) -> Pseudocosts:
        return cls(sums=np.zeros((2, binary_count)), counts=np.zeros((2, binary_count)))

    def copy(self) -> Pseudocosts:
        return Pseudocosts(self.sums.copy(), self.counts.copy())

    def merged_with(self, copies: Sequence[Pseudocosts]) -> Pseudocosts:
        """Return these pseudocosts with the observations that each of their copies has gained."""
        return Pseudocosts(
            sums=self.sums + sum(copy.sums - self.sums for copy in copies),
            counts=self.counts + sum(copy.counts - self.counts for copy in copies),
        )

    def observe(self, binary: int, value: int, rise: float, distance: float) -> None:
        self.sums[value, binary] += rise / distance
        self.counts[value, binary] += 1

    def is_uninitialised(self, binaries: Ints) -> Bools:
        """Return, for each of the binaries, whether one of its directions has not been observed yet."""
        return np.asarray(self.counts[:, binaries].min(axis=0) == 0)

    def estimates(self, binaries: Ints) -> Floats:
        """Return the binaries' pseudocosts. The mean over all binaries stands in for an unobserved one."""
        overall = self.sums.sum(axis=1, keepdims=True) / np.maximum(self.counts.sum(axis=1, keepdims=True), 1)
        counts = self.counts[:, binaries]
        own = self.sums[:, binaries] / np.maximum(counts, 1)
        return np.maximum(np.where(counts > 0, own, overall), MIN_PSEUDOCOST)
