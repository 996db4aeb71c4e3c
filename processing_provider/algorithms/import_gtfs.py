from __future__ import annotations

import datetime
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterDateTime, QgsProcessingParameterFile, QgsProcessingParameters

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.settings import DETOUR_FACTOR
from ..layers import feed_schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class ImportGtfs(Algorithm):
    """Reads a GTFS feed into stops, routes, the stops along each route, and one day's trips.

    Each route becomes one round trip, along the pattern with the most stops in each direction. Only bus
    routes are read; trolleybuses and on-demand service are read when the filter names their route.

    The trips carry what the feed says about each bus's day: its block, its waits and its empty trips. A
    block that loses a trip, to the filter or otherwise, is left without its id, and the log says so.
    Files of the Transit Operational Data Standard (TODS) in the feed add its deadheads and garages.

    The log ends with what was assumed, repaired or left out. Read it: a wrong distance becomes a wrong plan.
    """

    ID = "importgtfs"
    TITLE = "Import GTFS feed"
    GROUP = Group.feed
    ICON = "feed"
    LAYERS = (feed_schemas.STOPS, feed_schemas.ROUTES, feed_schemas.ROUTE_STOPS, feed_schemas.TRIPS)

    FEED = "FEED"
    ROUTE_FILTER = "ROUTE_FILTER"
    DATE = "DATE"
    DETOUR_FACTOR = "DETOUR_FACTOR"

    def definitions(self) -> list[Any]:
        feed = QgsProcessingParameterFile(
            self.FEED, "GTFS feed", fileFilter="GTFS (*.zip *.txt);;All files (*)"
        )
        date = QgsProcessingParameterDateTime(
            self.DATE, "Service day", QgsProcessingParameterDateTime.Type.Date, optional=True
        )
        return [
            p.helped(feed, "A zip file, a folder, or any file inside that folder."),
            p.text(
                self.ROUTE_FILTER,
                "Only these routes",
                "Short names or ids, with commas. Empty: all scheduled bus routes.",
            ),
            p.helped(
                date,
                "Only this day's routes and trips. Empty: all routes, and the busiest ordinary day's trips.",
            ),
            p.number(
                self.DETOUR_FACTOR,
                "Detour factor",
                DETOUR_FACTOR,
                "Road distance over straight distance between stops, for trips with no shape or "
                "stated distance.",
                low=1,
                advanced=True,
            ),
            *p.sinks(self.LAYERS),
        ]

    def perform(self, job: Job) -> None:
        from ...beb_planner_plugin.gtfs import import_feed

        network = import_feed(
            job.get("File", self.FEED),
            job.text(self.ROUTE_FILTER),
            self._date(job),
            job.number(self.DETOUR_FACTOR),
            job.progress,
        )
        path = Path(job.get("File", self.FEED)).absolute()
        routes = network.routes.assign(feed=(path.parent if path.suffix.lower() == ".txt" else path).name)
        for schema, table in zip(self.LAYERS, (network.stops, routes, network.route_stops, network.trips)):
            job.write(schema, table)

    def _date(self, job: Job) -> datetime.date | None:
        if not job.is_given(self.DATE):
            return None
        date = QgsProcessingParameters.parameterAsDate(
            self.parameterDefinition(self.DATE), job.parameters, job.context
        )
        if date.isValid():
            return datetime.date(date.year(), date.month(), date.day())
        # QGIS accepts a date in ISO form, and then fails to read it.
        words = job.text(self.DATE)
        try:
            return datetime.date.fromisoformat(words[:10])
        except ValueError:
            raise InputError(f"DATE is '{words}'; give a date such as 2026-03-17.") from None
