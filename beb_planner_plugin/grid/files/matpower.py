"""MATPOWER cases, as .m files or as their two tables in one CSV file."""

from __future__ import annotations

import csv
import io
import re

import numpy as np
import pandas as pd

from ...errors import InputError
from ...progress import Progress
from ...text import listing
from .matlab import read_case

BUS = ("bus_i", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "basekv", "zone", "vmax", "vmin")
GEN = ("bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "status")
BRANCH = ("fbus", "tbus", "r", "x", "b", "ratea", "rateb", "ratec", "ratio", "angle", "status")
HOLDS_VOLTAGE, SOURCE, ISOLATED = 2, 3, 4

NEEDED = {"bus_i": ("type", "pd", "qd", "basekv"), "fbus": ("tbus", "r", "x"), "bus": ("pg", "qg")}
DEFAULTS = {
    "gs": 0,
    "bs": 0,
    "vm": 1,
    "vg": 1,
    "vmax": 1.1,
    "vmin": 0.9,
    "b": 0,
    "ratea": 0,
    "ratio": 0,
    "status": 1,
}
# The unit that a CSV heading may give in brackets.
UNITS = {
    "pd": "mw",
    "qd": "mvar",
    "pg": "mw",
    "qg": "mvar",
    "r": "pu",
    "x": "pu",
    "b": "pu",
    "ratea": "mva",
    "length": "km",
}

# MATPOWER's other names for the same columns.
ALIASES = dict(
    re.findall(
        r"(\w+)=(\w+)",
        "bus_type=type bus_area=area base_kv=basekv f_bus=fbus t_bus=tbus br_r=r br_x=x br_b=b rate_a=ratea "
        "rate_b=rateb rate_c=ratec tap=ratio shift=angle br_status=status gen_bus=bus gen_status=status",
    )
)
KNOWN = {*BUS, *GEN, *BRANCH, "length", "name", "angmin", "angmax", "pmax", "pmin"}

Tables = tuple[pd.DataFrame, pd.DataFrame]


def read_m(source: str, file_name: str, progress: Progress) -> Tables:
    case = read_case(source, file_name)
    case.setdefault("gen", np.zeros((0, len(GEN))))
    for field, width in (("baseMVA", 1), ("bus", len(BUS)), ("gen", len(GEN)), ("branch", len(BRANCH))):
        if field not in case or case[field].shape[1] < width:
            raise InputError(
                f"{file_name} lacks mpc.{field} or some of its {width} columns; give a case of version 2."
            )
    tables = (
        pd.DataFrame(case[f][:, : len(names)], columns=names)
        for f, names in (("bus", BUS), ("gen", GEN), ("branch", BRANCH))
    )
    return _layers(*tables, base_mva=float(case["baseMVA"][0, 0]), file_name=file_name, progress=progress)


def read_csv(source: str, file_name: str, base_mva: float, progress: Progress) -> Tables:
    """Each table starts at a row of headings: bus_i..., fbus..., and optionally bus, Pg... for generators."""
    heading = re.search(r"(?i)bus_i\"? *([,;\t])", source)
    if not heading:
        raise InputError(
            f"{file_name} has no row of headings that starts with bus_i; add it above the nodes."
        )
    tables: dict[str, list[dict[str, float]]] = {}
    names: list[str] = []
    for number, row in enumerate(
        csv.reader(io.StringIO(source), delimiter=heading[1], skipinitialspace=True), 1
    ):
        cells, place = [cell.strip() for cell in row], f"Row {number} of {file_name}"
        if cells and ALIASES.get(cells[0].lower(), cells[0].lower()) in NEEDED:
            names = _headings(cells, place)
            if unknown := [name for name in names if name not in KNOWN]:
                progress.warn(
                    f"{place} has headings that are not MATPOWER's, and are not read: {listing(unknown)}."
                )
            tables.setdefault(names[0], [])
        elif names and any(cells):
            if any(cells[len(names) :]) or not all([*cells, *[""] * len(names)][: len(names)]):
                raise InputError(f"{place} does not have one value under each heading; fill or remove it.")
            tables[names[0]].append(
                {
                    n: _number(cell, place, n, heading[1])
                    for n, cell in zip(names, cells)
                    if n in KNOWN - {"name"}
                }
            )
    if not tables.get("bus_i") or not tables.get("fbus"):
        raise InputError(
            f"{file_name} needs a table headed bus_i and one headed fbus; add the one that is missing."
        )
    progress.info(f"Per-unit values in {file_name} are read on {base_mva:g} MVA.")
    frames = (
        pd.DataFrame([{**DEFAULTS, **row} for row in tables.get(key, [])]) for key in ("bus_i", "bus", "fbus")
    )
    bus, gen, branch = frames
    return _layers(
        bus, gen.reindex(columns=list(GEN)), branch, base_mva=base_mva, file_name=file_name, progress=progress
    )


def _headings(cells: list[str], place: str) -> list[str]:
    while not cells[-1]:
        cells.pop()
    names = []
    for cell in cells:
        name, _, unit = (re.sub(r"[\s.)]", "", part) for part in cell.lower().partition("("))
        name = ALIASES.get(name, name)
        if unit and UNITS.get(name, unit) != unit:
            raise InputError(
                f"{place} heads a column '{cell}'; convert it to {UNITS[name]}, as MATPOWER has it."
            )
        names.append(name)
    absent = [name for name in NEEDED[names[0]] if name not in names]
    if absent:
        raise InputError(f"{place} has no heading {listing(absent)}; add that column.")
    return names


def _number(cell: str, place: str, column: str, separator: str) -> float:
    # Where commas separate the values, 1,200 may well be twelve hundred.
    is_ambiguous = separator != ";" and re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell)
    try:
        return float(cell if is_ambiguous else cell.replace(",", "."))
    except ValueError:
        raise InputError(f"{place} has '{cell}' under {column}; write a plain number.") from None


def _ids(numbers: pd.Series) -> list[str]:
    return [f"{number:.15g}" for number in numbers]


def _layers(
    bus: pd.DataFrame,
    gen: pd.DataFrame,
    branch: pd.DataFrame,
    *,
    base_mva: float,
    file_name: str,
    progress: Progress,
) -> Tables:
    if not base_mva > 0 or not (bus["basekv"] > 0).all():
        raise InputError(f"{file_name} has a baseMVA or baseKV of 0; fill in each node's nominal voltage.")
    unknown = sorted({*branch["fbus"], *branch["tbus"], *gen["bus"]} - set(bus["bus_i"]))
    if unknown or bus["bus_i"].duplicated().any():
        names = listing(_ids(pd.Series(unknown or bus["bus_i"][bus["bus_i"].duplicated()])))
        raise InputError(f"{file_name} must list node {names} exactly once; correct its table of nodes.")
    bus, running = bus[bus["type"] != ISOLATED], gen[gen["status"] > 0].groupby("bus")
    branch = branch[branch["fbus"].isin(bus["bus_i"]) & branch["tbus"].isin(bus["bus_i"])]
    is_source, number = bus["type"] == SOURCE, bus["bus_i"]
    regulating = number[(bus["type"] == HOLDS_VOLTAGE) & number.isin(running.groups)]
    if len(regulating):
        progress.warn(
            f"The generators at node {listing(_ids(regulating))} are held at their Pg and Qg, not "
            "at a voltage."
        )
    nodes = pd.DataFrame(
        {
            "node_id": _ids(number),
            "kv": bus["basekv"],
            "p_mw": bus["pd"],
            "q_mvar": bus["qd"],
            "is_source": is_source,
            "v_min": bus["vmin"],
            "v_max": bus["vmax"],
            "v_set": number.map(running["vg"].first()).fillna(bus["vm"]).where(is_source),
            "gen_mw": number.map(running["pg"].sum()).where(~is_source),
            "gen_mvar": number.map(running["qg"].sum()).where(~is_source),
            "shunt_mw": bus["gs"],
            "shunt_mvar": bus["bs"],
        }
    )
    base_ohm = branch["tbus"].map(dict(zip(number, bus["basekv"]))) ** 2 / base_mva
    lines = pd.DataFrame(
        {
            "from_node": _ids(branch["fbus"]),
            "to_node": _ids(branch["tbus"]),
            "length_km": branch.get("length", np.nan),
            "r_ohm": branch["r"] * base_ohm,
            "x_ohm": branch["x"] * base_ohm,
            "rating_mva": branch["ratea"].where((branch["ratea"] > 0) & np.isfinite(branch["ratea"])),
            "b_us": 1e6 * branch["b"] / base_ohm,
            "tap": branch["ratio"].where(branch["ratio"] != 0),
            "closed": branch["status"] > 0,
        }
    )
    return nodes.reset_index(drop=True), lines.reset_index(drop=True)
