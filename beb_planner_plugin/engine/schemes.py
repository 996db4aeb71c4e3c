"""Zone schemes, and Jain's index over their zones.

A scheme is one division of the area into zones. A plan is fair in it if the zones' electric shares of their
km are nearly equal, which Jain's index measures. Each unit's km in each zone are measured once, by an
overlay. After that, the shares under any choice of electric units are sums of those km.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import Floats, floats
from ..errors import InputError
from ..ids import column
from ..inputs import ZoneLayer, needed
from ..progress import Progress
from ..text import listing, natural_key
from ..zones import km_in_zones

# A shorter stretch in a zone comes from rounding at its border, and is not counted.
MIN_KM_IN_ZONE = 1e-3
# Jain's index may miss the fairness level by this much, which allows for rounding.
FAIRNESS_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Scheme:
    """`km` has a row for each unit (a route, or a block) and a column for each zone that a unit enters."""

    name: str
    zones: pd.DataFrame
    km: Floats

    def shares(self, electric: Collection[int]) -> Floats:
        """Return the fraction of each zone's km that these units drive."""
        return floats(self.km[sorted(electric)].sum(axis=0) / self.km.sum(axis=0))


def jain_index(shares: Floats) -> float:
    """Return Jain's index (27). If all shares are zero it is 0, because electrifying nothing is not fair."""
    sum_of_squares = float(shares @ shares)
    if not sum_of_squares:
        return 0.0
    return min(1.0, float(shares.sum()) ** 2 / (len(shares) * sum_of_squares))


def is_fair(schemes: Sequence[Scheme], electric: Collection[int], level: float) -> bool:
    """Return whether electrifying these units reaches the level in every scheme. Any plan reaches 0."""
    if not level:
        return True
    indices = (jain_index(scheme.shares(electric)) for scheme in schemes)
    return all(index > 0 and index >= level - FAIRNESS_TOLERANCE for index in indices)


def measure_schemes(
    layers: Sequence[ZoneLayer],
    lines: Sequence[bytes],
    progress: Progress,
    usage: sparse.csr_matrix | None = None,
) -> tuple[Scheme, ...]:
    """Return a scheme for each zone layer, without the zones that no line enters.

    Each of the `lines` is a unit, unless the matrix `usage` says how often each unit drives each line.
    """
    schemes: list[Scheme] = []
    for layer in layers:
        zones = _named_zones(needed(layer.zones, f"The zone layer {layer.name}"))
        km = km_in_zones(lines, zones["wkb"].tolist(), progress)
        km = np.where(km < MIN_KM_IN_ZONE, 0.0, km)
        if usage is not None:
            km = usage @ km
        entered = km.sum(axis=0) > 0
        if not entered.any():
            raise InputError(f"No route enters a zone of {layer.name}; check that layer's CRS and its area.")
        if not entered.all():
            progress.warn(
                f"No route enters zone {listing(zones['zone'][~entered])} of {layer.name}: left out."
            )
        name = layer.name
        while any(scheme.name == name for scheme in schemes):
            name = f"{name} ({len(schemes) + 1})"
        schemes.append(Scheme(name, zones[entered].reset_index(drop=True), km[:, entered]))
    return tuple(schemes)


def require_zones(min_fairness: float, schemes: Sequence[Scheme]) -> None:
    if min_fairness and not schemes:
        raise InputError("MIN_FAIRNESS needs zones to compare; give ZONES, or set MIN_FAIRNESS to 0.")


def _named_zones(zones: pd.DataFrame) -> pd.DataFrame:
    """Return the zones in the order of their names. A polygon without a name gets its number as one."""
    names = [str(name) or str(i + 1) for i, name in enumerate(column(zones, "zone", ""))]
    zones = pd.DataFrame({"zone": names, "weight": column(zones, "weight", np.nan), "wkb": zones["wkb"]})
    order = sorted(range(len(names)), key=lambda i: natural_key(names[i]))
    return zones.iloc[order].reset_index(drop=True)
