"""The limits on the work that each depot may be given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

# The kinds of limit, as a `Breach` and `Siting.enforces` name them.
BUS_LIMIT = "buses"
ENERGY_LIMIT = "depot kwh"


@dataclass(frozen=True)
class DepotLimits:
    """The limits that one search must keep, by depot number. A depot without a limit has no entry.

    `max_buses` limits the buses in daily use, and starts as the user's own limits. `max_kwh` limits the
    energy that a depot is reckoned to recharge in a day, and starts empty. One of them is tightened whenever
    a depot turns out to lack the power for its buses.
    """

    max_buses: Mapping[int, float]
    max_kwh: Mapping[int, float]

    @classmethod
    def given_in(cls, depots: pd.DataFrame) -> DepotLimits:
        max_buses = {depot: limit for depot, limit in enumerate(depots["max_buses"]) if limit < np.inf}
        return cls(max_buses, max_kwh={})
