"""BEB Planner: charging plans for battery electric buses, as a QGIS Processing plugin."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .processing_provider.plugin import BebPlannerPlugin

    return BebPlannerPlugin()
