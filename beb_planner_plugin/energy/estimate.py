"""From trips to their energy: what is given is kept, and the model fills in the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats, floats
from ..errors import InputError
from ..ids import column
from ..progress import SILENT, Progress
from ..text import count, listing
from ..waits import read_waits
from . import record
from .calibration import Calibration, calibrate
from .fleet import known_routes, route_fleet, route_values
from .hills import FIELDS, Heights, read_hills
from .measured import compare
from .model import TOP_KMH, Runs, heating_kwh, other_kwh, usual_mass_t
from .settings import EnergySettings, Terrain

USUAL_KMH = 20
# The coldest day of the measurements that the heating was fitted to.
FITTED_DOWN_TO_C = -2


@dataclass(frozen=True)
class Energy:
    trips: pd.DataFrame
    route_fleet: pd.DataFrame
    calibration: Calibration
    kwh_per_km: float


def trip_energy(
    trips: pd.DataFrame,
    settings: EnergySettings = EnergySettings(),
    heights: Heights | None = None,
    fleet: pd.DataFrame | None = None,
    measured: pd.DataFrame | None = None,
    routes: pd.DataFrame | None = None,
    progress: Progress = SILENT,
) -> Energy:
    """Trips need only `km`, `start_s` and `end_s`. `routes` has the short names that the tables may use."""
    trips = trips.reset_index(drop=True)
    if not (trips["km"] > 0).any():
        raise InputError("No trip of TRIPS has a length; fill in km.")
    given, earlier = record.split_values(trips)
    known = known_routes(trips, routes)
    buses = route_values(known, fleet, progress)
    hills = _hills(trips, given, earlier, heights, settings.terrain, progress)
    runs = Runs(
        floats(trips["km"]),
        *_hours_and_speed(trips, progress),
        floats(hills["climb_m"]),
        floats(hills["descent_m"]),
        floats(given["temp_c"]),
        *_length_and_mass(buses.reindex(column(trips, "route_id", "")), settings, progress),
    )
    progress.advance(0.7)
    calibration = Calibration()
    if measured is not None:
        rows = compare(measured, trips, known, runs, settings, progress)
        calibration = calibrate(rows, settings.physics.heat_below_c, progress)
    elif record.was_calibrated(trips):
        progress.warn("TRIPS was calibrated in an earlier run, and this one is not; give MEASURED again.")

    runs = replace(runs, temp_c=floats(given["temp_c"].fillna(settings.temperature)))
    made = hills.assign(temp_c=runs.temp_c)
    for name, each in _uses(runs, settings).items():
        made[name] = calibration.factors.kwh(other_kwh(each, settings), heating_kwh(each, settings))
    trips = trips.assign(**record.join_values(given, made, measured is not None))
    trips["height_pct"] = hills["height_pct"].round(1)
    trips["kwh_km"] = (trips["kwh"] / trips["km"].where(trips["km"] > 0)).round(3)
    rate = float(trips["kwh"].sum() / trips["km"].sum())
    _tell_sources(given, earlier, runs, settings, progress)
    progress.info(f"{count(len(trips), 'trip')}: {trips['kwh'].sum():,.0f} kWh, or {rate:.2f} kWh a km.")
    return Energy(trips, route_fleet(trips, known, buses, progress), calibration, rate)


def _uses(runs: Runs, settings: EnergySettings) -> dict[str, Runs]:
    """The driving behind each field. An empty run is as hilly as the trip beside it, if that has a km."""
    hilliness = (runs.climb_m + runs.descent_m) / 2 / np.maximum(runs.km, 1)
    hilliness[runs.km < 1] = settings.terrain.assumed_climb
    empty = runs.empty_km(settings.physics.empty_speed_kmh, hilliness)
    return {"kwh": runs, "wait_kw": runs.standing(), "empty_rate": empty}


def _named(trips: pd.DataFrame, chosen: object) -> str:
    """'2 trips (a, b)'."""
    ids = column(trips, "trip_id", "")[chosen]
    return f"{count(len(ids), 'trip')} ({listing((name or f'row {i + 1}' for i, name in ids.items()), 5)})"


def _hours_and_speed(trips: pd.DataFrame, progress: Progress) -> tuple[Floats, Floats]:
    """The whole time of each trip, and its mean speed outside its waits."""
    km, hours = floats(trips["km"]), floats(trips["end_s"] - trips["start_s"]) / 3600
    if (hours < 0).any():
        raise InputError(
            f"In TRIPS, end_s is before start_s on {_named(trips, hours < 0)}; give both in seconds from "
            "midnight, past 86400 for the small hours."
        )
    waits = [read_waits(text)[0] for text in column(trips, "waits", "")]
    waiting = floats([sum(wait.until_s - wait.from_s for wait in each) for each in waits]) / 3600
    # Plans drop waits that do not fit their trip.
    waiting[(waiting < 0) | (waiting > hours)] = 0
    driving = hours - waiting
    is_untimed = km > 1.5 * TOP_KMH * driving
    if is_untimed.any():
        progress.warn(
            f"No bus could keep the times of {_named(trips, is_untimed)}, so {USUAL_KMH} km/h is assumed. "
            "Times must be in seconds, and lengths in km."
        )
    driving = np.where(is_untimed, km / USUAL_KMH, driving)
    return driving + waiting, km / np.where(driving > 0, driving, 1)


def _length_and_mass(
    buses: pd.DataFrame, settings: EnergySettings, progress: Progress
) -> tuple[Floats, Floats]:
    """`buses` has FLEET's row for each trip."""
    length_m = floats(buses["length_m"].fillna(settings.bus_type.length_m))
    default_t = settings.physics.mass_t or float(usual_mass_t(floats(settings.bus_type.length_m)))
    mass_t = np.where(buses["length_m"].isna(), default_t, usual_mass_t(length_m))
    own = buses.index[buses[["length_m", "mass_t"]].notna().any(axis=1)].nunique()
    progress.info(
        f"Bus: {settings.bus_type.value}, {default_t:g} t with riders; heating: {settings.heating.value}."
        + f" FLEET gives the length or mass on {count(own, 'route')}." * bool(own)
    )
    return length_m, floats(np.where(buses["mass_t"].isna(), mass_t, buses["mass_t"]))


def _hills(
    trips: pd.DataFrame,
    given: pd.DataFrame,
    earlier: pd.DataFrame,
    heights: Heights | None,
    terrain: Terrain,
    progress: Progress,
) -> pd.DataFrame:
    """Each trip's own climb and descent, else the raster's, else the assumed ones."""
    is_open = given["climb_m"].isna() | given["descent_m"].isna()
    if heights is None:
        found = earlier.fillna(given).assign(height_pct=column(trips, "height_pct", 0))[FIELDS]
        found = found[found["height_pct"] > 0].reindex(trips.index)
        if found["height_pct"][is_open].notna().any():
            progress.info("No ELEVATION: the climbs that an earlier run read from a raster are kept.")
    else:
        lines = trips["wkb"] if "wkb" in trips else pd.Series(None, index=trips.index, dtype=object)
        found = read_hills(lines[is_open], heights, terrain, progress).reindex(trips.index)
    # Where only one of the two is known, the other follows from the rise, or else equals it.
    rise_m = (found["climb_m"] - found["descent_m"]).fillna(0)
    from_other = {"climb_m": given["descent_m"] + rise_m, "descent_m": given["climb_m"] - rise_m}
    cover = found["height_pct"].fillna(0).where(is_open)
    hills = pd.DataFrame({"height_pct": cover})
    for name, derived in from_other.items():
        own = given[name].fillna(derived.clip(lower=0)).fillna(found[name].round(1))
        hills[name] = own.fillna(terrain.assumed_climb * trips["km"])

    rolling = f"gently rolling, with {terrain.assumed_climb:g} m of climb a km"
    is_assumed = (cover == 0) & given["climb_m"].isna() & given["descent_m"].isna()
    if is_assumed.any() and heights is None:
        progress.warn(f"No ELEVATION: {count(int(is_assumed.sum()), 'trip')} taken as {rolling}.")
    elif is_assumed.any():
        progress.warn(f"Off ELEVATION or without a line, so taken as {rolling}: {_named(trips, is_assumed)}.")
    is_partial = (cover > 0) & (cover < 100)
    if is_partial.any():
        lacking_km = (trips["km"] * (1 - cover / 100))[is_partial].sum()
        progress.warn(
            f"Heights are lacking on {lacking_km:,.1f} of the {trips['km'][is_partial].sum():,.1f} km of "
            f"{_named(trips, is_partial)}: off the raster, no data, or exactly 0 as on water. Holes under "
            f"a km are bridged, and the rest is taken as {rolling}. See height_pct."
        )
    return hills


def _tell_sources(
    given: pd.DataFrame, earlier: pd.DataFrame, runs: Runs, settings: EnergySettings, progress: Progress
) -> None:
    if earlier["kwh"].notna().any():
        progress.info("TRIPS is an earlier run's result. What that run estimated is estimated anew.")
    own = given.notna().sum()
    if own["temp_c"] < len(given):
        progress.info(f"Temperature: {settings.temperature:g} °C.")
    kept = [f"{name} on {count(int(number), 'trip')}" for name, number in own.items() if number]
    if kept:
        (progress.warn if own["kwh"] else progress.info)(
            f"Given in TRIPS, and used as it is: {listing(kept)}. Empty a field to have it estimated."
        )
    if runs.temp_c.min() < FITTED_DOWN_TO_C:
        progress.info(
            f"The default heating was fitted to days down to {FITTED_DOWN_TO_C} °C, and may be too low in "
            "harder frost."
        )
