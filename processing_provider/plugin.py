"""What QGIS loads and unloads."""

from __future__ import annotations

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
