"""Attribute values as people and spreadsheets save them, turned into what a field declares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

from ...beb_planner_plugin.errors import InputError
from ...beb_planner_plugin.tables import Expected, UnclearNumberError, as_text, read_numbers
from .fields import Field, Kind

TRUE, FALSE = {"1", "1.0", "true", "t", "yes", "y", "x"}, {"0", "0.0", "false", "f", "no", "n"}


class Column:
    """Converts one field's values. `place` names a row for a message."""

    def __init__(self, layer: str, field: Field, place: Callable[[int], str]) -> None:
        self.layer, self.field, self.place = layer, field, place
        self.note = ""

    def convert(self, values: Sequence[object]) -> Sequence[object]:
        """Text, with "" for empty; numbers, with NaN; flags, with None."""
        converted: Sequence[object]
        if self.field.kind is Kind.TEXT:
            converted = [as_text(value) for value in values]
        elif self.field.kind is Kind.FLAG:
            converted = [self._flag(row, as_text(value)) for row, value in enumerate(values)]
        else:
            converted = self._in_range(self.numbers(values))
        if self.field.needed:
            for row, value in enumerate(converted):
                if value is None or value == "" or value != value:
                    raise self._error(row, "is empty; fill it in, or delete that feature")
            if self.field.kind is Kind.INTEGER:
                return [int(number) for number in converted if isinstance(number, float)]
        return converted

    def _flag(self, row: int, words: str) -> bool | None:
        if words and words.lower() not in TRUE | FALSE:
            raise self._error(row, f"is '{words}'; write true or false")
        return words.lower() in TRUE if words else None

    def numbers(self, values: Sequence[object]) -> list[float]:
        """Read, but not yet held to the field's range."""
        field = self.field
        try:
            numbers, guessed = read_numbers(
                values, Expected(field.low, field.high, field.is_count, field.is_amount)
            )
        except UnclearNumberError as unclear:
            either = " or ".join(f"{number:g}" for number in unclear.readings)
            fault = (
                f", which may be {either}; write it without that mark"
                if either
                else "; write a plain number, with no unit"
            )
            raise self._error(unclear.index, f"is '{unclear.words}'{fault}") from None
        if guessed:
            self.note = f"In {self.layer}, {field.name} is text; '{guessed}' was read as thousands."
        return numbers

    def _in_range(self, numbers: list[float]) -> list[float]:
        field = self.field
        for row, number in enumerate(numbers):
            if number < field.low or number > field.high or math.isinf(number):
                limits = [f"at least {field.low:g}"] * (field.low > -math.inf)
                limits += [f"at most {field.high:g}"] * (field.high < math.inf)
                wanted = " and ".join(limits) or "finite"
                raise self._error(row, f"is {number:g}; check its unit, and make it {wanted}")
            if field.kind is Kind.INTEGER and number % 1 > 0:
                raise self._error(row, f"is {number:g}; make it a whole number")
        return numbers

    def _error(self, row: int, fault: str) -> InputError:
        return InputError(f"In {self.layer}, {self.field.name} of {self.place(row)} {fault}.")
