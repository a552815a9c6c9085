"""Bytes to tables of text, numbers and dates."""

from drbp.reading.parsing._dates import is_date, read_dates
from drbp.reading.parsing._decode import CODE_PAGES, clean, decode
from drbp.reading.parsing._grid import Grid, is_workbook, read_grid, read_sheets, sheet_names
from drbp.reading.parsing._headers import (
    DEMAND_WORDS,
    DISTANCE_COLUMNS,
    LOCATION_COLUMNS,
    PERIOD_WORDS,
    PLACE_WORDS,
    SLOPE_COLUMNS,
    is_total,
    rank,
    role_named,
)
from drbp.reading.parsing._limits import FILE_MEGABYTES, check_cells, check_locations, check_periods
from drbp.reading.parsing._numbers import (
    NOT_GIVEN,
    holds_numbers,
    is_number,
    read_degrees,
    read_numbers,
    reject,
)
from drbp.reading.parsing._source import Readable, Source, source_of
from drbp.reading.parsing._table import (
    JOIN,
    OPTIONS,
    Table,
    first_few,
    listing,
    open_grid,
    refuse,
    shorten,
    table_of,
)

__all__ = [
    "CODE_PAGES",
    "DEMAND_WORDS",
    "DISTANCE_COLUMNS",
    "FILE_MEGABYTES",
    "JOIN",
    "LOCATION_COLUMNS",
    "NOT_GIVEN",
    "OPTIONS",
    "PERIOD_WORDS",
    "PLACE_WORDS",
    "SLOPE_COLUMNS",
    "Grid",
    "Readable",
    "Source",
    "Table",
    "check_cells",
    "check_locations",
    "check_periods",
    "clean",
    "decode",
    "first_few",
    "holds_numbers",
    "is_date",
    "is_number",
    "is_total",
    "is_workbook",
    "listing",
    "open_grid",
    "rank",
    "read_dates",
    "read_degrees",
    "read_grid",
    "read_numbers",
    "read_sheets",
    "refuse",
    "reject",
    "role_named",
    "sheet_names",
    "shorten",
    "source_of",
    "table_of",
]
