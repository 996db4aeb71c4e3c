"""The account of what an import assumed, repaired or left out."""

from __future__ import annotations

from collections.abc import Iterable

from ..progress import Progress
from ..text import count, listing, natural_key


class Notes:
    """Warnings are for what can change a distance or drop a route; the rest is information."""

    def __init__(self) -> None:
        self._is_warning: dict[str, bool] = {}

    def info(self, sentence: str) -> None:
        self._is_warning[sentence] = False

    def warn(self, sentence: str) -> None:
        self._is_warning[sentence] = True

    def info_about(self, names: Iterable[str], noun: str, sentence: str) -> None:
        """If there are any names, note the sentence with their count and the first few in place of {}."""
        if found := set(names):
            self.info(sentence.replace("{}", some(found, noun)))

    def warn_about(self, names: Iterable[str], noun: str, sentence: str) -> None:
        if found := set(names):
            self.warn(sentence.replace("{}", some(found, noun)))

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(self._is_warning)

    def send(self, progress: Progress) -> None:
        for sentence, is_warning in self._is_warning.items():
            (progress.warn if is_warning else progress.info)(sentence)


def some(names: Iterable[str], noun: str) -> str:
    """'7 routes (1, 2, 3, 4, 5 and 2 more)'."""
    shown = sorted((name or "blank" for name in set(names)), key=natural_key)
    return f"{count(len(shown), noun)} ({listing((name[:60] for name in shown), 5)})"
