from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...beb_planner_plugin.example import hand_out
from ..layers import schemas
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job
from ..running.outputs import Written


class LoadExample(Algorithm):
    """Gives Alderwick, a made-up town to try the planner on: a GTFS feed, tracts, a fleet table and depots.

    The files go into the folder, and the layers onto the map. Next, open 'Plan the fleet from a GTFS feed'
    and choose the folder's gtfs.zip. The folder also gets rows for the batch dialog of 'Plan round trips from
    a GTFS feed': zone_schemes.batch, and zone_schemes.json for a QGIS before 3.40.
    """

    ID = "loadexample"
    TITLE = "Load example data"
    GROUP = Group.start
    ICON = "feed"

    FOLDER = "FOLDER"

    def definitions(self) -> list[Any]:
        folder = QgsProcessingParameterFolderDestination(self.FOLDER, "Folder", optional=True)
        return [p.helped(folder, "Where the files go. Files of yours are never overwritten.")]

    def values(self) -> list[Any]:
        return [
            QgsProcessingOutputFile("FEED", "GTFS feed"),
            *(
                QgsProcessingOutputVectorLayer(s.name, s.title)
                for s in (schemas.TRACTS, schemas.FLEET, schemas.DEPOTS)
            ),
            QgsProcessingOutputFile("BATCH", "Batch file (.json)"),
        ]

    def perform(self, job: Job) -> None:
        folder = job.get("FileOutput", self.FOLDER) or QgsProcessingUtils.generateTempFilename("alderwick")
        files = hand_out(Path(folder))
        job.results.update(FOLDER=folder, FEED=str(files.feed), BATCH=str(files.batch))
        for schema, path in (
            (schemas.TRACTS, files.tracts),
            (schemas.FLEET, files.fleet),
            (schemas.DEPOTS, files.depots),
        ):
            job.results[schema.name] = str(path)
            job.written.append(Written(schema, str(path), job.read(QgsVectorLayer(str(path)), schema), path))
            if job.context.project():
                details = QgsProcessingContext.LayerDetails(schema.title, job.context.project(), schema.name)
                job.context.addLayerToLoadOnCompletion(str(path), details)
        job.label = "made-up Alderwick"
        job.progress.info(f"The feed is {files.feed}")
