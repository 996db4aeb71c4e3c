"""What the words in a grid CSV mean: its columns' names, their units, and its base power."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...errors import InputError
from ...tables import key, name_and_unit
from ...text import listing
from .matpower import BRANCH, BUS, GEN

NEEDED = {"bus_i": ("type", "pd", "qd", "basekv"), "fbus": ("tbus", "r", "x"), "bus": ("pg", "qg")}
# MATPOWER's other names for the same columns.
ALIASES = dict(
    re.findall(
        r"(\w+)=(\w+)",
        "bus_type=type bus_area=area base_kv=basekv f_bus=fbus t_bus=tbus br_r=r br_x=x br_b=b rate_a=ratea "
        "rate_b=rateb rate_c=ratec tap=ratio shift=angle br_status=status gen_bus=bus gen_status=status "
        "sbase=basemva mva_base=basemva",
    )
)
KNOWN = {*BUS, *GEN, *BRANCH, "length", "name", "angmin", "angmax", "pmax", "pmin", "basemva"}
NAME_BY_KEY = {key(name): ALIASES.get(name, name) for name in (*KNOWN, *ALIASES)}

# For each column that has a unit and is used, the factors to MATPOWER's own unit, which stands first.
# Powers in pu, and impedances in ohm, also need the base: the reader applies it.
_ACTIVE = {"mw": 1, "kw": 1e-3, "w": 1e-6, "pu": 1}
_REACTIVE = {"mvar": 1, "kvar": 1e-3, "var": 1e-6, "pu": 1}
_PER_UNIT = {"pu": 1, "percent": 0.01}
_IMPEDANCE = {**_PER_UNIT, "ohm": 1}
UNITS: dict[str, dict[str, float]] = {
    **dict.fromkeys(("pd", "pg", "gs"), _ACTIVE),
    **dict.fromkeys(("qd", "qg", "bs"), _REACTIVE),
    **dict.fromkeys(("b", "vm", "vg", "vmax", "vmin", "ratio"), _PER_UNIT),
    **dict.fromkeys(("r", "x"), _IMPEDANCE),
    "ratea": {"mva": 1, "kva": 1e-3, "pu": 1},
    "basemva": {"mva": 1, "kva": 1e-3},
    "basekv": {"kv": 1, "v": 1e-3},
    "length": {"km": 1, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048},
    "angle": {"deg": 1, "rad": 57.29577951308232},
}
POWERS = ("pd", "pg", "gs", "qd", "qg", "bs", "ratea")
_SPELLINGS = dict(
    re.findall(
        r"(\S+)=(\S+)",
        "perunit=pu pct=percent ohms=ohm \u03c9=ohm mvars=mvar kvars=kvar mile=mi miles=mi feet=ft "
        "degree=deg degrees=deg \u00b0=deg",
    )
)
# These end a heading as a unit even without brackets, as in Pd_kW. Those of no column are then refused.
_UNIT_WORDS = sorted(
    {*_SPELLINGS, *(unit for units in UNITS.values() for unit in units)}
    | {"a", "ka", "amp", "amps", "s", "us", "\u03bcs", "ms", "nf", "ohmperkm", "ohmpermi", "ohmpermile"}
)

_BASE = r"(?:mpc)?(?:system)?(?:s?base(?:power)?|powerbase|sn(?=[mk]va))"
_NUMBER = r"(?P<number>\d[\d.,]*(?:e[+-]?\d+)?)"
_MENTIONS_BASE = re.compile(
    r"base(power|of|is|in|[\d.,])*[mk]va|[mk]va(system)?base|snmva|^(mpc)?(system|power|s)base|^base(power|\d|$)"
)
_STATES_BASE = (
    re.compile(rf"{_BASE}(?P<unit>[mk]va)?(?:{_NUMBER}(?P<after>[mk]va)?)?"),
    re.compile(rf"(?P<unit>[mk]va)base(?:{_NUMBER}(?P<after>[mk]va)?)?"),
)


class Heading(NamedTuple):
    name: str
    unit: str


def heading(cell: str) -> Heading:
    """MATPOWER's name for a column, if it has one, and the unit that stands with it."""
    name, unit = name_and_unit(cell.replace("[", "(").replace("]", ")").replace("%", "percent"))
    word = key(name)
    # Without its mark, b_uS would pass for bus.
    if not unit and (word not in NAME_BY_KEY or re.fullmatch(r"b[\W_]+us", name)):
        for ending in _UNIT_WORDS:
            stem = re.sub("(in|per)$", "", word[: -len(ending)])
            if word.endswith(ending) and NAME_BY_KEY.get(stem) in UNITS:
                word, unit = stem, ending
                break
    # MATPOWER's manual gives a shunt's unit as 'MW demanded at V = 1.0 p.u.'.
    unit = re.sub(r"^in|(demanded|injected)?at(v=)?10?pu$", "", unit)
    return Heading(NAME_BY_KEY.get(word, name), _SPELLINGS.get(unit, unit))


def is_read(name: str) -> bool:
    return name in KNOWN and name != "name"


def table_headed(row: list[str]) -> str:
    """The table whose headings the row holds, or "". A title such as 'Bus' alone heads none."""
    names = [heading(cell).name for cell in row if cell[:1] not in "0123456789-"]
    return next((name for name in names if set(NEEDED.get(name, ())) & set(names)), "")


def headings(row: list[str], table: str, place: str) -> list[Heading]:
    found = [heading(cell) for cell in row]
    names = [name for name, _ in found]
    for cell, (name, unit) in zip(row, found):
        if unit and name in UNITS and unit not in UNITS[name]:
            raise InputError(
                f"{place} heads a column '{cell}'; convert it to one of {listing(UNITS[name])}, and say "
                "so in its heading."
            )
        if is_read(name) and names.count(name) > 1:
            raise InputError(f"{place} has the heading {name} twice; remove or rename one of them.")
    absent = [name for name in NEEDED[table] if name not in names]
    if absent:
        raise InputError(f"{place} has no heading {listing(absent)}; add that column.")
    return found


def stated_base(row: list[str], place: str) -> tuple[str, str] | None:
    """The number, as written, and the unit in a row such as 'baseMVA,10'. The number may be "" here."""
    whole = " ".join(row)
    if not _MENTIONS_BASE.search(_squeezed(whole)):
        return None
    # MATLAB's comments start with %.
    words = _squeezed(whole.lstrip("% ").partition("%")[0])
    for pattern in _STATES_BASE:
        if found := pattern.fullmatch(words):
            units = {found["unit"], found["after"]} - {None}
            if len(units) < 2:
                return found["number"] or "", units.pop() if units else "mva"
    raise InputError(
        f"{place} seems to give the base power; write it alone in its row, as baseMVA and then the number."
    )


def _squeezed(text: str) -> str:
    """Without spaces and marks, but for those inside a number. Two numbers stay apart."""
    words = re.sub(r"(?<=\d)[^\w.,]+(?=\d)", "|", text.lower())
    return re.sub(r"[^a-z\d.,|+-]|(?<!\d)[.,](?!\d)|(?<=[a-z])[.,]|[.,]$|[+-](?!\d)", "", words)
