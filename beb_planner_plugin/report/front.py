"""What every first page has: whose buses these are, and the warnings that fit on it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd

from ..engine import Assumptions
from ..geo import line_km
from ..ids import column
from ..phrases import retold
from ..planning import Plan
from ..text import listing
from ..units import Units

# So many letters of warnings leave room for the map.
ROOM_FOR_WARNINGS = 300
# A list of ids in brackets is left for the full text.
LISTED = re.compile(r" \([^()]*, [^()]*\)")
# The warnings that a first page says in its own words: a comparison's, and a plan's.
SAID_OF_ALL = ("Time ran out",)
SAID_OF_A_PLAN = (
    *SAID_OF_ALL,
    "Reliability is poor",
    "No DEPOTS are given, so one is assumed",
    r"[\d,]+ blocks?\b.* cannot (be done|run)",
    r"Make fairness zones: \d+% of the routes",
)
# A fleet plan that was compared with one on the agency's own blocks says what the new ones save.
SAID_OF_A_COMPARED_FLEET = (*SAID_OF_A_PLAN, "IGNORE_BLOCKS redraws")
# These come first: broken limits are why a check fails, and the wrong depots change every figure.
SAID_FIRST = (
    "Limits are broken",
    r"The plan uses [\d,]+ of the [\d,]+ depots",
    r"Depot .* km from the nearest terminal|[\d,]+ depots of DEPOTS are left out",
)
# A station that charges for fewer minutes is worth a remark: in a day, and in one round trip of each route.
LITTLE_A_DAY, LITTLE_A_ROUND_TRIP = 30, 2


def front_parts(
    routes: pd.DataFrame,
    assumptions: Assumptions,
    warnings: Iterable[str],
    units: Units,
    room: int = ROOM_FOR_WARNINGS,
    said: Sequence[str] = SAID_OF_ALL,
) -> dict[str, object]:
    """`warnings` come most pressing first. The first page takes `room` letters of them."""
    every = list(dict.fromkeys(warnings))
    unsaid = [LISTED.sub("", words) for words in every if not re.match("|".join(said), words)]
    unsaid.sort(key=_rank)
    shown = [textwrap.shorten(words, room, placeholder="…") for words in unsaid[:1]]
    for words in unsaid[1:]:
        if sum(map(len, [*shown, words])) <= room:
            shown.append(words)
    return {
        "agency": _most_common(routes, "agency"),
        "feed": _most_common(routes, "feed"),
        "assumed": {name: retold(words, units) for name, words in assumptions},
        "warnings": every,
        "first_warnings": shown,
        "more_warnings": len(unsaid) - len(shown),
    }


def _rank(warning: str) -> int:
    return next((rank for rank, start in enumerate(SAID_FIRST) if re.match(start, warning)), len(SAID_FIRST))


def _most_common(routes: pd.DataFrame, field: str) -> str:
    names = column(routes, field, "")
    return listing(names[names != ""].value_counts().index, 3)


def named(stations: pd.DataFrame) -> pd.DataFrame:
    """With a `name` that tells each station from the others."""
    names = stations["stop_name"].where(stations["stop_name"] != "", stations["stop_id"])
    is_shared = names.duplicated(keep=False)
    return stations.assign(name=names.where(~is_shared, names + " (" + stations["stop_id"] + ")"))


def little_used(plan: Plan) -> pd.DataFrame:
    """The stations that cost something and charge little, the least used first."""
    stations, least = plan.stations, LITTLE_A_ROUND_TRIP if plan.blocks is None else LITTLE_A_DAY
    return stations[(stations["cost"] > 0) & (stations["busy_min"] < least)].sort_values("kwh")


def zone_ranges(plan: Plan) -> Sequence[dict[str, object]]:
    """Each scheme's lowest and highest electric share, and the percent of the service that no zone holds."""
    if not plan.fairness:
        return []
    routes = plan.routes
    all_km = sum(map(line_km, routes["wkb"])) if plan.blocks is None else routes["day_km"].sum()
    return [
        {
            "scheme": scheme,
            "low": zones["beb_pct"].min(),
            "high": zones["beb_pct"].max(),
            "outside": 100 * (1 - zones["total_km"].sum() / all_km),
        }
        for scheme, zones in plan.zone_shares.groupby("scheme", sort=False)
    ]
