"""Delimited text as people save it: the one reader under feeds, grid files and CSV layers.

Each step has one module: `decoding` turns bytes into text, `rows` finds the header and its separator and
splits the rows, `headings` matches column names, and `cells` and `numbers` read the values. `small_files`
takes a whole file through the first steps. Which columns are wanted, and what a fault in one of them means,
is left to the caller. The provider imports this package when QGIS starts, so it must not need numpy.
"""

from . import headings
from .cells import as_text, guard
from .decoding import END_PADDING, Decoder
from .headings import count_named, key, name_and_unit, places
from .numbers import BLANKS, Expected, UnclearNumberError, plain_number, read_numbers
from .rows import LINES_IN_A_VALUE, SEPARATORS, TITLE_LINES, Header, find_header, fitted, split_rows, trimmed
from .small_files import read_table, read_text

__all__ = [
    "BLANKS",
    "END_PADDING",
    "LINES_IN_A_VALUE",
    "SEPARATORS",
    "TITLE_LINES",
    "Decoder",
    "Expected",
    "Header",
    "UnclearNumberError",
    "as_text",
    "count_named",
    "find_header",
    "fitted",
    "guard",
    "headings",
    "key",
    "name_and_unit",
    "places",
    "plain_number",
    "read_numbers",
    "read_table",
    "read_text",
    "split_rows",
    "trimmed",
]
