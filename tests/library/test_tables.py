"""The one reader of delimited text, and the grid CSV on top of it."""

import math
import re

import pytest

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.grid.importing import import_grid
from beb_planner.beb_planner_plugin.tables import Field, Kind
from beb_planner.beb_planner_plugin.tables.headings import places
from beb_planner.beb_planner_plugin.tables.numbers import Expected, UnclearNumberError, read_numbers
from beb_planner.beb_planner_plugin.tables.small_files import read_table
from support import Log

FLEET = "route,battery_kwh,note\nCôte,250,a\n30,578,b\n"
WANTED = [Field("route", Kind.TEXT, ""), Field("battery_kwh", Kind.NUMBER, "")]
GRID = "bus_i,type,Pd (MW),Qd,baseKV\n1,3,0,0,10\n2,1,1.209,0.1,10\nfbus,tbus,r,x,rateA\n1,2,0.25,0.5,1200\n"
EUROPEAN = GRID.replace(",", ";").replace(".", ",")


def written(folder, content):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "t.csv"


def fleet(folder, content, log=None):
    table = read_table(written(folder, content), WANTED, log or Log())
    route, battery = (places(name, table.names)[0] for name in ("route", "battery_kwh"))
    return [(row[route], row[battery]) for row in table.rows if any(row)]


def grid(folder, content):
    found = import_grid(written(folder, content))
    return list(found.nodes["p_mw"]), found.lines[["r_ohm", "x_ohm", "rating_mva"]].values.tolist()


FORMS = {
    "bars": lambda text: text.replace(",", "|"),
    "a declared separator": lambda text: "sep=:\n" + text.replace(",", ":"),
    "a long title": lambda text: "Bus\n" + "Exported, today\n" * 15 + text,
    "Ctrl-Z": lambda text: text + "\x1a",
    "zeros at the end": lambda text: text + "\0" * 9,
    "CR": lambda text: text.replace("\n", "\r"),
    "headings as words": lambda text: text.replace("_", " "),
    "a wrapped heading": lambda text: re.sub(r"(\w+)_(\w+)", r'"\1\n\2"', text),
    "full-width brackets": lambda text: text.replace("(", "\uff08").replace(")", "\uff09"),
    "accents apart": lambda text: text.replace("ô", "o\u0302"),
    "columns reversed": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in text.splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_and_a_grid_are_read_alike(tmp_path, form):
    assert fleet(tmp_path, FORMS[form](FLEET)) == [("Côte", "250"), ("30", "578")]
    assert grid(tmp_path, FORMS[form](GRID)) == ([0, 1.209], [[0.25, 0.5, 1200]])


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (FLEET.replace(",a", ',"a'), 2),
        (FLEET.replace(",b\n", ',"b'), 3),
        (FLEET.replace(",a", ',"').replace(",b\n", ',"\n'), 2),
    ],
)
def test_a_stray_quote_never_swallows_rows(tmp_path, content, line):
    with pytest.raises(InputError, match=f"line {line}, opens a double quote"):
        fleet(tmp_path, content)


def test_a_long_note_and_a_quote_in_a_title_are_no_stray_quotes(tmp_path):
    content = '"Our fleet\n' + FLEET.replace(",a", ',"old, slow, red,\nand loud"')
    assert fleet(tmp_path, content) == [("Côte", "250"), ("30", "578")]


def test_a_lost_character_is_a_warning(tmp_path):
    log = Log()
    fleet(tmp_path, FLEET.replace(",a", ",Łódź").encode() + b"\xff,1\n", log)
    assert log.warnings == ["t.csv has unreadable characters, shown as \ufffd. Save it as UTF-8."]


@pytest.mark.parametrize(
    ("values", "expected", "numbers"),
    [
        (["1.200", "2,5", "1 300", "\u22121", "\\N", 7], Expected(), [1200, 2.5, 1300, -1, math.nan, 7]),
        (["1,200", "1,234.5"], Expected(), [1200, 1234.5]),
        (["1,200"], Expected(high=100), [1.2]),
        (["1,200"], Expected(has_decimal_commas=True), [1.2]),
        (["4.512", "987", "(X)"], Expected(is_count=True), [4512, 987, math.nan]),
        (["\uff12\uff0e\uff15"], Expected(), [2.5]),
    ],
)
def test_numbers(values, expected, numbers):
    assert read_numbers(values, expected)[0] == pytest.approx(numbers, nan_ok=True)


@pytest.mark.parametrize(
    ("words", "readings"), [("1,200", [1.2, 1200]), ("1.200", [1.2, 1200]), ("1_2", []), ("1,2,3", [])]
)
def test_an_unclear_number(words, readings):
    with pytest.raises(UnclearNumberError) as raised:
        read_numbers(["1", words], Expected(is_amount=True))
    assert (raised.value.index, raised.value.readings) == (1, readings)


@pytest.mark.parametrize("content", [EUROPEAN, EUROPEAN.replace(";", "\t"), GRID.replace("1200", "1 200")])
def test_a_grids_own_numbers_settle_its_decimal_mark(tmp_path, content):
    assert grid(tmp_path, content) == ([0, 1.209], [[0.25, 0.5, 1200]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (EUROPEAN.replace("1200", "1.200"), "'1.200' under ratea; it may be 1.2 or 1200"),
        (GRID.replace(",", ";").replace("1200", "1,200"), "'1,200' under ratea; it may be 1.2 or 1200"),
        (GRID.replace("1200", "n/a"), "Row 5 of t.csv has 'n/a' under ratea"),
        (GRID.replace("rateA", "BR_R"), "has the heading r twice"),
        (GRID.replace(",x,", ",x (mH),"), "heads a column 'x (mH)'"),
    ],
)
def test_a_doubtful_grid_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        grid(tmp_path, content)
