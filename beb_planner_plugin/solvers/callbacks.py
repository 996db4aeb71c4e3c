"""Carries an exception out of a solver's callback.

A solver calls back from compiled code, which cannot be trusted to pass an exception on. gurobipy prints it
and goes on solving, and recent versions of highspy turn it into a failure with no cause.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class CallbackGuard:
    """Keeps the first exception of a solve's callbacks, so that the back end can stop and then raise it."""

    def __init__(self) -> None:
        self._error: BaseException | None = None

    @property
    def has_failed(self) -> bool:
        return self._error is not None

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self._error is None:
                self._error = error

    def raise_if_failed(self) -> None:
        if self._error is not None:
            raise self._error
