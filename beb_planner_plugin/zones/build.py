"""Fairness zones of nearly equal weight, from the tracts that the routes touch."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import SILENT, Progress, Step
from ..settings import ZONE_COUNT, Layout, require
from ..text import count, listing, span
from .compact import compact_zones
from .dissolve import dissolve
from .neighbours import link_tracts
from .overlay import Streets
from .ranked import Ranking, bands
from .strips import strips
from .tracts import Tracts, touched_tracts

_FAR_FROM_EQUAL = 0.05


def build_zones(
    tracts: pd.DataFrame,
    routes: pd.DataFrame,
    zone_count: int = ZONE_COUNT,
    layout: Layout = Layout.COMPACT,
    progress: Progress = SILENT,
    ranking: Ranking | None = None,
) -> pd.DataFrame:
    """Merge the tracts (`weight`, `wkb`) that the routes (`wkb`) touch into zones of nearly equal weight.

    The result has a row for each zone: `zone`, `weight`, `share_pct`, `tracts`, `pieces` and `wkb`.
    The ranked layout needs a `ranking`, and adds each zone's `rank_low` and `rank_high`.
    """
    require("ZONE_COUNT", zone_count, low=1)
    if layout is Layout.RANKED and ranking is None:
        raise InputError(f"LAYOUT is '{layout.value}'; choose a RANK_FIELD, such as median income.")
    if layout is not Layout.RANKED and ranking is not None:
        progress.warn(f"RANK_FIELD is not used; to rank by it, set LAYOUT to '{Layout.RANKED.value}'.")
        ranking = None
    # Sorted, so that not even the rounding depends on the order of the rows.
    streets = Streets.of(sorted(line for line in routes["wkb"] if isinstance(line, bytes)), progress)
    if not len(streets.segments):
        raise InputError(
            "ROUTES has no line. Give the routes of a GTFS import, and check the layer's filter."
        )
    touched = touched_tracts(tracts, streets, Step(progress, 0, 0.25))
    if zone_count > len(touched):
        raise InputError(
            f"ZONE_COUNT is {zone_count}, but the routes touch only {count(len(touched), 'tract')}. "
            "Ask for fewer zones or give smaller tracts."
        )
    progress.info(
        f"The routes touch {len(touched):,} of {count(len(tracts), 'tract')}, "
        f"with a total weight of {touched.weight.sum():,.10g}."
    )

    if ranking is None:
        zone, ranges = _assign(touched, zone_count, layout, progress), {}
    else:
        touched, values = _rankable(touched, ranking.values(tracts.iloc[touched.rows], progress), progress)
        zone = bands(values, touched.weight, zone_count, ranking.name, progress)
        by_zone = pd.Series(values).groupby(zone)
        ranges = {"rank_low": by_zone.min(), "rank_high": by_zone.max()}
    areas = dissolve(touched, zone, streets.plane, Step(progress, 0.85, 1))
    weight = np.bincount(zone, weights=touched.weight)
    zones = pd.DataFrame(
        {
            "zone": np.arange(1, zone_count + 1, dtype=np.int64),
            "weight": weight,
            "share_pct": 100 * weight / weight.sum(),
            "tracts": np.bincount(zone),
            "pieces": [len(area.geoms) for area in areas],
            **ranges,
            "wkb": [bytes(area.wkb) for area in areas],
        }
    )
    if ranking is None:
        _report(zones, touched, progress)
    else:
        _report_bands(zones, ranking, progress)
    progress.advance(1)
    return zones


def _assign(tracts: Tracts, zone_count: int, layout: Layout, progress: Progress) -> Ints:
    """A zone for each tract, numbered from 0 in the layout's order."""
    if layout is not Layout.COMPACT:
        axis = 0 if layout is Layout.WEST_TO_EAST else 1
        return strips(tracts.centre[:, axis], tracts.weight, zone_count, progress)
    links = link_tracts(tracts, Step(progress, 0.25, 0.45))
    zone = compact_zones(tracts, links, zone_count, Step(progress, 0.45, 0.85))
    area_km2 = np.bincount(zone, weights=tracts.area_km2)
    east, north = (np.bincount(zone, weights=km * tracts.area_km2) / area_km2 for km in tracts.centre.T)
    return np.argsort(np.lexsort((north, east.round(3))))[zone].astype(np.int64)


def _rankable(tracts: Tracts, values: Floats, progress: Progress) -> tuple[Tracts, Floats]:
    known = np.isfinite(values)
    if not known.any():
        raise InputError(
            "RANK_FIELD gives no value in any tract that the routes touch; choose another field."
        )
    if not known.all():
        progress.warn(
            f"In no zone, for want of a value to rank by: {count(int(np.sum(~known)), 'tract')} with "
            f"{tracts.weight[~known].sum() / tracts.weight.sum():.1%} of the weight. The routes there will "
            "not count towards fairness."
        )
    return tracts.take(np.flatnonzero(known)), values[known]


def _report_bands(zones: pd.DataFrame, ranking: Ranking, progress: Progress) -> None:
    spans = (f"zone {row.zone} has {span(row.rank_low, row.rank_high)}" for row in zones.itertuples())
    progress.info(f"By {ranking.name}, {'; '.join(spans)}.")
    cure = (
        "tracts of one value stay together, and none is split. Ask for fewer zones, give smaller tracts or "
        "rank by a finer field."
    )
    _report_balance(zones, cure, progress)


def _report_balance(zones: pd.DataFrame, cure: str, progress: Progress) -> None:
    deviation = (zones["weight"] / zones["weight"].mean() - 1).abs().max()
    if deviation <= _FAR_FROM_EQUAL:
        progress.info(f"Made {count(len(zones), 'zone')} within {deviation:.1%} of equal weight.")
    else:
        progress.warn(f"The zones are up to {deviation:.0%} from equal weight; {cure}")


def _report(zones: pd.DataFrame, tracts: Tracts, progress: Progress) -> None:
    cure = (
        f"the heaviest tract alone holds {tracts.weight.max() / zones['weight'].mean():.0%} of an equal "
        "share. Ask for fewer zones, give smaller tracts or try another LAYOUT."
    )
    _report_balance(zones, cure, progress)
    split = zones[zones["pieces"] > 1]
    if len(split):
        names = (f"zone {zone} ({pieces})" for zone, pieces in zip(split["zone"], split["pieces"]))
        progress.info(f"In several pieces: {listing(names)}.")
