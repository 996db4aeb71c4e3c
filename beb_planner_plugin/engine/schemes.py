"""Zone schemes, and Jain's index over their zones.

In go zone layers and the lines that the units drive. Out comes a `Scheme` for each layer: the km of every
unit in every zone. Those km are measured once; the zones' electric shares under any choice of units are then
sums of its rows.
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

# Less than this is a rounding at the border, not service.
LEAST_KM = 1e-3


@dataclass(frozen=True, eq=False)
class Scheme:
    """`km` has a row for each unit (a route, or a block) and a column for each zone that one enters."""

    name: str
    zones: pd.DataFrame
    km: Floats

    def shares(self, electric: Collection[int]) -> Floats:
        return floats(self.km[sorted(electric)].sum(axis=0) / self.km.sum(axis=0))


def jain_index(shares: Floats) -> float:
    """Equation (27). Electrifying nothing is not fair, so it is 0 there."""
    squares = float(shares @ shares)
    return min(1.0, float(shares.sum()) ** 2 / (len(shares) * squares)) if squares else 0.0


def is_fair(schemes: Sequence[Scheme], electric: Collection[int], level: float) -> bool:
    return not level or all(0 < jain_index(scheme.shares(electric)) >= level - 1e-9 for scheme in schemes)


def measure_schemes(
    layers: Sequence[ZoneLayer],
    lines: Sequence[bytes],
    progress: Progress,
    usage: sparse.csr_matrix | None = None,
) -> tuple[Scheme, ...]:
    """Each line is a unit, unless `usage` says how often each unit drives each line."""
    schemes: list[Scheme] = []
    for layer in layers:
        zones = _named(needed(layer.zones, f"The zone layer {layer.name}"))
        km = km_in_zones(lines, zones["wkb"].tolist(), progress)
        km = np.where(km < LEAST_KM, 0.0, km)
        km = km if usage is None else usage @ km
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


def _named(zones: pd.DataFrame) -> pd.DataFrame:
    """Any polygons will do: those without a name are numbered."""
    names = [str(name) or str(i + 1) for i, name in enumerate(column(zones, "zone", ""))]
    zones = pd.DataFrame({"zone": names, "weight": column(zones, "weight", np.nan), "wkb": zones["wkb"]})
    return zones.iloc[sorted(range(len(names)), key=lambda i: natural_key(names[i]))].reset_index(drop=True)
