"""The columns of the restricted master. Each is one task's pattern: its options for a whole day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...service_day import NO_SITE
from ..problem import Task


class OptionIndex:
    """Numbers the options of all tasks in one sequence, and likewise their links.

    A link is a task and a site at which it may charge. The master has a linking constraint for each, which
    lets the task use the site only as far as the site is open. `link_of_option` gives an option at no site
    the number after the last link. A task's options start at its entry in `first_options`.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.first_options = np.cumsum([0, *(len(task.options) for task in tasks)])
        self.task_of_option = np.repeat(np.arange(len(tasks)), np.diff(self.first_options))
        pairs = [(number, option.site) for number, task in enumerate(tasks) for option in task.options]
        links = sorted({(number, site) for number, site in pairs if site != NO_SITE})
        self.link_count = len(links)
        self.task_of_link, self.site_of_link = np.array(links, dtype=np.int64).reshape(-1, 2).T
        numbers = {link: number for number, link in enumerate(links)}
        self.link_of_option = np.array([numbers.get(pair, len(links)) for pair in pairs], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Columns:
    """Each field has an entry or a row for each column.

    `options` and `links` have a 1 for each option and link that the pattern uses. `weight` is the column's
    value in the master's latest solution, and `age` counts the iterations since that was last above zero.
    """

    task: Ints
    options: sparse.csr_matrix
    links: sparse.csr_matrix
    weight: Floats
    age: Ints

    @classmethod
    def from_patterns(cls, patterns: sparse.csr_matrix, index: OptionIndex) -> Columns:
        """`patterns` has a row of options for each task. An empty row gives no column."""
        task = np.flatnonzero(np.diff(patterns.indptr))
        options = patterns[task]
        entries = (options.data.copy(), index.link_of_option[options.indices], options.indptr.copy())
        uses = sparse.csr_matrix(entries, (len(task), index.link_count + 1))[:, : index.link_count]
        uses.sum_duplicates()
        return cls(task, options, links=uses.sign(), weight=np.zeros(len(task)), age=np.zeros_like(task))

    def __len__(self) -> int:
        return len(self.task)

    def only(self, is_kept: Bools) -> Columns:
        if is_kept.all():
            return self
        return Columns(
            self.task[is_kept],
            self.options[is_kept],
            self.links[is_kept],
            self.weight[is_kept],
            self.age[is_kept],
        )

    def followed_by(self, other: Columns) -> Columns:
        return Columns(
            np.concatenate([self.task, other.task]),
            sparse.vstack([self.options, other.options], "csr"),
            sparse.vstack([self.links, other.links], "csr"),
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.age, other.age]),
        )
