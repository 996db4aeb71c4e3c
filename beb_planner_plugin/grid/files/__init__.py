"""Readers of utilities' network files. Each gives the two grid tables."""

from .matpower import read_m
from .matpower_csv import read_csv
from .pandapower_json import read_json

__all__ = ["read_csv", "read_json", "read_m"]
