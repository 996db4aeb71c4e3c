"""Where the example town's files are."""

from pathlib import Path

_DATA = Path(__file__).resolve().parent / "data"

FEED = _DATA / "gtfs"
TRACTS = _DATA / "tracts.geojson"
FLEET = _DATA / "fleet.csv"
DEPOTS = _DATA / "depots.geojson"
