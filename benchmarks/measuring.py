"""Times work in a process of its own, so that each run has its own peak memory and no warm caches."""

from __future__ import annotations

import math
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from beb_planner.beb_planner_plugin.progress import Silent

REPEATS = 3
# Longer work is run once.
REPEAT_UNDER_S = 6


@dataclass(frozen=True)
class Measured:
    """The median time, and the most memory that the work added to its process."""

    result: Any
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_mb:.0f} MB"


class FirstPlan(Silent):
    def __init__(self) -> None:
        self.started, self.seconds = time.perf_counter(), math.inf

    def info(self, message: str) -> None:
        if message.startswith("First valid plan"):
            self.seconds = min(self.seconds, time.perf_counter() - self.started)


def _once(work: Callable[[], Any]) -> Measured:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        before_kb, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
        result = work()
        seconds = time.perf_counter() - started
        sender.send(
            Measured(result, seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024)
        )

    process = context.Process(target=child)
    process.start()
    sender.close()
    measured = receiver.recv()
    process.join()
    return measured


def measure(work: Callable[[], Any], repeats: int = REPEATS) -> Measured:
    return median_of(lambda: _once(work), repeats)


def median_of(run: Callable[[], Measured], repeats: int = REPEATS) -> Measured:
    runs = [run()]
    while len(runs) < repeats and runs[0].seconds < REPEAT_UNDER_S:
        runs.append(run())
    return Measured(
        runs[0].result, statistics.median(one.seconds for one in runs), max(one.peak_mb for one in runs)
    )


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
