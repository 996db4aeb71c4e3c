"""The fairness constraints: a lower bound on Jain's index, written as second-order cones.

A zone's electric share is linear in the units' binaries, and the shares with an index of at least a given
level form a cone. So these constraints are exact. The cone is disaggregated into one small cone for each
zone, because tangents approximate those far better than they do one large cone.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...modelling import Model, each
from ..schemes import Scheme


class ZoneCone(NamedTuple):
    """The key of a zone's cone."""

    scheme: str
    zone: int
    zone_count: int


def add_fairness(model: Model, scheme: Scheme, level: float, electric: Mapping[int, int]) -> None:
    """Make Jain's index at least `level`: (29) and (32), on the shares' deviations from their mean.

    The index is 1 / (1 + variance / mean^2), so the level allows a standard deviation of at most
    `max_variation` times the mean. The deviations are divided by `max_variation`, which keeps the numbers
    alike at every level. Then each zone has the cone deviation^2 <= contribution * mean, and the
    contributions sum to at most the mean times the number of zones. Shares are in percent.
    """
    binaries = list(electric.values())
    # What each unit, by row, adds to the electric share of each zone, by column.
    percent = 100 * (scheme.km / scheme.km.sum(axis=0))[list(electric)]
    zone_count = percent.shape[1]
    # Shares that are all zero satisfy the cones, but a plan with no electric km in any zone is not fair.
    in_some_zone = [binary for binary, enters in zip(binaries, percent.any(axis=1)) if enters]
    model.add_constraint(each(in_some_zone), lower=1)
    if level * zone_count <= 1:
        # Any other plan has an index of at least 1 / zone_count.
        return

    max_variation = math.sqrt(1 / level - 1)
    max_total = 100 * zone_count
    mean = model.add_variable(upper=100)
    deviations = [model.add_variable(lower=-max_total, upper=max_total) for _ in range(zone_count)]
    model.add_equality(each(deviations))
    contributions = [model.add_variable(upper=max_total) for _ in range(zone_count)]
    model.add_constraint([*each(contributions), (mean, -zone_count)], upper=0)
    for zone, (deviation, contribution) in enumerate(zip(deviations, contributions)):
        share = [(binaries[row], percent[row, zone]) for row in np.flatnonzero(percent[:, zone])]
        model.add_equality([*share, (mean, -1), (deviation, -max_variation)])
        key = ZoneCone(scheme.name, zone, zone_count)
        model.add_cone(key, squares=(deviation,), above=contribution, scale=mean)
