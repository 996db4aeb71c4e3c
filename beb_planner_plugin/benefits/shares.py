"""Each tract's electric share, and its mean over each group's members."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, floats
from ..errors import InputError
from ..ids import column
from ..progress import SILENT, Progress, Recorder, Step
from ..text import count
from ..zones import Streets, counts, distinct_tracts, is_touched, no_touch_error, overlay_streets
from .service import Service, read_service

GROUP_COLUMNS = ["group", "beb_pct", "all_pct", "diff_pts", "members", "unserved", "no_data"]
# Less than these parts of the km are a rounding, or a route that ends just over the border.
_SOME_OUTSIDE, _SOME_OVERLAP = 0.02, 0.005


@dataclass(frozen=True, eq=False)
class Census:
    """`tracts` has `wkb`, perhaps names in `tract`, and counts in a column for each group and `everyone`."""

    tracts: pd.DataFrame
    groups: Sequence[str] = ()
    everyone: str = "population"


@dataclass(frozen=True, eq=False)
class Benefits:
    """`everyone` is a row like those of `groups`, or None where the tracts count no population."""

    tract_shares: pd.DataFrame
    groups: pd.DataFrame
    everyone: pd.Series | None
    is_daily: bool
    outside_pct: float
    warnings: Sequence[str]

    @property
    def served(self) -> pd.DataFrame:
        return self.tract_shares[self.tract_shares["total_km"] > 0]

    @property
    def named_groups(self) -> pd.DataFrame:
        """The groups besides everyone."""
        return self.groups[
            self.groups["group"] != (None if self.everyone is None else self.everyone["group"])
        ]

    def sentences(self) -> list[str]:
        """The answer in words: everyone's share, then each group's."""
        beside = ""
        found = []
        if self.everyone is not None:
            share = self.everyone["beb_pct"]
            beside = f", against {share:.1f} for everyone"
            found.append(f"Where the average resident lives, {share:.1f} percent of the bus km are electric.")
        known = self.named_groups.dropna(subset=["beb_pct"])
        return found + [
            f"For {name}, the electric share is {share:.1f} percent{beside}."
            for name, share in zip(known["group"], known["beb_pct"])
        ]


def who_benefits(routes: pd.DataFrame, census: Census, progress: Progress = SILENT) -> Benefits:
    """`routes` are those of any plan: `wkb`, `beb_pct` or `is_beb`, and `day_km` where the plan has them."""
    log, tracts = Recorder(progress), census.tracts.reset_index(drop=True)
    for name in census.groups:
        if name not in tracts:
            raise InputError(f"TRACTS has no field '{name}'; choose GROUP_FIELDS among those that it has.")
    service = read_service(routes, log)
    streets = Streets.of(service.lines, log)
    fields = [name for name in dict.fromkeys((census.everyone, *census.groups)) if name in tracts]
    size = np.nan_to_num(floats(tracts[fields[0]])) if fields else np.zeros(len(tracts))
    rows, areas = distinct_tracts(tracts, size, streets.plane, Step(log, 0, 0.4))
    inside = overlay_streets(streets, areas, Step(log, 0.4, 1))
    is_served = is_touched(inside)
    if not is_served.any():
        raise no_touch_error(areas, streets)

    total_km = (inside.km.T @ service.runs) * is_served
    beb_km = (inside.km.T @ (service.runs * service.electric)) * is_served
    share = 100 * beb_km / np.where(is_served, total_km, np.nan)
    outside_km = float(inside.outside_by_line @ service.runs)
    log.info(
        f"The routes run through {is_served.sum():,} of {count(len(rows), 'tract')}; the others are left out "
        "of the shares. "
        + ("The km are a day's." if service.is_daily else "The km are one round trip of each route.")
    )
    _warn_of_cover(service, float(total_km.sum()), outside_km, log)

    members = {name: _members(floats(tracts[name])[rows], is_served, name, log) for name in fields}
    groups, everyone = _groups(members, share, census, log)
    names = column(tracts, "tract", "") if "tract" not in fields else [""] * len(tracts)
    table = pd.DataFrame(
        {
            "tract": [str(names[row]) or str(row + 1) for row in rows],
            "people": members.get(census.everyone, np.nan),
            "total_km": total_km,
            "beb_km": beb_km,
            "beb_pct": share,
            "km_per": "day" if service.is_daily else "round trip",
            "wkb": tracts["wkb"].iloc[rows].tolist(),
        }
    )
    benefits = Benefits(
        table, groups, everyone, service.is_daily, 100 * outside_km / service.total_km, log.warnings
    )
    for sentence in benefits.sentences():
        log.info(sentence)
    return benefits


def _warn_of_cover(service: Service, inside_km: float, outside_km: float, progress: Progress) -> None:
    if outside_km > _SOME_OUTSIDE * service.total_km:
        progress.warn(
            f"{100 * outside_km / service.total_km:.0f} percent of the bus km lie outside the tracts, and "
            "count for nobody. If people live there, add their tracts."
        )
    if inside_km + outside_km > (1 + _SOME_OVERLAP) * service.total_km:
        progress.warn(
            "The tracts overlap, so some km, and perhaps some people, count twice. Give tracts of one kind "
            "and year."
        )


def _members(values: Floats, is_served: Bools, name: str, progress: Progress) -> Floats:
    """A gap away from the routes changes no share, so it gets no warning."""
    members = counts(values, name, SILENT)
    known = counts(values[is_served], name, progress)
    known = known[np.isfinite(known)]
    if not known.sum():
        progress.warn(f"{name} counts nobody in the tracts on the routes, so it has no share.")
    elif known.max() <= 100 and np.mean(known % 1 > 0) > 0.5:
        progress.warn(f"{name} looks like a rate, but is used as a count; give the number of its members.")
    return members


def _groups(
    members: dict[str, Floats], share: Floats, census: Census, progress: Progress
) -> tuple[pd.DataFrame, pd.Series | None]:
    is_served = np.isfinite(share)
    rows = {}
    for name, number in members.items():
        served = float(np.nansum(number[is_served]))
        rows[name] = {
            "group": name,
            "beb_pct": float(np.nansum(number * share)) / served if served else np.nan,
            "members": served,
            "unserved": float(np.nansum(number[~is_served])),
            "no_data": int(np.isnan(number[is_served]).sum()),
        }
    everyone = pd.Series(rows[census.everyone]) if rows.get(census.everyone, {}).get("members") else None
    if census.everyone not in rows:
        progress.warn(
            f"The tracts have no field {census.everyone}, so everyone's share is unknown. Choose their "
            "POPULATION_FIELD."
        )
    names = list(dict.fromkeys(census.groups)) or list(rows)
    groups = pd.DataFrame([rows[name] for name in names], columns=GROUP_COLUMNS)
    if everyone is None:
        return groups, None
    for name in groups["group"][groups["members"] > everyone["members"]]:
        progress.warn(
            f"{name} adds up to more than {census.everyone}, but is used as a count. If it is a median or a "
            "rate, its share means nothing: rank the fairness zones by it instead."
        )
    all_pct = everyone["beb_pct"]
    return groups.assign(all_pct=all_pct, diff_pts=groups["beb_pct"] - all_pct), everyone
