from __future__ import annotations

from enum import Enum
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingOutputString

from ...beb_planner_plugin.errors import SolverError
from ...beb_planner_plugin.solvers import (
    BACK_ENDS,
    cure,
    forget_faults,
    install_solver,
    load,
    solver_state,
    survey_libraries,
)
from ..parameters import definitions as p
from ..running.algorithm import Algorithm, Group
from ..running.job import Job


class Wheel(Enum):
    NOTHING = "nothing: only check"
    highspy = "highspy (free)"
    gurobipy = "gurobipy (needs a licence)"


def solver_home() -> Path:
    """In the profile but outside the plugin, so that it needs no admin rights and outlives upgrades."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "python" / "beb_planner_solvers"


class CheckSolvers(Algorithm):
    """Reports which libraries and solvers are installed and licensed, and can install a solver.

    Planning works without this, on the HiGHS inside SciPy 1.10 or later. highspy is a newer HiGHS that is
    faster and stops when you press Cancel. It is downloaded into your QGIS profile, needs no admin rights,
    and changes none of QGIS's own libraries. Each solver is proved on a small model.
    """

    ID = "checksolvers"
    TITLE = "Check and install solvers"
    GROUP = Group.start
    ICON = "check"

    INSTALL = "INSTALL"

    def definitions(self) -> list[Any]:
        return [
            p.choice(
                self.INSTALL, "Install", Wheel, "It is fetched with pip, unless a copy that works is there."
            )
        ]

    def values(self) -> list[Any]:
        solvers = [QgsProcessingOutputString(package.upper(), package) for package in BACK_ENDS]
        return [*solvers, QgsProcessingOutputString("MISSING", "Missing libraries")]

    def perform(self, job: Job) -> None:
        versions, faults = survey_libraries()
        job.progress.info(", ".join(f"{library} {found}" for library, found in versions.items()))
        for fault in faults.values():
            job.progress.warn(fault)
        job.results["MISSING"] = ", ".join(faults)
        wheel = job.choice(self.INSTALL, Wheel)
        if {"numpy", "scipy", "shapely"} & set(faults):
            if wheel is not Wheel.NOTHING:
                raise SolverError(f"{wheel.name} was not installed; mend the libraries above first.")
            return

        forget_faults()
        if wheel is not Wheel.NOTHING and not (load(wheel.name).module or load(wheel.name).awaits_restart):
            job.progress.info(f"Fetching {wheel.name}.")
            job.progress.info(f"Installed in {install_solver(wheel.name, solver_home(), job.progress)}.")
        states = {package: solver_state(package) for package in BACK_ENDS}
        for package, state in states.items():
            job.progress.info(f"{package}: {state.words}.")
            job.results[package.upper()] = state.words
        if wheel is Wheel.NOTHING:
            if not states["highspy"].works and (load("highspy").fault or not states["scipy"].works):
                job.progress.warn(f"{cure('highspy')}, to plan with highspy.")
        elif load(wheel.name).awaits_restart:
            job.progress.warn(f"Restart QGIS to use the new {wheel.name}.")
        elif not states[wheel.name].works:
            raise SolverError(
                f"{wheel.name} cannot be used ({states[wheel.name].words}); use another solver."
            )
