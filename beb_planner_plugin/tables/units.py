"""Recognises the unit in a heading or a cell, and converts numbers from it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .words import split_words

_PER = ("per", "pro", "par", "por")
_DEGREES = ("°", "deg", "degree", "degrees")


@dataclass(frozen=True)
class Unit:
    """The parts of a unit that a text states, such as 'thousand', 'EUR' and 'per MWh'."""

    multiple: float | None = None
    numerator: str | None = None
    # The size of the denominator in the quantity's own unit, which is 100 for 'per 100 km'.
    denominator: float | None = None
    # The unit is upside down, as miles per kWh is for a consumption.
    is_inverse: bool = False

    def completed_by(self, heading: Unit) -> Unit:
        """A cell's unit takes from its heading the parts that it does not state: $80 may be per MWh."""
        return Unit(
            self.multiple or heading.multiple,
            self.numerator or heading.numerator,
            self.denominator or heading.denominator,
            self.is_inverse if self.denominator else heading.is_inverse,
        )


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a field measures. Each mapping gives the size of a unit's word in the field's own `unit`."""

    unit: str
    numerators: Mapping[str, float] = field(default_factory=dict)
    denominators: Mapping[str, float] = field(default_factory=dict)
    multiples: Mapping[str, float] = field(default_factory=dict)
    # What a unit's scale reads where the field's own reads zero, such as 32 for Fahrenheit.
    zeros: Mapping[str, float] = field(default_factory=dict)
    # The other units that are most common, for the manual and for messages that suggest one.
    others: tuple[str, ...] = ()
    # Countries differ in their usual unit, so a heading that states none leaves a doubt.
    varies_by_country: bool = False
    is_money: bool = False
    # The unit that a heading's word suggests, where the heading states none.
    implied: Mapping[str, str] = field(default_factory=dict)

    def split(self, words: Sequence[str]) -> tuple[list[str], Unit | None]:
        """Returns the words that are no part of a unit, and the unit, or None if the words contradict."""
        rest: list[str] = []
        multiples: set[float] = set()
        numerators: list[str] = []
        denominators: set[float] = set()
        is_inverse = False
        for previous, word, following in zip(["", *words], words, [*words[1:], ""]):
            if word in self.numerators:
                is_inverse |= previous in _PER and bool(denominators) and not numerators
                numerators.append(word)
            elif word in self.denominators:
                denominators.add(self.denominators[word] * (100 if previous == "100" else 1))
            elif word in self.multiples:
                multiples.add(self.multiples[word])
            elif not (
                word in _PER
                or (word in _DEGREES and self.zeros)
                or (word == "100" and following in self.denominators)
            ):
                rest.append(word)
        sizes = {self.numerators[word] for word in numerators}
        # 'Euro cents' names two units, and means the smaller.
        is_unclear = len(multiples) > 1 or len(denominators) > 1 or (len(sizes) > 1 and not self.is_money)
        # A price may leave out its currency or its kWh, but a consumption needs both its parts.
        is_partial = self.denominators and not self.is_money and bool(numerators) != bool(denominators)
        if is_unclear or is_partial or (is_inverse and self.is_money):
            return rest, None
        numerator = min(numerators, key=self.numerators.__getitem__, default=None)
        return rest, Unit(
            min(multiples, default=None), numerator, min(denominators, default=None), is_inverse
        )

    def parse(self, text: str) -> Unit | None:
        """Returns the unit that the text is, or None if it holds anything else."""
        rest, unit = self.split(split_words("ft" if text in ("'", "\u2019", "\u2032") else text))
        return unit if set(rest) <= set(".()[]") else None

    def is_complete(self, unit: Unit) -> bool:
        return bool(unit.numerator and (unit.denominator or not self.denominators))

    def convert(self, number: float, unit: Unit) -> float:
        """Returns the number in the field's own unit."""
        if unit.is_inverse:
            number = 1 / number if number else math.inf
        word = unit.numerator or ""
        size = self.numerators.get(word, 1) / (unit.denominator or 1)
        converted = (number * (unit.multiple or 1) - self.zeros.get(word, 0)) * size
        # Rounding makes 35 cents exactly 0.35.
        return number if converted == number else float(f"{converted:.12g}")

    def likely_units(self, number: float, low: float, high: float) -> list[str]:
        """Returns the common units in which the number would lie within the range."""
        units = {name: self.parse(name) for name in self.others}
        return [name for name, unit in units.items() if unit and low <= self.convert(number, unit) <= high]
