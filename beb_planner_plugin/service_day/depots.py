"""Names the depots, and leaves out those that are too far from the day's terminals to matter.

A layer of depots may have a wrong coordinate, or hold every garage of a country. Either would give a plan
that looks sound, so the user is told which depots are left out, and which ones the plan uses.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, floats
from ..errors import InputError
from ..geo import distances_km, great_circle_km
from ..ids import column
from ..progress import Progress
from ..settings import Operations
from ..text import count, listing
from .chains import Chain, peak_trip_count
from .day import Day

# These are straight distances to the nearest terminal. A depot beyond the first is left out, one beyond the
# second gets a warning, and one within the third is always kept.
MAX_DEPOT_KM = 100
FAR_DEPOT_KM = 35
NEAR_DEPOT_KM = 10
# A layer with more depots than this may hold other agencies' too. Of such a layer only the near ones are
# kept, and those that are among the few nearest to some terminal.
MANY_DEPOTS = 10
DEPOTS_PER_TERMINAL = 3
# The depots that are kept have room for this many buses for each trip that runs at the peak, if they can.
BUSES_PER_PEAK_TRIP = 3
# A slip in the coordinates is suggested if undoing it brings the depot this many times nearer.
SLIP_FACTOR = 4
# With this many unused depots, the user is warned that the layer may not be the agency's own.
MANY_UNUSED = 3
MOST_NAMED = 5


def nearby_depots(depots: pd.DataFrame, day: Day, operations: Operations, progress: Progress) -> pd.DataFrame:
    """Returns the depots that a plan may use, in order of name. No two have the same name."""
    depots = depots.assign(name=column(depots, "name", "")).sort_values(["name", "lon", "lat"])
    given_names = depots["name"].to_numpy()
    depots = depots.assign(name=_distinct_names(given_names.tolist())).reset_index(drop=True)
    km_to_stops = distances_km(depots, day.stops)
    km = km_to_stops.min(axis=1)
    is_kept = km <= MAX_DEPOT_KM
    if not is_kept.any():
        raise InputError(
            f"No depot of DEPOTS is within {MAX_DEPOT_KM} km of where a trip starts or ends: "
            f"{_described(depots, km, day)}. "
            "Correct the coordinates or the layer's CRS, or leave DEPOTS empty."
        )
    if is_kept.sum() > MANY_DEPOTS:
        is_kept &= _are_needed(depots, km_to_stops, day, operations)

    if not is_kept.all():
        _warn_of_left_out(depots[~is_kept], km[~is_kept], day, progress)
    for row in np.flatnonzero(is_kept & (km > NEAR_DEPOT_KM)):
        if km[row] > FAR_DEPOT_KM or _slip(depots.iloc[row], km[row], day):
            progress.warn(
                f"Depot {_described(depots.iloc[[row]], km[[row]], day)}. "
                "Buses may still use it; check its position in DEPOTS."
            )
    renamed = depots["name"][is_kept & (given_names != "") & (given_names != depots["name"])]
    if len(renamed):
        progress.warn(f"Some depots of DEPOTS share a name, so the results call them {listing(renamed)}.")
    return depots[is_kept].reset_index(drop=True)


def tell_depots_in_use(uses: Mapping[str, str], given_count: int, progress: Progress) -> None:
    """Says which of the given depots the plan uses. `uses` has the work of each, such as '12 buses'."""
    used = listing((f"{name} with {work}" for name, work in uses.items()), most=30)
    share = f"The plan uses {len(uses):,} of the {given_count:,} depots in DEPOTS"
    # The advice comes before the list, because a report's first page may have room for the start only.
    if given_count - len(uses) >= MANY_UNUSED:
        progress.warn(f"{share}, whoever owns them; filter the layer to the agency's own. It uses {used}.")
    elif given_count > 1:
        progress.info(f"{share}: {used}.")


def blocks_by_depot(depots: pd.DataFrame, day: Day, chains: Sequence[Chain]) -> dict[str, str]:
    """Says how many blocks start or end at each depot, if each pulls out from and in to the nearest."""
    nearest = depots["name"].to_numpy()[distances_km(depots, day.stops).argmin(axis=0)]
    blocks: Counter[str] = Counter()
    for chain in chains:
        blocks.update(
            sorted({nearest[day.origin[chain.trips[0]]], nearest[day.destination[chain.trips[-1]]]})
        )
    return {name: count(number, "block") for name, number in blocks.most_common()}


def _distinct_names(names: Sequence[str]) -> list[str]:
    """Numbers the names that several depots share, and skips any number that would give a name in use."""
    named = pd.Series([name or "Depot" for name in names])
    is_shared = named.duplicated(keep=False)
    taken = set(named[~is_shared])
    numbers = {name: itertools.count(1) for name in named[is_shared]}
    distinct = []
    for name in named:
        own = name
        while name in numbers and (own == name or own in taken):
            own = f"{name} {next(numbers[name])}"
        taken.add(own)
        distinct.append(own)
    return distinct


def _are_needed(depots: pd.DataFrame, km_to_stops: Floats, day: Day, operations: Operations) -> Bools:
    """Picks the near depots of a large layer, and then the next nearest until there is room for every bus."""
    km = km_to_stops.min(axis=1)
    is_needed: Bools = km <= NEAR_DEPOT_KM
    is_needed[np.argsort(km_to_stops, axis=0, kind="stable")[:DEPOTS_PER_TERMINAL]] = True
    room = floats(column(depots, "max_buses", np.inf))
    if operations.depot_kw:
        room = np.minimum(room, floats(column(depots, "max_kw", np.inf)) / operations.depot_kw)
    wanted = BUSES_PER_PEAK_TRIP * peak_trip_count(day)
    for depot in np.argsort(km, kind="stable"):
        if room[is_needed].sum() >= wanted:
            break
        is_needed[depot] = True
    return is_needed


def _warn_of_left_out(depots: pd.DataFrame, km: Floats, day: Day, progress: Progress) -> None:
    if len(depots) == 1:
        opening = "Depot"
        ending = "It is left out; correct its position in DEPOTS if buses should use it."
    else:
        opening = f"{len(depots):,} depots of DEPOTS are left out, as others are nearer to the routes:"
        ending = "To use one of them, correct its position, or filter DEPOTS to the agency's own."
    progress.warn(f"{opening} {_described(depots, km, day)}. {ending}")


def _described(depots: pd.DataFrame, km: Floats, day: Day) -> str:
    """Says how far each depot is. Those that a slip would explain come first, and then the nearest."""
    rows = depots.to_dict("records")
    slips = [_slip(depot, depot_km, day) for depot, depot_km in zip(rows, km)]
    order = sorted(range(len(rows)), key=lambda row: (not slips[row], km[row]))
    clauses = [
        f"{rows[row]['name']} is {km[row]:,.0f} km from the nearest terminal{slips[row]}"
        for row in order[:MOST_NAMED]
    ]
    if len(rows) > MOST_NAMED:
        clauses.append(f"and so on for {count(len(rows) - MOST_NAMED, 'more depot')}")
    return "; ".join(clauses)


def _slip(depot: Mapping[str, float], km: float, day: Day) -> str:
    """Returns the words for a common mistake in the coordinates that would explain the distance, or ""."""
    lon, lat = depot["lon"], depot["lat"]
    if lon == lat == 0:
        return ", since both its coordinates are 0"
    corrections: dict[str, tuple[ArrayLike, ArrayLike]] = {
        "the sign of its longitude changed": (-lon, lat),
        "the sign of its latitude changed": (lon, -lat),
        "both signs changed": (-lon, -lat),
        "its longitude and latitude swapped": (lat, lon),
        "its longitude and latitude swapped and a sign changed": ((-lat, lat), (lon, -lon)),
    }
    stop_lon, stop_lat = floats(day.stops["lon"])[:, None], floats(day.stops["lat"])[:, None]
    for words, position in corrections.items():
        corrected_km = great_circle_km(stop_lon, stop_lat, *position).min()
        if corrected_km <= min(FAR_DEPOT_KM, km / SLIP_FACTOR):
            return f", but would be {corrected_km:,.1f} km with {words}"
    return ""
