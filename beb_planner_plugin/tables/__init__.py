"""Tables as people save and type them: the one reader under feeds, grid files and input layers.

Delimited text goes through `decoding`, which turns bytes into text, and `rows`, which finds the header and
its separator and splits the rows. `small_files` takes a whole file through both.

Cells from any format are then read by the declarations of `fields`. `matching` finds each field's column,
`footers` the rows that are no records, and `unread` the columns that are left. `records` reads the values,
with `columns` for one field, `numbers` for its digits, `units` and `quantities` for its unit, and `times` and
`periods` for times of day. `titles` and `half_days` move a title's unit and a column of AM and PM to where
they are read, `blanks` doubts empty cells, and `degrees` reads coordinates.

The provider imports this package when QGIS starts, so it must not need numpy.
"""

from . import headings, quantities
from .blanks import warn_of_blanks
from .cells import as_text, guard, one_spelling
from .columns import Column
from .decoding import END_PADDING, Decoder
from .degrees import signed_degrees, split_coordinates
from .fields import Cells, Field, Kind
from .footers import footer_rows
from .half_days import rows_with_half_days
from .headings import count_named, key, name_and_unit, places
from .matching import SHAPEFILE_NAME_LENGTH, match_columns, named_fields, names_with_units
from .numbers import BLANKS, Expected, UnclearNumberError, plain_number, read_numbers, without_percent_signs
from .records import missing_fields, read_fields
from .rows import LINES_IN_A_VALUE, SEPARATORS, TITLE_LINES, Header, find_header, fitted, split_rows, trimmed
from .small_files import read_table, read_text
from .titles import names_with_title_units
from .unread import unread_warnings

__all__ = [
    "BLANKS",
    "END_PADDING",
    "LINES_IN_A_VALUE",
    "SEPARATORS",
    "SHAPEFILE_NAME_LENGTH",
    "TITLE_LINES",
    "Cells",
    "Column",
    "Decoder",
    "Expected",
    "Field",
    "Header",
    "Kind",
    "UnclearNumberError",
    "as_text",
    "count_named",
    "find_header",
    "fitted",
    "footer_rows",
    "guard",
    "headings",
    "key",
    "match_columns",
    "missing_fields",
    "name_and_unit",
    "named_fields",
    "names_with_title_units",
    "names_with_units",
    "one_spelling",
    "places",
    "plain_number",
    "quantities",
    "read_fields",
    "read_numbers",
    "read_table",
    "read_text",
    "rows_with_half_days",
    "signed_degrees",
    "split_coordinates",
    "split_rows",
    "trimmed",
    "unread_warnings",
    "warn_of_blanks",
    "without_percent_signs",
]
