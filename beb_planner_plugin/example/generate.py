"""Writes the made-up town. To renew the bundled files, from the repository's root:

python -m beb_planner_plugin.example.generate
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from . import town
from .census import census_tracts
from .chance import seeded
from .feed import Table, feed_tables
from .files import DEPOTS, FEED, FLEET, TRACTS
from .ground import lon_lat

# Battery kWh, kWh a km and charger kW of the paper's 40-foot and 60-foot buses.
_STANDARD_BUS = (313, 1.2365, 150)
_ARTICULATED_BUS = (578, 2.3239, 200)
_CENSUS = ("population", "commuters", "households", "no_car", "income")


def write_town(folder: Path | str) -> None:
    """Write the feed, tracts, fleet and depots: the same bytes on every run and platform."""
    folder = Path(folder)
    (folder / FEED.name).mkdir(parents=True, exist_ok=True)
    for table in feed_tables(seeded()):
        _write_table(folder / FEED.name, table)
    fleet = [(r.number, *(_ARTICULATED_BUS if r.articulated else _STANDARD_BUS)) for r in town.ROUTES]
    _write_table(folder, Table(FLEET.name, "route,battery_kwh,kwh_per_km,charger_kw", fleet))
    tracts = [
        _feature(
            "Polygon", [tract.ring], tract=tract.name, **{name: getattr(tract, name) for name in _CENSUS}
        )
        for tract in census_tracts(seeded())
    ]
    _write_layer(folder / TRACTS.name, tracts)
    depots = [_feature("Point", lon_lat(point), name=name) for point, name in town.DEPOTS.items()]
    _write_layer(folder / DEPOTS.name, depots)


def _feature(kind: str, coordinates: object, **properties: object) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps(
        {"type": "Feature", "properties": properties, "geometry": geometry}, separators=(",", ":")
    )


def _write_layer(path: Path, features: list[str]) -> None:
    opening = f'{{"type":"FeatureCollection","name":"{town.NAME} {path.stem} (made up)","features":['
    _write_lines(path, [opening, ",\n".join(features), "]}"])


def _write_table(folder: Path, table: Table) -> None:
    _write_lines(folder / table.name, [table.header, *(",".join(map(str, row)) for row in table.rows)])


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    # As bytes, or Windows would change the line ends.
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


if __name__ == "__main__":
    write_town(FEED.parent)
