"""Imports a solver's back end, or finds out why it cannot be used. No broken copy causes an exception."""

from __future__ import annotations

import sys
import threading
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from types import ModuleType

from .copies import Copy, copies, is_older
from .folder import OWN_COPIES
from .libraries import in_one_line, shadowing_advice

# Each solver's package, and the module of ours that drives it.
BACK_ENDS = {"highspy": "highs", "scipy": "scipy_highs", "gurobipy": "gurobi"}
# Before this, highspy has no callbacks, or hands them solutions in another form.
OLDEST_HIGHSPY = "1.11"
OLDEST_SCIPY = "1.10"


@dataclass(frozen=True)
class Loaded:
    """The result of loading a solver.

    It has the back end's `module` if that worked, a `fault` for the user if the installed copy cannot be
    used, and neither if no copy is installed.
    """

    module: ModuleType | None = None
    version: str = ""
    fault: str = ""
    awaits_restart: bool = False


_known: dict[str, Loaded] = {}
_lock = threading.Lock()


def load(package: str) -> Loaded:
    """Load a solver's back end. The result is remembered, unless the solver is not installed."""
    with _lock:
        if package not in _known:
            copy = _chosen_copy(package)
            if copy is None:
                return Loaded()
            _known[package] = _load(copy)
        return _known[package]


def cure(package: str) -> str:
    """Return what the user must do to get a working copy, as a sentence without its full stop."""
    if load(package).awaits_restart:
        return "Restart QGIS"
    return f"Run 'Check and install solvers' with Install set to {package}"


def forget_faults() -> None:
    """Let broken copies be tried again where that is safe, because the user may have mended them."""
    with _lock:
        for package, loaded in list(_known.items()):
            if loaded.fault and not _is_in_memory(package) and not loaded.awaits_restart:
                del _known[package]


def note_installed(package: str) -> None:
    """Record that a new copy was installed. If an earlier one is in memory, QGIS must restart to use it."""
    with _lock:
        _known.pop(package, None)
        if _is_in_memory(package):
            fault = f"{package} was replaced, but the earlier copy stays loaded until QGIS is restarted"
            _known[package] = Loaded(fault=fault, awaits_restart=True)


def _is_in_memory(package: str) -> bool:
    """Return whether any module of the package has been imported.

    Even an import that failed may have left compiled parts, which must not be mixed with another version's.
    """
    return any(name.split(".")[0] == package for name in list(sys.modules))


def _chosen_copy(package: str) -> Copy | None:
    """Return the copy to import, which is normally the first on the path.

    The highspy that the plugin installed is last on the path. It is preferred all the same, because the user
    may have installed it to replace a broken copy that comes before it.
    """
    found = copies(package)
    own = OWN_COPIES.get(package)
    may_choose = package == "highspy" and not _is_in_memory(package)
    if may_choose and own and own in found and not is_older(own.version, OLDEST_HIGHSPY):
        return own
    return found[0] if found else None


def _load(copy: Copy) -> Loaded:
    package = copy.package
    version = copy.version

    def unusable(reason: str) -> Loaded:
        name = f"{package} {version}".strip()
        return Loaded(version=version, fault=f"{name} in {copy.folder} {reason}")

    if package == "highspy" and is_older(version, OLDEST_HIGHSPY):
        return unusable(f"is too old ({OLDEST_HIGHSPY} or later is needed)")
    try:
        library = _import(copy)
        if package == "highspy":
            version = str(library.Highs().version())
        else:
            version = str(getattr(library, "__version__", version))
        module = import_module(f".{BACK_ENDS[package]}", __package__)
        if package == "highspy":
            # This import needs numpy, without which the package must still load.
            from .trial import solves_small_model

            if not solves_small_model(module.BACKEND):
                return unusable("failed a small model")
    # A broken copy, or one built for another numpy, can raise anything.
    except Exception as error:
        if package == "scipy" and is_older(version, OLDEST_SCIPY):
            return unusable(f"is too old to solve with ({OLDEST_SCIPY} or later is needed)")
        reason = f"does not work ({in_one_line(error)})"
        shadowing = shadowing_advice("scipy" if package == "scipy" else "numpy")
        if shadowing:
            reason += f". {shadowing.removesuffix('.')}"
        return unusable(reason)
    return Loaded(module, version)


def _import(copy: Copy) -> ModuleType:
    """Import this copy, even if another comes before it on the path."""
    spec = PathFinder.find_spec(copy.package, [str(copy.folder)])
    if copy != copies(copy.package)[0] and spec and spec.loader:
        module = module_from_spec(spec)
        sys.modules[copy.package] = module
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[copy.package]
            raise
    return import_module(copy.package)
