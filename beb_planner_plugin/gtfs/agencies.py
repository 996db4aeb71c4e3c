"""agency.txt: who runs each route. An id can stand in for a name, so nothing in it stops an import."""

from __future__ import annotations

from collections import Counter

from ..errors import InputError
from .notes import Notes
from .tables import Layout, Tables
from .values import Texts, texts

_AGENCIES = Layout("agency.txt", required=("agency_name",), optional=("agency_id",))


def agency_names(tables: Tables, agency_ids: Texts, notes: Notes) -> Texts:
    try:
        table = tables.read(_AGENCIES)
    except InputError:
        table = {"agency_id": [], "agency_name": []}
    names = dict(sorted(zip(table["agency_id"], table["agency_name"])))
    # With one agency, GTFS lets either file leave out its id.
    only = next(iter(names.values())) if len(names) == 1 else ""
    # Plans keep agencies apart by their names, so each of several needs one.
    has_several = len(set(agency_ids) - {""}) > 1
    uses = Counter(names[id_] for id_ in set(agency_ids) if names.get(id_))
    notes.info_about(
        (name for name, count in uses.items() if count > 1),
        "name",
        "Several agencies of agency.txt share {}. Plans treat agencies of one name as one operator.",
    )
    return texts([names.get(id_) or (id_ if has_several and id_ else only) for id_ in agency_ids])
