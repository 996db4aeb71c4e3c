"""Divides a fleet plan's time limit between its searches and the work that must follow them."""

from __future__ import annotations

import time

from ..fleet_settings import FleetSettings
from .tuning import TUNING


class TimeBudget:
    """The time limit runs from the creation of this object. A deadline is a time on `time.perf_counter`."""

    def __init__(self, settings: FleetSettings, input_output_s: float = 0) -> None:
        limit_s = settings.day.solving.time_limit
        self.limit_s = limit_s - max(input_output_s - TUNING.free_input_output_share * limit_s, 0)
        self._started = time.perf_counter()
        self._phases_s = TUNING.phases_time_share * limit_s if settings.phases else 0
        self._results_s = 0.0

    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    def expect_results_like(self, study_s: float) -> None:
        """Sets time aside for the results, from a time that reflects the day's size and the machine."""
        self._results_s = TUNING.results_time_factor * study_s

    def search_seconds(self) -> float:
        """Returns the time that is left for searching."""
        return max(self.limit_s - self.elapsed_s() - self._phases_s - self._results_s, 0)

    def deadline_of_share(self, share: float) -> float:
        """Returns the end of this share of the time that is left for searching."""
        return time.perf_counter() + share * self.search_seconds()

    def deadline_of_results(self, share: float) -> float:
        """Returns the end of this share of all the time that is left, for a step after the searches."""
        return time.perf_counter() + share * max(self.limit_s - self.elapsed_s(), self._results_s)
