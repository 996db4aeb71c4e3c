"""The fleet table on its way in, for each route's bus, and on its way out, with each route's consumption."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import InputError
from ..ids import align, column, route_columns, routes_named, row_for_each_route
from ..progress import Progress
from ..tables import as_text, one_spelling
from ..text import listing, natural_key

VALUES = ["battery_kwh", "kwh_per_km", "charger_kw", "max_kw", "taper_soc", "length_m", "mass_t", "bus_cost"]
# The least that a fleet table may hold. A route that only runs downhill could come out lower.
LEAST_KWH_PER_KM = 0.01


def known_routes(trips: pd.DataFrame, routes: pd.DataFrame | None) -> pd.DataFrame:
    """Each `route_id`, spelled as in the trips, with its short name in `route`, or "" if that is unknown."""
    tables = [trips] if routes is None else [routes, trips]
    ids = column(trips, "route_id", "").unique()
    known = pd.concat(
        pd.DataFrame({"route_id": align(column(t, "route_id", ""), ids), "route": column(t, "route", "")})
        for t in tables
    )
    known["route"] = known["route"].map(as_text)
    return known[known["route_id"] != ""].drop_duplicates("route_id").reset_index(drop=True)


def route_values(known: pd.DataFrame, fleet: pd.DataFrame | None, progress: Progress) -> pd.DataFrame:
    """What FLEET says of each known route, by `route_id`."""
    table = pd.DataFrame(np.nan, index=pd.Index(known["route_id"]), columns=VALUES).assign(model=None)
    if fleet is None:
        return table
    keys = route_columns(fleet)
    fleet = row_for_each_route(fleet, known, keys)
    given = pd.DataFrame({name: column(fleet, name, np.nan) for name in VALUES})
    models = one_spelling(map(as_text, column(fleet, "model", "")))
    if given.isna().to_numpy().all() and not any(models):
        raise InputError(f"FLEET has no values in {listing(VALUES)}; give its columns those names.")
    listed: dict[int, tuple[list[float], str]] = {}
    unmatched = []
    for name, row, model in zip(fleet[keys[0]], given.to_numpy().tolist(), models):
        positions = routes_named(name, known, keys)
        unmatched += [name] * (not positions)
        for position in positions:
            first_row, first_model = listed.setdefault(position, (row, model))
            if model != first_model or not np.array_equal(first_row, row, equal_nan=True):
                raise InputError(f"FLEET gives route {name} two different buses; keep one row for it.")
            table.iloc[position, :-1], table.iloc[position, -1] = row, model or None
    has_names = (known["route"] != "").any()
    if not listed:
        cure = "check that both are of the same feed" if has_names else "give ROUTES, for the short names"
        raise InputError(f"No route of FLEET ({listing(unmatched)}) is in TRIPS; {cure}.")
    if not has_names and "route" in fleet:
        progress.warn("FLEET's routes were taken as ids. If they are short names, give ROUTES.")
    if unmatched:
        progress.warn(f"These FLEET rows match no route, and are left out: {listing(unmatched)}.")
    return table


def route_fleet(
    trips: pd.DataFrame, known: pd.DataFrame, values: pd.DataFrame, progress: Progress
) -> pd.DataFrame:
    """`values` with the mean kWh a km of each route's trips with riders."""
    labels = _labels(known)
    served = trips[~column(trips, "is_empty", False) & (trips["km"] > 0)]
    sums = served.groupby(column(served, "route_id", "").map(labels))[["kwh", "km"]].sum()
    rates = (sums["kwh"] / sums["km"]).clip(lower=LEAST_KWH_PER_KM).round(4)
    table = values.groupby(labels).first()
    if table["kwh_per_km"].reindex(rates.index).notna().any():
        progress.info(
            "FLEET's kwh_per_km is replaced by the estimate. To calibrate on it, give it as MEASURED."
        )
    table["kwh_per_km"] = rates.reindex(table.index).fillna(table["kwh_per_km"])
    idle = table.index.difference(rates.index)
    if len(idle):
        progress.info(f"No trip with riders, so no estimate in ROUTE_FLEET: route {listing(idle)}.")
    if len(known) and (known["route"] == "").all():
        progress.info(
            "ROUTE_FLEET names routes by id. Give ROUTES if an id may be another route's short name, which "
            "plans try first."
        )
    table = table.dropna(how="all")
    return table.loc[sorted(table.index, key=natural_key)].rename_axis("route").reset_index()


def _labels(known: pd.DataFrame) -> pd.Series:
    """By id, the word by which a plan finds each route: its short name, or its id if that name is shared."""
    names, ids = known["route"].where(known["route"] != "", known["route_id"]), known["route_id"]
    # A plan would take such an id for a short name, so these routes share one row.
    pooled = names.isin(names[ids.isin(names)])
    return pd.Series(ids.where(names.duplicated(keep=False) & ~pooled, names).to_numpy(), index=ids)
