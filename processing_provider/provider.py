"""The toolbox's provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..beb_planner_plugin.solvers import use_folder
from .algorithms.build_grid import BuildGrid
from .algorithms.check_plan import CheckPlan
from .algorithms.check_solvers import CheckSolvers, solver_home
from .algorithms.check_timetable import CheckTimetable
from .algorithms.compare_plans import ComparePlans
from .algorithms.fairness_zones import FairnessZones
from .algorithms.hosting_capacity import HostingCapacity
from .algorithms.import_grid import ImportGrid
from .algorithms.import_gtfs import ImportGtfs
from .algorithms.keep_prices import KeepPrices
from .algorithms.load_example import LoadExample
from .algorithms.plan import PlanRoutes
from .algorithms.plan_fleet import PlanFleet
from .algorithms.plan_timetable import PlanTimetable
from .algorithms.save_package import SavePackage
from .algorithms.select_sites import SelectSites
from .algorithms.site_capacity import SiteCapacity
from .algorithms.stage_layers import StageLayers
from .algorithms.trip_energy import TripEnergy
from .algorithms.virtual_grid import VirtualGrid
from .algorithms.who_benefits import WhoBenefits
from .running.algorithm import ICONS
from .running.dialogs import MODELS
from .running.shipped_model import ShippedModel

ALGORITHMS = (
    LoadExample,
    CheckSolvers,
    KeepPrices,
    ImportGtfs,
    TripEnergy,
    SelectSites,
    VirtualGrid,
    ImportGrid,
    BuildGrid,
    HostingCapacity,
    SiteCapacity,
    FairnessZones,
    PlanRoutes,
    PlanTimetable,
    PlanFleet,
    ComparePlans,
    CheckPlan,
    CheckTimetable,
    StageLayers,
    WhoBenefits,
    SavePackage,
)


class BebProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "beb"

    def name(self) -> str:
        return "BEB Planner"

    def svgIconPath(self) -> str:
        return str(ICONS / "plan.svg")

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def load(self) -> bool:
        use_folder(solver_home())
        QgsApplication.processingRegistry().providerAdded.connect(self._link_models)
        self.refreshAlgorithms()
        return True

    def _link_models(self, provider_id: str) -> None:
        """A model has no outputs until it finds its steps, for which the provider must be registered."""
        QgsApplication.processingRegistry().providerAdded.disconnect(self._link_models)
        self.refreshAlgorithms()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for path in sorted(MODELS.glob("*.model3")):
            self.addAlgorithm(ShippedModel(path))
