"""How the library reports progress and learns of Cancel."""

from __future__ import annotations

from typing import Callable, Protocol

from .errors import CancelledError


class Progress(Protocol):
    def info(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def advance(self, fraction: float) -> None:
        """Report the part of the work that is done, from 0 to 1."""

    def cancelled(self) -> bool: ...


class Silent:
    """Reports nothing and never cancels."""

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass

    def advance(self, fraction: float) -> None:
        pass

    def cancelled(self) -> bool:
        return False


SILENT: Progress = Silent()


class Step:
    """One stretch of a longer job's progress bar. A quiet step passes on no messages."""

    def __init__(self, whole: Progress, start: float, end: float, quiet: bool = False) -> None:
        self._whole, self._start, self._end = whole, start, end
        self._listener = SILENT if quiet else whole

    def info(self, message: str) -> None:
        self._listener.info(message)

    def warn(self, message: str) -> None:
        self._listener.warn(message)

    def advance(self, fraction: float) -> None:
        self._whole.advance(self._start + fraction * (self._end - self._start))

    def cancelled(self) -> bool:
        return self._whole.cancelled()


def stop_if_cancelled(progress: Progress) -> None:
    if progress.cancelled():
        raise CancelledError("Cancelled. Nothing was written.")


class Recorder(Step):
    """Keeps the warnings that it passes on, for the report."""

    def __init__(self, whole: Progress) -> None:
        super().__init__(whole, 0, 1)
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        super().warn(message)


class Deferred:
    """Holds messages back until `pass_on` is called, for work whose result may be thrown away."""

    def __init__(self, whole: Progress) -> None:
        self._whole = whole
        self._messages: list[tuple[Callable[[str], None], str]] = []

    def info(self, message: str) -> None:
        self._messages.append((self._whole.info, message))

    def warn(self, message: str) -> None:
        self._messages.append((self._whole.warn, message))

    def advance(self, fraction: float) -> None:
        self._whole.advance(fraction)

    def cancelled(self) -> bool:
        return self._whole.cancelled()

    def pass_on(self) -> None:
        for send, message in self._messages:
            send(message)
