"""From a GTFS feed to stops, round trips and one day's trips."""

from .importer import Network, import_feed

__all__ = ["Network", "import_feed"]
