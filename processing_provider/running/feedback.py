"""QGIS's feedback as the library's Progress."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication

from ..threads import on_main_thread


class Feedback:
    def __init__(self, feedback: Any, explain: Callable[[str], str] = str) -> None:
        """`explain` adds to a warning what only the dialog's user needs."""
        self._feedback, self._explain = feedback, explain
        self._handled_events = time.perf_counter()
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self._feedback.pushWarning(self._explain(message))

    def advise(self, message: str) -> None:
        """Stands out like a warning, but is kept out of a report's list of them."""
        self._feedback.pushWarning(message)

    def advance(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        # A batch runs on the window's thread, where Cancel cannot be pressed unless events are handled.
        if time.perf_counter() > self._handled_events + 0.1 and on_main_thread():
            QCoreApplication.processEvents()
            self._handled_events = time.perf_counter()
        return bool(self._feedback.isCanceled())
