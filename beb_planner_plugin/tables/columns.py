"""Turns one column's values, as people and spreadsheets save them, into what its field declares."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..errors import InputError
from ..progress import SILENT, Progress
from ..text import listing
from .cells import as_text
from .fields import Cells, Field, Kind
from .matching import heading_unit
from .numbers import Expected, UnclearNumberError, may_be_thousands, read_numbers, split_number
from .quantities import APPARENT_POWER, PERCENT
from .units import Quantity, Unit
from .words import split_words

TRUE, FALSE = {"1", "1.0", "true", "t", "yes", "y", "x"}, {"0", "0.0", "false", "f", "no", "n"}
_NO_LIMIT = re.compile(
    r"(?i)no (limits?|max(imum)?|cap)|not limited|unlimited|unrestricted|unconstrained|∞|unbegrenzt"
    r"|kein limit|illimitée?|sans limite|ilimitad[oa]|sem limite|sin límite"
)
_UNKNOWN = re.compile(
    r"(?i)t\.?b\.?[acd]\.?|to be (determined|decided|confirmed)|unknown|not known|pending|\?+|unbekannt"
    r"|inconnue?|a definir|à définir"
)


class Column:
    """The column at `position`, read as `field`. `decimal_mark` is the one that the whole table shows."""

    def __init__(
        self, cells: Cells, position: int, field: Field, progress: Progress = SILENT, decimal_mark: str = ""
    ) -> None:
        self._cells, self._field, self._progress = cells, field, progress
        self._heading, self._values = cells.names[position], cells.column(position)
        self._decimal_mark = decimal_mark

    def convert(self) -> Sequence[object]:
        """Text, with "" for empty; numbers, with NaN; flags, with None."""
        converted: Sequence[object]
        if self._field.kind is Kind.TEXT:
            converted = [as_text(value) for value in self._values]
        elif self._field.kind is Kind.FLAG:
            converted = [self._flag(row, as_text(value)) for row, value in enumerate(self._values)]
        else:
            self._empty_words_for_no_value()
            converted = self._checked(self.numbers())
        if self._field.needed:
            for row, value in enumerate(converted):
                if value is None or value == "" or value != value:
                    raise self._error(row, "is empty; fill it in, or delete that feature")
            if self._field.kind is Kind.INTEGER:
                return [int(number) for number in converted if isinstance(number, float)]
        return converted

    def numbers(self) -> list[float]:
        """Returns the numbers in the field's unit, not yet held to its range."""
        field, quantity = self._field, self._field.quantity
        low, high = field.usual or (field.low, field.high)
        expected = Expected(
            low,
            high,
            field.is_count,
            field.is_amount,
            is_total=field.is_total,
            is_whole=field.kind is Kind.INTEGER,
            table_mark=self._decimal_mark,
        )
        values = self._values
        if quantity:
            values, units = self._without_units(quantity)
            expected = replace(expected, convert=lambda row, number: quantity.convert(number, units[row]))
        try:
            numbers, guessed = read_numbers(values, expected)
        except UnclearNumberError as unclear:
            either = " or ".join(f"{number:.12g}" for number in unclear.readings)
            fault = f", which may be {either}; write it without that mark" if either else self._plain_cure()
            raise self._error(unclear.index, f"is '{as_text(self._values[unclear.index])}'{fault}") from None
        if guessed:
            self._warn(f"{field.name} is text; '{guessed}' was read as thousands.")
        elif field.is_total and not self._decimal_mark:
            sample = next((text for text in values if isinstance(text, str) and may_be_thousands(text)), "")
            if sample:
                self._warn(
                    f"{field.name} '{sample}' was read with decimals. If it is thousands, drop the mark."
                )
        return self._as_percent(numbers) if quantity is PERCENT else numbers

    def _empty_words_for_no_value(self) -> None:
        field, unknown = self._field, []
        for row, words in enumerate(self._values):
            if field.needed or not isinstance(words, str):
                continue
            if _UNKNOWN.fullmatch(words.strip()):
                unknown.append(f"'{words.strip()}' in {self._cells.places[row]}")
                self._values[row] = ""
            elif field.is_limit and _NO_LIMIT.fullmatch(words.strip()):
                self._values[row] = ""
        if unknown:
            effect = ", which means no limit" * field.is_limit
            self._warn(f"{field.name} is {listing(unknown, 3)}, and was read as empty{effect}.")

    def _flag(self, row: int, words: str) -> bool | None:
        if words and words.lower() not in TRUE | FALSE:
            raise self._error(row, f"is '{words}'; write true or false")
        return words.lower() in TRUE if words else None

    def _without_units(self, quantity: Quantity) -> tuple[list[object], list[Unit]]:
        """Returns each cell's bare number, and its unit as the cell and the heading state it together."""
        of_heading = heading_unit(self._field, self._heading)
        implied = [quantity.implied[word] for word in split_words(self._heading) if word in quantity.implied]
        if implied and not of_heading.numerator:
            of_heading = replace(of_heading, numerator=implied[0])
            self._warn(
                f"plain numbers under '{self._heading}' were read in {implied[0]}. If they are in "
                f"{quantity.unit}, write that in the heading."
            )
        values, units = list(self._values), [of_heading] * len(self._values)
        filled, parse = [], cache(quantity.parse)
        for row, value in enumerate(self._values):
            if (parts := split_number(as_text(value))) is None:
                continue
            filled.append(row)
            number, unit_words = parts
            unit = parse(unit_words)
            if unit is None:
                raise self._error(row, f"is '{as_text(value)}'{self._plain_cure()}")
            if isinstance(value, str):
                values[row], units[row] = number, unit.completed_by(of_heading)
        self._check_units(
            quantity, {units[row]: row for row in reversed(filled) if values[row] not in (0, "0")}
        )
        return values, units

    def _check_units(self, quantity: Quantity, first_rows: dict[Unit, int]) -> None:
        """Refuses units that do not go together, and says which were assumed or converted."""
        field = self._field
        for unit, row in first_rows.items():
            for other, other_row in first_rows.items():
                if cure := _clash(quantity, unit, other):
                    ours, theirs = as_text(self._values[row]), as_text(self._values[other_row])
                    raise self._error(
                        row, f"is '{ours}', but {self._cells.places[other_row]} has '{theirs}'; {cure}"
                    )
        if any(unit.numerator in APPARENT_POWER for unit in first_rows):
            self._warn(
                f"'{self._heading}' is apparent power, and was read at a power factor of 1. If the chargers' "
                f"factor is lower, give it in {quantity.unit}."
            )
        if quantity.varies_by_country and any(not unit.numerator for unit in first_rows):
            self._warn(
                f"'{self._heading}' states no unit, and was read in {quantity.unit}. If it is in another, "
                f"write that in the heading, as in '{self._heading} ({quantity.others[0]})'."
            )
        if any(quantity.convert(2, unit) != 2 for unit in first_rows):
            self._progress.info(f"In {self._cells.title}, {field.name} was converted to {quantity.unit}.")

    def _as_percent(self, numbers: list[float]) -> list[float]:
        """A spreadsheet stores a cell that shows 80% as 0.8."""
        given = {row: number for row, number in enumerate(numbers) if number > 0}
        if not given or max(given.values()) > 1 or any("%" in as_text(self._values[row]) for row in given):
            return numbers
        row, largest = max(given.items(), key=lambda item: item[1])
        if self._field.low <= 1:
            raise self._error(
                row,
                f"is {largest:g}, which may be {largest:g} or {100 * largest:g} percent; write the one that "
                "you mean as text with a percent sign",
            )
        self._warn(
            f"{self._field.name} holds fractions, so {largest:g} was read as {100 * largest:g} percent."
        )
        return [round(100 * number, 10) for number in numbers]

    def _checked(self, numbers: list[float]) -> list[float]:
        field = self._field
        for row, number in enumerate(numbers):
            if number < field.low or number > field.high or math.isinf(number):
                limits = [f"at least {field.low:g}"] * (field.low > -math.inf)
                limits += [f"at most {field.high:g}"] * (field.high < math.inf)
                wanted = " and ".join(limits) or "finite"
                fault = f"is {number:g}; check its unit, and make it {wanted}"
                raise self._error(row, fault + self._unit_hint(number))
            if field.kind is Kind.INTEGER and number % 1 > 0:
                raise self._error(row, f"is {number:g}; make it a whole number")
        # Money has no usual size, since the currency is the user's own. Plans compare it with other prices.
        if field.usual and field.quantity and not field.quantity.is_money:
            low, high = field.usual
            odd = [row for row, number in enumerate(numbers) if number and (number < low or number > high)]
            if odd:
                found = listing((f"{numbers[row]:g} in {self._cells.places[row]}" for row in odd), 3)
                self._warn(
                    f"{field.name} is {found}, where {low:,g} to {high:,g} {field.quantity.unit} is usual; "
                    f"check its unit{self._unit_hint(numbers[odd[0]])}."
                )
        return numbers

    def _unit_hint(self, number: float) -> str:
        field = self._field
        low, high = field.usual or (field.low, field.high)
        units = (
            field.quantity.likely_units(number, low, high) if field.quantity and math.isfinite(number) else []
        )
        return f". If it is in {' or '.join(units)}, write that unit in the heading or the cell" * bool(units)

    def _plain_cure(self) -> str:
        quantity = self._field.quantity
        return f"; write a plain number, {f'in {quantity.unit}' if quantity else 'with no unit'}"

    def _warn(self, words: str) -> None:
        self._progress.warn(f"In {self._cells.title}, {words}")

    def _error(self, row: int, fault: str) -> InputError:
        return InputError(f"In {self._cells.title}, {self._field.name} of {self._cells.places[row]} {fault}.")


def _clash(quantity: Quantity, unit: Unit, other: Unit) -> str:
    """Returns the cure if a number in `unit` is unclear beside one in `other`, and otherwise ""."""
    size = quantity.numerators.get(other.numerator or "", 1)
    if (not unit.numerator and size != 1) or (not unit.denominator and other.denominator not in (None, 1)):
        return "write the unit in every row, or in the heading"
    signs = {each.numerator for each in (unit, other)} & set("$€£¥₹")
    return "give every amount in one currency" if len(signs) > 1 else ""
