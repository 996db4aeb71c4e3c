"""The quantities that a field may declare, each with the units that it is converted from."""

from __future__ import annotations

from ..settings import KM_PER_MILE
from .units import Quantity


def _sizes(*groups: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, words in groups for word in words.split()}


_MULTIPLES = _sizes((1e3, "k thousand thousands tsd 000 1000"), (1e6, "million millions mio mn mln"))
# Only in an amount of money is an M sure to mean a million.
_MONEY_MULTIPLES = _MULTIPLES | _sizes(
    (1e4, "万"), (1e5, "lakh lakhs"), (1e6, "m mm mil mill"), (1e7, "crore crores cr"), (1e9, "billion bn")
)
# Money is in the user's own currency, so no currency is converted to another.
_CURRENCY_SIGNS = "$ € £ ¥ ₹ ₩ ₪ ₺ ₽ ₱ ₫ ₴ ₦ ฿ 円 元 원 kr zł kč ft lei rs rp rm fr"
_CURRENCY_NAMES = "dollar dollars us euro euros pound pounds yen yuan rupee rupees rupiah peso pesos"
_CURRENCY_CODES = (
    "usd eur gbp jpy cny rmb inr idr krw cad aud nzd chf sek nok dkk isk pln czk huf ron bgn try uah rub brl "
    "mxn clp cop ars pen uyu zar kes ngn egp mad ils aed sar qar sgd hkd twd thb myr php vnd pkr bdt"
)
_CURRENCIES = _sizes((1, _CURRENCY_SIGNS), (1, _CURRENCY_NAMES), (1, _CURRENCY_CODES))
_CENTS = _sizes((0.01, "¢ c ct cts cent cents eurocent eurocents centimes p pence øre öre ore rappen paise"))
_KWH = _sizes((1e-3, "wh"), (1, "kwh"), (1e3, "mwh"), (1e6, "gwh"), (1 / 3.6, "mj"))
_KW = _sizes((1e-3, "w"), (1, "kw kva"), (1e3, "mw mva"))
_KM = _sizes(
    (1, "km kms kilometre kilometres kilometer kilometers kilométrage quilometragem"),
    (KM_PER_MILE, "mi mile miles"),
)
_METRES = _sizes((1, "m metre metres meter meters"), (1e-3, "mm"), (0.3048, "ft foot feet"))

# A number in these is read as kW or MW, which holds only at a power factor of 1.
APPARENT_POWER = ("kva", "mva")

MONEY = Quantity(
    "your currency", _CURRENCIES, multiples=_MONEY_MULTIPLES, others=("thousands", "millions"), is_money=True
)
ENERGY_PRICE = Quantity(
    "your currency per kWh", _CURRENCIES | _CENTS, _KWH, others=("cents", "per MWh"), is_money=True
)
KW = Quantity("kW", _KW, multiples=_MULTIPLES, others=("MW", "W"))
MW = Quantity("MW", {word: kw / 1000 for word, kw in _KW.items()}, others=("kW",))
KWH = Quantity("kWh", _KWH, multiples=_MULTIPLES, others=("MWh", "Wh"))
KWH_PER_KM = Quantity(
    "kWh/km", _KWH, _KM, others=("kWh/mile", "kWh/100 km", "Wh/km", "miles/kWh"), varies_by_country=True
)
KM = Quantity(
    "km",
    _KM | {word: metres / 1000 for word, metres in _METRES.items() if word != "mm"},
    multiples=_MULTIPLES,
    others=("miles", "m"),
    implied={"mileage": "miles"},
    varies_by_country=True,
)
METRES = Quantity("m", _METRES, others=("feet", "mm"), varies_by_country=True)
# A ton is left out, because it has three sizes.
TONNES = Quantity(
    "tonnes",
    _sizes((1, "t tonne tonnes"), (1e-3, "kg"), (0.45359237e-3, "lb lbs pounds")),
    others=("kg", "lb"),
    varies_by_country=True,
)
CELSIUS = Quantity(
    "°C",
    _sizes((1, "c degc celsius centigrade"), (5 / 9, "f degf fahrenheit")),
    zeros=_sizes((32, "f degf fahrenheit")),
    others=("°F",),
    varies_by_country=True,
)
PERCENT = Quantity("percent", _sizes((1, "% pct percent")))
BUSES = Quantity("buses", _sizes((1, "bus buses busses vehicle vehicles")))
# The part of the day that a row is about. `periods` reads these together.
START_HOUR = Quantity("hours")
START_MINUTE = Quantity("minutes")
END_TIME = Quantity("time of day")
TIMES = (START_HOUR, START_MINUTE, END_TIME)
