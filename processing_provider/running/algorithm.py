"""What all the algorithms share: their names, their errors, and how their layers arrive."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from ...beb_planner_plugin.errors import PlannerError
from ...beb_planner_plugin.solvers import failed_library, why_not_loaded
from ..layers.fields import Schema
from ..parameters.faults import fault
from ..parameters.labels import help_panel
from ..preferences import fill_in_prices
from . import notices
from .dialogs import labelled
from .job import Job
from .libraries import load_libraries

ICONS = Path(__file__).parents[1] / "icons"


class Group(Enum):
    """The toolbox sorts by name, so the numbers keep the working order."""

    start = "0 Start here"
    feed = "1 Feed and sites"
    grid = "2 Power grid"
    zones = "3 Fairness zones"
    planning = "4 Plan"
    review = "5 Compare and check"


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, lists its parameters, and runs a job. Its docstring is its help."""

    ID: str
    TITLE: str
    GROUP: Group
    ICON: str
    LAYERS: Sequence[Schema] = ()

    def definitions(self) -> Sequence[Any]:
        raise NotImplementedError

    def perform(self, job: Job) -> None:
        raise NotImplementedError

    def values(self) -> Sequence[Any]:
        """The outputs that are neither layers nor files."""
        return ()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return self.GROUP.value

    def groupId(self) -> str:
        return self.GROUP.name

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.ICON}.svg")

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def tags(self) -> list[str]:
        return ["bus", "electric", "charging", "transit", "gtfs", "beb"]

    def paragraphs(self) -> list[str]:
        return [" ".join(paragraph.split()) for paragraph in (self.__doc__ or "").split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return help_panel(self.paragraphs(), self.parameterDefinitions())

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.definitions():
            self.addParameter(definition)
        fill_in_prices(self.parameterDefinitions())
        for value in self.values():
            self.addOutput(value)

    def checkParameterValues(self, parameters: Mapping[str, Any], context: Any) -> tuple[bool, str]:
        message = fault(self.parameterDefinitions(), parameters, context)
        return not message, message

    def processAlgorithm(self, parameters: Mapping[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        self._job = job = Job(self, parameters, context, feedback)
        # A model does not check its steps' values, and QGIS reads a bad number as the default.
        numbers = [d for d in self.parameterDefinitions() if d.type() in ("number", "enum")]
        message = fault(numbers, parameters, context)
        try:
            if not message:
                load_libraries()
                job.check_destinations()
                self._give_notices(job)
                self.perform(job)
                job.finish()
                return job.results
        except PlannerError as error:
            message = labelled(self, context, str(error))
        except Exception as error:
            if library := failed_library(error):
                message = why_not_loaded(library, error)
            elif isinstance(error, OSError):
                message = (
                    f"{error.filename or 'A file'} could not be used ({error.strerror}); check its path "
                    "and rights, and close it in other programs."
                )
            else:
                raise
        # Outside the handlers, so that no traceback is chained to it.
        raise QgsProcessingException(message)

    def _give_notices(self, job: Job) -> None:
        if self.parameterDefinition("SOLVER"):
            notices.tell_of_solvers(job)
        if self.destinationParameterDefinitions():
            notices.tell_of_prices(job)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        from .delivery import deliver

        job, self._job = self._job, None  # type: ignore[assignment]
        deliver(job, context, feedback)
        return job.results
