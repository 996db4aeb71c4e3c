"""The fairness rows of the model.

In go a zone scheme, a level and the units' binaries. A zone's electric share is linear in those binaries, and
a floor under Jain's index is a cone on the shares, so the rows say exactly what the level asks.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...modelling import Model, each
from ..schemes import Scheme

ZONE = "zone"


def add_fairness(model: Model, scheme: Scheme, level: float, electric: Mapping[int, int]) -> None:
    """Jain's index is at least `level`: (29) and (32), on the shares' deviations from their mean.

    The index is 1 / (1 + variance / mean^2). So each zone has a small cone, deviation^2 <= part * mean, and
    the parts sum to at most the mean times the number of zones. Deviations count in units of the widest
    standard deviation that the level allows, which keeps the numbers alike at every level.
    """
    units, variables = list(electric), list(electric.values())
    percent = 100 * (scheme.km / scheme.km.sum(axis=0))[units]
    zone_count = percent.shape[1]
    model.add_constraint(each(v for v, inside in zip(variables, percent.any(axis=1)) if inside), lower=1)
    if level * zone_count <= 1:
        return

    spread = math.sqrt(1 / level - 1)
    mean = model.add_variable(0, 100)
    deviations = [model.add_variable(-100 * zone_count, 100 * zone_count) for _ in range(zone_count)]
    model.add_equality(each(deviations))
    parts = [model.add_variable(0, 100 * zone_count) for _ in deviations]
    model.add_constraint([*each(parts), (mean, -zone_count)], upper=0)
    for zone, (deviation, part) in enumerate(zip(deviations, parts)):
        inside = [(variables[i], percent[i, zone]) for i in np.flatnonzero(percent[:, zone])]
        model.add_equality([*inside, (mean, -1), (deviation, -spread)])
        model.add_cone((ZONE, scheme.name, zone, zone_count), (deviation,), part, mean)
