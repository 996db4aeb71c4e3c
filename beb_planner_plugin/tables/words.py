"""Splits a heading or a unit into words, and reduces a heading to the words that carry its meaning."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .cells import as_text

# These are applied before the letter case is dropped, since C$ is a dollar and GBp is a penny.
_RESPELLINGS = (
    (r"\b(US|CA?|AU?|NZ|HK|S|R|NT|MX)\$", "$"),
    (r"\bGB[pX]\b", "pence"),
    (r"\b([kKMT])(EUR|USD|GBP|CHF|SEK|NOK|DKK)\b", lambda found: f"{found[1].replace('T', 'k')} {found[2]}"),
    (r"(?i)\b(?:(k)ilo|(m)ega|(g)iga)?watt(?:[ -]?(h)ours?|s)?\b", r"\1\2\3w\4"),
    (r"(?i)\b([kmg]w)[ ·-]?hr?s?\b", r"\1h"),
    (r"(?<=[a-z])(?=k[WV])|(?<=[a-z]{2})(?!(?<=k)[WV])(?=[A-Z])", " "),
    (r"/", " per "),
)
_FILLERS = frozenset(
    {"the", "of", "in", "for", "per", "is", "has", "n", "no", "nr", "num", "number", "count", "x"}
    | {"approx", "est", "estimated", "incl", "including", "excl", "excluding", "ex", "inc", "vat", "tax"}
)
# The first word of each line stands for the others.
_SYNONYMS = {
    word: line.split()[0]
    for line in (
        "max maximum maximal limit",
        "min minimum",
        "average avg mean",
        "price cost preis prix precio prezzo prijs pris",
        "charger charge charging chg chrg",
        "bus buses vehicle",
        "depot dépôt garage yard facility betriebshof",
        "route line linie ligne línea",
        "name nom nombre nome naam",
        "connection conn connect",
        "battery batt batterie",
        "capacity cap size",
        "used use usage consumed consumption verbrauch",
        "temp temperature temperatur température temperatura",
        "outside outdoor ambient air",
        "distance dist",
        "time hour hr clock uhrzeit zeit stunde heure hora",
        "start from starting begin beginning von début desde",
        "end to until till ending finish bis fin hasta",
        "v voltage volt vm",
        "gen generation",
    )
    for word in line.split()
}


def split_words(text: object) -> list[str]:
    """Returns the words, numbers and signs of a text in lower case. A slash becomes the word 'per'."""
    # NFKC would turn the ordinal sign, which people type for a degree sign, into the letter o.
    plain = unicodedata.normalize("NFKC", as_text(text).replace("º", "°")).replace("_", " ")
    for pattern, replacement in _RESPELLINGS:
        plain = re.sub(pattern, replacement, plain)
    return re.findall(r"[^\W\d]+|\d+|\S", plain.casefold())


def meaning(words: Iterable[str]) -> frozenset[str]:
    """Returns the same set for 'Maximum number of buses' and 'bus limit'. Years are left out."""
    kept = (word for word in words if word.isalnum() or word == "%" or is_currency_sign(word))
    content = (word for word in kept if word not in _FILLERS and not re.fullmatch(r"20\d\d", word))
    singular = (word if word in _SYNONYMS else word.removesuffix("s") for word in content)
    return frozenset(_SYNONYMS.get(word, word) for word in singular if word)


def is_currency_sign(word: str) -> bool:
    return len(word) == 1 and unicodedata.category(word) == "Sc"
