"""The pricing problem: each task's cheapest pattern at given duals, by an exact labelling algorithm.

It is a resource-constrained shortest path through the task's layovers, whose state is the gain. Each
option has a cost, and each site has a fee, its link's dual, which a pattern pays once however often it
charges there. A label is a partial pattern. One label dominates another if it has no less gain and would cost
no more even if it had to pay the fees that the other has paid already. A label is dropped only if it is
dominated, cannot finish the day, or cannot beat the task's ceiling, so the result may be used in a bound.

Python is too slow to extend labels one at a time. All tasks therefore go through their first layover
together, as numpy arrays, then through their second, and so on. Only layovers that have options are counted
here, so a layover's number is its position in `ChargingNeed.layovers`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, floats
from ..problem import Task
from .columns import Columns, OptionIndex

# The sites whose fees a label has paid are bits of one integer. A task's further sites are free, which can
# only lower its cost, and so keeps the bound valid.
_MAX_FEES = 40
# To pass a layover without an option is the last entry of every array by option.
_NO_OPTION = -1
# This stands in for an infinite cost per kWh, which could not be multiplied by a need of zero.
_HUGE = 1e30


class _Labels(NamedTuple):
    """Partial patterns. Each field has an entry for each label."""

    task: Ints
    cost: Floats
    gain: Floats
    # A bit for each site whose fee is paid and which the task may visit again.
    paid_sites: Ints
    # An upper bound on the sum of those sites' fees.
    paid_fees: Floats
    # The option of the latest layover, and the position of the label before it among all kept labels.
    option: Ints
    parent: Ints

    def take(self, positions: Ints) -> _Labels:
        return _Labels._make(field[positions] for field in self)


class _Costs(NamedTuple):
    """The costs of one pricing problem, in the form in which labels are extended."""

    # By option: its cost, its site's fee, and its site's bit.
    option: Floats
    fee: Floats
    site_bit: Ints
    # By layover and task, about the later layovers: the most that options with a negative cost can give back,
    # the least cost of a kWh, and the bits of their sites. The first two make a completion bound.
    later_refund: Floats
    later_cost_per_kwh: Floats
    later_sites: Ints


class Pricing:
    def __init__(self, tasks: Sequence[Task], index: OptionIndex) -> None:
        self._index = index
        options = [option for task in tasks for option in task.options]
        self._kwh = floats([*(option.kwh for option in options), 0])
        self._min_arrival_gain = floats([*(option.min_arrival_gain for option in options), -np.inf])
        self._max_gain = floats([*(option.max_gain for option in options), np.inf])
        self._taper_gain = floats([*(option.taper_gain for option in options), np.inf])

        needs = {number: task.need for number, task in enumerate(tasks) if task.need}
        self._tasks_with_need = np.array(list(needs), dtype=np.int64)
        self._final_gain = floats([task.need.total_kwh - 1e-9 if task.need else 0 for task in tasks])
        self._taper_loss = floats([1 - task.need.taper_share if task.need else 0 for task in tasks])

        # These three tables are by layover and task.
        shape = (max((len(need.layovers) for need in needs.values()), default=0), len(tasks))
        self._option_counts = np.zeros(shape, dtype=np.int64)
        self._min_departure_gains = np.zeros(shape)
        for number, need in needs.items():
            self._option_counts[: len(need.layovers), number] = [len(own) for own in need.layovers]
            self._min_departure_gains[: len(need.layovers), number] = need.min_departure_gains
        options_before = np.cumsum(self._option_counts, axis=0) - self._option_counts
        self._first_options = index.first_options[:-1] + options_before

    def solve(self, option_costs: Floats, link_costs: Floats, ceilings: Floats) -> tuple[Floats, Columns]:
        """The lower of each task's ceiling and its cheapest pattern's cost, and the patterns below a ceiling.

        An option may have a negative cost, or an infinite one if it is not allowed.
        """
        costs = self._prepared(option_costs, link_costs)
        ceilings = ceilings.copy()
        labels = self._empty_labels()
        # All kept labels are numbered in one sequence, and 0 stands for the start of the day.
        positions = np.zeros(len(labels.task), dtype=np.int64)
        parents = [np.zeros(1, dtype=np.int64)]
        options = [np.full(1, _NO_OPTION)]
        best_positions = np.zeros(len(ceilings), dtype=np.int64)
        for layover in range(len(self._option_counts)):
            labels = self._extended(labels, positions, layover, costs, ceilings)
            if len(labels.task) == 0:
                break
            labels = labels.take(_undominated(labels))
            positions = sum(map(len, parents)) + np.arange(len(labels.task))
            parents.append(labels.parent)
            options.append(labels.option)
            finished = self._cheapest_finished(labels, ceilings)
            ceilings[labels.task[finished]] = labels.cost[finished]
            best_positions[labels.task[finished]] = positions[finished]
        return ceilings, self._traced_back(best_positions, np.concatenate(parents), np.concatenate(options))

    def _empty_labels(self) -> _Labels:
        zeros = np.zeros(len(self._tasks_with_need))
        nothing = np.zeros(len(zeros), dtype=np.int64)
        return _Labels(
            self._tasks_with_need,
            cost=zeros,
            gain=zeros,
            paid_sites=nothing,
            paid_fees=zeros,
            option=np.full(len(zeros), _NO_OPTION),
            parent=nothing,
        )

    def _extended(
        self, labels: _Labels, positions: Ints, layover: int, costs: _Costs, ceilings: Floats
    ) -> _Labels:
        """Extends each label by each option of this layover and by none, and drops the useless results."""
        option_counts = self._option_counts[layover]
        # A task that has no further layover gets no further labels.
        extensions = np.where(option_counts > 0, option_counts + 1, 0)[labels.task]
        source = np.repeat(np.arange(len(extensions)), extensions)
        task = labels.task[source]
        choice = np.arange(len(source)) - (np.cumsum(extensions) - extensions)[source]
        option = np.where(choice > 0, self._first_options[layover][task] + choice - 1, _NO_OPTION)

        # This is `Option.gain_after` for all of them at once.
        gain_before = labels.gain[source]
        gain = gain_before + self._kwh[option]
        gain -= self._taper_loss[task] * np.maximum(gain - self._taper_gain[option], 0)
        gain = np.minimum(gain, self._max_gain[option])

        paid_sites = labels.paid_sites[source]
        site_bit = costs.site_bit[option]
        fee = np.where(paid_sites & site_bit, 0, costs.fee[option])
        cost = labels.cost[source] + costs.option[option] + fee

        missing_kwh = np.maximum(self._final_gain[task] - gain, 0)
        completion = costs.later_refund[layover][task] + missing_kwh * costs.later_cost_per_kwh[layover][task]
        is_feasible = (gain_before >= self._min_arrival_gain[option]) & (
            gain >= self._min_departure_gains[layover][task]
        )
        kept = np.flatnonzero(is_feasible & (cost + completion < ceilings[task]))

        # Sites that cannot be visited again are forgotten, so that more labels can be compared.
        later_sites = costs.later_sites[layover][task[kept]]
        paid_sites = (paid_sites[kept] | site_bit[kept]) & later_sites
        paid_fees = labels.paid_fees[source[kept]] + np.where(site_bit[kept] & later_sites, fee[kept], 0)
        return _Labels(
            task[kept],
            cost[kept],
            gain[kept],
            paid_sites,
            paid_fees=np.where(paid_sites, paid_fees, 0),
            option=option[kept],
            parent=positions[source[kept]],
        )

    def _cheapest_finished(self, labels: _Labels, ceilings: Floats) -> Ints:
        """The position of each task's cheapest label that has gained enough, if that is below the ceiling."""
        has_enough = labels.gain >= self._final_gain[labels.task]
        finished = np.flatnonzero(has_enough & (labels.cost < ceilings[labels.task]))
        finished = finished[np.argsort(labels.cost[finished], kind="stable")]
        _, first_of_task = np.unique(labels.task[finished], return_index=True)
        return finished[first_of_task]

    def _prepared(self, option_costs: Floats, link_costs: Floats) -> _Costs:
        # Each task's sites with a fee get the bits 0, 1, 2 and so on.
        task_of_link = self._index.task_of_link
        has_fee = link_costs > 0
        fees_before: Ints = np.cumsum(has_fee) - has_fee
        bit_number: Ints = fees_before - fees_before[np.searchsorted(task_of_link, task_of_link)]
        has_fee &= bit_number < _MAX_FEES
        bits = has_fee.astype(np.int64) << np.minimum(bit_number, _MAX_FEES)
        # An option at no site, and taking no option, both have the link after the last, which is free.
        links = np.append(self._index.link_of_option, self._index.link_count)
        site_bit = np.append(bits, 0)[links]

        cost_per_kwh = np.clip(option_costs / self._kwh[:-1], 0, _HUGE)
        return _Costs(
            option=np.append(option_costs, 0),
            fee=np.append(np.where(has_fee, link_costs, 0), 0)[links],
            site_bit=site_bit,
            later_refund=self._over_later_layovers(np.minimum(option_costs, 0), np.minimum, np.add, 0),
            later_cost_per_kwh=self._over_later_layovers(cost_per_kwh, np.minimum, np.minimum, _HUGE),
            later_sites=self._over_later_layovers(site_bit[:-1], np.bitwise_or, np.bitwise_or, 0),
        )

    def _over_later_layovers(self, by_option: Any, within: Any, across: Any, neutral: float) -> Any:
        """A table by layover and task, which combines values `within` and `across` the later layovers."""
        layovers, tasks = self._option_counts.shape
        has_options = self._option_counts.T > 0
        by_task = np.full((tasks, layovers + 1), neutral, dtype=by_option.dtype)
        by_task[:, :-1][has_options] = within.reduceat(by_option, self._first_options.T[has_options])
        from_each_layover_on = across.accumulate(by_task.T[::-1])[::-1]
        return from_each_layover_on[1:].copy()

    def _traced_back(self, last_positions: Ints, parents: Ints, options: Ints) -> Columns:
        """The patterns that end in these labels, one for each task. A task at position 0 gets none."""
        path = [last_positions]
        while path[-1].any():
            path.append(parents[path[-1]])
        taken = options[np.array(path)]
        step, task = np.nonzero(taken != _NO_OPTION)
        shape = (len(last_positions), self._index.first_options[-1])
        patterns = sparse.csr_matrix((np.ones(len(task)), (task, taken[step, task])), shape)
        return Columns.from_patterns(patterns, self._index)


def _undominated(labels: _Labels) -> Ints:
    """The positions of the labels that are left after three quick tests of dominance."""
    # Sort by task, and within a task by falling gain. A label can then be dominated only by an earlier one.
    task_spacing = 2 * np.abs(labels.gain).max() + 1
    order = np.argsort(labels.task * task_spacing - labels.gain)

    # A label goes if an earlier one is no dearer even after paying all the fees that this one has paid.
    cost = labels.cost[order]
    order = order[cost - labels.paid_fees[order] < _min_cost_before(labels.task[order], cost)]

    # Among labels that have paid for the same sites, it is enough that an earlier one is no dearer.
    group = (labels.task[order] << _MAX_FEES) | labels.paid_sites[order]
    if labels.paid_sites.any():
        by_group = np.argsort(group, kind="stable")
        order = order[by_group]
        group = group[by_group]
        is_cheaper = labels.cost[order] < _min_cost_before(group, labels.cost[order])
        order = order[is_cheaper]
        group = group[is_cheaper]

    # The costs now fall within each group, so of several labels with equal gain the last is the cheapest.
    gain = labels.gain[order]
    differs_from_next = (group[1:] != group[:-1]) | (gain[1:] != gain[:-1])
    return np.asarray(order[np.append(differs_from_next, True)])


def _min_cost_before(group: Ints, cost: Floats) -> Floats:
    """For each entry, the least cost among the earlier entries of its group. A group is one run."""
    is_first = np.append(True, group[1:] != group[:-1])
    # numpy has no running minimum by group, but it compares complex numbers by their real parts first. With a
    # real part that falls from each group to the next, the running minimum starts afresh in each.
    running_min = np.minimum.accumulate(1j * cost - np.cumsum(is_first)).imag
    return np.where(is_first, np.inf, np.roll(running_min, 1))
