"""Matching ids and names between tables that different programs have saved."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from .errors import InputError
from .text import listing

# Starts the id of a block that only links between trips give. It may be just a piece of a bus's day.
LINKED = "linked-"

_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?([eE]\+?[0-9]{1,2})?")
_ROUTE_WORD = re.compile(
    r"(?i)^(routes?|rte?|lines?|linien?|lignes?|linhas?|líneas?|services?)(\.? +#?|\.?(?=\d))"
)
_BETWEEN_ROUTES = re.compile(r" *(?:[,;/&+]|\b(?:and|und|et)\b) *")


def _loose(name: str) -> str:
    """What is left of a name once a spreadsheet has read 007 as 7, or 22 as 22.0."""
    if _NUMBER.fullmatch(name) and float(name) < 1e15:
        return repr(float(name))
    return name.casefold()


def align(ids: Iterable[str], known: Iterable[str]) -> list[str]:
    """Each id as `known` spells it, where just one known id can be meant; otherwise unchanged."""
    given, exact = list(ids), set(known)
    strays = set(given) - exact
    if not strays:
        return given
    spellings: dict[str, list[str]] = {}
    # An id that is also given to the letter is another thing than the stray one.
    for name in exact - set(given):
        spellings.setdefault(_loose(name), []).append(name)
    meant = {name: spellings.get(_loose(name), []) for name in strays}
    return [meant[name][0] if len(meant.get(name, ())) == 1 else name for name in given]


def routes_named(
    name: str, routes: pd.DataFrame, columns: Sequence[str] = ("route", "route_id")
) -> list[int]:
    """Positions of the routes with this short name, else with this id. Failing both, 'Route 7' is 7."""
    for wanted in dict.fromkeys((name, _ROUTE_WORD.sub("", name) or name)):
        for same in (str, _loose):
            for column in columns:
                found = [i for i, value in enumerate(routes[column]) if same(value) == same(wanted)]
                if found:
                    return found
    return []


def route_columns(table: pd.DataFrame) -> tuple[str, str]:
    """The order in which a table's routes are looked up. The first is the column that names them."""
    return ("route", "route_id") if "route" in table else ("route_id", "route")


def row_for_each_route(table: pd.DataFrame, routes: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Repeats a row such as '1, 3' for each route that it lists, unless a route has that very name."""

    def listed(name: str) -> list[str]:
        parts = [part for part in _BETWEEN_ROUTES.split(name) if part]
        is_list = not routes_named(name, routes, columns) and any(
            routes_named(part, routes, columns) for part in parts
        )
        return parts if is_list else [name]

    key = columns[0]
    return table.assign(**{key: table[key].astype(str).map(listed)}).explode(key, ignore_index=True)


def unique_by(table: pd.DataFrame, key: list[str], layer: str) -> pd.DataFrame:
    """The rows in the order of `key`. Exact copies are dropped; rows that disagree are an error."""
    table = table.drop_duplicates()
    clashes = table[table.duplicated(key)]
    if len(clashes):
        names = dict.fromkeys(" / ".join(map(str, row)) for row in clashes[key].itertuples(index=False))
        raise InputError(
            f"{layer} has different features with the same {' and '.join(key)} ({listing(names)}); "
            "delete or rename all but one of each."
        )
    return table.sort_values(key).reset_index(drop=True)


def column(table: pd.DataFrame, name: str, default: object) -> pd.Series:
    """An optional column, with `default` where it is absent or empty."""
    values = table[name] if name in table else [None] * len(table)
    filled = [default if pd.isna(value) or value == "" else value for value in values]
    kind = object if isinstance(default, str) else bool if isinstance(default, bool) else float
    return pd.Series(filled, index=table.index, dtype=kind)
