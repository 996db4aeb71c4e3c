"""Finds columns that are not read, but look meant for a field that is: `spare_mw` for `spare_kw`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from difflib import SequenceMatcher

from ...beb_planner_plugin.tables import as_text, key
from . import feed_schemas, fleet_schemas, result_schemas, schemas
from .fields import Field, Kind, Schema
from .raw import Raw

_UNITS = (
    "w kw mw kva mva wh kwh mwh kvar mvar m km mi mile miles ft ohm ohms pu us a amps pct percent usd eur"
)
_FILLERS = "is has n no nr num number count of per in"
_IGNORED = frozenset(f"{_UNITS} {_FILLERS}".split())
_SYNONYMS = {
    word: words.split()[0]
    for words in (
        "chg charge charger chargers chgs chrg",
        "max maximum limit",
        "min minimum",
        "conn connection connect",
        "cost costs price",
        "v voltage volt vm",
        "gen generation",
        "battery batt",
        "capacity cap size",
    )
    for word in words.split()
}
# Other words for a field, without units.
_OTHER_NAMES = {
    "site_cost": ("cost", "station cost"),
    "max_chg": ("chargers", "max piles", "max plugs"),
    "existing": ("existing chargers", "installed chargers"),
    "required": ("mandatory", "must build"),
    "spare_kw": ("spare capacity", "spare power", "hosting capacity", "capacity", "headroom", "available"),
    "conn_cost": ("grid cost", "grid connection cost"),
    "battery_kwh": ("battery capacity", "capacity"),
    "kwh_per_km": ("consumption",),
    "charger_kw": ("charger power", "charging power", "charging"),
    "p_mw": ("load",),
    "max_buses": ("buses", "bus capacity", "capacity", "spaces"),
    "bus_cost": ("cost",),
}
# They change no result, or are also read under other names.
_UNWATCHED = ("lon", "lat", "length_km", "n_routes", "height_pct")
_OWN_LAYERS = [
    {field.name for field in schema.fields}
    for module in (feed_schemas, schemas, result_schemas, fleet_schemas)
    for schema in vars(module).values()
    if isinstance(schema, Schema)
]


def lookalike_warnings(raw: Raw, schema: Schema, read: dict[str, int]) -> Iterator[str]:
    """`read` has the column of each field that was found. A field that has values needs no stand-in."""
    unfilled = [
        field
        for field in schema.fields
        if field.kind is not Kind.TEXT
        and not field.needed
        and field.name not in _UNWATCHED
        and not (field.name in read and _has_values(raw, read[field.name]))
    ]
    ours = _own_columns({name.lower() for name in raw.names})
    for position, name in enumerate(raw.names):
        if position in read.values() or name.lower() in ours:
            continue
        alike = [field for field in unfilled if _looks_like(name, field)]
        if alike and _has_values(raw, position):
            field = max(alike, key=lambda field: _likeness(name, field.name))
            lack = "values in" if field.name in read else "column"
            yield (
                f"{schema.name} has no {lack} {field.name}, and its column '{name}' is not read. If that "
                f"means the same, put its values in {field.name}, in that field's unit."
            )


def _has_values(raw: Raw, position: int) -> bool:
    return any(as_text(row[position]) for row in raw.rows)


def _own_columns(names: Collection[str]) -> set[str]:
    """The fields of any layer of ours that this one evidently is, such as stations used as sites."""
    return {
        name
        for fields in _OWN_LAYERS
        if 3 * len(fields.intersection(names)) >= 2 * len(fields)
        for name in fields
    }


def _looks_like(name: str, field: Field) -> bool:
    stem = _stem(name)
    if stem and stem in map(_stem, (field.name, *_OTHER_NAMES.get(field.name, ()))):
        return True
    # In a short name, one letter makes another word.
    return len(key(field.name)) > 6 and _likeness(name, field.name) >= 0.8 and key(name)[:2] == field.name[:2]


def _stem(name: str) -> frozenset[str]:
    """A name's words, without units and numbers."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=k[WV])", " ", name).lower())
    return frozenset(_SYNONYMS.get(word, word) for word in words if word not in _IGNORED)


def _likeness(name: str, other: str) -> float:
    return SequenceMatcher(None, key(name), key(other)).ratio()
