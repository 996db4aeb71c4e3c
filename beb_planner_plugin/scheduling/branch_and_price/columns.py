"""The patterns that the day in fractions has to choose from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Columns:
    """A row of `options` and of `links` for each. `idle` counts the rounds for which it has had no weight."""

    task: Ints
    options: sparse.csr_matrix
    links: sparse.csr_matrix
    weight: Floats
    idle: Ints

    @classmethod
    def of(cls, patterns: sparse.csr_matrix, link_of: Ints, links: int) -> Columns:
        """From a row for each task, which may be empty."""
        task = np.flatnonzero(np.diff(patterns.indptr))
        options = patterns[task]
        parts = options.data.copy(), link_of[options.indices], options.indptr.copy()
        used = sparse.csr_matrix(parts, (len(task), links + 1))[:, :links]
        used.sum_duplicates()
        return cls(task, options, used.sign(), np.zeros(len(task)), 0 * task)

    def take(self, is_kept: Any) -> Columns:
        return self if is_kept.all() else Columns(*(part[is_kept] for part in vars(self).values()))

    def plus(self, other: Columns) -> Columns:
        pairs = zip(vars(self).values(), vars(other).values())
        return Columns(
            *(sparse.vstack(p, "csr") if sparse.issparse(p[0]) else np.concatenate(p) for p in pairs)
        )
