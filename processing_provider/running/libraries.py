"""Loads the compiled libraries on the window's thread.

Under QGIS 3.40 with Python 3.13, importing matplotlib on a task's thread aborts QGIS. Loading them at
start-up would cost every user a second or two, so the first task asks the window to do it.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from importlib import import_module

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from ...beb_planner_plugin.solvers import BACK_ENDS, load
from ..threads import on_main_thread

LIBRARY = "...beb_planner_plugin"
# It gives an old numpy the name that the other modules import.
FIRST = f"{LIBRARY}.arrays"
MODULES = (
    *(f"{LIBRARY}.{name}" for name in ("gtfs", "planning", "report")),
    "matplotlib.backends.backend_svg",
)
# A script's main thread may run no event loop, and then never answers.
PATIENCE_S = 20

_loaded = threading.Event()


class _Loader(QObject):
    asked = pyqtSignal()

    @pyqtSlot()  # type: ignore[untyped-decorator]
    def load(self) -> None:
        _import(FIRST, *MODULES)
        for package in BACK_ENDS:
            load(package)
        _loaded.set()


def _import(*names: str) -> None:
    for name in names:
        # Whatever fails here fails again where it is needed, with a message.
        with suppress(Exception):
            import_module(name, __package__)


_loader = _Loader()
_loader.asked.connect(_loader.load, Qt.ConnectionType.QueuedConnection)


def load_libraries() -> None:
    if not _loaded.is_set() and not on_main_thread():
        _loader.asked.emit()
        _loaded.wait(PATIENCE_S)
        _loaded.set()
    _import(FIRST)
