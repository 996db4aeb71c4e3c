"""Finds and runs the Python program that belongs to this QGIS."""

from __future__ import annotations

import os

# pip has no interface but its command line.
import subprocess  # nosec B404
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import SolverError
from ..progress import Progress, stop_if_cancelled

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
# How often to ask whether the user has cancelled, while a program runs.
POLL_S = 0.2


@dataclass(frozen=True)
class Interpreter:
    program: Path
    environment: Mapping[str, str] = field(default_factory=dict)

    def run(self, arguments: Sequence[str], progress: Progress) -> str:
        """Run Python with these arguments. Return "" if it succeeds, or else its last line of output."""
        # This uses no shell. The program is QGIS's own Python, and the arguments are constants and our
        # folders.
        with subprocess.Popen(  # nosec B603
            [str(self.program), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # A user's pip.conf may say user = true, which --target refuses.
            env={**os.environ, **self.environment, "PIP_USER": "0"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            while True:
                try:
                    output, _ = process.communicate(timeout=POLL_S)
                    break
                except subprocess.TimeoutExpired:
                    if progress.cancelled():
                        process.kill()
        stop_if_cancelled(progress)
        if process.returncode == 0:
            return ""
        lines = output.decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"exit code {process.returncode}"


def find_interpreter(package: str, progress: Progress) -> Interpreter:
    """Return the first Python program that starts and has this process's version. Errors name `package`."""
    same_version = f"import sys; sys.exit(not sys.version.startswith('{VERSION}.'))"
    programs = list(dict.fromkeys(_programs()))
    # The macOS bundle's python3.x starts only with PYTHONHOME. Its wrapper sets that, but some
    # versions of the wrapper fail where the bundle's path has a space.
    for environment in ({}, {"PYTHONHOME": sys.base_prefix}):
        for program in programs:
            interpreter = Interpreter(program, environment)
            try:
                failure = interpreter.run(["-c", same_version], progress)
            except OSError:
                continue
            if not failure:
                return interpreter
    raise SolverError(
        f"QGIS's Python program was not found; run 'python -m pip install --user --no-deps {package}' "
        f"with a Python {VERSION}, and restart QGIS."
    )


def _programs() -> Iterator[Path]:
    """Yield the files that may be this QGIS's Python.

    On Windows and macOS `sys.executable` may be QGIS itself, which must not be started, so names are checked.
    """
    running = Path(sys.executable or sys.prefix)
    prefix = Path(sys.prefix)
    # In a macOS bundle, the libraries and qgis_process may each lie in a folder of their own under Contents.
    bundles = [path / "MacOS" for path in (*running.parents, *prefix.parents) if path.name == "Contents"]
    folders = [running.parent, prefix, prefix / "bin", running.parent / "bin", *bundles]
    names = [f"python{VERSION}", "python3", "python", "python.exe", "python3.exe"]
    for path in (running, *(folder / name for folder in folders for name in names)):
        if path.name.lower().startswith("python") and path.is_file():
            yield path
