"""What the user is told of sites and stations that have moved, or that serve no stop."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from ..progress import Progress
from ..text import count, listing
from .snapping import SAME_SPOT_M, ChargingStops, Match, Place

MOST_NAMED = 5


def point_names(points: pd.DataFrame) -> list[str]:
    """Returns what messages call each point: its name and id, and its position if those are not enough."""
    is_unclear = (points["stop_id"] == "") | points["stop_id"].duplicated(keep=False)
    names = []
    for point, needs_position in zip(points.itertuples(), is_unclear):
        if point.stop_name and point.stop_id:
            name = f"{point.stop_name} ({point.stop_id})"
        else:
            name = point.stop_name or f"the point {point.stop_id}".strip()
        names.append(f"{name} at {point.lon:.5f}, {point.lat:.5f}" if needs_position else name)
    return names


def tell_moved(
    layer: str, names: Sequence[str], matches: Sequence[Match], is_renamed: Sequence[bool], progress: Progress
) -> None:
    """Warns of the points that serve another stop than they name, and says how far points are from stops."""
    moved = []
    for name, match, renamed in zip(names, matches, is_renamed):
        if renamed and match.served is not None:
            moved.append(f"{name} now stands at {_stop_name(match.site or match.served)}{_from_named(match)}")
    if moved:
        progress.warn(
            f"In {layer}, {_sentences(moved)}. A point counts where it stands; correct or empty its stop_id."
        )
    off_m = [
        match.nearest_m for match in matches if match.served and SAME_SPOT_M < match.nearest_m < math.inf
    ]
    if off_m:
        progress.info(
            f"Matched {count(len(off_m), 'point')} of {layer} to a stop at most {max(off_m):,.0f} m away."
        )


def tell_unserved(
    layer: str,
    names: Sequence[str],
    matches: Sequence[Match],
    stop_ids: Sequence[str],
    must_open: Sequence[bool],
    stops: ChargingStops,
    progress: Progress,
) -> None:
    """Warns of the points that serve no stop.

    A mere candidate that stands at its own stop is only mentioned, since the sites of a round-trip plan
    include many stops along the way, and may be given to a plan that charges only at terminals.
    """
    unserved, unused = [], []
    for name, match, stop_id, is_paid_for in zip(names, matches, stop_ids, must_open):
        if match.served is None and match.is_at_named and not is_paid_for:
            unused.append(name)
        elif match.served is None:
            nearest = f", as the nearest is {_distance(match.nearest_m)} away" if match.nearest else ""
            stale = ", and no longer stands at the stop that it names" * match.is_stale
            called = f", which the results call {stop_id}," * (is_paid_for and stop_id not in name)
            unserved.append(f"{name}{called} serves no {stops.noun}{nearest}{stale}")
    if unserved:
        progress.warn(
            f"In {layer}, {_sentences(unserved)}. No bus charges at a point that is over "
            f"{stops.reach_m:g} m from every {stops.noun}; {stops.cure}."
        )
    if unused:
        progress.info(
            f"No {stops.noun} is within {stops.reach_m:g} m of {count(len(unused), 'point')} of {layer}, "
            f"so no bus charges there: {listing(unused, MOST_NAMED)}."
        )


def _stop_name(stop: Place) -> str:
    return f"{stop.stop_name} ({stop.stop_id})" if stop.stop_name else f"stop {stop.stop_id}"


def _from_named(match: Match) -> str:
    return f", {_distance(match.named_m)} from the stop that it names" if match.is_stale else ""


def _distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"


def _sentences(clauses: Sequence[str]) -> str:
    more = len(clauses) - MOST_NAMED
    return "; ".join([*clauses[:MOST_NAMED], *[f"and likewise {count(more, 'more point')}"] * (more > 0)])
