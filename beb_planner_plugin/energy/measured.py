"""Sets an agency's measured energy beside what the model gives for the same driving."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from ..ids import align, column, routes_named
from ..progress import Progress, stop_if_cancelled
from ..text import count, listing
from .model import Runs, heating_kwh, other_kwh
from .settings import EnergySettings

# A row that fills several is about the first.
KEYS = ("trip_id", "block_id", "route_id", "route")


def compare(
    measured: pd.DataFrame,
    trips: pd.DataFrame,
    known: pd.DataFrame,
    runs: Runs,
    settings: EnergySettings,
    progress: Progress,
) -> pd.DataFrame:
    """A row for each usable measurement: its `name`, `km`, `kwh` and `temp_c`, and the model's two parts.

    `runs` has the trips, with NaN for the temperature of those that have none of their own.
    """
    kwh, rate, km, temp_c = (column(measured, f, np.nan) for f in ("kwh", "kwh_per_km", "km", "temp_c"))
    if kwh.isna().all() and rate.isna().all():
        raise InputError("MEASURED has no values in kwh or kwh_per_km; give a column one of those names.")
    layover_hours, mild_c = _layover_hours(trips), settings.physics.heat_below_c
    rows, unmatched, blank, undated = [], [], [], 0
    for i, (key, name, positions) in enumerate(_subjects(measured, trips, known)):
        stop_if_cancelled(progress)
        label, own = f"{key.removesuffix('_id')} {name}" if key else "no id", runs.take(positions)
        if not len(positions):
            unmatched.append(label)
            continue
        planned_km = own.km.sum()
        driven_km = planned_km if np.isnan(km.iat[i]) else km.iat[i]
        used = rate.iat[i] * driven_km if np.isnan(kwh.iat[i]) else kwh.iat[i]
        if np.isnan(used) or not (used and planned_km and driven_km):
            blank.append(label)
            continue
        degrees = own.temp_c if np.isnan(temp_c.iat[i]) else np.full(len(positions), temp_c.iat[i])
        undated += bool(np.isnan(degrees).any())
        hours = own.hours + layover_hours[positions] * (key == "block_id")
        own = replace(own, temp_c=np.nan_to_num(degrees, nan=mild_c), hours=hours)
        parts = [part(own, settings).sum() * driven_km / planned_km for part in (other_kwh, heating_kwh)]
        rows.append((label, driven_km, used, degrees.mean(), *parts))
    if not rows:
        raise InputError(
            f"No row of MEASURED ({listing(unmatched + blank, 5)}) has both kWh and a trip, block or route "
            "of TRIPS; use the feed's ids, and give ROUTES for short names."
        )
    for names, why in ((unmatched, "TRIPS has nothing of that name"), (blank, "kWh or km are 0 or empty")):
        if names:
            progress.warn(
                f"Left out of MEASURED, as {why}: {count(len(names), 'row')} ({listing(names, 5)})."
            )
    if undated:
        is_mild = mild_c <= settings.temperature <= settings.physics.cool_above_c
        (progress.info if is_mild else progress.warn)(
            f"MEASURED has no temp_c in {count(undated, 'row')}, taken as measured on a mild day. Heating or "
            "cooling for TEMPERATURE comes on top."
        )
    return pd.DataFrame(rows, columns=["name", "km", "kwh", "temp_c", "other", "heating"])


def _subjects(
    measured: pd.DataFrame, trips: pd.DataFrame, known: pd.DataFrame
) -> list[tuple[str, str, Ints]]:
    """For each row: the key that it fills, its value, and the positions of the trips that it covers."""
    if not any(key in measured for key in KEYS):
        raise InputError(
            f"MEASURED has none of the columns {listing(KEYS)}; add one, to say what was measured."
        )
    groups = {key: trips.groupby(column(trips, key, "")).indices for key in KEYS[:3]}
    names = {key: align(column(measured, key, ""), groups.get(key, ())) for key in KEYS}
    groups["route"] = {
        name: [
            at for r in routes_named(name, known) for at in groups["route_id"].get(known["route_id"][r], ())
        ]
        for name in set(names["route"]) - {""}
    }
    subjects = []
    for row in zip(*names.values()):
        key, name = next(((key, name) for key, name in zip(KEYS, row) if name), ("", ""))
        subjects.append((key, name, np.array(groups[key].get(name, ()) if key else (), dtype=np.int64)))
    return subjects


def _layover_hours(trips: pd.DataFrame) -> Floats:
    """From each trip's end to the next start in its block."""
    ordered = trips.sort_values("start_s")
    next_s = ordered.groupby(column(ordered, "block_id", ""))["start_s"].shift(-1)
    hours: Floats = ((next_s - trips["end_s"]).reindex(trips.index).fillna(0).clip(lower=0) / 3600).to_numpy()
    return hours
