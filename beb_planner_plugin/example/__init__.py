"""Alderwick, a made-up town to try the planner on. `generate.py` writes these files."""

from pathlib import Path

__all__ = ["DEPOTS", "FEED", "FLEET", "TRACTS"]

_DATA = Path(__file__).resolve().parent / "data"

FEED = _DATA / "gtfs"
TRACTS = _DATA / "tracts.geojson"
FLEET = _DATA / "fleet.csv"
DEPOTS = _DATA / "depots.geojson"
