"""Finds out which libraries and solvers are installed, licensed and working, for the user to read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib import import_module

from ..errors import SolverError
from .libraries import LIBRARIES, failed_library, too_old, why_not_loaded
from .loading import load


@dataclass(frozen=True)
class SolverState:
    """Whether a solver can be used, and the `words` that tell the user so."""

    works: bool
    words: str


# These libraries import their compiled parts only on demand, so a broken copy shows only in a submodule.
COMPILED_SUBMODULES = {"scipy": "scipy.spatial", "shapely": "shapely.geometry"}


def survey_libraries() -> tuple[dict[str, str], dict[str, str]]:
    """Return the version of each library that can be used, and the cause and cure for each of the others."""
    versions = {}
    faults = {}
    for library in LIBRARIES:
        try:
            module = import_module(library)
            import_module(COMPILED_SUBMODULES.get(library, library))
        # A library that was built for another numpy can raise anything.
        except Exception as error:
            faults[library] = why_not_loaded(failed_library(error) or library, error)
            continue
        fault = too_old(library)
        if fault:
            faults[library] = fault
        else:
            versions[library] = str(getattr(module, "__version__", "of unknown version"))
    return versions, faults


def solver_state(package: str) -> SolverState:
    """Load a solver, check its licence, and try it on a small model."""
    # This import needs numpy, without which the package must still load.
    from .trial import solves_small_model

    loaded = load(package)
    if loaded.module is None:
        return SolverState(False, f"installed, but {loaded.fault}" if loaded.fault else "not installed")
    found = f"{loaded.version} installed".strip()
    if package == "gurobipy":
        # The user may have added or renewed a licence since it was last asked for.
        loaded.module.largest_model.cache_clear()
        size = loaded.module.largest_model()
        if not size:
            return SolverState(False, f"{found}, but not licensed")
        found += ", fully licensed" if size == math.inf else ", with an evaluation licence (tiny models only)"
    try:
        works = solves_small_model(loaded.module.BACKEND)
    except SolverError as error:
        return SolverState(False, f"{found}, but: {error}")
    return SolverState(works, f"{found}; it {'solved' if works else 'failed'} a small model")
