"""Units of measure: the length of a day, and the currency and distances in which people read a result.

Parameters and fields keep their own units, whichever are chosen for reading.
"""

from __future__ import annotations

import math
import unicodedata
from dataclasses import dataclass

from .settings import KM_PER_MILE

# The seconds in a day. Times count from midnight of the service day, and may run past this.
DAY_S = 86_400


def figure_words(value: float, decimals: int) -> str:
    # Adding 0.0 turns a rounded -0 into 0.
    return "–" if math.isnan(value) else f"{round(float(value), decimals) + 0.0:,.{decimals}f}"


@dataclass(frozen=True)
class Units:
    """Every method takes km, or an amount per km. Money is only named, never converted.

    `currency` is users' text, such as '$' or 'EUR': escape it in a page or an expression.
    """

    currency: str = ""
    miles: bool = False

    @property
    def distance_unit(self) -> str:
        """After a number, or in a heading."""
        return "miles" if self.miles else "km"

    @property
    def one_distance_unit(self) -> str:
        """After 'per'."""
        return "mile" if self.miles else "km"

    @property
    def km_per_unit(self) -> float:
        """Divide km by it, and multiply a rate per km."""
        return KM_PER_MILE if self.miles else 1.0

    @property
    def money_affixes(self) -> tuple[str, str]:
        """What stands before and after an amount: a sign such as 'R$' before, a word such as 'EUR' after."""
        if not self.currency:
            return "", ""
        is_sign = unicodedata.category(self.currency[-1]) == "Sc"
        return (self.currency, "") if is_sign else ("", f" {self.currency}")

    def money(self, amount: float, decimals: int = 0) -> str:
        """'-$1,200', '1,200 EUR', or '1,200' with no currency."""
        return self._named(amount, decimals, "")

    def round_money(self, amount: float) -> str:
        """'$3.3 million', for a headline."""
        return self._named(amount / 1e6, 1, " million") if abs(amount) >= 1e6 else self.money(amount)

    def _named(self, amount: float, decimals: int, scale: str) -> str:
        figure = figure_words(amount, decimals)
        if math.isnan(amount):
            return figure
        before, after = self.money_affixes
        return f"{'-' if figure[0] == '-' else ''}{before}{figure.lstrip('-')}{scale}{after}"

    def distance(self, km: float, decimals: int = 0) -> str:
        """'1,200 km' or '746 miles'."""
        figure = figure_words(km / self.km_per_unit, decimals)
        return f"{figure} {self.one_distance_unit if figure == '1' else self.distance_unit}"

    def rate(self, per_km: float, unit: str, decimals: int = 2) -> str:
        """'1.24 kWh/km' or '1.99 kWh/mile'."""
        return f"{figure_words(per_km * self.km_per_unit, decimals)} {unit}/{self.one_distance_unit}"

    def money_rate(self, per_km: float, decimals: int = 2) -> str:
        """'$1.00 per km' or '$1.61 per mile'."""
        return f"{self.money(per_km * self.km_per_unit, decimals)} per {self.one_distance_unit}"
