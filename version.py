"""The plugin's version. It is written only in metadata.txt, and pyproject.toml takes it from this module."""

from configparser import ConfigParser
from pathlib import Path

_metadata = ConfigParser()
_metadata.read(Path(__file__).with_name("metadata.txt"), encoding="utf-8")
VERSION = _metadata["general"]["version"]
