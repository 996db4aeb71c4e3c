"""Splits a heading or a unit into words, and reduces a heading to the words that carry its meaning."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .cells import as_text

# These are applied before the letter case is dropped, since C$ is a dollar and GBp is a penny.
_RESPELLINGS = (
    (r"\b(US|CA?|AU?|NZ|HK|S|R|NT|MX)\$", "$"),
    (r"\bT(?=[€$£])", "k"),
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
    | {"ht", "ttc", "hors", "taxes", "tva", "iva", "mwst", "inkl", "exkl", "zzgl", "netto", "brutto"}
    | {"de", "du", "des", "da", "do", "der", "en", "em"}
)
# The first word of each line stands for the others.
_SYNONYMS = {
    word: line.split()[0]
    for line in (
        "max maximum maximal limit",
        "min minimum",
        "average avg mean",
        "price cost preis prix precio prezzo prijs pris preço kosten coût custo",
        "charger charge charging chg chrg",
        "bus buses vehicle",
        "depot dépôt garage yard facility betriebshof garagem cochera",
        "route line linie ligne línea linha",
        "name nom nombre nome naam",
        "connection conn connect",
        "battery batt batterie bateria",
        "energy energie énergie energia energía",
        "power leistung puissance potência potencia",
        "model modell modèle modelo",
        "capacity cap size kapazität capacité capacidade",
        "used use usage consumed consumption verbrauch energieverbrauch consommation consumo",
        "temp temperature temperatur température temperatura aussentemperatur",
        "outside outdoor ambient air",
        "distance dist strecke distanz fahrleistung laufleistung distância distancia",
        "time hour hr clock uhrzeit zeit stunde heure hora horaire horário horario",
        "start from starting begin beginning von beginn anfang début desde início inicio",
        "end to until till ending finish bis ende fin fim hasta até",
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
