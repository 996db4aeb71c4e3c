"""The limits of the depots: how many buses each holds, and how much power it has for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

# The kinds of limit, as a `Breach` and `Siting.enforces` name them.
BUS_LIMIT = "buses"
POWER_LIMIT = "depot kw"


@dataclass(frozen=True)
class DepotLimits:
    """The limits that one search must keep, by depot number. A depot without a limit has no entry.

    `max_buses` limits the buses in daily use, and `max_kw` the power that they draw together. Both start as
    the user's own limits. The power is lowered for a depot that no node of the grid turns out to bear.
    """

    max_buses: Mapping[int, float]
    max_kw: Mapping[int, float]

    @classmethod
    def given_in(cls, depots: pd.DataFrame) -> DepotLimits:
        max_buses = {depot: limit for depot, limit in enumerate(depots["max_buses"]) if limit < np.inf}
        max_kw = {depot: limit for depot, limit in enumerate(depots["max_kw"]) if limit < np.inf}
        return cls(max_buses, max_kw)
