"""What QGIS loads and unloads."""

from __future__ import annotations

from functools import cache
from typing import Any

from qgis.core import QgsApplication

from .provider import BebProvider


class BebPlannerPlugin:
    def __init__(self) -> None:
        self.provider: BebProvider | None = None
        self.desktop: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = BebProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .desktop import Desktop

        self.initProcessing()
        self.desktop = Desktop()

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.close()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("beb")
        self.provider = self.desktop = None


@cache
def register() -> BebPlannerPlugin:
    """Adds the algorithms to a PyQGIS script's Processing. The cache keeps the provider alive."""
    plugin = BebPlannerPlugin()
    plugin.initProcessing()
    return plugin
